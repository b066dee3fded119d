"""A chunk as a path, and the arm's progress along it. Nothing here is trusted.

The path is the spline q(s) through the rows, with s in rows. Time is in periods, so the rate ṡ is 1 at the chunk's own
pace. The acceleration is q'' ṡ² + q' s̈: what the path's bend leaves of the limits is there to change the rate.
"""

from __future__ import annotations

import math

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.armtd.rates import TORQUE_USED, tool_speed_shares
from armtd_safety._motion.armtd.stepper import Stepper

#: Rows to either side that bear on a spline's tangent. Each counts 0.27 times as much as the one before.
CONTEXT = 12
_TAPS = (math.sqrt(3) - 2) ** np.abs(np.arange(-CONTEXT, CONTEXT + 1))
_TAPS /= _TAPS.sum()
#: The powers of s in a cubic and its two derivatives, and their factors.
_EXPONENTS, _FACTORS = np.array(
    [[[0, 1, 2, 3], [0, 0, 1, 2], [0, 0, 0, 1]], [[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 2, 6.0]]]
)
#: Shares of the acceleration: with which the rate changes, and with which slowing is planned, so that it can be kept.
_EFFORT, _PLANNED_EFFORT = 0.8, 0.6
#: Seconds. Where the acceleration takes this long to reach its limit, half as much of it is used.
_SLOW_RAMP = 0.1
#: The most periods for which braking follows the path.
_LONGEST_BRAKING = 2000


class ChunkPath:
    def __init__(self, stepper: Stepper, rows: Array, place: float, due: int) -> None:
        """The arm is at `place`, and by the stream's own clock it would be at row `due`."""
        self.rows, self.place, self.due, self.rate, self.end = rows, place, due, 0.0, len(rows) - 1
        self._tangents = _tangents(rows)
        change, first, last = np.diff(rows, axis=0), self._tangents[:-1], self._tangents[1:]
        cubics = np.stack([rows[:-1], first, 3 * change - 2 * first - last, first + last - 2 * change], axis=1)
        # Beyond its end the path runs straight on, which is where the arm brakes if no chunk follows.
        self._cubics = np.concatenate([cubics, [[rows[-1], last[-1], 0 * last[-1], 0 * last[-1]]]])
        self.rebind(stepper)

    def rebind(self, stepper: Stepper) -> None:
        self._stepper, period, limits = stepper, stepper.period, stepper.prover.limits
        _, slope, second, third = self._cubics.swapaxes(0, 1)
        bend = np.maximum(np.abs(2 * second), np.abs(2 * second + 6 * third))
        steep = np.maximum(np.abs(slope), np.abs(slope + second + third))
        most = limits.acceleration * period**2
        turning, driving = (bend / most).max(axis=1), (np.maximum(steep, np.abs(slope) + bend / 2) / most).max(axis=1)
        speed = (steep / (limits.velocity * period)).max(axis=1)
        # A spline overshoots where the acceleration jumps, so the rows themselves say whether they keep the limits.
        given = np.concatenate([[0.0], (np.abs(np.diff(self.rows, 2, axis=0)) / most).max(axis=1), [0.0]])
        smooth = _with_next(given) <= 1
        if dynamics := stepper.prover.dynamics:
            speed = np.maximum(speed, tool_speed_shares(stepper.prover, self.rows, slope / period))
            if dynamics.efforts:
                still = dynamics.torque_shares(self.rows, 0.0, 0.0)
                room = np.maximum(TORQUE_USED - np.abs(still), 1e-3)
                pushed = dynamics.torque_shares(self.rows, 0.0, slope / period**2)
                bent = dynamics.torque_shares(self.rows, slope / period, 2 * second / period**2)
                driving = np.maximum(driving, (np.abs(pushed - still) / room).max(axis=1))
                turning = np.maximum(turning, (np.abs(bent - still) / room).max(axis=1))
                smooth &= np.abs(bent).max(axis=1) <= TORQUE_USED
        if stepper.derivatives == 3:  # the arm needs time to follow a change of rate, so those are gentler
            driving = driving * (1 + min(float((limits.acceleration / limits.jerk).max()) / _SLOW_RAMP, 1.5))
        turning, driving, speed = (_with_next(share) + 1e-9 for share in (turning, driving, speed))
        caps = np.minimum(np.where(smooth, 1.0, _PLANNED_EFFORT / turning), np.where(speed <= 1, 1.0, 0.98 / speed**2))
        self._turning, self._driving, self._caps = turning.tolist(), driving.tolist(), np.minimum(caps, 1).tolist()
        self._plan()

    @property
    def is_behind(self) -> bool:
        return self.due - self.place > 0.5

    def start_from(self, velocity: Array) -> None:
        """Take the rate at which the path's velocity is nearest to the arm's."""
        stepper, tangent = self._stepper, self._curve(np.array([self.place]))[1, 0]
        moved = velocity * stepper.period
        if (np.abs(tangent - moved) <= 0.15 * stepper.prover.limits.acceleration * stepper.period**2).all():
            rate = 1.0
        else:
            rate = max(float(moved @ tangent) / (float(tangent @ tangent) + 1e-30), 0.0)
        self.rate = min(rate, self._fastest(self.place))

    def next_rate(self, ceiling: float = 1.0) -> float:
        """The highest rate for the end of this period from which the path can still be kept."""
        if self.is_behind != self._stops:
            self._plan()
        change = self._change(self.place, self.rate)
        rate = min(self.rate + change, ceiling, self._fastest(self.place + self.rate))
        rate = min(rate, self._fastest(self.place + (self.rate + rate) / 2))
        return max(rate, self.rate - change, 0.0)

    def braking_rate(self) -> float:
        return max(self.rate - self._change(self.place, self.rate), 0.0)

    def ends_at(self, rate: float) -> bool:
        """Whether a period that ends at this rate uses the chunk up."""
        return self.place + (self.rate + rate) / 2 > self.end + (-0.5 if self._stops and rate == 0 else 1e-9)

    def advance(self, rate: float) -> None:
        self.place, self.rate, self.due = self.place + (self.rate + rate) / 2, rate, self.due + 1

    def position(self) -> Array:
        return np.asarray(self._curve(np.array([self.place]))[0, 0])

    def goal(self, rate: float) -> Array:
        """The state at the end of this period."""
        return self._states([self.place + (self.rate + rate) / 2], [self.rate, rate, 2 * rate - self.rate])[:, 0]

    def braking(self, rate: float) -> FailSafe | None:
        """From the end of this period to rest, along the path."""
        places, rates = [self.place + (self.rate + rate) / 2], [self.rate, rate]
        while rate > 0:
            if len(places) > _LONGEST_BRAKING:
                return None
            rate = max(rate - self._change(places[-1], rate), 0.0)
            places.append(places[-1] + (rates[-1] + rate) / 2)
            rates.append(rate)
        states = self._states(places, [*rates, 0.0])
        states[1:, -1] = 0.0
        return FailSafe(np.arange(len(places), dtype=np.float64) * self._stepper.period, states)

    def _states(self, places: list[float], rates: list[float]) -> Array:
        """`rates` has one more before and after."""
        period, around = self._stepper.period, np.array(rates)[:, None]
        position, tangent, bend = self._curve(np.array(places))
        rate = around[1:-1] / period
        if self._stepper.derivatives == 2:
            return np.array([position, tangent * rate])
        return np.array(
            [position, tangent * rate, bend * rate**2 + tangent * (around[2:] - around[:-2]) / (2 * period**2)]
        )

    def _curve(self, places: Array) -> Array:
        """q, q' and q''."""
        index = np.minimum(places.astype(int), self.end)
        powers = (places - index)[:, None, None] ** _EXPONENTS * _FACTORS
        return np.asarray((powers @ self._cubics[index]).swapaxes(0, 1))

    def _change(self, place: float, rate: float) -> float:
        """By how much the rate may change in the period that starts there."""
        row = min(int(place), self.end)
        return float(_EFFORT * max(1 - self._turning[row] * rate * rate, 0.0) / self._driving[row])

    def _plan(self) -> None:
        """The greatest ṡ² at each row, from the last one back. An arm that is on time keeps its speed to the end, for
        the next chunk. One that is behind will have that chunk before it gets there, if one comes at all."""
        self._stops = self.is_behind
        squares = [0.0 if self._stops else self._caps[-1]] * (self.end + 1)
        for row in range(self.end - 1, int(self.place) - 1, -1):
            later, gain = squares[row + 1], 2 * _PLANNED_EFFORT / self._driving[row]
            squares[row] = min(self._caps[row], max((later + gain) / (1 + gain * self._turning[row]), later))
        self._squares = squares

    def _fastest(self, place: float) -> float:
        row = min(int(place), self.end - 1)
        first, last = self._squares[row : row + 2]
        return math.sqrt(max(first + (last - first) * min(place - row, 1.0), 0.0))


def _tangents(rows: Array) -> Array:
    """Of the spline with a continuous acceleration, whose ends carry on as parabolas."""
    changes, steps = rows[1:] - rows[:-1], np.arange(1, CONTEXT + 2)[:, None]
    first, last = changes[0] - changes[:2][-1], changes[-1] - changes[-2:][0]
    changes = np.concatenate([changes[0] + steps[::-1] * first, changes, changes[-1] + steps * last])
    return np.array([np.convolve(column, _TAPS, "valid") for column in (changes[1:] + changes[:-1]).T / 2]).T


def _with_next(values: Array) -> Array:
    """A period may reach into the next row."""
    return np.asarray(np.maximum(values, np.concatenate([values[1:], values[-1:]])))
