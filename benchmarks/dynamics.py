"""A proof with a tool speed and effort limits, beside the same proof without them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from armtd_safety import Robot, SafetyFilter
from benchmarks.measure import duration, heading, in_turn, row, spread
from benchmarks.problems import CLEAR, Options, Problem

#: Each limit is set this far above the motion's own peak. The nearer it is, the more work the proof takes.
ROOMS = (2.0, 1.03)


def run(options: Options) -> None:
    heading(
        "Tool speed and torque", "Set", "Without", *(f"With both, {room - 1:.0%} to spare" for room in ROOMS), "Refused"
    )
    for collection in options.with_plans:
        runs = np.array([_measure(problem) for problem in options.plans(collection, (CLEAR, np.inf), most=30)])
        plain, *others = runs[:, :, 0].T
        row(collection, duration(plain), *(spread(seconds / plain) for seconds in others), int(runs[:, :, 1].sum()))


def _measure(problem: Problem) -> list[tuple[float, bool]]:
    plain, plan, robot = problem.safety(), problem.plan, problem.robot
    tool = robot.joints[plan.joint_names[-1]].child

    def limited(robot: Robot, speed: float) -> SafetyFilter:
        return SafetyFilter(robot, plain.scene, tool_speed={tool: speed}, check_torque=True)

    dynamics = limited(robot, 1.0).prover(plan.joint_names).dynamics
    assert dynamics
    speed, effort = dynamics.loads(plan).max(axis=0)
    filters = [plain, *(limited(_with_efforts_times(robot, effort * room), speed * room) for room in ROOMS)]
    runs = in_turn([partial(safety.certify, plan) for safety in filters])
    return [(seconds, any(v.kind in ("tool_speed", "torque") for v in found.violations)) for seconds, found in runs]


def _with_efforts_times(robot: Robot, factor: float) -> Robot:
    joints = {
        name: replace(joint, effort=joint.effort and joint.effort * factor) for name, joint in robot.joints.items()
    }
    return replace(robot, joints=joints)
