"""A scene as one robot meets it: every frame looked up and every operation applied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from armtd_safety._model.arrays import IDENTITY, Array
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.shapes import Shape


@dataclass(frozen=True, eq=False)
class Movement:
    """How an obstacle may move: at time t it is within speed * |t - observed| of its pose + velocity * (t - observed).

    Times are on the scene's clock, on which a trajectory starts at its `start_time` (0 unless given).
    """

    observed: float
    velocity: Array
    speed: float = 0.0


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Shapes in the planning frame."""

    name: str
    shapes: tuple[Shape, ...]
    movement: Movement | None = None


@dataclass(frozen=True, eq=False)
class Attachment:
    """Shapes that `link` carries, in that link's frame."""

    name: str
    link: str
    shapes: tuple[Shape, ...]
    touch_links: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class World:
    """All that the proof needs besides the robot and the motion."""

    obstacles: tuple[Obstacle, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    #: The SRDF's pairs with the scene's on top.
    allowed: CollisionMatrix = field(default_factory=CollisionMatrix)
    #: By link name. Both grow a link, and what it carries, against obstacles only.
    padding: Mapping[str, float] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    #: The joint positions that were given.
    positions: Mapping[str, float] = field(default_factory=dict)
    #: The robot's root link in the planning frame.
    base: Array = field(default_factory=lambda: IDENTITY)
    #: Poses of the frames that are no robot link: fixed transforms, obstacles and their subframes.
    frames: Mapping[str, Array] = field(default_factory=dict)
    #: Frames that a link carries (attachments and their subframes), as (link, pose in that link).
    carried_frames: Mapping[str, tuple[str, Array]] = field(default_factory=dict)
