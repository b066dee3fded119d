"""Three real controllers' ways with a new goal, traps included."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from armtd_adapters.ros._clock import time_of
from armtd_adapters.ros._results import Code, GoalResult, Status
from armtd_adapters.ros._simulator.controller import ReceivedGoal, SimulatedController
from armtd_adapters.ros._simulator.spline import Point, Sampler, wrapped
from armtd_safety.extend import Array

PREEMPTED = -6  # Fetch's own code
#: The parameters by which the releases of ros2_control's controller, and UR's own on Humble, differ.
RELEASES: dict[str, dict[str, Any]] = {
    "humble": {},
    "ur_humble": {"speed_scaling_interface_name": "speed_scaling/speed_scaling_factor"},
    "jazzy": {"speed_scaling.initial_scaling_factor": 1.0},
    "rolling": {"speed_scaling.initial_scaling_factor": 1.0, "allow_trajectory_replacement": True},
}


class Ros2Control(SimulatedController):
    """joint_trajectory_controller: strict with goals, discards the old one at once, takes angles literally."""

    def __init__(self, names: Sequence[str], continuous: Sequence[bool], position: Array, now: int) -> None:
        super().__init__(names, continuous, position, now)
        self.be_release("jazzy")

    def be_release(self, release: str) -> None:
        self.scales = release != "humble"
        self.parameters = {"joints": self.names, "interpolation_method": "splines", **RELEASES[release]}
        self.parameters |= {f"constraints.{name}.{kind}": 0.0 for name in self.names for kind in ("trajectory", "goal")}

    def _accepts(self, goal: ReceivedGoal, now: int) -> bool:
        points, count = goal.points, len(self.names)
        if not points or sorted(goal.names) != sorted(self.names):
            return False
        times = [time_of(point.get("time_from_start", {})) for point in points]
        rates = {len(point.get(key, ())) for point in points for key in ("velocities", "accelerations")}
        return (
            all(len(point["positions"]) == count and not len(point.get("effort", ())) for point in points)
            and rates <= {0, count}
            and all(early < late for early, late in pairwise(times))
            and not (goal.stamp and goal.stamp + times[-1] < now)
            and all(abs(speed) <= 1.2e-7 for speed in points[-1].get("velocities", ()))
        )

    def _take(self, goal: ReceivedGoal, now: float) -> None:
        points = self._points(goal, now)
        if self.active:
            self.active.result = GoalResult(Status.ABORTED, Code.INVALID_GOAL, "replaced by a new goal")
            late = now - self._seconds(goal.stamp) if goal.stamp else 0.0
            if self.parameters.get("allow_trajectory_replacement") and late > 0:  # a past stamp starts now
                points = [replace(point, time=point.time + late) for point in points]
        if points[0].time > now:  # the lead-in alone takes the shorter arc
            start = points[0].position - wrapped(points[0].position - self.measured, self.continuous)
            points.insert(0, Point(now, start, self.command.velocity, 0 * start))
        self.active, self._sampler = goal, Sampler(points)
        path, end = goal.message.get("path_tolerance", []), goal.message.get("goal_tolerance", [])
        if any(e["name"] not in self.names or -1 != e.get("position", 0) < 0 for e in [*path, *end]):
            path = end = []
        self._path_tolerance, self._goal_tolerance = self._tolerances(path, "trajectory"), self._tolerances(end, "goal")
        self._goal_time = time_of(goal.message.get("goal_time_tolerance", {})) / 1e9 or math.inf

    def _stop_position(self) -> Array:
        return self.reading()[0]

    def _commanded(self, sample: Point) -> Point:
        if self.parameters["interpolation_method"] == "splines" or not self._sampler:
            return sample
        return next((point for point in self._sampler.points if point.time > sample.time), sample)


class FetchRos2(SimulatedController):
    """robot_controllers on ROS 2: checks little, splices, and takes the shorter arc between every two points."""

    grace = 0.6
    splices = True
    _last_sample: Point

    def _accepts(self, goal: ReceivedGoal, now: int) -> bool:
        return len(goal.names) == len(self.names)

    def _take(self, goal: ReceivedGoal, now: float) -> None:
        old = self._sampler.points if self.active and self._sampler else None
        self.end(Status.ABORTED, PREEMPTED, "preempted")
        if not goal.points:
            goal.result = GoalResult(Status.SUCCEEDED, Code.SUCCESSFUL, "controller stopped")
            return
        if set(goal.names) != set(self.names):
            goal.result = GoalResult(Status.ABORTED, Code.INVALID_JOINTS)
            return
        points = self._points(goal, now)
        if old and self.splices and len(old) > 2:
            points = _spliced(old, points, now)
        elif old:
            points = _spliced([self._last_sample], points, -math.inf)
        elif len(points) == 1 or points[0].time > now or time_of(goal.points[0].get("time_from_start", {})):
            rest = np.zeros(len(self.names))
            points.insert(0, Point(now, self.measured, rest, rest))
        if not points:  # the real one throws
            goal.result = GoalResult(Status.ABORTED, Code.INVALID_JOINTS, "unable to splice")
            return
        self.active, self._sampler, self._last_sample = goal, Sampler(self._wound(points)), self.command
        path, end = goal.message.get("path_tolerance", []), goal.message.get("goal_tolerance", [])
        count = len(self.names)  # a list of any other length is ignored
        self._path_tolerance = self._tolerances(path if len(path) == count else [])
        self._goal_tolerance = self._tolerances(end) if len(end) == count else np.full(count, 0.02)
        self._goal_time = time_of(goal.message.get("goal_time_tolerance", {})) / 1e9

    def _wound(self, points: list[Point]) -> list[Point]:
        wound = points[:1]
        for point in points[1:]:
            last = wound[-1].position
            wound.append(replace(point, position=last + wrapped(point.position - last, self.continuous)))
        return wound

    def _commanded(self, sample: Point) -> Point:
        self._last_sample = replace(
            sample, position=wrapped(sample.position, self.continuous), acceleration=0 * self.error
        )
        return self._last_sample


class FetchRos1(FetchRos2):
    """robot_controllers on ROS 1: the same, but it forgets the old goal and leads in from its last command."""

    splices = False


def _spliced(old: list[Point], new: list[Point], now: float) -> list[Point]:
    """The old points due before the new first one, then the new points still to come, with one point in front."""
    kept = [index for index, point in enumerate(old) if now <= point.time < new[0].time]
    ahead = [index for index, point in enumerate(new) if point.time >= now]
    points = [old[index] for index in kept] + [new[index] for index in ahead]
    if kept and kept[0] > 0:
        points.insert(0, old[kept[0] - 1])
    elif not kept and ahead:
        # With no earlier new point it takes the old final one, out of time order, and waits for that point's time.
        points.insert(0, new[ahead[0] - 1] if ahead[0] else old[-1])
    if old[0].acceleration is None or new[0].acceleration is None:
        points = [replace(point, acceleration=None) for point in points]
    if old[0].velocity is None or new[0].velocity is None:
        points = [replace(point, velocity=None) for point in points]
    return points


BEHAVIOURS: dict[str, type[SimulatedController]] = {
    "fetch_ros2": FetchRos2,
    "fetch_ros1": FetchRos1,
    "ros2_control": Ros2Control,
}
