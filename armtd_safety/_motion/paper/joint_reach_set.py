"""Joint reachable sets (Sec. III), in closed form.

The paper computes 400 of them offline, each for a range of initial speeds, and slices one by the true speed. The angle
is affine in k, so that slice, S_i(t), can be written down for the true speed at once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.paper.zonotope import BETA, Zonotope


@dataclass(frozen=True, eq=False)
class Travel:
    """A joint's travel from its start is middle + κ · slope ± slack throughout each time interval, for k = κ Δk."""

    middle: Array
    slope: Array
    slack: Array


def joint_travel(velocity: float, spread: float, error: float, times: Array, plan_time: float) -> Travel:
    """For the initial `velocity`, Δk = `spread` and a tracking `error`. `times` runs to t_f and includes t_plan."""
    brake_time = times[-1] - plan_time
    held, braked = np.minimum(times, plan_time), np.maximum(times - plan_time, 0.0)
    coasted = braked * (1 - braked / (2 * brake_time))
    # The travel is unforced(t) + κ · forced(t). Each is monotone in t, so its values at an interval's ends bound it.
    unforced = velocity * (held + coasted)
    forced = spread * (held * held / 2 + plan_time * coasted)
    slack = (np.abs(np.diff(unforced)) + np.abs(np.diff(forced))) / 2 + error
    return Travel((unforced[:-1] + unforced[1:]) / 2, (forced[:-1] + forced[1:]) / 2, slack)


def joint_reach_set(travel: Travel, joint: int) -> Zonotope:
    """S_i(t): for each interval a zonotope that holds (cos, sin) of the travel, with one ⟨κ⟩-sliceable generator.

    With d = travel - middle and |d| ≤ D, the point is cos d · radial + sin d · tangent. Now cos d lies in [cos D, 1],
    and sin d = κ · slope ± (slack + D³/6).
    """
    cos, sin = np.cos(travel.middle), np.sin(travel.middle)
    radial, tangent = np.stack([cos, sin], axis=-1), np.stack([-sin, cos], axis=-1)
    widest = np.abs(travel.slope) + travel.slack
    lowest = np.cos(np.minimum(widest, np.pi))
    # Keeping the centre off the origin keeps its matrix invertible, however wide K is.
    radius = np.maximum((1 + lowest) / 2, 0.5)
    terms = [
        radial * radius[:, None],
        tangent * travel.slope[:, None],
        tangent * (travel.slack + widest**3 / 6)[:, None],
        radial * (radius - lowest)[:, None],
    ]
    return Zonotope(np.stack(terms, axis=1)[..., None], np.tile([0, 1 << joint, BETA, BETA], (len(cos), 1)))


def slide_reach_set(travel: Travel, joint: int) -> Zonotope:
    """The same for a prismatic joint, which the paper does not have: the travel itself, with the same four terms."""
    terms = np.stack([travel.middle, travel.slope, travel.slack, np.zeros_like(travel.slack)], axis=1)
    return Zonotope(terms[..., None, None], np.tile([0, 1 << joint, BETA, BETA], (len(terms), 1)))
