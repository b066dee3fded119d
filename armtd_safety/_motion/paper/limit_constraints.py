"""h_lim (Sec. IV-B.2): position and speed limits, from the extrema of the motion in closed form."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.step import Step


def limit_constraints(step: Step, lower: Array, upper: Array, speed: Array) -> tuple[Array, Array]:
    """-h_lim, which is to be ≥ 0, and its subgradients by k: six rows a joint, inf where there is no limit.

    After the start, the speed is extreme only at t_plan. The position is extreme only at rest, or where the joint turns
    back before t_plan; the velocity is 0 there, so moving that instant with k adds nothing to the gradient.
    """
    velocity, k = step.velocity, step.acceleration
    turns = velocity * step.next_velocity < 0
    turn_time = np.divide(-velocity, k, out=np.full(len(k), step.plan_time), where=turns)
    turn = step.position + (velocity + k * turn_time / 2) * turn_time
    by_rest = step.sensitivity(np.full(len(k), step.plan_time + step.brake_time))
    extremes = np.concatenate([turn, step.rest, step.next_velocity])
    slopes = np.vstack([np.diag(step.sensitivity(turn_time)), np.diag(by_rest), step.plan_time * np.eye(len(k))])
    # A start may lie past a limit by sensor noise. It must then only get no worse.
    lower, upper = np.minimum(lower, step.position), np.maximum(upper, step.position)
    least, most = np.concatenate([lower, lower, -speed]), np.concatenate([upper, upper, speed])
    return np.concatenate([extremes - least, most - extremes]), np.vstack([slopes, -slopes])
