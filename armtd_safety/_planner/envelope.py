"""The steps that the joint limits allow from one state."""

from __future__ import annotations

import math

import numpy as np

from armtd_safety import _kernel
from armtd_safety._certifier.limits import Limits
from armtd_safety._model.arrays import Array
from armtd_safety._planner.step import Step

#: Seconds. A step's times are whole ticks, so that a message holds them exactly.
TICK = 1e-3


def whole_ticks(seconds: float) -> float:
    return max(math.ceil(seconds / TICK - 1e-9), 1) * TICK


class Envelope:
    """The braking time may differ from `held_time`, that of the braking in hand, by about `plan_time` either way."""

    def __init__(self, limits: Limits, plan_time: float, position: Array, velocity: Array, held_time: float) -> None:
        self._state = position, velocity
        self._plan_time = plan_time
        self.boxes = _kernel.Envelope(limits.table, limits.continuous, plan_time, position, velocity, held_time)

    def step(self, acceleration: Array | list[float], brake_time: float) -> Step:
        return Step(*self._state, np.asarray(acceleration), self._plan_time, brake_time)
