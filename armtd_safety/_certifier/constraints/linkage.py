"""The pose of one frame in another, as a function of the moving joints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.constraints.enclosure import Pieces
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import IDENTITY, Array, inverse
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.world import World

#: Rounding of a pose, per radian of joint angle and per metre of chain: a hundred times the 1e-12 to which a pose is
#: checked to be rigid, and far more than a few dozen products of doubles lose.
_ROUNDING = 1e-10

#: (v @ CROSS) reshaped to 3 x 3 is the matrix of the cross product with v.
CROSS = np.array([[0, 0, 0, 0, 0, -1, 0, 1, 0], [0, 0, 1, 0, 0, 0, -1, 0, 0], [0, -1, 0, 1, 0, 0, 0, 0, 0]], float)


def cross_matrices(vectors: Array) -> Array:
    return np.reshape(vectors @ CROSS, (*vectors.shape, 3))


class UnprovableError(Exception):
    """A constraint is valid, but of a kind that the proof does not cover. The message says which, and the fix."""


class Drive(NamedTuple):
    """A joint's position is multiplier * q[column] + offset, or just the offset if `column` is None."""

    column: int | None
    multiplier: float
    offset: float

    @staticmethod
    def of(joint: Joint, world: World, joint_names: Sequence[str]) -> Drive:
        mimic = joint.mimic
        source, multiplier, offset = (mimic.source, mimic.multiplier, mimic.offset) if mimic else (joint.name, 1.0, 0.0)
        if source in joint_names and multiplier != 0 and joint.kind != "fixed":
            return Drive(joint_names.index(source), multiplier, offset)
        return Drive(None, 0.0, multiplier * world.positions.get(source, 0.0) + offset)


def locate(robot: Robot, world: World, name: str) -> tuple[str, Array]:
    """The link that carries the frame `name`, and the frame's pose in it. The root carries what stands still."""
    name = name.removeprefix("/")
    if name in robot.links:
        return name, IDENTITY
    if name in ("", robot.planning_frame):
        return robot.root, inverse(world.base)
    if name in world.carried_frames:
        return world.carried_frames[name]
    for obstacle in world.obstacles:
        if obstacle.movement and f"{name}/".startswith(f"{obstacle.name}/"):
            raise UnprovableError(f"the frame {quoted(name)} belongs to a moving obstacle; use one that stands still")
    if name in world.frames:
        return robot.root, inverse(world.base) @ world.frames[name]
    known = ", ".join(map(quoted, dict.fromkeys([robot.planning_frame, *robot.links, *world.carried_frames])))
    raise InputError(
        f"a constraint names the unknown link or frame {quoted(name)}; use an object's id or one of {known}"
    )


def joints_between(robot: Robot, first: str, last: str) -> list[tuple[Joint, bool]]:
    """The joints from link `first` to link `last`, each with whether it is passed from parent to child."""
    carriers = {joint.child: joint for joint in robot.joints.values()}

    def from_root(link: str) -> list[Joint]:
        return [*from_root(carriers[link].parent), carriers[link]] if link in carriers else []

    up, down = from_root(first), from_root(last)
    shared = sum(a is b for a, b in zip(up, down, strict=False))
    return [(joint, False) for joint in reversed(up[shared:])] + [(joint, True) for joint in down[shared:]]


class Linkage:
    """The pose of `link` · `tip` in `frame`, as C₁ M₁(θ₁) C₂ M₂(θ₂) … C: fixed poses C and moving joints M.

    A joint that is passed from child to parent is one that moves the other way.
    """

    def __init__(
        self, robot: Robot, world: World, joint_names: Sequence[str], frame: str, link: str, tip: Array
    ) -> None:
        (first, first_pose), (last, last_pose) = locate(robot, world, frame), locate(robot, world, link)
        fixed, moving = [inverse(first_pose)], []
        for joint, forward in joints_between(robot, first, last):
            drive = Drive.of(joint, world, joint_names)
            held = joint.transform(drive.offset)
            if forward:
                fixed[-1] = fixed[-1] @ held
            if drive.column is not None:
                moving.append((joint, drive.column, drive.multiplier if forward else -drive.multiplier))
                fixed.append(IDENTITY)
            if not forward:
                fixed[-1] = fixed[-1] @ inverse(held)
        self._end = fixed.pop() @ last_pose @ tip
        #: θ = q @ gears
        self._gears = np.zeros((len(joint_names), len(moving)))
        for index, (_, column, multiplier) in enumerate(moving):
            self._gears[column, index] = multiplier
        self._turns = np.array([joint.kind != "prismatic" for joint, _, _ in moving], float)
        self._axes = np.array([joint.axis for joint, _, _ in moving]).reshape(-1, 1, 3, 1)
        terms = [pose @ _motion_terms(joint) for pose, (joint, _, _) in zip(fixed, moving, strict=True)]
        self._terms = np.array(terms).reshape(-1, 4, 16)
        lengths = np.array([np.linalg.norm(pose[:3, 3]) for pose in [*fixed, self._end]])
        #: (x @ after)[j] sums x over the joints after j, and (x @ after.T)[j] over those before it.
        self._after = np.tri(len(moving), k=-1)
        self._fixed_reach = np.cumsum(lengths[::-1])[::-1][1:]
        self._length = float(lengths.sum() + np.linalg.norm(world.base[:3, 3]))

    def poses(self, configurations: Array) -> tuple[Array, Array]:
        """The pose (m, 4, 4) at each configuration, and those of the moving joints (moving, m, 4, 4)."""
        angles = (configurations @ self._gears).T
        weights = np.empty((*angles.shape, 4))
        weights[..., 0], weights[..., 1], weights[..., 2], weights[..., 3] = 1.0, np.sin(angles), np.cos(angles), angles
        frames = (weights @ self._terms).reshape(*angles.shape, 4, 4)
        if not len(frames):
            return np.broadcast_to(self._end, (len(configurations), 4, 4)), frames
        for index in range(1, len(frames)):
            frames[index] = frames[index - 1] @ frames[index]
        return frames[-1] @ self._end, frames

    def rotation(self, configurations: Array) -> tuple[Array, Array]:
        """The rotation (m, 3, 3), and the angular velocity (m, joints, 3) per unit speed of each joint."""
        pose, frames = self.poses(configurations)
        axes = (frames[..., :3, :3] @ self._axes)[..., 0]
        return pose[:, :3, :3], (self._gears * self._turns) @ axes.transpose(1, 0, 2)

    def point(self, configurations: Array) -> tuple[Array, Array]:
        """The position (m, 3), and the velocity (m, joints, 3) per unit speed of each joint."""
        pose, frames = self.poses(configurations)
        axes = (frames[..., :3, :3] @ self._axes)[..., 0]
        swung = (cross_matrices(axes) @ (pose[:, :3, 3] - frames[..., :3, 3])[..., None])[..., 0]
        velocities = np.where(self._turns[:, None, None], swung, axes)
        return pose[:, :3, 3], self._gears @ velocities.transpose(1, 0, 2)

    def _extent(self, pieces: Pieces) -> tuple[Array, Array]:
        """For each piece and moving joint: δ, the most that θ strays from the middle, and the most of |θ|."""
        gears = np.abs(self._gears)
        strays = (np.abs(pieces.offsets).max(axis=1) + pieces.error) @ gears
        return strays, np.abs(pieces.middle) @ gears + strays

    def rotation_remainder(self, pieces: Pieces) -> Array:
        """Bounds how far a unit vector of the link strays from its first-order expansion about each piece's middle.

        Every second derivative by two angles is a double cross product of unit vectors, so ½ (Σ δ)² does.
        """
        strays, largest = self._extent(pieces)
        return np.asarray(0.5 * (strays @ self._turns) ** 2 + _ROUNDING * (1 + largest.sum(axis=1)))

    def point_remainder(self, pieces: Pieces) -> Array:
        """The same for the link's point p.

        For a revolute joint j at or before l, ∂²p/∂θⱼ∂θₗ is j's axis crossed with ∂p/∂θₗ, whose length is at most
        ρₗ: 1 if l slides, else the length of chain from l to p, travel included. If j slides it is zero.
        """
        strays, largest = self._extent(pieces)
        travel = largest * (1 - self._turns)
        levers = np.where(self._turns, self._fixed_reach + travel @ self._after, 1.0)
        turned = strays * self._turns
        second_order = (levers * strays * (turned @ self._after.T + 0.5 * turned)).sum(axis=1)
        rounding = _ROUNDING * (1 + largest.sum(axis=1)) * (1 + self._length + travel.sum(axis=1))
        return np.asarray(second_order + rounding)


def _motion_terms(joint: Joint) -> Array:
    """Four matrices whose sum, weighted by 1, sin θ, cos θ and θ, is the joint's motion (Rodrigues' formula)."""
    terms = np.zeros((4, 4, 4))
    terms[0] = IDENTITY
    if joint.kind == "prismatic":
        terms[3, :3, 3] = joint.axis
    else:
        cross = cross_matrices(joint.axis)
        terms[1, :3, :3], terms[2, :3, :3] = cross, -cross @ cross
        terms[0] -= terms[2]
    return terms
