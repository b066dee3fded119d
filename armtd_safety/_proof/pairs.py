"""A collision model's pieces as a chain of moving joints carries them, and the pairs that a motion must keep apart."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._kernel import Assembly
from armtd_safety._model.profile import Profile
from armtd_safety._model.shapes import Geometry, Plane, Shape
from armtd_safety._proof.chain import Chain
from armtd_safety._proof.collision_model import CollisionModel, Owner
from armtd_safety._proof.contacts import contact_depths, convex_cover
from armtd_safety._text import quoted


@dataclass(frozen=True, eq=False)
class PlacedPiece:
    """A Piece of the owner `name`, in the moving joint `frame` (-1: the planning frame)."""

    name: str
    frame: int
    owner: int
    geometry: Geometry
    pose: Array
    padding: float
    meets_robot: bool
    meets_obstacles: bool

    @cached_property
    def shape(self) -> Shape:
        plane = isinstance(self.geometry, Plane)
        return Shape(Plane(np.array([0.0, 0.0, 1.0]), 0.0) if plane else self.geometry, self.pose)


class Pairs:
    """`indices` holds (mover, anchor) for each forbidden pair that the joints move against each other, and `required`
    the distance that it must keep. The mover is the one in the later joint, which is usually the smaller.

    A pair that may touch has minus its depth for a distance. It is `as_commanded`, and so is a pair that recovers: the
    true shapes count, with no padding and no tracking error.
    """

    def __init__(self, model: CollisionModel, chain: Chain, columns: int, tube: Array, profile: Profile) -> None:
        self.model, self._columns, carried = model, columns, len(model.link)
        self._joints = chain.table.copy()
        self._joints[:, 20] = tube
        self._frames = frames = np.full(len(model.pieces), -1)
        frames[:carried] = chain.link_frames[model.link]
        self._poses = poses = model.poses.copy()
        poses[:carried] = chain.link_poses[model.link] @ poses[:carried]
        for index in model.planes:
            if frames[index] >= 0:
                name = model.owners[model.owner[index]].name
                raise InputError(f"{quoted(name)} is an endless plane on the moving arm; give it a box instead")

        moved = frames[:carried, None] > frames
        mover, anchor = np.divmod(np.flatnonzero(model.forbidden & moved), len(frames))
        self.required = model.required(mover, anchor, profile)
        self.indices = np.empty((len(mover), 2), dtype=np.int32)
        self.indices[:, 0], self.indices[:, 1] = mover, anchor
        self.as_commanded = np.zeros(len(mover), dtype=bool)
        #: For each pair of names that may touch, by how much it may overlap.
        self.depths = contact_depths(profile.contacts, {o.name for o in model.owners}) if profile.contacts else {}
        for names, depth in self.depths.items():
            self._allow_contact(names, depth, moved)
        self.assembly = self._assembled()

    def relaxed(self, floors: Mapping[int, float]) -> Pairs:
        """With these pairs as commanded, and held to these distances."""
        other = copy.copy(self)
        other.indices, other.required = self.indices.copy(), self.required.copy()
        other.as_commanded = self.as_commanded.copy()
        for pair, floor in floors.items():
            while other.is_grown(pair):  # a grown piece follows its true one
                other.indices[pair, 0] -= 1
            other.required[pair], other.as_commanded[pair] = floor, True
        other.assembly = other._assembled()
        return other

    def _allow_contact(self, names: tuple[str, str], depth: float, moved: NDArray[np.bool_]) -> None:
        """The depth takes the place of all else that was asked of the two, also of leave to overlap at will."""
        owners, pieces, carried = self.model.owners, self.model.pieces, len(moved)
        first, second = (np.array([owners[piece.owner].name == name for piece in pieces], bool) for name in names)
        between = (first[:carried, None] & second) | (second[:carried, None] & first)
        is_true = np.array([piece.meets_robot for piece in pieces], bool)
        touching = np.argwhere(between & moved & is_true[:carried, None] & is_true).astype(np.int32)
        kept = ~between[self.indices[:, 0], self.indices[:, 1]]
        self.indices = np.concatenate([self.indices[kept], touching])
        self.required = np.concatenate([self.required[kept], np.full(len(touching), -depth)])
        self.as_commanded = np.concatenate([self.as_commanded[kept], np.ones(len(touching), bool)])

    def _assembled(self) -> Assembly:
        model, indices, trees = self.model, self.indices, self.model.trees
        table = np.concatenate([self._frames[:, None], self._poses.reshape(-1, 16)[:, :12], model.drift], axis=1)
        if self.depths:  # the pairs that may overlap are of convex solids, which follow the pieces in the kernel
            overlap, indices = self.required < 0, np.array(indices, order="C")
            solids, places = np.unique(indices[overlap], return_inverse=True)
            indices[overlap] = len(trees) + places.reshape(-1, 2)
            pieces = (model.pieces[solid] for solid in solids)
            trees = trees + [convex_cover(model.owners[piece.owner].name, piece.geometry) for piece in pieces]
            table = np.concatenate([table, table[solids]])
        return Assembly(self._columns, self._joints, trees, table, indices, self.required, self.as_commanded)

    def is_grown(self, pair: int) -> bool:
        """Whether the mover is a shape as padding or scale has enlarged it."""
        return not self.model.pieces[self.indices[pair, 0]].meets_robot

    def owners(self, pair: int) -> list[Owner]:
        owners, pieces = self.model.owners, self.model.pieces
        return [owners[pieces[piece].owner] for piece in self.indices[pair].tolist()]

    @cached_property
    def pieces(self) -> tuple[PlacedPiece, ...]:
        owners, pieces = self.model.owners, self.model.pieces
        rows = zip(pieces, self._frames.tolist(), self._poses, strict=True)
        return tuple(
            PlacedPiece(owners[owner].name, frame, owner, geometry, pose, padding, meets_robot, meets_obstacles)
            for (owner, geometry, _, padding, meets_robot, meets_obstacles), frame, pose in rows
        )
