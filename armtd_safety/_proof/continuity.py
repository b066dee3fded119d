"""Whether every controller would run the curve that was proven, from where the arm is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from armtd_safety import _kernel
from armtd_safety._model.robot.units import unit_hint
from armtd_safety._model.scene.collision_objects import VELOCITY_NOISE
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.rules import Rules
from armtd_safety._proof.tolerances import REST_SPEED, START_OFFSET
from armtd_safety._proof.violation import OF_COLLISION, Violation, told_apart
from armtd_safety._text import plain


def wrap_violation(rules: Rules, trajectory: Trajectory) -> Violation | None:
    positions, continuous = trajectory.positions, rules.limits.continuous
    if not rules.limits.wraps or _kernel.longest_step(positions, continuous) < math.pi:
        return None
    steps = np.abs(positions[1:] - positions[:-1]) * continuous
    point, column = np.argwhere(~(steps < math.pi))[0].tolist()
    joint, step = rules.robot.joints[trajectory.joint_names[column]], float(steps[point, column])
    message = (
        f"{plain(joint.name)} steps {step:.3g} rad between points {point} and {point + 1}, and controllers "
        "disagree on which way round a step of π or more goes"
    )
    if hint := unit_hint(joint, float(positions[point + 1, column])):
        message += f" ({hint})"
    return Violation("wrap", float(trajectory._knots[point]), message, joint=joint.name, value=step, limit=math.pi)


def lead_ins(rules: Rules, trajectory: Trajectory) -> list[Trajectory]:
    """The curves on which a controller may take the arm, from the first point now, to that point at its time.

    It joins the two states by a cubic or a quintic, as its interfaces allow. That is a plain wait only if neither has a
    velocity or an acceleration: 1.5 rad/s² due in 2 s swings the joint out by 0.1 rad and back.
    """
    wait, velocities, accelerations = trajectory.times.item(0), trajectory.velocities, trajectory.accelerations
    if not wait > 0 or velocities is None:
        return []
    names, positions = trajectory.joint_names, trajectory.positions[[0, 0]]
    speeds = np.array([[rules.start_velocities.get(name, 0.0) for name in names], velocities[0]])
    curves = [Trajectory(names, positions, [0, wait], speeds)] if speeds.any() else []
    if accelerations is not None and (curves or accelerations[0].any()):
        curves.append(Trajectory(names, positions, [0, wait], speeds, [np.zeros(len(names)), accelerations[0]]))
    return curves


def during_lead_in(found: list[Violation], known: list[Violation]) -> list[Violation]:
    """Those of a lead-in's violations that add to the `known` ones. It need not end at rest: the motion goes on."""
    skipped: set[str] = {"not_at_rest", *(violation.kind for violation in known)}
    if skipped & OF_COLLISION:
        skipped |= OF_COLLISION
    why = "before the first point is due, as the controller swings to gain its velocity and acceleration"
    fresh = (violation for violation in found if violation.kind not in skipped)
    return [replace(each, message=f"{each.message.partition(' at t = ')[0].rstrip(',')} {why}") for each in fresh]


def start_violations(rules: Rules, trajectory: Trajectory) -> list[Violation]:
    """Whether the trajectory begins where the request has the arm, and as it moves there."""
    if not rules.request:
        return []
    message = "{joint} starts at {first}, but the request's start state has it at {start}"
    elsewhere = _elsewhere(rules, trajectory, rules.requested_start, message) if rules.requested_start else None
    otherwise = _other_velocity(rules, trajectory) if rules.start_velocities else None
    return [*filter(None, (elsewhere, otherwise))]


def unproven_approach(rules: Rules, trajectory: Trajectory) -> Violation | None:
    """A controller drives to a first point that is due later, from wherever the arm is."""
    if not trajectory.times.item(0) > 0:
        return None
    message = (
        "the first point is due later and has {joint} at {first}, but the arm is at {start}, and the way there is no "
        "part of the trajectory; put the arm's state first, at time 0"
    )
    return _elsewhere(rules, trajectory, rules.columns_at(rules.world.positions), message)


def _elsewhere(rules: Rules, trajectory: Trajectory, starts: Mapping[int, float], message: str) -> Violation | None:
    firsts = trajectory.positions[0].tolist()
    for column, start in starts.items():
        first = firsts[column]
        if first == start:
            continue
        offset = math.remainder(first - start, math.tau) if rules.limits.continuous[column] else first - start
        if not abs(offset) <= START_OFFSET:
            name, shown = rules.joint_names[column], told_apart(first, start)
            message = message.format(joint=plain(name), first=shown[0], start=shown[1])
            return Violation("wrong_start", 0.0, message, joint=name, value=first, limit=start)
    return None


def _other_velocity(rules: Rules, trajectory: Trajectory) -> Violation | None:
    """If the request has the arm moving, each joint must start with its velocity there; one that is not named, at 0."""
    speeds = () if trajectory.velocities is None else trajectory.velocities[0].tolist()
    firsts = dict(zip(trajectory.joint_names, speeds, strict=False))
    for name in {**rules.start_velocities, **firsts}:
        first, given = firsts.get(name, 0.0), rules.start_velocities.get(name, 0.0)
        if not (abs(first - given) <= REST_SPEED or (abs(first) <= REST_SPEED and abs(given) <= VELOCITY_NOISE)):
            unit = "m/s" if rules.robot.joints[name].kind == "prismatic" else "rad/s"
            does = f"starts it at {first:.4g}" if name in trajectory.joint_names else "does not name it"
            message = f"the request's start state has {plain(name)} at {given:.4g} {unit}, but the trajectory {does}"
            return Violation("start_velocity", 0.0, message, joint=name, value=first, limit=given)
    return None
