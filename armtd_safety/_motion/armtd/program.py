"""What a step asks of its two replaceable parts: the cost and the solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.step import Step

#: (candidate step, waypoint) to (residuals, their Jacobian by the step's acceleration). The cost is ‖residuals‖².
Cost = Callable[[Step, Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ‖residuals(k)‖² over lower ≤ k ≤ upper, with constraints(k) ≥ 0.

    Both functions return their values and their dense Jacobian, with the same number of rows for every k.
    """

    guess: Array
    lower: Array
    upper: Array
    residuals: Callable[[Array], tuple[Array, Array]]
    constraints: Callable[[Array], tuple[Array, Array]]
    #: Whether the constraints are affine in k, so that one linearisation is exact.
    linear: bool
    #: The `time.monotonic()` by which to return; inf if there is none.
    deadline: float


#: Returns the best k that it found, or None. The answer is proven afterwards, so it may be wrong.
Solver = Callable[[Program], Array | None]


def waypoint_cost(step: Step, waypoint: Array) -> tuple[Array, Array]:
    """The paper's cost: the distance from the resting point to the waypoint."""
    slope = step.plan_time * (step.plan_time + step.brake_time) / 2
    return step.rest - waypoint, slope * np.eye(len(waypoint))
