"""When each instant of one trajectory happens in another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen, settle
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.timing.pieces import runs

#: A piece that takes less than this many times as long is rounding, and not slowed.
_SLOWER = 1 + 1e-5
#: Seconds. Slowed spans nearer to each other than this are told as one.
_GAP = 0.1


class Span(NamedTuple):
    """A stretch of the input's time, and by how much it changed."""

    start: float
    end: float
    size: float


@dataclass(frozen=True, eq=False, init=False)
class TimeMap:
    """Piecewise linear from the times `before` to the times `after`, which never fall. Beyond them it is a shift."""

    before: Array
    after: Array

    def __init__(self, before: ArrayLike = (0.0,), after: ArrayLike = (0.0,)) -> None:
        before = frozen(before, (-1,), "the times before")
        settle(self, before=before, after=frozen(after, before.shape, "the times after"))

    def __reduce__(self) -> tuple[Any, ...]:
        return TimeMap, (self.before, self.after)

    @overload
    def __call__(self, times: float) -> float: ...
    @overload
    def __call__(self, times: Array) -> Array: ...
    def __call__(self, times: float | Array) -> float | Array:
        mapped = times + np.interp(times, self.before, self.after - self.before)
        return mapped if mapped.ndim else float(mapped)

    @property
    def inverse(self) -> TimeMap:
        return TimeMap(self.after, self.before)

    def then(self, later: TimeMap) -> TimeMap:
        """This map, and `later` applied to what it gives."""
        before = np.concatenate([self.before, self.inverse(later.before)])
        after = np.concatenate([later(self.after), later.after])
        order = np.lexsort((after, before.round(12)))
        return TimeMap(np.maximum.accumulate(before[order]), np.maximum.accumulate(after[order]))

    def slowed(self) -> list[Span]:
        """The spans that take longer, each with how many times as long."""
        before, after = self.before, self.after
        slower = runs(np.diff(after) > _SLOWER * np.diff(before) + 2e-9)
        spans = merged([Span(float(before[first]), float(before[last]), 0.0) for first, last in slower], _GAP)
        return [Span(start, end, (self(end) - self(start)) / (end - start)) for start, end, _ in spans if end > start]


class Retimed(NamedTuple):
    """A trajectory, and when each instant of the one that it was made from happens in it."""

    trajectory: Trajectory
    time_map: TimeMap


def merged(spans: list[Span], gap: float) -> list[Span]:
    """Spans in order, with those at most `gap` apart made one of the greater size."""
    whole: list[Span] = []
    for span in spans:
        if whole and span.start - whole[-1].end <= gap:
            whole[-1] = Span(whole[-1].start, max(whole[-1].end, span.end), max(whole[-1].size, span.size))
        else:
            whole.append(span)
    return whole


def chained(legs: list[Retimed]) -> Retimed:
    """One after another, each from the point at which the one before ends. Each map starts in the same clock."""
    first = legs[0].trajectory
    times, before, after, end = [first.times[:1]], [], [], float(first.times[0])
    for leg, time_map in legs:
        shift = end - leg.times[0]
        times.append(leg.times[1:] + shift)
        before.append(time_map.before)
        after.append(time_map.after + shift)
        end = leg.duration + shift

    def rows(field: str) -> Array | None:
        parts = [getattr(leg, field) for leg, _ in legs]
        return None if any(part is None for part in parts) else np.vstack([parts[0], *(p[1:] for p in parts[1:])])

    positions = rows("positions")
    assert positions is not None
    whole = Trajectory(first.joint_names, positions, np.concatenate(times), rows("velocities"), rows("accelerations"))
    return Retimed(whole, TimeMap(np.concatenate(before), np.concatenate(after)))


def unchanged(trajectory: Trajectory) -> Retimed:
    return Retimed(trajectory, TimeMap(trajectory.times[[0, -1]], trajectory.times[[0, -1]]))
