"""One ARMTD step: hold an acceleration, then brake to rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.fail_safe import FailSafe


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
    def knots(self) -> tuple[Array, Array, Array]:
        """Times, positions and velocities of three points whose cubics are exactly this motion."""
        times, weights = _knot_weights(self.plan_time, self.brake_time)
        rows = weights @ np.array((self.position, self.velocity, self.acceleration))
        return times, rows[:3], rows[3:]

    @property
    def next_position(self) -> Array:
        """At `plan_time`, where the next step takes over."""
        return self.knots[1][1]  # type: ignore[no-any-return]

    @property
    def next_velocity(self) -> Array:
        return self.knots[2][1]  # type: ignore[no-any-return]

    @property
    def rest(self) -> Array:
        """Where the arm stops if no step follows."""
        return self.knots[1][2]  # type: ignore[no-any-return]

    @property
    def braking(self) -> FailSafe:
        """From `plan_time` on."""
        return FailSafe(np.array([0.0, self.brake_time]), np.array(self.knots[1:])[:, 1:])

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

    def trajectory(self, joint_names: Sequence[str]) -> Trajectory:
        times, positions, velocities = self.knots
        return Trajectory(joint_names, positions, times, velocities)


@lru_cache(maxsize=4096)
def _knot_weights(hold: float, brake: float) -> tuple[Array, Array]:
    """The knots' times, and their three positions and three velocities as sums of position, velocity and k."""
    positions = [[1, 0, 0], [1, hold, hold * hold / 2], [1, hold + brake / 2, hold * (hold + brake) / 2]]
    times = np.array([0.0, hold, hold + brake])
    times.flags.writeable = False
    return times, np.array([*positions, [0, 1, 0], [0, 1, hold], [0, 0, 0]], dtype=np.float64)
