"""The steps that the joint limits allow from one state."""

from __future__ import annotations

import math

import numpy as np

from armtd_safety._certifier.limits import Limits
from armtd_safety._model.arrays import Array
from armtd_safety._planner.step import Step

#: Braking times are whole ticks, so that a message holds them exactly.
TICK = 1e-3
_SPREAD = np.linspace(0.0, 1.0, 17)
#: rad. Between two points a continuous joint must turn by less than π.
_LONGEST_TURN = 3.0


def whole_ticks(seconds: float) -> float:
    return max(math.ceil(seconds / TICK - 1e-9), 1) * TICK


class Envelope:
    """For each of a few braking times, the box in which the velocity at the end of the held acceleration can lie.

    The resting point is `coast` + that velocity * `levers`, so it too ranges over a box.
    """

    def __init__(self, limits: Limits, plan_time: float, position: Array, velocity: Array, held_time: float) -> None:
        self.position, self.velocity, self.plan_time = position, velocity, plan_time
        self.coast = position + velocity * (plan_time / 2)
        self._limits = limits
        change = limits.acceleration * plan_time
        self._slowest, self._fastest = velocity - change, velocity + change
        self._lower, self._upper = np.minimum(limits.lower, position), np.maximum(limits.upper, position)
        self._turn_in_time()

        speed = np.abs(velocity)
        shortest = max(float((speed / limits.acceleration).max()) - plan_time, 0.0)
        longest = float((np.minimum(speed + change, limits.velocity) / limits.acceleration).max())
        seconds = shortest + (max(longest, held_time - plan_time) - shortest) * _SPREAD
        self.brake_times = np.maximum(np.ceil(seconds / TICK - 1e-9), 1.0) * TICK
        self.levers = (self.brake_times[:, None] + plan_time) / 2
        self.low, self.high = self.velocity_range(self.brake_times[:, None])

    def velocity_range(self, brake_time: float | Array) -> tuple[Array, Array]:
        """Within the acceleration and velocity limits, able to stop in `brake_time`, and stopping within the range."""
        limits, lever = self._limits, (brake_time + self.plan_time) / 2
        speed = np.minimum(limits.velocity, limits.acceleration * brake_time)
        turn = _LONGEST_TURN / np.maximum(self.plan_time, brake_time / 2)
        speed = np.where(limits.continuous, np.minimum(speed, turn), speed)
        return (
            np.maximum(np.maximum(self._slowest, -speed), (self._lower - self.coast) / lever),
            np.minimum(np.minimum(self._fastest, speed), (self._upper - self.coast) / lever),
        )

    def step_to(self, rest: Array, brake_time: float) -> Step:
        next_velocity = (rest - self.coast) / ((self.plan_time + brake_time) / 2)
        return self.step((next_velocity - self.velocity) / self.plan_time, brake_time)

    def step(self, acceleration: Array, brake_time: float) -> Step:
        return Step(self.position, self.velocity, acceleration, self.plan_time, brake_time)

    def _turn_in_time(self) -> None:
        """A joint that would coast past a limit must turn back within the room d that is left: |k| ≥ v² / 2d."""
        bound = np.clip(self.coast, self._lower, self._upper)
        for joint in np.flatnonzero(bound != self.coast):
            speed, room = self.velocity[joint], max(abs(bound[joint] - self.position[joint]), 1e-12)
            most = speed - speed * abs(speed) * self.plan_time / (2 * room)
            if speed > 0:
                self._fastest[joint] = min(self._fastest[joint], most)
            else:
                self._slowest[joint] = max(self._slowest[joint], most)
