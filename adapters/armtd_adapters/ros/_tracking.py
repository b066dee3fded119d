"""Checking the proof's assumptions about the real arm: that it starts at rest, and that it follows its commands."""

from __future__ import annotations

import numpy as np

from armtd_adapters.ros._joints import Joints
from armtd_adapters.ros._motion import Motion, whole_turns
from armtd_adapters.ros._results import Code, Lost, Stop
from armtd_adapters.ros._settings import Settings
from armtd_safety.extend import Array, Prover


class Tracking:
    """`backstop` holds the errors at which the controller gives up, with no ramp; inf where there is none."""

    def __init__(self, joints: Joints, prover: Prover, backstop: Array, settings: Settings) -> None:
        self._joints, self._settings = joints, settings
        self._names, self._continuous, self._bound = prover.joint_names, prover.limits.continuous, prover.tracking_error
        self._threshold = np.where(np.isfinite(backstop), settings.brake_fraction * backstop, settings.deviation_limit)

    def unrest(self, since: int) -> str:
        """Why the arm is not known to have been at rest at some time from `since` on; empty if it is."""
        readings = self._joints.readings
        for name in self._names:
            if readings[name].time < since:
                return f"{name} has no state since the last motion"
            if not readings[name].speed <= self._settings.rest_speed:
                return f"{name} is moving at {readings[name].speed:.3g}, over rest_speed"
        return ""

    def origin(self, commanded: Array) -> Array:
        """Where a motion is to begin: where the arm is or, within the tracking bound, its last command (or NaN)."""
        measured, _ = self._measured()
        commanded = commanded + whole_turns(measured - commanded, self._continuous)
        near = self._settings.brake_fraction * self._bound
        return np.where(np.abs(measured - commanded) <= near, commanded, measured)

    def check_at(self, position: Array) -> None:
        """Raise unless the arm is still where its last motion left it."""
        error = self._error(self._measured()[0] - position)
        self._judge(error, np.where(self._bound > 0, self._threshold, self._settings.start_tolerance))

    def check(self, held: Motion, *, braking: bool = False) -> None:
        """Raise if a joint, at the time of its latest state, was too far from the held curve.

        Once the arm is `braking`, only an error beyond the proven bound is news.
        """
        measured, times = self._measured()
        seconds = np.array([(time - held.start) / 1e9 for time in times])
        error = self._error(measured - np.diagonal(held.trajectory.sample(seconds)))
        self._judge(np.where(seconds >= 0, error, 0.0), self._threshold + (np.inf if braking else 0.0))

    def _judge(self, error: Array, threshold: Array) -> None:
        for limit, kind, words in (
            (np.where(self._bound > 0, self._bound, np.inf), Lost, "beyond the proven bound of"),
            (threshold, Stop, "and the gate brakes at"),
        ):
            joint = int((error - limit).argmax())
            if error[joint] > limit[joint]:
                raise kind(
                    f"the tracking error of {self._names[joint]} is {error[joint]:.3g}, {words} {limit[joint]:.3g}",
                    Code.PATH_TOLERANCE_VIOLATED,
                )

    def _error(self, difference: Array) -> Array:
        return np.abs(difference - whole_turns(difference, self._continuous))

    def _measured(self) -> tuple[Array, list[int]]:
        readings = self._joints.readings
        return np.array([readings[name].position for name in self._names]), [readings[n].time for n in self._names]
