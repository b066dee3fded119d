"""Checking the proof's assumptions about the real arm: that it starts at rest, and that it follows its commands.

An arm with a lag is within the tracking bound of where its command was at some instant of the last `lag` seconds, the
same instant for every joint. So it keeps to the proven curve, and only its time on that curve is in doubt.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._execution.motion import StampedMotion
from armtd_adapters.ros._execution.trajectory_clock import TrajectoryClock
from armtd_adapters.ros._results import Code, Lost, Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.joints import Joints
from armtd_safety.extend import Array, Prover, whole_turns

#: Delays that are tried, first over the whole lag and then around the best.
DELAYS = 17
#: Nanoseconds beyond the stated lag that are searched for the cause of an error.
LIKELY_LAG = 250_000_000


class Tracking:
    def __init__(self, joints: Joints, prover: Prover, settings: Settings) -> None:
        self._joints, self._settings = joints, settings
        self._names, self._continuous, self._bound = prover.joint_names, prover.limits.continuous, prover.tracking_error
        self._unjudged: tuple[Array, list[int]] | None = None
        bounded, spare = self._bound > 0, (1 - settings.brake_fraction) * self._bound
        self._limit = np.where(bounded, self._bound, math.inf)
        self._threshold = np.where(bounded, settings.brake_fraction * self._bound, settings.deviation_limit)
        #: The errors at which the controller is to give up. It knows nothing of lag or noise.
        self.backstop = self._limit + settings.position_noise + (settings.lag and settings.lag * prover.limits.velocity)
        if (blurred := bounded & (spare < 2 * settings.position_noise)).any():
            name, least = self._names[blurred.argmax()], 2 * settings.position_noise / (1 - settings.brake_fraction)
            raise Stop(f"position_noise could hide that {name} passes its tracking_error; give at least {least:.3g}")

    def unrest(self, since: int) -> str:
        """Why the arm is not known to have been at rest at some time from `since` on; empty if it is."""
        settings, readings = self._settings, self._joints.readings
        for name in self._names:
            if readings[name].time < since:
                return f"{name} has no new state"
        # Clean encoders show rest at once. Noisy ones show it only in the trend of many readings.
        if not settings.position_noise and all(readings[name].speed <= settings.rest_speed for name in self._names):
            return ""
        for name in self._names:
            trend = self._joints.trend(name)
            if not (speed := trend.speed if trend else math.inf) <= settings.rest_speed:
                return f"{name} is moving at {speed if trend else readings[name].speed:.3g}, over rest_speed"
            if trend and trend.scatter > settings.start_tolerance / 2 + settings.position_noise:
                return f"the readings of {name} scatter by {trend.scatter:.3g}; if that is noise, set position_noise"
        return ""

    def origin(self, commanded: Mapping[str, float]) -> Array:
        """Where a motion is to begin: where the resting arm is or, within noise and bound, where it is `commanded`."""
        settings, readings = self._settings, self._joints.readings
        measured, _ = self._measured()
        near = settings.brake_fraction * self._bound + settings.position_noise
        if settings.position_noise or any(readings[name].speed > settings.rest_speed for name in self._names):
            for column, name in enumerate(self._names):
                if trend := self._joints.trend(name):
                    measured[column], near[column] = trend.position, near[column] + trend.scatter
        wanted = np.array([commanded.get(name, math.nan) for name in self._names])
        wanted = wanted + whole_turns(measured - wanted, self._continuous)
        return np.where(np.abs(measured - wanted) <= near, wanted, measured)

    def check_at(self, position: Array) -> None:
        """Raise unless the arm is still where its last motion left it."""
        error = self._error(self._measured()[0] - position)
        self._judge(error, self._limit, Lost)
        self._judge(error, np.where(self._bound > 0, self._threshold, self._settings.start_tolerance), Stop)

    def check(self, held: StampedMotion, clock: TrajectoryClock, tolerance: Array | None) -> None:
        """Raise if a joint, at the time of its latest state, was too far from the held curve.

        The controller gives up with no ramp at `tolerance`, so the gate brakes before. It is None once the arm is
        braking, when only an error beyond the proven bound is news.
        """
        # A state is judged once the speed factor up to its time is known.
        measured, times = self._unjudged or self._measured()
        self._unjudged = None
        if clock.reported is not None and clock.reported < max(times):
            self._unjudged = measured, times
            return None
        places = np.array([clock.at(time) - held.start for time in times])
        if places.min() < 0:
            return None

        def errors(delays: Array) -> Array:
            """A row for each delay on the trajectory's clock."""
            stamps, columns = np.unique(places, return_inverse=True)
            commands = held.trajectory.sample((stamps - delays[:, None]) / 1e9)
            return self._error(measured - commands[:, columns, np.arange(len(columns))])

        def nearest(low: float, high: float) -> tuple[Array, float]:
            """The errors at the delay in that range that explains the state best, and that delay."""
            for _ in range(2):
                delays = np.linspace(low, high, DELAYS)
                rows = errors(delays)
                best = int((rows / self._threshold).max(axis=1).argmin())
                low, high = delays[max(best - 1, 0)], delays[min(best + 1, DELAYS - 1)]
            return rows[best], delays[best]

        latest, doubt = max(times), clock.doubt()
        lag = max(clock.at(latest) - clock.at(latest - nanoseconds(self._settings.lag)), 0)
        unlagged = nearest(-doubt, doubt)[0] if doubt else errors(np.zeros(1))[0]
        error = nearest(-doubt, lag + doubt)[0] if lag else unlagged
        if tolerance is None:
            return self._judge(error, self._limit, Lost)
        advice = ""
        if (error > self._threshold).any():
            left, delay = nearest(0, lag + LIKELY_LAG)
            if (left <= self._threshold / 4).all():
                advice = f"; an arm that runs {delay / 1e9:.3f} s late would explain that, so see the parameter lag"
        self._judge(error, self._limit, Lost, advice)
        self._judge(error, self._threshold, Stop, advice)
        return self._judge(unlagged, self._settings.brake_fraction * tolerance, Stop)

    def _judge(self, error: Array, limit: Array, kind: type[Stop], advice: str = "") -> None:
        joint = int((error - limit).argmax())
        if error[joint] > limit[joint]:
            words = "beyond the proven bound of" if kind is Lost else "and the gate brakes at"
            raise kind(
                f"the tracking error of {self._names[joint]} is {error[joint]:.3g}, {words} {limit[joint]:.3g}{advice}",
                Code.PATH_TOLERANCE_VIOLATED,
            )

    def _error(self, difference: Array) -> Array:
        """What noise cannot explain of `difference`."""
        size = np.abs(difference - whole_turns(difference, self._continuous))
        return np.asarray(np.maximum(size - self._settings.position_noise, 0.0))

    def _measured(self) -> tuple[Array, list[int]]:
        readings = self._joints.readings
        return np.array([readings[name].position for name in self._names]), [readings[n].time for n in self._names]
