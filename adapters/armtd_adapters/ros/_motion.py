"""Motion on the ROS clock, as a controller holds it. Times here are whole nanoseconds, as in a message."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from armtd_safety import Trajectory
from armtd_safety.extend import Array

#: Seconds. A renewal can part from the held motion only at a knot, so they are never further apart than this.
KNOT_SPACING = 0.05


def nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


def time_of(message: Mapping[str, int] | None) -> int:
    """The nanoseconds of a Time or a Duration."""
    return message.get("sec", 0) * 10**9 + message.get("nanosec", 0) if message else 0


def time_message(time: int) -> dict[str, int]:
    return {"sec": time // 10**9, "nanosec": time % 10**9}


def whole_turns(difference: Array, continuous: NDArray[np.bool_]) -> Array:
    """The part of `difference` that makes no difference: the nearest multiple of 2π, for continuous joints."""
    return np.where(continuous, np.rint(difference / math.tau) * math.tau, 0.0)


class Pace(NamedTuple):
    """Where a knot lies on a route, in the route's own seconds, and the first two time derivatives of that."""

    place: float
    rate: float
    gain: float = 0.0


@dataclass(frozen=True, eq=False)
class Knot:
    """One point of a goal. `acceleration` is None throughout a motion of cubics, and `pace` is None off the route."""

    time: int
    position: Array
    velocity: Array
    acceleration: Array | None
    pace: Pace | None = None


@dataclass(frozen=True, eq=False)
class Tail:
    """A way to go on from a knot, which is not among `knots`. It ends at rest."""

    knots: list[Knot]
    #: From this time on it only brakes, and a renewal would rather do something else.
    brake_from: int
    #: Whether it rests at the goal.
    arrives: bool = False


@dataclass(frozen=True, eq=False)
class Motion:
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

    def since(self, time: int) -> Motion:
        """The same curve without the segments that end by `time`; the last one always stays."""
        first = min(max(bisect_right(self.knots, time, key=_time) - 1, 0), len(self.knots) - 2)
        return Motion(self.joint_names, self.knots[first:], self.brake_from, self.arrives)

    def branch(self, time: int) -> Knot | None:
        """The first knot from `time` on at which the motion has not ended."""
        index = bisect_left(self.knots, time, key=_time)
        return self.knots[index] if index < len(self.knots) - 1 else None

    def joined(self, branch: Knot, tail: Tail) -> Motion:
        """The very same knots up to `branch`, and `tail` in place of the rest."""
        kept = self.knots[: bisect_right(self.knots, branch.time, key=_time)]
        return Motion(self.joint_names, kept + tail.knots, tail.brake_from, tail.arrives)


def _time(knot: Knot) -> int:
    return knot.time
