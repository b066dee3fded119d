"""Path constraints along a whole curve and its tracking tube, by subdivision."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._certifier.certificate import Violation, quoted
from armtd_safety._certifier.constraints import descent
from armtd_safety._certifier.constraints.enclosure import Pieces
from armtd_safety._certifier.constraints.joints import JointRange
from armtd_safety._certifier.constraints.linkage import UnprovableError
from armtd_safety._certifier.constraints.orientations import EulerAngles, Orientation, RotationVector
from armtd_safety._certifier.constraints.positions import PointInRegion
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import COORDINATE_RANGE, Array, frozen
from armtd_safety._model.request import Constraints
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._model.world import World

Condition = JointRange | PointInRegion | Orientation

_SPLIT = 8
#: The proof gives up, and refuses, on a piece this share of a segment, or after this many pieces.
_SHORTEST_PIECE = 1e-7
_WORK, _WORK_PER_SEGMENT = 200_000, 100
_BATCH = 256
#: rad or m of all joints together that an edge's first pieces span: most are then proven in one pass.
_FIRST_PIECE = 0.25


class _Failure(NamedTuple):
    condition: Condition
    #: The segment's index plus the share of it.
    place: float
    configuration: Array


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
        self.poses: list[PointInRegion | Orientation] = []
        #: Why some of the constraints cannot be proven; empty if all can. Nothing holds then.
        self.unprovable = ""
        for kind in constraints.unprovable:
            self.unprovable = f"{kind} cannot be proven; use joint, position and orientation constraints"
        try:
            for position in constraints.positions:
                link = position.link
                self.poses.append(PointInRegion(robot, world, names, position))
            for orientation in constraints.orientations:
                link = orientation.link
                angles = RotationVector if orientation.rotation_vector else EulerAngles
                if (condition := angles(robot, world, names, orientation)).binds:
                    self.poses.append(condition)
        except UnprovableError as error:
            self.unprovable = f"the constraint on {quoted(link)} cannot be proven: {error}"
        self._conditions: list[Condition] = [*self.ranges, *self.poses]

    def violation(self, trajectory: Trajectory) -> Violation | None:
        """None only if the constraints are proven at every instant of the controller's curve."""
        if trajectory.joint_names != self.joint_names:
            raise InputError(f"the trajectory must name the joints {list(self.joint_names)}, in that order")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        control, knots = trajectory._control_points, trajectory._knots
        if not _in_range(control):
            return Violation("path_constraint", 0.0, "the curve swings too far for its path constraints to be proven")
        failure = self._failure_along(control)
        if failure is None:
            return None
        # The first piece to fail has a witness only at its middle; a start that is already outside says more.
        failure = self._failure_at(control[0, 0]) or failure
        time = 0.0 if len(trajectory.times) == 1 else float(np.interp(failure.place, np.arange(len(knots)), knots))
        return self._worded(failure, time, f" at t = {time:.2f} s")

    def refusal(self, configuration: ArrayLike) -> Violation | None:
        """Why `holds` is false, if it is."""
        point = frozen(configuration, self._error.shape, "a configuration")
        if self.unprovable:
            return Violation("path_constraint", 0.0, self.unprovable)
        failure = self._failure_at(point)
        return self._worded(failure, 0.0, "") if failure else None

    def holds(self, configuration: ArrayLike) -> bool:
        point = np.asarray(configuration, np.float64).reshape(self._error.shape)
        return not self.unprovable and _in_range(point) and self._failure_at(point) is None

    def holds_between(self, a: ArrayLike, b: ArrayLike) -> bool:
        """Along the straight line, ends included."""
        ends = np.array([a, b], np.float64).reshape(1, 2, len(self._error))
        if self.unprovable or not _in_range(ends):
            return False
        count = min(1 + int(np.abs(ends[0, 1] - ends[0, 0]).sum() / _FIRST_PIECE), 64) if self.poses else 1
        return self._failure_along(_split(ends, count)) is None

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

    def bounds_near(self, configurations: Array) -> tuple[Array, Array]:
        """Limits and joint constraints as bounds (m, joints), in the turn nearest to each configuration."""
        lower, upper = np.tile(self._lower, (len(configurations), 1)), np.tile(self._upper, (len(configurations), 1))
        for joint in self.ranges:
            joint.narrow(lower, upper, configurations, self._error)
        return lower, upper

    def project(self, configuration: ArrayLike) -> Array | None:
        """A nearby configuration within the joint limits that holds, with room to move if there is any; else None."""
        point = np.array(configuration, np.float64).reshape(1, len(self._error))
        if self.unprovable or not _in_range(point):
            return None
        lower, upper = self.bounds_near(point)
        point = np.clip(point, lower, upper)
        inset = 0.1 + float(self._error.sum())
        keep = 0.0 if self._error.any() else 0.5
        for _ in range(5):
            if self.holds(point[0]):
                return np.asarray(point[0])
            point = descent.descend(self.poses, point, lower, upper, keep=keep, inset=inset, steps=4)
        return point[0] if self.holds(point[0]) else None

    def _failure_at(self, configuration: Array) -> _Failure | None:
        pieces = Pieces.at(configuration[None], self._error)
        for condition in self._conditions:
            if not condition.slack(pieces)[0] > 0:
                return _Failure(condition, 0.0, configuration)
        return None

    def _failure_along(self, control: Array) -> _Failure | None:
        for condition in self._conditions:
            if failure := self._first_failure(condition, control):
                return failure
        return None

    def _first_failure(self, condition: Condition, control: Array) -> _Failure | None:
        """Split the segments (segment, point, joint) until each piece is proven, or one's middle is not."""
        weights = _middle_weights(control.shape[1])
        work = _WORK + _WORK_PER_SEGMENT * len(control)
        stack = [(control, np.arange(len(control), dtype=np.float64), 1.0)]
        while stack:
            points, starts, length = stack.pop()
            if len(points) > _BATCH:
                stack.append((points[_BATCH:], starts[_BATCH:], length))
                points, starts = points[:_BATCH], starts[:_BATCH]
            work -= len(points)
            middle = weights @ points
            unproven = ~(condition.slack(Pieces(middle, points - middle[:, None], self._error)) > 0)
            if not unproven.any():
                continue
            points, starts, middle = points[unproven], starts[unproven], middle[unproven]
            refuted = ~(condition.slack(Pieces.at(middle, self._error)) > 0)
            if refuted.any() or length < _SHORTEST_PIECE or work < 0:
                first = np.argmax(refuted)
                return _Failure(condition, starts[first] + length / 2, middle[first])
            starts = (starts[:, None] + np.arange(_SPLIT) * (length / _SPLIT)).ravel()
            stack.append((_split(points, _SPLIT), starts, length / _SPLIT))
        return None

    def _worded(self, failure: _Failure, time: float, when: str) -> Violation:
        condition, _, configuration = failure
        if not condition.slack(Pieces.at(configuration[None], np.zeros_like(self._error)))[0] > 0:
            verdict = "is broken"
        elif not condition.slack(Pieces.at(configuration[None], self._error))[0] > 0:
            verdict = "may be broken within the tracking error"
        else:
            verdict = "is too close to call"
        message = f"on the path, {condition} {verdict}{when}: {condition.state(configuration)}"
        joint = condition.name if isinstance(condition, JointRange) else None
        return Violation("path_constraint", time, message, joint=joint)


def _in_range(values: Array) -> bool:
    """Whether the rounding bounds apply. NaN is not in range."""
    return bool(np.abs(values).max() <= 10 * COORDINATE_RANGE)


@cache
def _middle_weights(points: int) -> Array:
    return np.array([math.comb(points - 1, index) for index in range(points)]) / 2.0 ** (points - 1)


def _split(control: Array, count: int) -> Array:
    """The control points of `count` equal pieces of each segment, in order."""
    return np.reshape(_splitter(control.shape[1], count) @ control, (-1, *control.shape[1:]))


@cache
def _splitter(points: int, count: int) -> Array:
    """Control point k of the piece [a, b] is the curve's blossom at k times b and otherwise a (de Casteljau)."""
    rows = []
    for piece in range(count):
        for k in range(points):
            weights = np.eye(points)
            for share in [(piece + 1) / count] * k + [piece / count] * (points - 1 - k):
                weights = (1 - share) * weights[:-1] + share * weights[1:]
            rows.append(weights[0])
    return np.array(rows)
