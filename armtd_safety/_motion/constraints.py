"""Path constraints as a planner uses them: as bounds, as gradients, and to project onto."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen
from armtd_safety._kernel import descend
from armtd_safety._model.request import Constraints
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._proof.constraints.joints import JointRange
from armtd_safety._proof.constraints.path import PathConstraints, in_range

#: `project` aims this far (m or rad) inside a constraint, but keeps this share of its width.
_INSET, _KEEP = 0.05, 0.4


class ConstraintQueries(PathConstraints):
    """The proofs of `PathConstraints`, and estimates that help to keep to them. Thread safe."""

    def __init__(
        self,
        robot: Robot,
        world: World,
        joint_names: Sequence[str],
        constraints: Constraints,
        tracking_error: ArrayLike,
    ) -> None:
        super().__init__(robot, world, joint_names, constraints, tracking_error)
        self._lower = np.array([robot.joints[name].lower for name in joint_names]) + self.tracking_error
        self._upper = np.array([robot.joints[name].upper for name in joint_names]) - self.tracking_error
        tube = float(self.tracking_error.sum())
        self._aims = [(pose.native, 0.0 if tube else _KEEP, _INSET + tube) for pose in self.poses]

    def joint_bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The bounds cut down to the joint constraints less the tracking error.

        Continuous joints keep theirs, since their range comes again at every turn.
        """
        low, high = np.array(lower, np.float64), np.array(upper, np.float64)
        for joint in self.ranges:
            if not joint.wraps:
                self._narrow(joint, low, high, np.zeros_like(low))
        endless = np.isinf(self._lower) & np.isinf(self._upper)
        return np.where(endless, lower, low), np.where(endless, upper, high)

    def bounds_near(self, configuration: Array) -> tuple[Array, Array]:
        """The limits and all joint constraints as bounds, in the turn nearest to the configuration."""
        lower, upper = self._lower.copy(), self._upper.copy()
        for joint in self.ranges:
            self._narrow(joint, lower, upper, configuration)
        return lower, upper

    def sides(self, configurations: ArrayLike, within: float) -> Array:
        """For steering, not a proof: each side of a position or orientation constraint that has less room than `within`
        (m or rad). A row holds the configuration's index, the room (negative outside), and its gradient by each joint.

        The room is what the tracking error leaves.
        """
        points = frozen(configurations, (-1, len(self.tracking_error)), "the configurations")
        tube = float(self.tracking_error.sum())
        found = [pose.native.sides(points, 1.0, 0.0, within + 2 * tube) for pose in self.poses]
        rows = np.concatenate([np.empty((0, 2 + len(self.tracking_error))), *found])
        rows[:, 1] -= np.abs(rows[:, 2:]) @ self.tracking_error + tube * tube
        return rows

    def project(self, configuration: ArrayLike) -> Array | None:
        """A nearby configuration within the joint limits that holds, with room to move if there is any; else None."""
        point = np.array(configuration, np.float64).reshape(len(self.tracking_error))
        if self.unprovable or not in_range(point):
            return None
        lower, upper = self.bounds_near(point)
        moved: Array = descend(self._aims, point[None], lower, upper, 25)[0]
        if self.holds(moved):
            return moved
        point = np.clip(point, lower, upper)
        return point if self.holds(point) else None

    def _narrow(self, joint: JointRange, lower: Array, upper: Array, near: Array) -> None:
        """Cut the bounds down to the range less the tracking error, in the turn nearest to the configuration `near`."""
        column, multiplier, offset = joint.drive
        if column is not None:
            centre = (joint.near(near)[1] - offset) / multiplier
            room = joint.half / abs(multiplier) - self.tracking_error[column]
            lower[column], upper[column] = max(lower[column], centre - room), min(upper[column], centre + room)
