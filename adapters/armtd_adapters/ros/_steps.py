"""ARMTD's steps as knots that carry on a motion in the fields that it already has."""

from __future__ import annotations

import math

import numpy as np

from armtd_adapters.ros._motion import KNOT_SPACING, Knot, Tail, nanoseconds
from armtd_safety.extend import Array, Step

#: Nanoseconds. Quintics cannot jump in acceleration, so there each jump becomes a ramp that reaches this far to either
#: side. That keeps every limit, and moves the arm off the step by under a microradian.
HALF_RAMP = 1_000_000


def step_start(branch: Knot) -> tuple[int, Array, Array]:
    """The time, position and velocity from which a step that follows `branch` is planned."""
    if branch.acceleration is None:
        return branch.time, branch.position, branch.velocity
    middle = _after(branch, HALF_RAMP, branch.acceleration, branch.acceleration)
    return middle.time, middle.position, middle.velocity


def stepping(branch: Knot, step: Step, arrives: bool) -> Tail:
    """`step`, which was planned from `step_start(branch)`, and its braking."""
    knots = _hold(branch, step.acceleration, step.plan_time, last=False)
    turn = knots[-1]
    knots += _brake(turn, step.brake_time)
    return Tail(knots, knots[-1].time if arrives else turn.time, arrives)


def straight_braking(branch: Knot, acceleration_limits: Array) -> Tail:
    """Slow every joint evenly to rest, as soon as the limits allow."""
    seconds = float((np.abs(step_start(branch)[2]) / acceleration_limits).max())
    return Tail(_brake(branch, seconds), branch.time)


def _brake(start: Knot, seconds: float) -> list[Knot]:
    seconds = max(math.ceil(seconds * 1e9), 3 * HALF_RAMP) / 1e9
    knots = _hold(start, -step_start(start)[2] / seconds, seconds, last=True)
    end = knots[-1]
    return [*knots[:-1], Knot(end.time, end.position, np.zeros_like(end.velocity), end.acceleration)]


def _hold(start: Knot, acceleration: Array, seconds: float, *, last: bool) -> list[Knot]:
    """Knots for `seconds` of one acceleration. With ramps they stop where the next ramp would begin."""
    knots, left = [], nanoseconds(seconds)
    if start.acceleration is not None:
        start = _after(start, 2 * HALF_RAMP, start.acceleration, acceleration)
        knots.append(start)
        left -= HALF_RAMP if last else 2 * HALF_RAMP
    parts = math.ceil(left / nanoseconds(KNOT_SPACING))
    return knots + [_after(start, left * (part + 1) // parts, acceleration, acceleration) for part in range(parts)]


def _after(knot: Knot, span: int, first: Array, last: Array) -> Knot:
    """Where an acceleration that runs linearly from `first` to `last` leads."""
    seconds = span / 1e9
    return Knot(
        knot.time + span,
        knot.position + (knot.velocity + (2 * first + last) * (seconds / 6)) * seconds,
        knot.velocity + (first + last) * (seconds / 2),
        None if knot.acceleration is None else last,
    )
