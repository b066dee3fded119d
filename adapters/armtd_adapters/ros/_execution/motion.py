"""Motion on the ROS clock, as a controller holds it. Times here are whole nanoseconds, as in a message."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armtd_safety import Trajectory
from armtd_safety.extend import Array

#: Seconds. A renewal can part from the held motion only at a knot, so they are never further apart than this.
KNOT_SPACING = 0.05


class Pace(NamedTuple):
    """Where a knot lies on a route, in the route's own seconds, and the first two time derivatives of that."""

    place: float
    rate: float
    gain: float = 0.0


@dataclass(frozen=True, eq=False)
class Knot:
    """One point of a goal, or at time 0 an arm at rest.

    `acceleration` is None throughout a motion of cubics, and `pace` is None off the route.
    """

    time: int
    position: Array
    velocity: Array
    acceleration: Array | None
    pace: Pace | None = None

    @staticmethod
    def at_rest(position: Array, *, quintic: bool, pace: Pace | None = None) -> Knot:
        rest = np.zeros_like(position)
        return Knot(0, position, rest, rest if quintic else None, pace)

    def at(self, time: int) -> Knot:
        return replace(self, time=time)


@dataclass(frozen=True, eq=False)
class Tail:
    """A way to go on from a knot, which is not among `knots`. It ends at rest."""

    knots: list[Knot]
    #: From this time on it only brakes, and a renewal would rather do something else.
    brake_from: int
    #: Whether it rests at the goal.
    arrives: bool = False


@dataclass(frozen=True, eq=False)
class StampedMotion:
    joint_names: tuple[str, ...]
    knots: list[Knot]
    brake_from: int
    arrives: bool = False

    @property
    def start(self) -> int:
        return self.knots[0].time

    @property
    def end(self) -> int:
        return self.knots[-1].time

    @cached_property
    def trajectory(self) -> Trajectory:
        """The message's points, for a stamp of `start`."""
        knots = self.knots
        return Trajectory(
            self.joint_names,
            [knot.position for knot in knots],
            [(knot.time - self.start) / 1e9 for knot in knots],
            [knot.velocity for knot in knots],
            None if knots[0].acceleration is None else np.array([knot.acceleration for knot in knots]),
        )

    def since(self, time: int) -> StampedMotion:
        """The same curve without the segments that end by `time`; the last one always stays."""
        first = min(max(bisect_right(self.knots, time, key=_time) - 1, 0), len(self.knots) - 2)
        return StampedMotion(self.joint_names, self.knots[first:], self.brake_from, self.arrives)

    def branch(self, time: int, *, on_route: bool = False) -> Knot | None:
        """The first knot from `time` on at which the motion has not ended."""
        later = self.knots[bisect_left(self.knots, time, key=_time) : -1]
        return next((knot for knot in later if knot.pace or not on_route), None)

    def leaving_at(self, knot: Knot) -> tuple[StampedMotion, Knot]:
        """The same curve and its `knot`, which is now the start of a new route. The other knots are on none."""
        start = replace(knot, pace=Pace(0.0, 1.0))
        knots = [start if each is knot else replace(each, pace=None) for each in self.knots]
        return StampedMotion(self.joint_names, knots, self.brake_from), start

    def resting_at(self, time: int) -> Knot:
        """Where the arm rests if the controller's clock stops at `time`."""
        time = min(max(time, self.start), self.end)
        first, last = self.since(time).knots[:2]
        position, pace = last.position, last.pace and Pace(last.pace.place, 0.0)
        if time < last.time:
            position, pace = self.trajectory.sample((time - self.start) / 1e9), None
            if first.pace and last.pace and first.pace.place == last.pace.place:
                pace = first.pace
            elif first.pace and last.pace:
                places, rates = ([[knot.pace[field]] for knot in (first, last) if knot.pace] for field in (0, 1))
                progress = Trajectory(["place"], places, [0, (last.time - first.time) / 1e9], rates)
                pace = Pace(progress.sample((time - first.time) / 1e9).item(), 0.0)
        return Knot.at_rest(position, quintic=last.acceleration is not None, pace=pace)

    def joined(self, branch: Knot, tail: Tail) -> StampedMotion:
        """The very same knots up to `branch`, and `tail` in place of the rest."""
        kept = self.knots[: bisect_right(self.knots, branch.time, key=_time)]
        return StampedMotion(self.joint_names, kept + tail.knots, tail.brake_from, tail.arrives)


def _time(knot: Knot) -> int:
    return knot.time
