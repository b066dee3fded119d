"""What all the simulated controllers share: a fixed control rate, one active goal, tolerances and an arm."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from armtd_adapters.ros._clock import nanoseconds, time_of
from armtd_adapters.ros._results import Code, GoalResult, Status
from armtd_adapters.ros._simulator.spline import Point, Sampler, wrapped
from armtd_safety.extend import Array

#: Nanoseconds between two commands.
PERIOD = 5_000_000
#: Seconds.
LONGEST_LAG = 1.0


@dataclass(eq=False)
class ReceivedGoal:
    """A FollowJointTrajectory goal as dicts and lists, and its result once it has one."""

    message: Mapping[str, Any]
    result: GoalResult | None = None

    @property
    def names(self) -> list[str]:
        return list(self.message["trajectory"]["joint_names"])

    @property
    def points(self) -> list[Mapping[str, Any]]:
        return list(self.message["trajectory"]["points"])

    @property
    def stamp(self) -> int:
        return time_of(self.message["trajectory"].get("header", {}).get("stamp", {}))


class SimulatedController(ABC):
    """Its caller gives the time, in nanoseconds; it runs every control cycle that has fallen due since the last call.

    The arm follows its command `lag` seconds late and off by `error`. Its readings are off by up to the two noises.
    """

    #: Seconds past the end and `goal_time_tolerance` after which a goal is given up.
    grace = 0.0
    #: Whether `factor` scales the clock of its trajectory.
    scales = False

    def __init__(self, names: Sequence[str], continuous: Sequence[bool], position: Array, now: int) -> None:
        self.names, self.continuous = list(names), np.array(continuous)
        self.error = np.zeros(len(names))
        self.lag = self.position_noise = self.velocity_noise = 0.0
        self.factor = 1.0
        #: The ROS parameters that it serves.
        self.parameters: dict[str, Any] = {}
        self.active: ReceivedGoal | None = None
        self.cycle = self._epoch = now
        #: Called with the time and the commanded position of every cycle.
        self.on_command: Callable[[int, Array], None] = lambda time, position: None
        self.command = Point(0.0, position, 0 * position)
        self._sampler: Sampler | None = None
        self._path_tolerance = self._goal_tolerance = np.zeros(len(names))
        self._goal_time = 0.0
        #: The stamp of the trajectory, and the nanoseconds that scaling has cost it.
        self._stamp, self._slip, self._is_new = now, 0, False
        self._past = deque([self.command], maxlen=nanoseconds(LONGEST_LAG) // PERIOD + 1)
        self._random = np.random.default_rng(0)

    @property
    def measured(self) -> Array:
        return self._followed().position + self.error

    def reading(self) -> tuple[Array, Array | None]:
        """What the encoders say of position and velocity."""
        noise, velocity = self._random.uniform(-1, 1, (2, len(self.names))), self._followed().velocity
        if velocity is not None:
            velocity = velocity * (self.factor if self.scales else 1.0) + self.velocity_noise * noise[1]
        return self.measured + self.position_noise * noise[0], velocity

    def scaling(self) -> tuple[float, int, int] | None:
        """If it reports them: its speed factor, and the trajectory's age by the ROS clock and by its own."""
        if "speed_scaling.initial_scaling_factor" not in self.parameters:
            return None
        elapsed = self.cycle - self._stamp
        return self.factor, elapsed, elapsed - self._slip

    def place(self, position: Array) -> None:
        """Put the arm somewhere else at once, as if by hand."""
        self.end(Status.ABORTED, Code.INVALID_GOAL, "the arm was moved by hand")
        self._hold(position)
        self._past.clear()
        self._past.append(self.command)

    def advance(self, now: int) -> None:
        while self.cycle + PERIOD <= now:
            self.cycle += PERIOD
            if self.active and self._sampler:
                if self._is_new:  # every new trajectory starts on the ROS clock
                    self._stamp, self._slip, self._is_new = self.active.stamp or self.cycle, 0, False
                elif self.scales:
                    self._slip += round(PERIOD * (1 - self.factor))
                self._update(self._sampler, self._seconds(self.cycle - self._slip))
            self._past.append(self.command)
            self.on_command(self.cycle, self.command.position)

    def submit(self, message: Mapping[str, Any], now: int) -> ReceivedGoal | None:
        """Take a goal, or reject it with None."""
        self.advance(now)
        goal = ReceivedGoal(message)
        if not self._accepts(goal, now):
            return None
        self._take(goal, self._seconds(now))
        self._is_new = True
        return goal

    def end(self, status: Status, code: int, text: str = "") -> None:
        """End the active goal, and stop with no ramp."""
        if self.active:
            self.active.result, self.active = GoalResult(status, code, text), None
            self._hold(self.command.position if status is Status.SUCCEEDED else self._stop_position())
            self._stamp, self._slip = self.cycle, 0

    @abstractmethod
    def _accepts(self, goal: ReceivedGoal, now: int) -> bool: ...

    @abstractmethod
    def _take(self, goal: ReceivedGoal, now: float) -> None:
        """End the active goal, and make `goal` the active one."""

    def _stop_position(self) -> Array:
        return self.command.position

    def _commanded(self, sample: Point) -> Point:
        return sample

    def _followed(self) -> Point:
        cycles = round(self.lag * 1e9 / PERIOD)
        return self._past[max(len(self._past) - 1 - cycles, 0)] if cycles else self.command

    def _hold(self, position: Array) -> None:
        self.command = Point(self.command.time, position, 0 * position)

    def _seconds(self, time: int) -> float:
        return (time - self._epoch) / 1e9

    def _points(self, goal: ReceivedGoal, now: float) -> list[Point]:
        """The goal's points in the controller's joint order, on its clock."""
        order = [goal.names.index(name) for name in self.names]
        start = self._seconds(goal.stamp) if goal.stamp else now

        def field(point: Mapping[str, Any], key: str) -> Array | None:
            return np.array(point[key], float)[order] if len(point.get(key, ())) == len(order) else None

        return [
            Point(
                start + time_of(point.get("time_from_start", {})) / 1e9,
                np.array(point["positions"], float)[order],
                field(point, "velocities"),
                field(point, "accelerations"),
            )
            for point in goal.points
        ]

    def _tolerances(self, entries: Sequence[Mapping[str, Any]], kind: str = "") -> Array:
        given = {entry["name"]: entry.get("position", 0.0) for entry in entries}
        return np.array([given.get(n) or self.parameters.get(f"constraints.{n}.{kind}", 0.0) for n in self.names])

    def _update(self, sampler: Sampler, now: float) -> None:
        sample = sampler.at(now)
        if sample is None:
            return
        self.command = self._commanded(sample)
        error = np.abs(wrapped(self.measured - self.command.position, self.continuous))
        overdue = now - sampler.points[-1].time
        if ((self._path_tolerance > 0) & (error > self._path_tolerance)).any():
            self.end(Status.ABORTED, Code.PATH_TOLERANCE_VIOLATED, "path tolerance violated")
        elif overdue >= 0 and not ((self._goal_tolerance > 0) & (error > self._goal_tolerance)).any():
            self.end(Status.SUCCEEDED, Code.SUCCESSFUL)
        elif overdue > self._goal_time + self.grace:
            self.end(Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED, "goal tolerance violated")
