"""The bodies of a robot and its world, and the pairs among them that a motion must keep apart."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.chain import Chain
from armtd_safety._certifier.covers import cover_pose, is_empty
from armtd_safety._certifier.padding import grown
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array
from armtd_safety._model.hints import suggestion
from armtd_safety._model.profile import Profile
from armtd_safety._model.robot import Robot
from armtd_safety._model.shapes import Geometry, Plane, Shape
from armtd_safety._model.world import Movement, World


class Owner(NamedTuple):
    """A link, an attached object or an obstacle. `link` is what carries it; an obstacle has none."""

    name: str
    link: str | None
    shapes: tuple[Shape, ...]
    movement: Movement | None = None


@dataclass(frozen=True, eq=False)
class Body:
    """One shape of the owner `name`, in the moving joint `frame` (-1: the planning frame)."""

    name: str
    frame: int
    geometry: Geometry
    #: Of the geometry's cover tree.
    pose: Array
    padding: float
    owner: int
    #: A grown link meets only obstacles, and its true self then only the robot.
    meets_robot: bool = True
    meets_obstacles: bool = True

    @cached_property
    def shape(self) -> Shape:
        plane = isinstance(self.geometry, Plane)
        return Shape(Plane(np.array([0.0, 0.0, 1.0]), 0.0) if plane else self.geometry, self.pose)


def owners_of(robot: Robot, world: World) -> list[Owner]:
    return [
        *(Owner(link.name, link.name, link.shapes) for link in robot.links.values()),
        *(Owner(held.name, held.link, held.shapes) for held in world.attachments),
        *(Owner(obstacle.name, None, obstacle.shapes, obstacle.movement) for obstacle in world.obstacles),
    ]


def bodies_of(owners: list[Owner], world: World, chain: Chain) -> Iterator[Body]:
    for index, (name, link, shapes, _) in enumerate(owners):
        for shape in shapes:
            geometry, pose = shape.geometry, cover_pose(shape)
            if is_empty(geometry):
                continue
            if link is None:
                yield Body(name, -1, geometry, pose, 0.0, index)
                continue
            frame, mount = chain.mounts[link]
            if frame >= 0 and isinstance(geometry, Plane):
                raise InputError(f"{quoted(name)} is an endless plane on the moving arm; give it a box instead")
            pose = mount @ pose
            (first, padding), *_ = pieces = grown(geometry, world.scale.get(link, 1.0), world.padding.get(link, 0.0))
            if frame < 0 or (len(pieces) == 1 and first is geometry):
                yield Body(name, frame, geometry, pose, padding, index)
                continue
            yield Body(name, frame, geometry, pose, 0.0, index, meets_obstacles=False)
            for piece, padding in pieces:
                yield Body(name, frame, piece, pose, padding, index, meets_robot=False)


def pairs_of(
    bodies: tuple[Body, ...], owners: list[Owner], world: World, profile: Profile
) -> tuple[NDArray[np.int32], Array]:
    """(mover, anchor) for each pair that the joints move against each other and that may not touch, and the distance
    that it must keep. The mover is the one in the later joint, which is usually the smaller."""
    frame, owner = np.array([(body.frame, body.owner) for body in bodies], dtype=np.intp).reshape(-1, 2).T
    obstacle = np.array([owners[body.owner].link is None for body in bodies], dtype=bool)
    meets_robot = np.array([body.meets_robot for body in bodies], dtype=bool)
    meets_obstacles = np.array([body.meets_obstacles for body in bodies], dtype=bool)
    movers = np.flatnonzero(frame >= 0)
    counted = np.where(obstacle, meets_obstacles[movers, None], meets_robot[movers, None] & meets_robot)
    counted &= frame[movers, None] > frame
    counted &= ~_allowed(owners, world, sum(each.link is not None for each in owners))[owner[movers]][:, owner]
    row, anchor = np.nonzero(counted)
    mover = movers[row]

    clearance = _clearances(owners, profile)[owner]
    padding = np.array([body.padding for body in bodies])
    required = np.where(obstacle[anchor], padding[mover] + np.maximum(clearance[mover], clearance[anchor]), 0.0)
    return np.column_stack([mover, anchor]).astype(np.int32), required


def _allowed(owners: list[Owner], world: World, carried: int) -> NDArray[np.bool_]:
    """CollisionMatrix.allows for the first `carried` owners against all, with the touch links added.

    An object that shares its name with a link gets none of that link's entries.
    """
    index: dict[str, int] = {}
    for number, owner in enumerate(owners):
        index.setdefault(owner.name, number)
    allows, forbids = np.zeros((2, len(owners)), dtype=bool)
    for name, allowed in world.allowed.defaults.items():
        if name in index:
            (allows if allowed else forbids)[index[name]] = True
    matrix = (allows[:carried, None] | allows) & ~(forbids[:carried, None] | forbids)

    entries = [(*names, allowed) for names, allowed in world.allowed.pairs.items() if len(names) == 2]
    numbered = [(index[a], index[b], allowed) for a, b, allowed in entries if a in index and b in index]
    links = carried - len(world.attachments)
    for number, held in enumerate(world.attachments, links):
        numbered += [(number, index[link], True) for link in held.touch_links if index.get(link, carried) < carried]
    for a, b, allowed in numbered:
        if a < carried:
            matrix[a, b] = allowed
        if b < carried:
            matrix[b, a] = allowed
    return np.asarray(matrix)


def _clearances(owners: list[Owner], profile: Profile) -> Array:
    objects = [owner.name for owner in owners if owner.name != owner.link]
    for name in profile.object_clearance:
        if name not in objects:
            raise InputError(
                f"object_clearance names {quoted(name)}, which the scene lacks; {suggestion(name, objects)}"
            )
    return np.array([max(profile.clearance, profile.object_clearance.get(owner.name, 0.0)) for owner in owners])
