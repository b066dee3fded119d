"""Path constraints along a whole curve and its tracking tube. _native/constraints/path_proof.hpp has the proof."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._certifier.certificate import Violation, quoted
from armtd_safety._certifier.constraints.joints import JointRange
from armtd_safety._certifier.constraints.linkage import UnprovableError
from armtd_safety._certifier.constraints.poses import Orientation, Position
from armtd_safety._certifier.wording import when
from armtd_safety._errors import InputError
from armtd_safety._kernel import PathProof, descend
from armtd_safety._model.arrays import COORDINATE_RANGE, Array, frozen
from armtd_safety._model.request import Constraints
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._model.world import World

#: In the kernel's order.
_DOUBTS = "is broken", "may be broken within the tracking error", "is too close to call"
#: `project` aims this far (m or rad) inside a constraint, but keeps this share of its width.
_INSET, _KEEP = 0.05, 0.4


class PathConstraints:
    """All of `constraints`, for every configuration within `tracking_error` of the one commanded. Thread safe."""

    def __init__(
        self,
        robot: Robot,
        world: World,
        joint_names: Sequence[str],
        constraints: Constraints,
        tracking_error: ArrayLike,
    ) -> None:
        self.joint_names = names = tuple(joint_names)
        self._error = frozen(tracking_error, (len(names),), "the tracking error")
        if (self._error < 0).any():
            raise InputError("the tracking error is negative; give a bound of 0 or more")
        self._lower = np.array([robot.joints[name].lower for name in names]) + self._error
        self._upper = np.array([robot.joints[name].upper for name in names]) - self._error
        ranges = [JointRange(robot, world, names, joint) for joint in constraints.joints]
        self.ranges = [joint for joint in ranges if joint.binds]
        self.poses: list[Position | Orientation] = []
        #: Why some of the constraints cannot be proven; empty if all can. Nothing holds then.
        self.unprovable = ""
        for kind in constraints.unprovable:
            self.unprovable = f"{kind} cannot be proven; use joint, position and orientation constraints"
        try:
            for position in constraints.positions:
                link = position.link
                self.poses.append(Position(robot, world, names, position))
            for orientation in constraints.orientations:
                link = orientation.link
                if (condition := Orientation(robot, world, names, orientation)).binds:
                    self.poses.append(condition)
        except UnprovableError as error:
            self.unprovable = f"the constraint on {quoted(link)} cannot be proven: {error}"
        ranges_table = np.array([joint.row for joint in self.ranges], np.float64).reshape(-1, 6)
        self._proof = PathProof(ranges_table, [pose.native for pose in self.poses], self._error)
        tube = float(self._error.sum())
        self._aims = [(pose.native, 0.0 if tube else _KEEP, _INSET + tube) for pose in self.poses]

    def violation(self, trajectory: Trajectory) -> Violation | None:
        """None only if the constraints are proven at every instant of the controller's curve."""
        if trajectory.joint_names != self.joint_names:
            raise InputError(f"the trajectory must name the joints {list(self.joint_names)}, in that order")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        control, knots = trajectory._control_points, trajectory._knots
        if not _in_range(control):
            return Violation("path_constraint", 0.0, "the curve swings too far for its path constraints to be proven")
        if (failure := self._proof.failure(control)) is None:
            return None
        # A piece's witness is its middle; a start that is already outside says more.
        if (at_start := self._proof.failure(control[:1, :1].copy())) is not None:
            return self._worded(at_start, float(knots[0]), " at the first point")
        time = float(np.interp(failure[1], np.arange(len(knots)), knots))
        return self._worded(failure, time, when(trajectory, time))

    def refusal(self, configuration: ArrayLike) -> Violation | None:
        """Why `holds` is false, if it is."""
        point = frozen(configuration, self._error.shape, "a configuration")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        failure = self._proof.failure(point[None, None])
        return None if failure is None else self._worded(failure, 0.0, "")

    def holds(self, configuration: ArrayLike) -> bool:
        return self.holds_between(configuration, configuration)

    def holds_between(self, a: ArrayLike, b: ArrayLike) -> bool:
        """Along the straight line, ends included."""
        return not self.unprovable and self._proof.holds_between(np.asarray(a, np.float64), np.asarray(b, np.float64))

    def joint_bounds(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The bounds cut down to the joint constraints less the tracking error.

        Continuous joints keep theirs, since their range comes again at every turn.
        """
        low, high = np.array(lower, np.float64), np.array(upper, np.float64)
        for joint in self.ranges:
            if not joint.wraps:
                joint.narrow(low, high, np.zeros_like(low), self._error)
        endless = np.isinf(self._lower) & np.isinf(self._upper)
        return np.where(endless, lower, low), np.where(endless, upper, high)

    def bounds_near(self, configuration: Array) -> tuple[Array, Array]:
        """The limits and all joint constraints as bounds, in the turn nearest to the configuration."""
        lower, upper = self._lower.copy(), self._upper.copy()
        for joint in self.ranges:
            joint.narrow(lower, upper, configuration, self._error)
        return lower, upper

    def sides(self, configurations: ArrayLike, within: float) -> Array:
        """For steering, not a proof: each side of a position or orientation constraint that has less room than `within`
        (m or rad). A row holds the configuration's index, the room (negative outside), and its gradient by each joint.

        The room is what the tracking error leaves.
        """
        points = frozen(configurations, (-1, len(self._error)), "the configurations")
        tube = float(self._error.sum())
        found = [pose.native.sides(points, 1.0, 0.0, within + 2 * tube) for pose in self.poses]
        rows = np.concatenate([np.empty((0, 2 + len(self._error))), *found])
        rows[:, 1] -= np.abs(rows[:, 2:]) @ self._error + tube * tube
        return rows

    def project(self, configuration: ArrayLike) -> Array | None:
        """A nearby configuration within the joint limits that holds, with room to move if there is any; else None."""
        point = np.array(configuration, np.float64).reshape(len(self._error))
        if self.unprovable or not _in_range(point):
            return None
        lower, upper = self.bounds_near(point)
        moved: Array = descend(self._aims, point[None], lower, upper, 25)[0]
        if self._proof.holds_between(moved, moved):
            return moved
        point = np.clip(point, lower, upper)
        return point if self._proof.holds_between(point, point) else None

    def _worded(self, failure: tuple[int, float, int, Any], time: float, moment: str) -> Violation:
        index, _, doubt, configuration = failure
        constraints: list[JointRange | Position | Orientation] = [*self.ranges, *self.poses]
        constraint = constraints[index]
        message = f"the path's {constraint} {_DOUBTS[doubt]}{moment}: {constraint.state(np.array(configuration))}"
        joint = constraint.name if isinstance(constraint, JointRange) else None
        return Violation("path_constraint", time, message, joint=joint)


def _in_range(values: Array) -> bool:
    """Whether the kernel's bounds on rounding apply. NaN is not in range."""
    return bool(np.abs(values).max() <= 10 * COORDINATE_RANGE)
