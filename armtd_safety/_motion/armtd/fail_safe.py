"""Advance, and hold a way to stop: the last proven motion, which runs on until another is proven."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory

#: Seconds within which two times are the same. A message holds whole nanoseconds.
_SAME_TIME = 5e-10


class FailSafe(NamedTuple):
    """A motion from now to rest. Any part of it is the very curve that was proven, so it needs no new proof."""

    times: Array
    #: (derivative, point, joint): positions and velocities, which cubics join; with accelerations, quintics.
    states: Array

    @staticmethod
    def at_rest(position: Array, derivatives: int = 2) -> FailSafe:
        states = np.zeros((derivatives, 1, len(position)))
        states[0] = position
        return FailSafe(np.zeros(1), states)

    @property
    def state(self) -> Array:
        """(derivative, joint), now."""
        return self.states[:, 0].copy()

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def after(self, seconds: float) -> FailSafe:
        """What is left that much later."""
        knots = self.times.tolist()
        last = bisect_right(knots, seconds + _SAME_TIME) - 1
        times, states, into = self.times[last:] - seconds, self.states[:, last:], seconds - knots[last]
        if len(times) > 1 and into > _SAME_TIME:
            weights = _hermite_weights(len(states), round(knots[last + 1] - knots[last], 9), round(into, 9))
            states = states.copy()
            ends, origin = states[:, :2].copy(), states[0, 0].copy()
            ends[0] -= origin  # so that a joint that stands still gains no speed from rounding
            states[:, 0] = weights @ ends.reshape(-1, len(origin))
            states[0, 0] += origin
        times[0] = 0.0
        return FailSafe(times, states)

    def preceded_by(self, state: Array, seconds: float) -> FailSafe:
        """The motion that takes that long from `state` to the start of this one, and then is this one."""
        return FailSafe(
            np.concatenate([(0.0,), self.times + seconds]), np.concatenate([state[:, None], self.states], axis=1)
        )

    def trajectory(self, joint_names: Sequence[str]) -> Trajectory:
        return Trajectory._of_states(tuple(joint_names), self.times, self.states)


@lru_cache(maxsize=4096)
def _hermite_weights(derivatives: int, span: float, time: float) -> Array:
    """The state at `time` into a segment, as sums of those at its ends, in the order of `FailSafe.states`."""

    def row(order: int, share: float) -> list[float]:
        return [math.perm(power, order) * share ** max(power - order, 0) for power in range(2 * derivatives)]

    orders = np.arange(derivatives)
    ends = np.array([row(order, end) for order in range(derivatives) for end in (0.0, 1.0)])
    unit = np.array([row(order, time / span) for order in range(derivatives)]) @ np.linalg.inv(ends)
    return np.asarray(unit * span ** (orders.repeat(2) - orders[:, None]))
