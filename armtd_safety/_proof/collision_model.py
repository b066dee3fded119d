"""Every shape of a robot and its world, and which of them may not touch, whatever joints move."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.covers import cover_of, cover_pose, is_empty
from armtd_safety._model.profile import Profile
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import Movement, World
from armtd_safety._model.shapes import Geometry, Plane, Shape
from armtd_safety._proof.padding import grown
from armtd_safety._text import quoted, suggestion


class Owner(NamedTuple):
    """A link, an attached object or an obstacle. `link` is what carries it; an obstacle has none."""

    name: str
    link: str | None
    shapes: tuple[Shape, ...]
    movement: Movement | None = None


class Piece(NamedTuple):
    """One shape of an owner. `pose` is its cover tree's, in the link or else in the planning frame."""

    owner: int
    geometry: Geometry
    pose: Array
    padding: float = 0.0
    #: A grown link meets only obstacles, and its true self then only the robot.
    meets_robot: bool = True
    meets_obstacles: bool = True


class CollisionModel:
    """The robot's pieces come first, then the obstacles'. Made once for a scene, it serves every proof there."""

    def __init__(self, robot: Robot, world: World) -> None:
        self.robot, self._world = robot, world
        self.owners = owners = [
            *(Owner(link.name, link.name, link.shapes) for link in robot.links.values()),
            *(Owner(held.name, held.link, held.shapes) for held in world.attachments),
            *(Owner(obstacle.name, None, obstacle.shapes, obstacle.movement) for obstacle in world.obstacles),
        ]
        self.pieces = pieces = [piece for index in range(len(owners)) for piece in self._pieces_of(index)]
        self.trees = [cover_of(piece.geometry) for piece in pieces]
        self.poses = np.array([piece.pose for piece in pieces]).reshape(-1, 4, 4)
        self.padding = np.array([piece.padding for piece in pieces])
        self.owner = np.array([piece.owner for piece in pieces], dtype=np.intp)
        #: For each of the robot's pieces, its link's place in `robot.links`.
        places = {name: place for place, name in enumerate(robot.links)}
        links = [owners[piece.owner].link for piece in pieces]
        self.link = np.array([places[link] for link in links if link is not None], dtype=np.intp)
        self.planes = [index for index in range(len(self.link)) if isinstance(pieces[index].geometry, Plane)]
        #: For each piece: whether it drifts, its velocity, its speed bound, and when it was observed.
        self.drift = np.zeros((len(pieces), 6))
        for row, piece in zip(self.drift, pieces, strict=True):
            if (movement := owners[piece.owner].movement) and (movement.speed or movement.velocity.any()):
                row[:] = 1, *movement.velocity, movement.speed, movement.observed
        self.drifts = bool(self.drift.any())
        #: The robot's pieces (rows) against all: true where the two may not touch.
        self.forbidden = self._forbidden()

    def serves(self, robot: Robot, world: World) -> bool:
        """Whether `world` differs from its own only in where the joints and the base are."""
        own = self._world
        parts = ("obstacles", "attachments", "allowed", "padding", "scale")
        return robot is self.robot and (world is own or all(getattr(world, p) == getattr(own, p) for p in parts))

    def required(self, mover: NDArray[np.intp], anchor: NDArray[np.intp], profile: Profile) -> Array:
        """The distance that each pair of pieces must keep. Padding and clearance are against obstacles only."""
        if not (profile.clearance or profile.object_clearance or self._world.padding):
            return np.zeros(len(mover))
        clearance = self._clearances(profile)
        room = self.padding[mover] + np.maximum(clearance[mover], clearance[anchor])
        return np.asarray(room * (anchor >= len(self.link)))

    def _clearances(self, profile: Profile) -> Array:
        """What each piece must keep from the obstacles, or an obstacle from the robot."""
        if not profile.object_clearance:
            return np.full(len(self.pieces), profile.clearance)
        objects = [owner.name for owner in self.owners[len(self.robot.links) :]]
        for name in profile.object_clearance:
            if name not in objects:
                ending = suggestion(name, objects)
                raise InputError(f"object_clearance names {quoted(name)}, which the scene lacks; {ending}")
        own = np.array([profile.object_clearance.get(owner.name, 0.0) for owner in self.owners])
        return np.asarray(np.maximum(own[self.owner], profile.clearance))

    def _pieces_of(self, index: int) -> Iterator[Piece]:
        link, world = self.owners[index].link, self._world
        growth = (1.0, 0.0) if link is None else (world.scale.get(link, 1.0), world.padding.get(link, 0.0))
        for shape in self.owners[index].shapes:
            geometry, pose = shape.geometry, cover_pose(shape)
            if is_empty(geometry):
                continue
            (first, padding), *_ = larger = grown(geometry, *growth)
            if len(larger) == 1 and first is geometry:
                yield Piece(index, geometry, pose, padding)
            else:
                yield Piece(index, geometry, pose, meets_obstacles=False)
                yield from (Piece(index, part, pose, padding, meets_robot=False) for part, padding in larger)

    def _forbidden(self) -> NDArray[np.bool_]:
        carried = len(self.link)
        meets_robot = np.array([piece.meets_robot for piece in self.pieces[:carried]], dtype=bool)
        meets_obstacles = np.array([piece.meets_obstacles for piece in self.pieces[:carried]], dtype=bool)
        forbidden = ~self._allowed()[self.owner[:carried]][:, self.owner]
        forbidden[:, :carried] &= meets_robot[:, None] & meets_robot
        forbidden[:, carried:] &= meets_obstacles[:, None]
        return np.asarray(forbidden)

    def _allowed(self) -> NDArray[np.bool_]:
        """CollisionMatrix.allows for the robot's owners against all, with the touch links added.

        An object that shares its name with a link gets none of that link's entries.
        """
        world, links = self._world, len(self.robot.links)
        carried = links + len(world.attachments)
        index: dict[str, int] = {}
        for number, owner in enumerate(self.owners):
            index.setdefault(owner.name, number)
        allows, forbids = np.zeros((2, len(self.owners)), dtype=bool)
        for name, allowed in world.allowed.defaults.items():
            if name in index:
                (allows if allowed else forbids)[index[name]] = True
        matrix = (allows[:carried, None] | allows) & ~(forbids[:carried, None] | forbids)

        entries = [(names, allowed) for names, allowed in world.allowed.pairs.items() if len(names) == 2]
        numbered = [(index[a], index[b], allowed) for (a, b), allowed in entries if a in index and b in index]
        for number, held in enumerate(world.attachments, links):
            numbered += [(number, index[link], True) for link in held.touch_links if index.get(link, carried) < carried]
        for a, b, allowed in numbered:
            if a < carried:
                matrix[a, b] = allowed
            if b < carried:
                matrix[b, a] = allowed
        return np.asarray(matrix)
