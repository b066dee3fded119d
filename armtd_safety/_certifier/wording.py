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
    if len(trajectory.times) == 1:
        return ""
    knots = trajectory._knots.tolist()
    before = min(max(bisect_right(knots, time) - 1, 0), len(knots) - 2)
    at = [point for point in (before, before + 1) if abs(knots[point] - time) < 1e-9]
    place = f"at point {at[0]}" if at else f"between points {before} and {before + 1}"
    return f" at t = {time:.2f} s, {place}" if trajectory.is_timed else f" {place}"
