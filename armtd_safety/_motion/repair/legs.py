"""One leg of a motion, from a station to the next: where it is blocked, and how much of it a repair may move."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.repair.pieces import SLIVER, blocked_segments, cut, fine_times, snapped
from armtd_safety._motion.timing import resampled
from armtd_safety._motion.timing.pieces import runs

#: Metres, by the levers' generous measure, to within which a blocked stretch is found.
RESOLUTION = 0.06
#: A bend may begin this far before a blocked stretch and end as far after it: in metres, or in seconds if that is more.
_RUN_IN, _RUN_IN_SECONDS = 0.08, 0.25
_FEWEST_INTERVALS, _MOST_INTERVALS = 7, 32


class Leg:
    """Places along it are the metres that the arm's fastest point has come, plus a little for the time."""

    def __init__(self, prover: Prover, curve: Trajectory, start: float, end: float, start_time: float) -> None:
        self.piece = piece = cut(curve, start, end)
        self.span, arm = (start, end), arm_of(prover)
        fine = resampled(piece, fine_times(piece, arm.levers(piece) + 0.05, RESOLUTION))
        self._times = times = fine.times
        steps = np.linalg.norm(np.diff(arm.points(fine.positions), axis=0), axis=2).max(axis=1)
        steps += np.diff(times) * (0.02 * steps.sum() + 1e-6) / (end - start)
        self._places = np.append(0.0, np.cumsum(steps))
        blocked = np.zeros(len(steps), dtype=bool)
        blocked[blocked_segments(prover, fine, start_time, 0, len(steps))] = True
        #: The start and end time of each blocked stretch.
        self.blocked = [(times.item(first), times.item(after)) for first, after in runs(blocked)]

    def place_at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self._times, self._places))

    def time_at(self, places: Array) -> Array:
        return np.asarray(np.interp(places, self._places, self._times))

    def window(self, width: float) -> tuple[float, float]:
        """The first blocked stretch with `width` run-ins on either side, and any later stretch that those reach."""
        start, end = self._widened(*self.blocked[0], width)
        for stretch in self.blocked[1:]:
            if self._widened(*stretch, width / 2)[0] < end:
                end = self._widened(*stretch, width)[1]
        return start, end

    def knots(self, start: float, end: float, spacing: float) -> Array:
        """For a bend between two times. They crowd toward an end that a blocked stretch is near."""
        first, last = self.place_at(np.array([start, end])).tolist()
        count = int(np.clip((last - first) / spacing, _FEWEST_INTERVALS, _MOST_INTERVALS))
        places, step = np.linspace(first, last, count + 1), (last - first) / count
        blocked = self.place_at(np.array(self.blocked).ravel())
        for edge, inward in ((first, step), (last, -step)):
            if np.abs(blocked - edge).min() < 1.5 * step:
                places = np.append(places, edge + inward * np.array([0.5, 0.2, 0.06]))
        times = self.time_at(np.sort(places))
        times[0], times[-1] = start, end
        gaps = np.diff(times)
        times[1:-1] = snapped(self.piece, times[1:-1], np.minimum(gaps[:-1], gaps[1:]) / 3)
        return np.asarray(times[np.append(np.diff(times) > SLIVER, True) | (times == start)])

    def _widened(self, start: float, end: float, width: float) -> tuple[float, float]:
        places, sides = self.place_at(np.array([start, end])), np.array([-width, width])
        by_place = self.time_at(places + sides * _RUN_IN)
        by_time = np.clip([start, end] + sides * _RUN_IN_SECONDS, self._times[0], self._times[-1])
        times = np.array([min(by_place[0], by_time[0]), max(by_place[1], by_time[1])])
        first, last = snapped(self.piece, times, 0.1 * np.abs(times - [start, end]) + SLIVER).tolist()
        return first, last
