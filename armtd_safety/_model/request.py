"""A MotionPlanRequest: where to start, where to end and what must hold on the way."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array
from armtd_safety._model.shapes import Shape


@dataclass(frozen=True)
class JointConstraint:
    joint: str
    position: float
    below: float = 0.0
    above: float = 0.0


@dataclass(frozen=True, eq=False)
class PositionConstraint:
    """The point `offset` of `link` lies in one of the shapes of `region`, which are given in `frame`."""

    link: str
    frame: str
    offset: Array
    region: tuple[Shape, ...]


@dataclass(frozen=True, eq=False)
class OrientationConstraint:
    """`link` is within three `tolerances` of the 3 x 3 `rotation` in `frame`: XYZ Euler angles or a rotation vector."""

    link: str
    frame: str
    rotation: Array
    tolerances: Array
    rotation_vector: bool = False


@dataclass(frozen=True, eq=False)
class Constraints:
    """All of these hold at once. A goal with only a `name` is the SRDF's state of that name."""

    joints: tuple[JointConstraint, ...] = ()
    positions: tuple[PositionConstraint, ...] = ()
    orientations: tuple[OrientationConstraint, ...] = ()
    name: str = ""
    #: Kinds that were given but cannot be proven, such as "visibility_constraints". They lead to a refusal.
    unprovable: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.joints or self.positions or self.orientations or self.unprovable)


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

    def __post_init__(self) -> None:
        for key in ("velocity_scale", "acceleration_scale"):
            # A factor over 1 would raise the robot's own limits.
            if not (isinstance(factor := getattr(self, key), Real) and 0 < float(factor) <= 1):
                raise InputError(f"{self.source}: {key} is {factor!r}; give a number above 0 and at most 1")
        if not (isinstance(self.planning_time, Real) and self.planning_time >= 0):
            raise InputError(f"{self.source}: planning_time is {self.planning_time!r}; give 0 or more seconds")
        for key, kind in (("start_state", Mapping), ("path_constraints", Constraints)):
            if not isinstance(value := getattr(self, key), kind):
                raise InputError(f"{self.source}: {key} is a {type(value).__name__}; use Request.from_message")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Request:
        """Read YAML or JSON."""
        from armtd_safety._formats.request import load_request

        return load_request(path)

    @staticmethod
    def from_message(message: object) -> Request:
        """Read a live ROS message, or the same as dicts and lists."""
        from armtd_safety._formats.request import read_request

        return read_request(message)
