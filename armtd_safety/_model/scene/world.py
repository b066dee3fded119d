"""A scene as one robot meets it: every frame looked up and every operation applied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from armtd_safety._arrays import IDENTITY, Array, FrozenDict, ReadOnlyArrays, settle
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.shapes import Shape
from armtd_safety._text import counted, plain, some_of


@dataclass(frozen=True, eq=False)
class Movement(ReadOnlyArrays):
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

    def __repr__(self) -> str:
        return f"<Obstacle {plain(self.name)}: {counted(len(self.shapes), 'shape')}{', moving' * bool(self.movement)}>"


@dataclass(frozen=True, eq=False)
class Attachment:
    """Shapes that `link` carries, in that link's frame."""

    name: str
    link: str
    shapes: tuple[Shape, ...]
    touch_links: frozenset[str] = frozenset()
    #: In kilograms. 0 if it is not known.
    weight: float = 0.0

    def __repr__(self) -> str:
        weight = f", {self.weight:g} kg" if self.weight else ""
        return f"<Attachment {plain(self.name)} on {plain(self.link)}: {counted(len(self.shapes), 'shape')}{weight}>"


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
    #: What had to be assumed to place things, or looks like a slip.
    warnings: tuple[str, ...] = ()
    #: Joints that the scene needed and did not give, and that were taken from the start of the motion.
    placed_at_start: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        mappings = ("padding", "scale", "positions", "frames", "carried_frames")
        settle(self, **{key: FrozenDict(getattr(self, key)) for key in mappings})
        settle(self, obstacles=tuple(self.obstacles), attachments=tuple(self.attachments))

    def __repr__(self) -> str:
        obstacles, carried = (some_of(each.name for each in kind) for kind in (self.obstacles, self.attachments))
        return f"<World: {obstacles or 'no obstacles'}{carried and f'; carrying {carried}'}>"
