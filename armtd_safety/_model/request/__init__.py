"""A MotionPlanRequest: where to start, where to end and what must hold on the way."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from armtd_safety._arrays import FrozenDict, settle
from armtd_safety._errors import InputError
from armtd_safety._io.documents import load_document
from armtd_safety._io.files import name_of
from armtd_safety._model.request.constraints import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
)
from armtd_safety._model.request.reader import read_request
from armtd_safety._model.scene.collision_objects import read_start_state
from armtd_safety._text import counted, plain

__all__ = ["Constraints", "JointConstraint", "OrientationConstraint", "PositionConstraint", "Request"]
_SCALES = ("velocity_scale", "acceleration_scale")


@dataclass(frozen=True, eq=False)
class Request:
    """A moveit_msgs/MotionPlanRequest."""

    group: str = ""
    #: The moveit_msgs/RobotState as dicts and lists. It is applied over the scene's, and may change attachments.
    start_state: Mapping[str, Any] = field(default_factory=dict)
    #: Alternatives: reaching any one will do.
    goals: tuple[Constraints, ...] = ()
    path_constraints: Constraints = field(default_factory=Constraints)
    velocity_scale: float = 1.0
    acceleration_scale: float = 1.0
    planning_time: float = 5.0
    source: str = "the request"
    #: The top speed of a link's origin, in m/s. The link "" is the tip of `group`, as in MoveIt.
    tool_speed: Mapping[str, float] = field(default_factory=dict)
    #: What was given and is not used as it stands.
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for key in _SCALES:
            # A factor over 1 would raise the robot's own limits.
            if not (isinstance(factor := getattr(self, key), Real) and 0 < float(factor) <= 1):
                raise InputError(f"{self.source}: {key} is {factor!r}; give a number above 0 and at most 1")
        if not (isinstance(self.planning_time, Real) and self.planning_time >= 0):
            raise InputError(f"{self.source}: planning_time is {self.planning_time!r}; give 0 or more seconds")
        for key, kind in (("start_state", Mapping), ("path_constraints", Constraints)):
            if not isinstance(value := getattr(self, key), kind):
                raise InputError(f"{self.source}: {key} is a {type(value).__name__}; use Request.from_message")
        speeds = self.tool_speed
        if not isinstance(speeds, Mapping) or not all(
            isinstance(link, str) and isinstance(speed, Real) and 0 < float(speed) < math.inf
            for link, speed in speeds.items()
        ):
            raise InputError(f"{self.source}: tool_speed is {speeds!r}; give a speed above 0 in m/s for each link")
        settle(self, tool_speed=FrozenDict({str(link): float(speed) for link, speed in speeds.items()}))
        settle(
            self,
            **{key: float(getattr(self, key)) for key in _SCALES},
            goals=tuple(self.goals),
            warnings=tuple(self.warnings),
        )

    def __repr__(self) -> str:
        said = [counted(len(self.goals), "goal") + (f" for {plain(self.group)}" if self.group else "")]
        said += ["a start state"] * bool(self.start_state) + ["path constraints"] * bool(self.path_constraints)
        said += [f"{key} {getattr(self, key):g}" for key in _SCALES if getattr(self, key) != 1]
        return f"<Request: {', '.join(said + ['a tool speed'] * bool(self.tool_speed))}>"

    @property
    def start_velocities(self) -> Mapping[str, float]:
        """The joints that `start_state` has moving. Empty if none is over 0.05 rad/s, which is sensor noise."""
        return FrozenDict(read_start_state(self.start_state).velocities if self.start_state else {})

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Request:
        """Read YAML or JSON."""
        return Request(**read_request(load_document(path), name_of(path)))

    @staticmethod
    def from_message(message: object) -> Request:
        """Read a live ROS message, or the same as dicts and lists."""
        return Request(**read_request(message, "the request"))
