"""One ARMTD step: hold an acceleration, then brake to rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Step:
    """From `position` and `velocity`, hold `acceleration` (the paper's k) for `plan_time`, then slow every joint
    evenly to rest over `brake_time`. The position at any time is affine in k."""

    position: Array
    velocity: Array
    acceleration: Array
    plan_time: float
    brake_time: float

    @cached_property
    def next_velocity(self) -> Array:
        """At `plan_time`, where the next step takes over."""
        return self.velocity + self.acceleration * self.plan_time

    @cached_property
    def next_position(self) -> Array:
        return self.position + (self.velocity + self.acceleration * (self.plan_time / 2)) * self.plan_time

    @cached_property
    def rest(self) -> Array:
        """Where the arm stops if no step follows."""
        return self.next_position + self.next_velocity * (self.brake_time / 2)

    def sensitivity(self, times: Array) -> Array:
        """∂q/∂k at `times` from the step's start: one number per time, the same for every joint."""
        held = np.minimum(times, self.plan_time)
        braked = np.clip(times - self.plan_time, 0.0, self.brake_time)
        return np.asarray(held * held / 2 + self.plan_time * braked * (1 - braked / (2 * self.brake_time)))

    def positions(self, times: Array) -> Array:
        """One row for each of `times` from the step's start."""
        braked = np.clip(times - self.plan_time, 0.0, self.brake_time)
        coasted = np.minimum(times, self.plan_time) + braked * (1 - braked / (2 * self.brake_time))
        return self.position + coasted[:, None] * self.velocity + self.sensitivity(times)[:, None] * self.acceleration

    @cached_property
    def knots(self) -> tuple[Array, Array, Array]:
        """Times, positions and velocities of three points whose cubics are exactly this motion."""
        return (
            np.array([0.0, self.plan_time, self.plan_time + self.brake_time]),
            np.array([self.position, self.next_position, self.rest]),
            np.array([self.velocity, self.next_velocity, 0 * self.velocity + 0.0]),
        )

    def trajectory(self, joint_names: Sequence[str]) -> Trajectory:
        times, positions, velocities = self.knots
        return Trajectory(joint_names, positions, times, velocities)
