"""Whether every controller would run the curve that was proven, from where the arm is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from armtd_safety import _kernel
from armtd_safety._certifier.certificate import Violation
from armtd_safety._certifier.limits import Limits
from armtd_safety._certifier.tolerances import START_OFFSET
from armtd_safety._certifier.wording import plain
from armtd_safety._model.hints import unit_hint
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._model.world import World


def wrap_violations(robot: Robot, limits: Limits, trajectory: Trajectory) -> Iterator[Violation]:
    positions = trajectory.positions
    if not _kernel.longest_step(positions, limits.continuous) < math.pi:
        steps = np.abs(positions[1:] - positions[:-1]) * limits.continuous
        point, column = np.argwhere(~(steps < math.pi))[0].tolist()
        joint, step = robot.joints[trajectory.joint_names[column]], float(steps[point, column])
        message = (
            f"{plain(joint.name)} steps {step:.3g} rad between points {point} and {point + 1}, and controllers "
            "disagree on which way round a step of π or more goes"
        )
        if hint := unit_hint(joint, float(positions[point + 1, column])):
            message += f" ({hint})"
        yield Violation("wrap", float(trajectory._knots[point]), message, joint=joint.name, value=step, limit=math.pi)


def lead_ins(trajectory: Trajectory) -> Iterator[Trajectory]:
    """The curves on which a controller may take the arm, resting at the first point, to that point's time.

    It joins the two states by a cubic or a quintic, as its interfaces allow. That is a plain wait only if the first
    point has no velocity and no acceleration: 1.5 rad/s² due in 2 s swings the joint out by 0.1 rad and back.
    """
    wait, velocities, accelerations = trajectory.times[0], trajectory.velocities, trajectory.accelerations
    if not wait > 0 or velocities is None:
        return
    positions, rest = trajectory.positions[[0, 0]], np.zeros(len(trajectory.joint_names))
    if velocities[0].any():
        yield Trajectory(trajectory.joint_names, positions, [0, wait], [rest, velocities[0]])
    if accelerations is not None and (velocities[0].any() or accelerations[0].any()):
        yield Trajectory(trajectory.joint_names, positions, [0, wait], [rest, velocities[0]], [rest, accelerations[0]])


def during_lead_in(violation: Violation) -> Violation:
    fact = violation.message.partition(" at t = ")[0].rstrip(",")
    message = f"{fact} before the first point is due, as the controller swings to gain its velocity and acceleration"
    return replace(violation, message=message)


def start_violations(robot: Robot, world: World, request: Request, trajectory: Trajectory) -> Iterator[Violation]:
    """The controller would get to a first point that is elsewhere by a motion that nobody has proven."""
    given = (request.start_state.get("joint_state") or {}).get("name") or ()
    for name, first in zip(trajectory.joint_names, trajectory.positions[0].tolist(), strict=True):
        kind = robot.joints[name].kind
        if name not in given or kind == "fixed":
            continue
        start = world.positions[name]
        if not abs(math.remainder(first - start, math.tau) if kind == "continuous" else first - start) <= START_OFFSET:
            message = f"{plain(name)} starts at {first:.4g}, but the request's start state has it at {start:.4g}"
            yield Violation("wrong_start", 0.0, message, joint=name, value=first, limit=start)
            return
