"""Reads the arguments of `plan` as one request, the joints that move, and where they start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from armtd_safety._certifier.prover import Prover
from armtd_safety._errors import InputError
from armtd_safety._filter.columns import plannable
from armtd_safety._model.arrays import Array, frozen
from armtd_safety._model.request import Constraints, JointConstraint, Request
from armtd_safety._planner.goals import goal_joints

if TYPE_CHECKING:
    from armtd_safety._filter.safety_filter import SafetyFilter


def problem_of(
    safety: SafetyFilter,
    start: Mapping[str, float] | Request,
    goal: Mapping[str, float] | None,
    request: Request | None,
) -> tuple[Prover, Array]:
    positions: Mapping[str, float] = {}
    if isinstance(start, Request) and goal is None and request is None:
        request = start
    elif isinstance(start, Mapping) and isinstance(goal, Mapping) and goal:
        joints = tuple(JointConstraint(name, float(frozen(at, (), f"the goal of {name}"))) for name, at in goal.items())
        request = replace(request or Request(source="the goal"), group="", goals=(Constraints(joints),))
        positions = start
    else:
        raise InputError("plan takes a start and a goal, each a mapping from joint names to positions, or one Request")

    prover = safety.prover(goal_joints(safety.robot, request), request, positions)
    names = prover.joint_names
    first = np.array([prover.world.positions.get(name, 0.0) for name in names])
    asked = [(joint.joint, joint.position) for wanted in request.goals for joint in wanted.joints]
    for column, complaint in prover.missing_limits.items():
        own = [position for name, position in asked if name == names[column]]
        if not own or any(position != first[column] for position in own) or not plannable(prover):
            raise InputError(complaint)
    return prover, first
