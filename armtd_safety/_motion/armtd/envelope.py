"""The steps that the joint limits allow from one state."""

from __future__ import annotations

import math

import numpy as np

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.step import Step
from armtd_safety._proof.limits import Limits

#: Seconds. A step's times are whole ticks, so that a message holds them exactly.
TICK = 1e-3


def whole_ticks(seconds: float) -> float:
    return max(math.ceil(seconds / TICK - 1e-9), 1) * TICK


class Envelope:
    """The braking time may differ from `held_time`, that of the braking in hand, by about `plan_time` either way."""

    def __init__(self, limits: Limits, plan_time: float, position: Array, velocity: Array, held_time: float) -> None:
        self._state = position, velocity
        self._plan_time, self._held_time = plan_time, held_time
        self.boxes = _kernel.Envelope(limits.table, limits.continuous, plan_time, position, velocity, held_time)

    def step(self, acceleration: Array | list[float], brake_time: float) -> Step:
        return Step(*self._state, np.asarray(acceleration), self._plan_time, brake_time)

    def slowing(self) -> Step:
        """The step that carries on the braking in hand, or draws it out to `plan_time` if it is shorter."""
        seconds = max(self._held_time, self._plan_time)
        return self.step(-self._state[1] / seconds, whole_ticks(seconds - self._plan_time))
