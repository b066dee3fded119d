"""The moving arm and its load as a few points, to measure changes of a motion in metres."""

from __future__ import annotations

from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from armtd_safety._arrays import IDENTITY, Array
from armtd_safety._model.shapes import Balls, Geometry, Voxels, bounds_of
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.chain import MovingJoint, fold_chain

_CORNERS = np.array(list(product((False, True), repeat=3)))
#: Metres that a radian counts as, even if it moves nothing.
_LEAST_LEVER = 0.03
#: Configurations that are placed at once.
_BATCH = 2048


class Arm:
    """Each moving link's origin, and the corners of a box round each moving body.

    How far a point of a rigid body is displaced is convex in the point, so none goes farther than a corner does.
    """

    def __init__(self, prover: Prover) -> None:
        chain = fold_chain(prover.robot, prover.world, prover.joint_names)
        self._joints = joints = chain.joints
        self._points = []
        frames, origins = [], []
        for frame in range(len(joints)):
            links = chain.link_poses[chain.link_frames == frame, :3, 3]
            boxes = [_corners(b.geometry) @ b.pose[:3, :3].T + b.pose[:3, 3] for b in prover.bodies if b.frame == frame]
            self._points.append(points := np.vstack([links, *boxes]))
            frames += [frame] * len(points)
            origins += [index < len(links) for index in range(len(points))]
        #: Whether a joint (row) carries another, or is it.
        self._carries = np.eye(len(joints), dtype=bool)
        #: The rate of each joint (row) by each column.
        self._drives = np.zeros((len(joints), len(prover.joint_names)))
        for index, joint in enumerate(joints):
            if joint.parent >= 0:
                self._carries[:, index] |= self._carries[:, joint.parent]
            self._drives[index, joint.column] = joint.multiplier
        self._frames, self._slides = np.array(frames), np.array([joint.prismatic for joint in joints])
        self.on_hand = (self._carries.sum(axis=1) == 1)[self._frames]
        #: Which of the points are the origins of links after the last joint.
        self.hand = self.on_hand & origins
        self._offsets = np.array([[joint.offset] for joint in joints])
        self._terms = np.array([_terms(joint) for joint in joints])
        spread = np.zeros((len(joints), 4, len(frames)))
        spread[frames, :, range(len(frames))] = np.insert(np.vstack(self._points), 3, 1.0, axis=1)
        self._spread = spread.reshape(-1, len(frames))
        #: rad by which a unit of each column can turn any link.
        self.turns = ~self._slides @ np.abs(self._drives)

    def points(self, configurations: Array) -> Array:
        """(configuration, point, 3) in the planning frame."""
        return self._placed(self._poses(configurations))

    def displacements(self, first: Array, second: Array) -> Array:
        """Row by row, the farthest that a point lies from where it does in the other configuration."""
        out = np.zeros(len(first))
        for start in range(0, len(first), _BATCH):
            rows = slice(start, start + _BATCH)
            poses = self._poses(np.vstack([first[rows], second[rows]]))
            moved = self._placed(np.subtract(*np.split(poses, 2, axis=1)))
            out[rows] = np.sqrt(np.einsum("ijk,ijk->ij", moved, moved).max(axis=1))
        return out

    def levers(self, *trajectories: Trajectory) -> Array:
        """For each column, a bound on the metres that a unit of it moves any point, in the range of these motions.

        A point is no farther from a joint's axis than the lengths of the links and slides between them, summed.
        """
        extent = np.max([np.abs(each._control_points).max(axis=(0, 1)) for each in trajectories], axis=0)
        reach = [float(np.linalg.norm(points, axis=1).max()) for points in self._points]
        radius = [
            float(np.linalg.norm(points - np.outer(points @ joint.axis, joint.axis), axis=1).max())
            for joint, points in zip(self._joints, self._points, strict=True)
        ]
        for index, joint in reversed(list(enumerate(self._joints))):
            if joint.parent >= 0:
                slide = joint.prismatic * (abs(joint.multiplier) * extent[joint.column] + abs(joint.offset))
                length = float(np.linalg.norm(joint.origin[:3, 3])) + slide + reach[index]
                reach[joint.parent] = max(reach[joint.parent], length)
                radius[joint.parent] = max(radius[joint.parent], length)
        return np.asarray(np.where(self._slides, 1.0, radius) @ np.abs(self._drives))

    def metrics(self, configurations: Array) -> Array:
        """For each configuration M, with dᵀ M d a mean square of how far d moves the points, the hand's most."""
        poses = self._poses(configurations)
        axes = np.einsum("jnab,jb->nja", poses[..., :3, :3], [joint.axis for joint in self._joints])[:, :, None]
        offsets = self._placed(poses)[:, None] - poses[..., :3, 3].swapaxes(0, 1)[:, :, None]
        velocities = np.where(self._slides[:, None, None], axes, offsets @ np.cross(axes, np.eye(3)))
        weights = 0.2 / len(self._frames) + 0.8 * self.on_hand / self.on_hand.sum()
        velocities = velocities * (self._carries[:, self._frames] * np.sqrt(weights))[:, :, None]
        jacobians = self._drives.T @ velocities.reshape(*velocities.shape[:2], -1)
        return np.asarray(jacobians @ jacobians.swapaxes(1, 2) + _LEAST_LEVER**2 * np.eye(len(self.turns)))

    def _poses(self, configurations: Array) -> Array:
        """(joint, configuration, 4, 4)."""
        positions = self._drives @ configurations.T + self._offsets
        shares = np.ones((*positions.shape, 3))
        shares[..., 1] = np.where(self._slides[:, None], positions, np.sin(positions))
        shares[..., 2] = np.cos(positions)
        poses = (shares @ self._terms).reshape(*positions.shape, 4, 4)
        for index, joint in enumerate(self._joints):
            if joint.parent >= 0:
                poses[index] = poses[joint.parent] @ poses[index]
        return np.asarray(poses)

    def _placed(self, poses: Array) -> Array:
        """One product for all points, each of which takes only its own joint's pose."""
        rows = poses[:, :, :3].transpose(1, 2, 0, 3).reshape(-1, 4 * len(poses))
        return np.asarray((rows @ self._spread).reshape(poses.shape[1], 3, -1).swapaxes(1, 2))


_known: WeakKeyDictionary[Prover, Arm] = WeakKeyDictionary()


def arm_of(prover: Prover) -> Arm:
    """Kept for as long as the prover is."""
    if prover not in _known:
        _known[prover] = Arm(prover)
    return _known[prover]


def _terms(joint: MovingJoint) -> Array:
    """The joint's pose in its parent is the first, plus the second times sin q (q if it slides), plus the third times
    cos q."""
    terms = np.zeros((3, 4, 4))
    terms[0] = IDENTITY
    if joint.prismatic:
        terms[1, :3, 3] = joint.axis
    else:
        along = np.outer(joint.axis, joint.axis)
        terms[:, :3, :3] = along, np.cross(np.eye(3), joint.axis), np.eye(3) - along
    return np.asarray(joint.origin @ terms).reshape(3, 16)


def _corners(geometry: Geometry) -> Array:
    if isinstance(geometry, Balls | Voxels):
        sizes = (geometry.radii if isinstance(geometry, Balls) else geometry.sides / 2)[:, None]
        low, high = (geometry.centres - sizes).min(axis=0), (geometry.centres + sizes).max(axis=0)
    else:
        bounds = bounds_of(geometry)
        assert bounds is not None  # the proof refuses a plane that moves
        low, high = bounds
    return np.asarray(np.where(_CORNERS, high, low))
