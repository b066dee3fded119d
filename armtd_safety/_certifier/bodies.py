"""An inventory's pieces as a chain of moving joints carries them, and the pairs that a motion must keep apart."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.chain import Chain
from armtd_safety._certifier.inventory import Inventory
from armtd_safety._errors import InputError
from armtd_safety._kernel import Assembly
from armtd_safety._model.arrays import Array
from armtd_safety._model.profile import Profile
from armtd_safety._model.shapes import Geometry, Plane, Shape


@dataclass(frozen=True, eq=False)
class Body:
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


class Layout:
    """`pairs` holds (mover, anchor) for each forbidden pair that the joints move against each other, and `required`
    the distance that it must keep. The mover is the one in the later joint, which is usually the smaller."""

    def __init__(self, inventory: Inventory, chain: Chain, tracking_error: Array, profile: Profile) -> None:
        self._inventory, carried = inventory, len(inventory.link)
        self._frames = frames = np.full(len(inventory.pieces), -1)
        frames[:carried] = chain.link_frames[inventory.link]
        self._poses = poses = inventory.poses.copy()
        poses[:carried] = chain.link_poses[inventory.link] @ poses[:carried]
        for index in inventory.planes:
            if frames[index] >= 0:
                name = inventory.owners[inventory.owner[index]].name
                raise InputError(f"{quoted(name)} is an endless plane on the moving arm; give it a box instead")

        mover, anchor = np.nonzero(inventory.forbidden & (frames[:carried, None] > frames))
        clearance = inventory.clearances(profile)
        self.required = (inventory.padding[mover] + np.maximum(clearance[mover], clearance[anchor])) * (
            anchor >= carried
        )
        self.pairs = np.empty((len(mover), 2), dtype=np.int32)
        self.pairs[:, 0], self.pairs[:, 1] = mover, anchor

        joints = chain.table.copy()
        joints[:, 20] = [abs(joint.multiplier) * tracking_error[joint.column] for joint in chain.joints]
        table = np.concatenate([frames[:, None], poses.reshape(-1, 16)[:, :12], inventory.drift], axis=1)
        self.assembly = Assembly(len(tracking_error), joints, inventory.trees, table, self.pairs, self.required)

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        owners, pieces = self._inventory.owners, self._inventory.pieces
        rows = zip(pieces, self._frames.tolist(), self._poses, strict=True)
        return tuple(
            Body(owners[owner].name, frame, owner, geometry, pose, padding, meets_robot, meets_obstacles)
            for (owner, geometry, _, padding, meets_robot, meets_obstacles), frame, pose in rows
        )
