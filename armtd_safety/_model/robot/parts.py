"""Links and joints, and the tree that they form."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import IDENTITY, Array, FrozenDict, ReadOnlyArrays, frozen, rotation_about, settle
from armtd_safety._model.shapes import Shape
from armtd_safety._text import counted


@dataclass(frozen=True)
class Mimic:
    """position = multiplier * position of `source` + offset. The source is never itself a mimic."""

    source: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint(ReadOnlyArrays):
    """`origin` is the child's pose in the parent at position 0, `axis` a unit vector. None is a limit not given."""

    name: str
    kind: Literal["revolute", "continuous", "prismatic", "fixed"]
    parent: str
    child: str
    origin: Array = field(repr=False)
    axis: Array = field(repr=False)
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float | None = None
    acceleration: float | None = None
    jerk: float | None = None
    mimic: Mimic | None = None
    #: N m, or N for a prismatic joint.
    effort: float | None = None

    def __post_init__(self) -> None:
        settle(self, origin=frozen(self.origin, (4, 4), "its origin"), axis=frozen(self.axis, (3,), "its axis"))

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
class Inertia(ReadOnlyArrays):
    """`mass` in kg, its `centre` (3,) in the link's frame, and the `tensor` (3, 3) about it, in the link's axes."""

    mass: float
    centre: Array
    tensor: Array

    def __post_init__(self) -> None:
        centre, tensor = frozen(self.centre, (3,), "<inertial>"), frozen(self.tensor, (3, 3), "<inertia>", 1e12)
        settle(self, centre=centre, tensor=tensor)


@dataclass(frozen=True, eq=False, repr=False)
class Link:
    """`shapes` is the collision geometry, in the link's frame."""

    name: str
    shapes: tuple[Shape, ...] = ()
    inertia: Inertia | None = None
    #: Why the link's <inertial> could not be read. Only a proof of torque needs it, and that must then refuse.
    inertia_error: str = ""

    def __post_init__(self) -> None:
        settle(self, shapes=tuple(self.shapes))

    def __repr__(self) -> str:
        return f"<Link {self.name!r}: {counted(len(self.shapes), 'shape')}>"


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """What a URDF says of a robot."""

    name: str
    root: str
    links: Mapping[str, Link]
    #: Every joint, fixed ones too, each after the joint that carries its parent.
    joints: Mapping[str, Joint]

    def __post_init__(self) -> None:
        settle(self, links=FrozenDict(self.links), joints=FrozenDict(self.joints))

    @property
    def commanded_joints(self) -> tuple[str, ...]:
        """The joints that a trajectory may move: neither fixed nor mimics, in tree order."""
        return tuple(name for name, joint in self.joints.items() if joint.kind != "fixed" and not joint.mimic)

    def link_poses(self, positions: Mapping[str, ArrayLike], base: Array = IDENTITY) -> dict[str, Array]:
        """Each link's pose with the root at `base`. A joint not named is at 0; arrays of positions broadcast."""
        poses = {self.root: base}
        for joint in self.joints.values():
            position = positions.get(joint.name, 0.0)
            if mimic := joint.mimic:
                position = mimic.multiplier * np.asarray(positions.get(mimic.source, 0.0), float) + mimic.offset
            poses[joint.child] = poses[joint.parent] @ joint.transform(position)
        return poses


def _joints_above(tree: Tree, link: str | None) -> list[Joint]:
    """The joints from the root down to `link`."""
    found = []
    for joint in reversed([*tree.joints.values()]):
        if joint.child == link:
            found.append(joint)
            link = joint.parent
    return found[::-1]


def joints_between(tree: Tree, first: str | None, last: str | None) -> list[tuple[Joint, bool]]:
    """The joints from link `first` to link `last`, each with whether it is passed from parent to child."""
    up, down = _joints_above(tree, first), _joints_above(tree, last)
    shared = sum(a is b for a, b in zip(up, down, strict=False))
    return [(joint, False) for joint in reversed(up[shared:])] + [(joint, True) for joint in down[shared:]]
