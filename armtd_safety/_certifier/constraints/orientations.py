"""An orientation constraint, in MoveIt's two parameterizations. R is the link's rotation and D the desired one."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.constraints.enclosure import Enclosure, Pieces
from armtd_safety._certifier.constraints.linkage import CROSS, Linkage, cross_matrices
from armtd_safety._model.arrays import IDENTITY, Array, frozen, rigid
from armtd_safety._model.request import OrientationConstraint
from armtd_safety._model.robot import Robot
from armtd_safety._model.world import World


class Orientation(ABC):
    """Three angles, each smaller in size than its tolerance."""

    #: The most that each angle can be. A tolerance that large leaves the angle free.
    ranges: tuple[float, float, float]

    def __init__(
        self, robot: Robot, world: World, joint_names: Sequence[str], constraint: OrientationConstraint
    ) -> None:
        self.link = constraint.link
        desired = IDENTITY.copy()
        desired[:3, :3] = constraint.rotation
        self.desired = rigid(desired, f"the orientation of {self}")[:3, :3]
        self.tolerances = frozen(np.minimum(np.abs(constraint.tolerances), math.pi), (3,), f"the tolerances of {self}")
        self.bound = np.flatnonzero(self.tolerances < self.ranges)
        self.binds = bool(len(self.bound))
        self.linkage = Linkage(robot, world, joint_names, constraint.frame, constraint.link, IDENTITY)

    @abstractmethod
    def slack(self, pieces: Pieces) -> Array:
        """Positive where the whole piece is proven."""

    @abstractmethod
    def angles(self, configurations: Array) -> tuple[Array, Array]:
        """The angles (m, 3) and their derivatives (m, joints, 3). The proof does not use them."""

    def excess(self, configurations: Array, keep: float, inset: float) -> tuple[Array, Array]:
        """See `descent.Guide`."""
        angles, slopes = self.angles(configurations)
        angles, slopes, widths = angles[:, self.bound], slopes[..., self.bound], self.tolerances[self.bound]
        widths = np.maximum(keep * widths, widths - inset)
        return np.hstack([angles - widths, -angles - widths]), np.concatenate([slopes, -slopes], axis=2)

    def __str__(self) -> str:
        return f"the orientation constraint on {quoted(self.link)}"

    def state(self, configuration: Array) -> str:
        sizes = np.abs(self.angles(configuration[None])[0][0])
        axis = self.bound[np.argmax((sizes - self.tolerances)[self.bound])]
        tolerance, full = self.tolerances[axis], self.ranges[axis]
        hint = f" (only {full + 5e-5:.4f} or more leaves that axis free)" if tolerance > full - 0.05 else ""
        return f"it is {sizes[axis]:.5g} rad off about {'xyz'[axis]}, and the tolerance is {tolerance:.6g}{hint}"


class EulerAngles(Orientation):
    """The angles of E = Dᵀ R = Rx(a) Ry(b) Rz(c).

    E₀₂ = sin b, (E₂₂, -E₁₂) = cos b (cos a, sin a) and (E₀₀, -E₀₁) = cos b (cos c, sin c).
    So |b| < t says that ±E₀₂ - sin t < 0. And |a| < t says that (x, y) = (E₂₂, -E₁₂) is in a wedge: ±y cos t - x sin t
    < 0 for both signs if t ≤ π/2, and for either if the wedge is wider. That is false where cos b = 0, so the singular
    poses are refused unless both a and c are free. Each left side is a unit vector of the link along a unit direction.
    """

    ranges = (math.pi, math.pi / 2, math.pi)

    def __init__(
        self, robot: Robot, world: World, joint_names: Sequence[str], constraint: OrientationConstraint
    ) -> None:
        super().__init__(robot, world, joint_names, constraint)
        (sin_a, sin_b, sin_c), (cos_a, _, cos_c) = np.sin(self.tolerances), np.cos(self.tolerances)
        weights = np.zeros((3, 2, 3, 3))  # angle, sign, entry of E
        weights[0, :, 2, 2], weights[0, :, 1, 2] = -sin_a, (cos_a, -cos_a)
        weights[1, :, 0, 2] = (1, -1)
        weights[2, :, 0, 0], weights[2, :, 0, 1] = -sin_c, (cos_c, -cos_c)
        self._directions = (self.desired @ weights[self.bound]).reshape(-1, 9).T  # ⟨W, Dᵀ R⟩ = ⟨D W, R⟩
        self._limits = np.array([0.0, sin_b, 0.0])[self.bound, None]
        self._wide = self.tolerances[self.bound] > math.pi / 2

    def slack(self, pieces: Pieces) -> Array:
        rotation, spin = self.linkage.rotation(pieces.middle)
        tangent = (cross_matrices(spin) @ rotation[:, None]).reshape(*spin.shape[:2], 9)
        # The remainder is no ball in these nine dimensions, but it does bound the error along each of the directions.
        entries = Enclosure.of(pieces, rotation.reshape(-1, 9), tangent, self.linkage.rotation_remainder(pieces))
        sides = self._limits - entries.support(self._directions).reshape(len(rotation), -1, 2)
        return np.asarray(np.where(self._wide, sides.max(axis=2), sides.min(axis=2)).min(axis=1))

    def angles(self, configurations: Array) -> tuple[Array, Array]:
        rotation, spin = self.linkage.rotation(configurations)
        error = self.desired.T @ rotation
        sin_b, cos_b = error[:, 0, 2], np.hypot(error[:, 1, 2], error[:, 2, 2])
        angles = np.arctan2([-error[:, 1, 2], sin_b, -error[:, 0, 1]], [error[:, 2, 2], cos_b, error[:, 0, 0]])
        x, y, z = (spin @ self.desired).transpose(2, 1, 0)
        sin_a, cos_a = np.sin(angles[0]), np.cos(angles[0])
        rate_c = (cos_a * z - sin_a * y) / np.maximum(cos_b, 1e-6)
        return angles.T, np.array([x - sin_b * rate_c, cos_a * y + sin_a * z, rate_c]).transpose(2, 1, 0)


class RotationVector(Orientation):
    """The angles are the rotation vector of R Dᵀ, which is along the axes of the constraint's frame.

    With that rotation's quaternion (w, u), they are ±g(|w|) u, where g(w) = 2 acos(w) / √(1 - w²) falls from π to 2.
    So the least |w| and the most |u| of a piece bound them, also where the rotation passes half a turn.
    """

    ranges = (math.pi, math.pi, math.pi)
    _SIDES = np.hstack([np.eye(4), -np.eye(4)])

    def slack(self, pieces: Pieces) -> Array:
        rotation, spin = self.linkage.rotation(pieces.middle)
        quaternion = _quaternions(rotation @ self.desired.T)
        w, u = quaternion[:, :1, None], quaternion[:, 1:]
        tangent = np.concatenate([-spin @ u[..., None], w * spin + spin @ cross_matrices(u)], axis=2) / 2
        # A quaternion turns by half angles, so its second order is a quarter of a vector's; half spares the rounding.
        remainder = self.linkage.rotation_remainder(pieces) / 2
        reach = Enclosure.of(pieces, quaternion, tangent, remainder).support(self._SIDES)
        half_angle = np.arccos(np.clip(-reach[:, 4:5], 0.0, 1.0))
        sizes = np.maximum(reach[:, 1:4], reach[:, 5:]) * (2 / np.sinc(half_angle / math.pi))
        return np.asarray((self.tolerances - sizes)[:, self.bound].min(axis=1))

    def angles(self, configurations: Array) -> tuple[Array, Array]:
        rotation, spin = self.linkage.rotation(configurations)
        quaternion = _quaternions(rotation @ self.desired.T)
        half_angle = np.arctan2(np.linalg.norm(quaternion[:, 1:], axis=1), quaternion[:, 0])[:, None]
        vector = quaternion[:, 1:] * (2 / np.sinc(half_angle / math.pi))
        half_angle, cross = np.maximum(half_angle, 1e-3)[..., None], cross_matrices(vector)
        bend = (1 - half_angle / np.tan(half_angle)) / (4 * half_angle**2)
        return vector, spin + spin @ (cross / 2 + bend * (cross @ cross))  # the inverse of SO(3)'s left Jacobian


def _quaternions(rotations: Array) -> Array:
    """Unit quaternions Q = (w, u) with w ≥ 0. 4 Q Qᵀ is linear in the rotation, and its longest row is the surest."""
    trace = np.trace(rotations, axis1=1, axis2=2)
    outer = np.empty((len(rotations), 4, 4))
    outer[:, 0, 0] = 1 + trace
    outer[:, 0, 1:] = outer[:, 1:, 0] = rotations.reshape(-1, 9) @ CROSS.T
    outer[:, 1:, 1:] = rotations + rotations.transpose(0, 2, 1) + (1 - trace)[:, None, None] * IDENTITY[:3, :3]
    rows = outer[np.arange(len(outer)), np.argmax(np.diagonal(outer, axis1=1, axis2=2), axis=1)]
    return np.asarray(rows / np.copysign(np.linalg.norm(rows, axis=1, keepdims=True), rows[:, :1]))
