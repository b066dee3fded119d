"""Running along a proven curve, and slowing or speeding up without leaving it.

The arm is at q(s(t)), where q is the route and s its own time. Its acceleration is q'' ṡ² + q' s̈. The route is within
the limits at ṡ = 1, so it is at any steady lower rate too, and s̈ may use what is left. Nothing here is trusted: the
knots only approximate that motion, and what a controller makes of them is proven before it is sent.

Its jerk is q''' ṡ³ + 3 q'' ṡ s̈ + q' s⃛. Where that has a limit, s̈ changes gradually, and is 0 when the arm stops.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from itertools import pairwise
from typing import Protocol

import numpy as np

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._execution.motion import KNOT_SPACING, Knot, Pace, StampedMotion, Tail
from armtd_safety import Trajectory
from armtd_safety.extend import Array

#: Seconds of route within which a place counts as a grid point. Rounding times to nanoseconds misses by less.
NEAR = 1e-7
#: The rate closes in on 1 with this time constant, in seconds, which is long enough that it never overshoots.
CATCH_UP = 0.15
#: 1/s. Where the route is nearly at rest the limits would allow any change of rate.
LARGEST_GAIN = 20.0
SHORTEST_STOP = 0.01
#: A rate ṡ at which the arm as good as stands.
CRAWL = 1e-4
#: Seconds that no route lasts, and the effort with which to speed up where there is no second try.
LONGEST, GENTLE = 1e7, 0.5
#: The share of a limit that is not counted as spare, since the route's acceleration may peak between its samples.
UNSEEN = 2e-3


class RateLimits(Protocol):
    @property
    def acceleration(self) -> Array: ...

    @property
    def jerk(self) -> Array:
        """inf where it is not checked."""


class Route:
    """`trajectory` has velocities, starts at time 0 and ends at rest. `limits` are a prover's."""

    def __init__(self, trajectory: Trajectory, limits: RateLimits) -> None:
        self.trajectory = trajectory
        self._limits = limits.acceleration * (1 - UNSEEN)
        # Segments never reach across one of the route's own points, so at a steady rate they are the route exactly.
        self._grid = grid = grid_of(trajectory)
        places = np.linspace(grid[:-1], grid[1:], 9, axis=1) + np.r_[1, np.zeros(7), -1] * 1e-10
        speed, turn = trajectory.sample(places, 1), trajectory.sample(places, 2)
        # A knot's gain bears on the segments to both sides of it, so each row covers an interval and the next.
        self._speed = _with_next(np.abs(speed).max(axis=1))
        self._quickening = _with_next(np.where(speed * turn >= 0, np.abs(turn), 0.0).max(axis=1))
        self._slowing = _with_next(np.where(speed * turn <= 0, np.abs(turn), 0.0).max(axis=1))
        self._jerk_limits = limits.jerk * (1 - UNSEEN) if np.isfinite(limits.jerk).any() else None
        if self._jerk_limits is not None:
            self._jerks = _with_next(np.abs(trajectory.sample(places, 3)).max(axis=1))

    def remainder(self, place: float) -> Trajectory:
        """The route from the grid point at or before `place`."""
        curve = self.trajectory
        start = self._grid[min(self._interval(place), len(self._grid) - 2)]
        times = np.array([start, *curve.times[curve.times > start]])
        fields = [curve.sample(times, order) for order in range(2 if curve.accelerations is None else 3)]
        return Trajectory(curve.joint_names, fields[0], times - start, *fields[1:])

    def whole(self, start: Knot) -> Trajectory:
        """All the rest from `start`, back at the route's own pace as soon as can be."""
        knots = self.onward(start, LONGEST, GENTLE).knots or [start.at(start.time + nanoseconds(SHORTEST_STOP))]
        return StampedMotion(self.trajectory.joint_names, [start, *knots], start.time).trajectory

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
        left = self._grid[interval + 1] - place
        if self._jerk_limits is not None:
            wanted, stop = self._smoothed(interval, pace, wanted, left, effort)
            if stop:
                return nanoseconds(stop), Pace(place + (rate + gain * stop / 3) * stop, 0.0, 0.0)
        bend = (2 * gain + wanted) / 6
        root = rate * rate + 4 * bend * left
        span = 2 * left / (rate + math.sqrt(root)) if root > 0 else math.inf
        if span > KNOT_SPACING * 1.2:
            span = min(span / 2, KNOT_SPACING)
        mean = (gain + wanted) / 2
        stops = mean < 0 and rate + mean * (span + SHORTEST_STOP) <= 0
        ticks = max(nanoseconds(rate / -mean if stops else span), 1)
        span = ticks / 1e9
        return ticks, Pace(place + (rate + bend * span) * span, 0.0 if stops else rate + mean * span, wanted)

    def _smoothed(self, interval: int, pace: Pace, wanted: float, left: float, effort: float) -> tuple[float, float]:
        """The s̈ nearest to `wanted` that the jerk limits allow; and the seconds in which to stop, if that is now."""
        assert self._jerk_limits is not None
        _, rate, gain = pace
        turn = np.maximum(self._quickening[interval], self._slowing[interval])
        spare = np.maximum(self._jerk_limits - self._jerks[interval] * min(rate + 0.1, 1.0) ** 3, 0.0) * effort / 2
        largest = float((spare / np.maximum(3 * turn * min(rate + 0.1, 1.0), 1e-12)).min())
        slope = min(float((spare / np.maximum(self._speed[interval], 1e-12)).min()), LARGEST_GAIN / SHORTEST_STOP)
        span = min(KNOT_SPACING, left / max(rate + max(wanted, gain, 0.0) * KNOT_SPACING, 1e-9))
        # Easing off only halves the rate from knot to knot, so a crawl is ended from farther out.
        if gain < 0 and rate + gain * KNOT_SPACING * (5 if rate < CRAWL else 0.9) <= 0:
            return 0.0, 2 * rate / -gain
        # It must be able to ease off before the rate reaches 0 or 1, and no stop may come within the next segment.
        after = max(rate + min(gain, 0.0) * KNOT_SPACING * 0.6, 0.0)
        least = -min(largest, math.sqrt(slope * after), after / KNOT_SPACING * 0.8)
        most = min(largest, math.sqrt(slope * max(1 - rate - max(gain, 0.0) * KNOT_SPACING, 0.0)))
        return min(max(min(max(wanted, least), most), gain - slope * span), gain + slope * span), 0.0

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


def grid_of(curve: Trajectory) -> list[float]:
    """The times of its own points, and of enough between them for a renewal to branch at."""
    grid = [float(curve.times[0])]
    for start, end in pairwise(curve.times.tolist()):
        parts = math.ceil((end - start) / KNOT_SPACING)
        grid += [nanoseconds(start + (end - start) * (part + 1) / parts) / 1e9 for part in range(parts)]
    return grid


def knots_along(curve: Trajectory, start: int) -> list[Knot]:
    """`curve` as it is, from the time `start` to its rest, but for its first point. They are on no route."""
    times = grid_of(curve)[1:]
    positions, velocities, accelerations = (curve.sample(times, order) for order in range(3))
    velocities[-1:] = 0.0
    return [
        Knot(start + nanoseconds(time), q, v, None if curve.accelerations is None else a)
        for time, q, v, a in zip(times, positions, velocities, accelerations, strict=True)
    ]


def _with_next(rows: Array) -> Array:
    return np.asarray(np.maximum(rows, np.concatenate([rows[1:], rows[-1:]])))
