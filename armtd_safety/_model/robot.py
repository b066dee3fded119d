"""A robot: a tree of links and joints, with its limits and its SRDF."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._model.arrays import IDENTITY, Array, rotation_about
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.shapes import Shape


@dataclass(frozen=True)
class Mimic:
    """position = multiplier * position of `source` + offset. The source is never itself a mimic."""

    source: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """`origin` is the child's pose in the parent at position 0, `axis` a unit vector. None is a limit not given."""

    name: str
    kind: Literal["revolute", "continuous", "prismatic", "fixed"]
    parent: str
    child: str
    origin: Array
    axis: Array
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float | None = None
    acceleration: float | None = None
    jerk: float | None = None
    mimic: Mimic | None = None

    def transform(self, position: ArrayLike) -> Array:
        """The child's poses (..., 4, 4) in the parent at `position` (...)."""
        if self.kind == "fixed":
            return self.origin
        value = np.asarray(position, dtype=np.float64)
        motion = np.tile(IDENTITY, (*value.shape, 1, 1))
        if self.kind == "prismatic":
            motion[..., :3, 3] = value[..., None] * self.axis
        else:
            motion[..., :3, :3] = rotation_about(self.axis, value)
        return self.origin @ motion


@dataclass(frozen=True, eq=False)
class Link:
    """`shapes` is the collision geometry, in the link's frame."""

    name: str
    shapes: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Description:
    """The texts that a robot was read from, with any xacro expanded, and where its meshes were looked for."""

    urdf: str = field(repr=False)
    srdf: str | None = field(repr=False)
    folder: Path | None
    package_paths: tuple[Path, ...]


@dataclass(frozen=True, eq=False)
class Robot:
    """A robot's kinematics, collision geometry and limits. Make one with `Robot.load`."""

    name: str
    root: str
    links: Mapping[str, Link]
    #: Every joint, fixed ones too, each after the joint that carries its parent.
    joints: Mapping[str, Joint]
    allowed: CollisionMatrix = field(default_factory=CollisionMatrix)
    #: Group name to its joints that can be commanded (neither fixed nor mimic), in tree order.
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: (group, state name) to joint positions.
    named_states: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)
    #: The SRDF's virtual joint, as (its name, its parent frame).
    virtual_joint: tuple[str, str] | None = None
    #: What the user should know about how the files were read.
    warnings: tuple[str, ...] = ()
    #: Where the robot came from, for error messages.
    source: str = "the robot"
    description: Description | None = None

    @staticmethod
    def load(
        source: str | os.PathLike[str],
        *,
        package_paths: Sequence[str | os.PathLike[str]] = (),
        xacro_arguments: Mapping[str, str] | None = None,
    ) -> Robot:
        """Read `"fetch"` (built in), a URDF or xacro file, a MoveIt config package, or a folder with a URDF, an SRDF
        and joint_limits.yaml. `package_paths` are searched first for `package://` and `$(find ...)`."""
        from armtd_safety._formats.robot import load_robot

        return load_robot(source, package_paths=package_paths, xacro_arguments=xacro_arguments)

    @staticmethod
    def from_strings(
        urdf: str,
        srdf: str | None = None,
        joint_limits: Mapping[str, Any] | None = None,
        *,
        package_paths: Sequence[str | os.PathLike[str]] = (),
    ) -> Robot:
        """Read `robot_description` texts. `joint_limits` is as in joint_limits.yaml, with or without its top key."""
        from armtd_safety._formats.robot import robot_from_strings

        return robot_from_strings(urdf, srdf, joint_limits, package_paths)

    @property
    def planning_frame(self) -> str:
        return self.virtual_joint[1] if self.virtual_joint else self.root

    def link_poses(self, positions: Mapping[str, ArrayLike], base: Array = IDENTITY) -> dict[str, Array]:
        """Each link's pose with the root at `base`. A joint not named is at 0; arrays of positions broadcast."""
        poses = {self.root: base}
        for joint in self.joints.values():
            position = positions.get(joint.name, 0.0)
            if mimic := joint.mimic:
                position = mimic.multiplier * np.asarray(positions.get(mimic.source, 0.0), float) + mimic.offset
            poses[joint.child] = poses[joint.parent] @ joint.transform(position)
        return poses
