"""Path constraints along a whole curve and its tracking tube. The kernel's path_proof.hpp has the proof."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import COORDINATE_RANGE, Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._kernel import PathProof
from armtd_safety._model.request import Constraints
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.parts import joints_between
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.constraints.joints import JointRange
from armtd_safety._proof.constraints.linkage import UnprovableError, locate
from armtd_safety._proof.constraints.poses import Orientation, Position
from armtd_safety._proof.violation import Violation, when
from armtd_safety._text import quoted

#: In the kernel's order.
_DOUBTS = "is broken", "may be broken within the tracking error", "is too close to call"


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
        self.tracking_error = frozen(tracking_error, (len(names),), "the tracking error")
        if (self.tracking_error < 0).any():
            raise InputError("the tracking error is negative; give a bound of 0 or more")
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
        self._proof = PathProof(ranges_table, [pose.native for pose in self.poses], self.tracking_error)

    def violation(self, trajectory: Trajectory) -> Violation | None:
        """None only if the constraints are proven at every instant of the controller's curve."""
        if trajectory.joint_names != self.joint_names:
            raise InputError(f"the trajectory must name the joints {list(self.joint_names)}, in that order")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        control, knots = trajectory._control_points, trajectory._knots
        if not in_range(control):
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
        point = frozen(configuration, self.tracking_error.shape, "a configuration")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        failure = self._proof.failure(point[None, None])
        return None if failure is None else self._worded(failure, 0.0, "")

    def holds(self, configuration: ArrayLike) -> bool:
        return self.holds_between(configuration, configuration)

    def holds_between(self, a: ArrayLike, b: ArrayLike) -> bool:
        """Along the straight line, ends included."""
        return not self.unprovable and self._proof.holds_between(np.asarray(a, np.float64), np.asarray(b, np.float64))

    def _worded(self, failure: tuple[int, float, int, Any], time: float, moment: str) -> Violation:
        index, _, doubt, configuration = failure
        constraints: list[JointRange | Position | Orientation] = [*self.ranges, *self.poses]
        constraint = constraints[index]
        message = f"the path's {constraint} {_DOUBTS[doubt]}{moment}: {constraint.state(np.array(configuration))}"
        joint = constraint.name if isinstance(constraint, JointRange) else None
        return Violation("path_constraint", time, message, joint=joint)


def require_coupled(robot: Robot, world: World, constraints: Constraints, loose_mimics: Collection[str]) -> None:
    """This proof takes a mimic joint to follow its source exactly, so raise if one that may not bears on it."""
    if not loose_mimics:
        return
    names = [constraint.joint for constraint in constraints.joints]
    posed = [(c.link, c.frame) for c in constraints.positions] + [(c.link, c.frame) for c in constraints.orientations]
    for link, frame in posed:
        with suppress(UnprovableError):  # which leads to a refusal anyway
            ends = locate(robot, world, frame)[0], locate(robot, world, link)[0]
            names += [joint.name for joint, _ in joints_between(robot, *ends)]
    for name in names:
        if name in loose_mimics:
            raise InputError(
                f"tracking_error gives the mimic joint {quoted(name)} a bound of its own, under which a path "
                "constraint that it moves cannot be proven; bound only its source"
            )


def in_range(values: Array) -> bool:
    """Whether the kernel's bounds on rounding apply. NaN is not in range."""
    return bool(np.abs(values).max() <= 10 * COORDINATE_RANGE)
