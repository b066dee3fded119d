"""A client's FollowJointTrajectory goal, and what of it passes on to the controller."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from armtd_adapters.ros._clock import time_message, time_of
from armtd_adapters.ros._execution.controller_parameters import ControllerParameters
from armtd_adapters.ros._results import Cancelled, Code, Replaced, Stop
from armtd_safety import InputError, Robot, Trajectory
from armtd_safety.extend import Array

KINDS = ("position", "velocity", "acceleration")


@dataclass(eq=False)
class Goal:
    plan: Trajectory
    #: When to start; 0 is at once.
    stamp: int
    #: A row for each joint and a column for each of KINDS, or None if the client gave none.
    path_tolerance: Array | None
    goal_tolerance: Array | None
    goal_time_tolerance: int
    #: Set from any thread, to end the goal.
    cancelled: bool = False
    #: Set until the scene changes that were made before it are in. A scene and a goal travel apart.
    awaits_scene: bool = False
    #: The next goal for any of its joints, and the nanoseconds before its stamp at which this one may take over.
    successor: Goal | None = None
    lead: int = 0

    @staticmethod
    def read(message: Mapping[str, Any], robot: Robot) -> Goal:
        """Raises Stop for a goal that no controller should get."""
        if message.get("multi_dof_trajectory", {}).get("points"):
            raise Stop("the goal has a multi_dof_trajectory, which cannot be proven")
        if message.get("component_path_tolerance") or message.get("component_goal_tolerance"):
            raise Stop("the goal has component tolerances, which are for multi-DOF joints; leave them empty")
        trajectory = message["trajectory"]
        if any(len(point.get("effort", ())) for point in trajectory.get("points", ())):
            raise Stop("the goal's points have efforts, which the gate cannot pass on; leave them empty")
        try:
            plan = Trajectory.from_message(trajectory)
        except InputError as error:
            raise Stop(str(error)) from error
        for name in plan.joint_names:
            joint = robot.joints.get(name)
            if joint is None or joint.kind == "fixed" or joint.mimic:
                raise Stop(f"{robot.name!r} has no joint {name!r} that can be commanded", Code.INVALID_JOINTS)
        return Goal(
            plan,
            time_of(trajectory.get("header", {}).get("stamp")),
            _read_tolerances(message.get("path_tolerance", ()), plan.joint_names, "path_tolerance"),
            _read_tolerances(message.get("goal_tolerance", ()), plan.joint_names, "goal_tolerance"),
            max(time_of(message.get("goal_time_tolerance")), 0),
        )

    def overlaps(self, other: Goal) -> bool:
        return not set(self.plan.joint_names).isdisjoint(other.plan.joint_names)

    def check_wanted(self, now: int) -> None:
        if self.cancelled:
            raise Cancelled("cancelled")
        if self.successor and self.successor._takes_over(now):
            raise Replaced

    def path_limits(self, parameters: ControllerParameters | None) -> Array:
        """The position errors at which the client, or else the controller by itself, gives up; inf where neither."""
        names = self.plan.joint_names
        asked = np.zeros(len(names)) if self.path_tolerance is None else self.path_tolerance[:, 0]
        defaults = (parameters or ControllerParameters()).path_tolerance(names)
        return np.where(asked > 0, asked, np.where(asked < 0, math.inf, defaults))

    def tolerances(self, backstop: Array) -> dict[str, Any]:
        """The fields for the controller, which is to give up at `backstop` too. Fetch's needs every joint named."""
        path = self.path_tolerance
        if np.isfinite(backstop).any():
            path = np.zeros((len(backstop), len(KINDS))) if path is None else path.copy()
            tighter = np.where(path[:, 0] > 0, np.minimum(path[:, 0], backstop), backstop)
            path[:, 0] = np.where(np.isfinite(backstop), tighter, path[:, 0])
        return {
            "path_tolerance": self._tolerance_messages(path),
            "goal_tolerance": self._tolerance_messages(self.goal_tolerance),
            "goal_time_tolerance": time_message(self.goal_time_tolerance),
        }

    def _takes_over(self, now: int) -> bool:
        """At once, unless it goes on from a motion that the goal before will have reached by its stamp."""
        continues = self.plan.velocities is not None and self.plan.velocities[0].any()
        is_over = self.cancelled or bool(self.successor and self.successor._takes_over(now))
        return is_over or not continues or now >= self.stamp - self.lead

    def _tolerance_messages(self, table: Array | None) -> list[dict[str, Any]]:
        rows = [] if table is None else zip(self.plan.joint_names, table.tolist(), strict=True)
        return [{"name": name, **dict(zip(KINDS, row, strict=True))} for name, row in rows]


def _read_tolerances(entries: Sequence[Mapping[str, Any]], names: tuple[str, ...], field: str) -> Array | None:
    """One bad entry makes ros2_control drop all of a goal's tolerances, the backstop too, so none may pass."""
    if not entries:
        return None
    table = np.zeros((len(names), len(KINDS)))
    for entry in entries:
        name, values = entry.get("name", ""), [entry.get(kind, 0.0) for kind in KINDS]
        if name not in names:
            raise Stop(f"{field} names {name!r}, which is not in the trajectory", Code.INVALID_JOINTS)
        if not all(value >= 0 or value == -1 for value in values):
            raise Stop(f"{field} of {name!r} is {values}; give a bound, 0 for the default or -1 for none")
        table[names.index(name)] = values
    return table
