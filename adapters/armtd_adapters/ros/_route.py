"""Running along a proven curve, and slowing or speeding up without leaving it.

The arm is at q(s(t)), where q is the route and s its own time. Its acceleration is q'' ṡ² + q' s̈. The route is within
the limits at ṡ = 1, so it is at any steady lower rate too, and s̈ may use what is left. Nothing here is trusted: the
knots only approximate that motion, and what a controller makes of them is proven before it is sent.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import pairwise

import numpy as np

from armtd_adapters.ros._motion import KNOT_SPACING, Knot, Pace, Tail, nanoseconds
from armtd_safety import Trajectory
from armtd_safety.extend import Array

#: Seconds of route within which a place counts as a grid point. Rounding times to nanoseconds misses by less.
NEAR = 1e-7
#: The rate closes in on 1 with this time constant, in seconds, which is long enough that it never overshoots.
CATCH_UP = 0.15
#: 1/s. Where the route is nearly at rest the limits would allow any change of rate.
LARGEST_GAIN = 20.0
SHORTEST_STOP = 0.01
#: The share of a limit that is not counted as spare, since the route's acceleration may peak between its samples.
UNSEEN = 2e-3


class Route:
    """`trajectory` has velocities, starts at time 0 and rests at both ends."""

    def __init__(self, trajectory: Trajectory, acceleration_limits: Array) -> None:
        self.trajectory = trajectory
        self._limits = acceleration_limits * (1 - UNSEEN)
        # Segments never reach across one of the route's own points, so at a steady rate they are the route exactly.
        grid = [0.0]
        for start, end in pairwise(trajectory.times.tolist()):
            parts = math.ceil((end - start) / KNOT_SPACING)
            grid += [nanoseconds(start + (end - start) * (part + 1) / parts) / 1e9 for part in range(parts)]
        self._grid = grid
        places = np.linspace(grid[:-1], grid[1:], 9, axis=1) + np.r_[1, np.zeros(7), -1] * 1e-10
        speed, turn = trajectory.sample(places, 1), trajectory.sample(places, 2)
        # A knot's gain bears on the segments to both sides of it, so each row covers an interval and the next.
        self._speed = _with_next(np.abs(speed).max(axis=1))
        self._quickening = _with_next(np.where(speed * turn >= 0, np.abs(turn), 0.0).max(axis=1))
        self._slowing = _with_next(np.where(speed * turn <= 0, np.abs(turn), 0.0).max(axis=1))

    def remainder(self, place: float) -> Trajectory:
        """The route from the grid point at or before `place`."""
        curve = self.trajectory
        start = self._grid[min(self._interval(place), len(self._grid) - 2)]
        times = np.array([start, *curve.times[curve.times > start]])
        fields = [curve.sample(times, order) for order in range(2 if curve.accelerations is None else 3)]
        return Trajectory(curve.joint_names, fields[0], times - start, *fields[1:])

    def onward(self, branch: Knot, seconds: float, effort: float) -> Tail:
        """Go on from `branch` for `seconds`, then brake, using the share `effort` of the acceleration that is spare."""
        assert branch.pace
        steps, pace, time, until = [], branch.pace, branch.time, branch.time + nanoseconds(seconds)
        brake_from = None
        while not self._ends(pace) and (time < until or pace.rate > 0):
            braking = time >= until
            span, following = self._next(pace, braking, effort)
            if braking and brake_from is None and (following.gain < 0 or following.rate == 0):
                brake_from = time
            time, pace = time + span, following
            steps.append((time, pace))
        return Tail(self._knots(steps), time if brake_from is None else brake_from, self._ends(pace))

    def _ends(self, pace: Pace) -> bool:
        return pace.place >= self._grid[-1] - NEAR

    def _interval(self, place: float) -> int:
        return bisect_right(self._grid, place + NEAR) - 1

    def _next(self, pace: Pace, braking: bool, effort: float) -> tuple[int, Pace]:
        """The nanoseconds to the next knot and its pace. The gain changes linearly in between."""
        place, rate, gain = pace
        interval = self._interval(place)
        wanted = self._gain(interval, pace, braking, effort)
        if self.trajectory.accelerations is None:
            gain = wanted  # a cubic may jump in acceleration, and would overshoot a limit that it left gradually
        left, bend = self._grid[interval + 1] - place, (2 * gain + wanted) / 6
        root = rate * rate + 4 * bend * left
        span = 2 * left / (rate + math.sqrt(root)) if root > 0 else math.inf
        if span > KNOT_SPACING * 1.2:
            span = min(span / 2, KNOT_SPACING)
        mean = (gain + wanted) / 2
        stops = mean < 0 and rate + mean * (span + SHORTEST_STOP) <= 0
        ticks = max(nanoseconds(rate / -mean if stops else span), 1)
        span = ticks / 1e9
        return ticks, Pace(place + (rate + bend * span) * span, 0.0 if stops else rate + mean * span, wanted)

    def _gain(self, interval: int, pace: Pace, braking: bool, effort: float) -> float:
        """The s̈ for the next knot."""
        rate = min(pace.rate + max(pace.gain, 0.0) * KNOT_SPACING, 1.0)  # the most that it can be by then
        if not braking and rate == 1:
            return 0.0
        used = (self._slowing if braking else self._quickening)[interval]
        # Speeding up raises ṡ² by up to 2 s̈ over each second of the two intervals.
        cost = self._speed[interval] + (0.0 if braking else 4 * KNOT_SPACING * used)
        spare = float(((self._limits - used * rate * rate) / np.maximum(cost, 1e-12)).min())
        gain = effort * min(spare, LARGEST_GAIN) if spare > 1e-3 else 0.0
        return -gain if braking else min(gain, (1 - rate) / CATCH_UP)

    def _knots(self, steps: list[tuple[int, Pace]]) -> list[Knot]:
        if not steps:
            return []
        curve = self.trajectory
        places, rates, gains = np.array([pace for _, pace in steps]).T
        if self._ends(steps[-1][1]):
            places[-1] = curve.duration
        positions, slopes = curve.sample(places), curve.sample(places, 1)
        velocities = slopes * rates[:, None]
        velocities[-1] = 0.0
        accelerations: list[Array | None] = [None] * len(steps)
        if curve.accelerations is not None:
            accelerations = list(curve.sample(places, 2) * rates[:, None] ** 2 + slopes * gains[:, None])
        return [Knot(time, positions[i], velocities[i], accelerations[i], pace) for i, (time, pace) in enumerate(steps)]


def _with_next(rows: Array) -> Array:
    return np.asarray(np.maximum(rows, np.concatenate([rows[1:], rows[-1:]])))
