"""Get a proven, timed trajectory from your own OMPL `SimpleSetup`, or give it the certifier as its checks.

The state space may be a `RealVectorStateSpace`, an `SO2StateSpace` or a compound of those, with one dimension for each
of `joint_names`, in that order.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from ompl import base, geometric

from armtd_safety import InputError, Outcome, Request, Result, SafetyFilter, Trajectory
from armtd_safety.extend import Array, whole_turns

__all__ = ["MotionValidator", "StateChecker", "filter_path", "solve", "use_certifier"]


class StateChecker(base.StateValidityChecker):
    """A state is valid if it is proven clear, within the joints' limits and within `request`'s path constraints."""

    def __init__(
        self,
        information: Any,
        safety: SafetyFilter,
        joint_names: Sequence[str],
        request: Request | None = None,
        positions: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(information)
        self._joints = _Joints(information, joint_names)
        self._prover = safety.prover(joint_names, request, positions)

    def isValid(self, state: Any) -> bool:
        return bool(self._prover.is_free(self._joints.read(state)))


class MotionValidator(base.MotionValidator):
    """The same for every point of the motion between two states. It is a proof, so it has no resolution."""

    def __init__(
        self,
        information: Any,
        safety: SafetyFilter,
        joint_names: Sequence[str],
        request: Request | None = None,
        positions: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(information)
        self._joints = _Joints(information, joint_names)
        self._prover = safety.prover(joint_names, request, positions)

    def checkMotion(self, first: Any, second: Any) -> bool:
        a = self._joints.read(first)
        return bool(self._prover.is_free_between(a, self._joints.read_after(a, second)))


def use_certifier(
    setup: Any,
    safety: SafetyFilter,
    joint_names: Sequence[str],
    request: Request | None = None,
    positions: Mapping[str, float] | None = None,
) -> None:
    """Replace the state checker and the motion validator of a `SimpleSetup` with the two above.

    `positions` is as for `SafetyFilter.prover`: give the start if the scene places anything by joints that it lacks.
    """
    information = setup.getSpaceInformation()
    setup.setStateValidityChecker(StateChecker(information, safety, joint_names, request, positions))
    information.setMotionValidator(MotionValidator(information, safety, joint_names, request, positions))


def solve(
    setup: Any,
    safety: SafetyFilter,
    joint_names: Sequence[str],
    seconds: float | None = None,
    *,
    request: Request | None = None,
    simplify: bool = True,
    **options: Any,
) -> Result:
    """Solve a `SimpleSetup` within `seconds` (else the request's time, else 5), and filter its path.

    The setup keeps what it has. If it has no state checker it gets the certifier's checks, and if it has no planner,
    RRTConnect. `options` go to `SafetyFilter.filter`.
    """
    information = setup.getSpaceInformation()
    _Joints(information, joint_names)  # a space that does not fit is an error before any time is spent
    seconds = (request or Request()).planning_time if seconds is None else seconds
    if not 0 < seconds < math.inf:
        raise InputError(f"seconds is {seconds}; give a positive, finite time")
    if setup.getGoal() is None or not setup.getProblemDefinition().getStartStateCount():
        raise InputError("the SimpleSetup has no start or no goal; call its setStartAndGoalStates first")
    if setup.getStateValidityChecker() is None:
        use_certifier(setup, safety, joint_names, request)
    if setup.getPlanner() is None:
        setup.setPlanner(geometric.RRTConnect(information))

    status = setup.solve(float(seconds))
    # An approximate solution is truthy too, and ends short of the goal.
    if not setup.haveExactSolutionPath():
        return Result(Outcome.REJECTED, None, None, f"OMPL found no path to the goal: {status.asString().lower()}")
    if simplify:
        setup.simplifySolution()
    return filter_path(setup.getSolutionPath(), information, safety, joint_names, request=request, **options)


def filter_path(
    path: Any, information: Any, safety: SafetyFilter, joint_names: Sequence[str], **options: Any
) -> Result:
    """Time a `PathGeometric` if it is proven clear, and repair it if not. `options` go to `SafetyFilter.filter`."""
    joints = _Joints(information, joint_names)
    states = path.getStates()
    if not states:
        raise InputError("the OMPL path has no states")
    corners = [joints.read(states[0])]
    for state in states[1:]:
        corners.append(joints.read_after(corners[-1], state))
    # The filter takes a step of half a turn or more to mean the short way round, which is not what OMPL checked.
    points = corners[:1]
    for a, b in pairwise(corners):
        points.extend(np.linspace(a, b, int(np.abs(b - a).max() // 3.0) + 2)[1:])
    return safety.filter(Trajectory(joint_names, points), **options)


class _Joints:
    """Reads joint positions out of states. The wheel's states have no length, and reading past it is not checked."""

    def __init__(self, information: Any, joint_names: Sequence[str]) -> None:
        self._parts = _parts(information.getStateSpace(), ())
        self._wraps = np.array([size is None for _, size in self._parts for _ in range(size or 1)])
        if len(self._wraps) != len(joint_names):
            raise InputError(
                f"the OMPL state space has {len(self._wraps)} dimensions but joint_names has {len(joint_names)} names; "
                "name one joint for each dimension, in order"
            )
        self._any_wraps = bool(self._wraps.any())

    def read(self, state: Any) -> Array:
        values: list[float] = []
        for route, size in self._parts:
            part = state
            for index in route:
                part = part[index]
            values += [part.value] if size is None else part[0:size]
        return np.array(values)

    def read_after(self, previous: Array, state: Any) -> Array:
        """With each SO(2) angle in the turn that OMPL's interpolation from `previous` arrives at."""
        q = self.read(state)
        if self._any_wraps:
            q -= whole_turns(q - previous, self._wraps)
        return q


def _parts(space: Any, route: tuple[int, ...]) -> list[tuple[tuple[int, ...], int | None]]:
    """Each leaf of the space, as its indices within a state and its size. An SO(2) angle has the size None."""
    if isinstance(space, base.RealVectorStateSpace):
        return [(route, space.getDimension())] if space.getDimension() else []
    if isinstance(space, base.SO2StateSpace):
        return [(route, None)]
    if type(space) is base.CompoundStateSpace:
        return [part for i in range(space.getSubspaceCount()) for part in _parts(space.getSubspace(i), (*route, i))]
    raise InputError(
        f"the OMPL state space holds a {type(space).__name__}; use RealVectorStateSpace, SO2StateSpace or a compound "
        "of those, so that a motion is a straight line in joint space"
    )
