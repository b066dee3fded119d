"""What messages ask of a scene: read and checked, but with frames not yet looked up, which takes a robot.

Each edit's `where` names its place in its source, for errors.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from armtd_safety._arrays import IDENTITY, Array, inverse, nearer_rotation
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.scene.world import Movement
from armtd_safety._model.shapes import Geometry, Shape

OCTOMAP = "<octomap>"


class Part(NamedTuple):
    """One shape of a message, posed in its object. A plane may be two geometries."""

    geometries: tuple[Geometry, ...]
    pose: Array = IDENTITY


class Body(NamedTuple):
    """Parts and subframes that hang off one pose."""

    name: str
    pose: Array = IDENTITY
    parts: tuple[Part, ...] = ()
    subframes: Mapping[str, Array] = {}

    def placed(self, frame: Array) -> Body:
        """The body as seen from where its own frame has the pose `frame`."""
        if frame is IDENTITY:
            return self
        pose = frame @ self.pose
        pose[:3, :3] = nearer_rotation(pose[:3, :3])  # so that rounding cannot build up over picks and places
        return self._replace(pose=pose)

    def joined(self, other: Body) -> Body:
        """With the parts and subframes of `other`, which stay where they are."""
        shift = inverse(self.pose) @ other.pose
        parts = tuple(Part(part.geometries, shift @ part.pose) for part in other.parts)
        subframes = {name: shift @ pose for name, pose in other.subframes.items()}
        return self._replace(parts=self.parts + parts, subframes={**self.subframes, **subframes})

    def shapes(self) -> tuple[Shape, ...]:
        return tuple(Shape(geometry, self.pose @ part.pose) for part in self.parts for geometry in part.geometries)

    def frames(self) -> dict[str, Array]:
        return {self.name: self.pose} | {f"{self.name}/{name}": self.pose @ at for name, at in self.subframes.items()}


class ObjectEdit(NamedTuple):
    """A CollisionObject: `operation` is add, remove, append or move, and `body` is posed in `frame`."""

    where: str
    operation: str
    body: Body
    frame: str = ""
    #: For a move, the parts' new poses, if they change.
    part_poses: tuple[Array, ...] = ()
    #: Not from MoveIt, whose messages therefore cannot clear it by leaving it out.
    lasting: bool = False
    #: For a point cloud: drop the points within this many metres of the robot.
    remove_robot: float | None = None
    warnings: tuple[str, ...] = ()


class AttachmentEdit(NamedTuple):
    where: str
    link: str
    change: ObjectEdit
    touch_links: frozenset[str]
    weight: float = 0.0


class StateEdit(NamedTuple):
    """A RobotState. `transforms` are those of multi-DOF joints, given in `frame`."""

    where: str
    positions: Mapping[str, float]
    transforms: Mapping[str, Array] = {}
    frame: str = ""
    attachments: tuple[AttachmentEdit, ...] = ()
    drops_attachments: bool = False
    #: Of a request's start state only, and only if it is more than sensor noise.
    velocities: Mapping[str, float] = {}
    warnings: tuple[str, ...] = ()


class FixedFrame(NamedTuple):
    name: str
    parent: str
    pose: Array


class SceneEdit(NamedTuple):
    """A PlanningScene, whole or a diff. Its octomap is the last of `objects`."""

    where: str
    is_diff: bool
    robot_name: str
    frames: tuple[FixedFrame, ...]
    state: StateEdit
    matrix: CollisionMatrix | None
    padding: Mapping[str, float]
    scale: Mapping[str, float]
    objects: tuple[ObjectEdit, ...]
    warnings: tuple[str, ...] = ()


class MovingEdit(NamedTuple):
    """All that moves, each velocity given in its object's frame."""

    where: str
    obstacles: tuple[tuple[ObjectEdit, Movement], ...]


class Removal(NamedTuple):
    """Forget whatever has this name, be it standing, moving or carried."""

    where: str
    name: str


Edit = ObjectEdit | AttachmentEdit | StateEdit | SceneEdit | MovingEdit | Removal


def names_added(edits: Iterable[Edit], before: Iterable[str] = ()) -> list[str]:
    """The objects that were added and not removed by name since. Only a robot can tell more, so this is for show."""
    names = dict.fromkeys(before)
    for edit in edits:
        if isinstance(edit, SceneEdit):
            names = dict.fromkeys(names_added((*edit.state.attachments, *edit.objects), names))
        elif isinstance(edit, MovingEdit):
            names |= {change.body.name: None for change, _ in edit.obstacles}
        elif isinstance(edit, AttachmentEdit):
            names |= {edit.change.body.name: None} if edit.change.body.parts else {}
        elif isinstance(edit, Removal):
            names.pop(edit.name, None)
        elif isinstance(edit, ObjectEdit):
            names[edit.body.name] = None
            if edit.operation == "remove":
                del names[edit.body.name]
    return list(names)
