"""Pieces of the sentences that explain a refusal."""

from __future__ import annotations

from bisect import bisect_right

from armtd_safety._certifier.certificate import quoted
from armtd_safety._model.trajectory import Trajectory


def plain(name: str) -> str:
    """A link's or joint's name as it is, or in quotes if it is more than one plain word."""
    return name if name.replace("-", "_").replace("/", "_").isidentifier() else quoted(name)


def when(trajectory: Trajectory, time: float) -> str:
    """Such as " at t = 1.42 s, between points 14 and 15". Points count from 0."""
    count, timed = len(trajectory.times), trajectory.is_timed
    if count == 1:
        return ""
    knots = trajectory.times.data if timed else range(count)
    after = bisect_right(knots, time, 1, count - 1)
    if abs(knots[after - 1] - time) < 1e-9:
        place = f"at point {after - 1}"
    else:
        place = f"at point {after}" if abs(knots[after] - time) < 1e-9 else f"between points {after - 1} and {after}"
    return f" at t = {time:.2f} s, {place}" if timed else f" {place}"
