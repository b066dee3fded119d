"""Motions of one period that end in braking, from the kernel's planning/stepper.hpp. None of them is proven yet."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety import _kernel
from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.envelope import TICK
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.armtd.rates import least_time, speed_share, stopping_time
from armtd_safety._motion.prover import Prover


class Stepper:
    """A state has a row for each of `derivatives`: 2, or 3 for an acceleration that never jumps."""

    def __init__(self, prover: Prover, period: float, derivatives: int) -> None:
        self.prover, self.period, self.derivatives = prover, period, derivatives
        rates = partial(least_time, prover), partial(stopping_time, prover), partial(speed_share, prover)
        self.native = _kernel.Stepper(prover.limits.table, period, derivatives, rates if prover.dynamics else None)

    def braked(self, state: Array) -> FailSafe:
        """All joints brake together, about as hard as they may."""
        return self._motion(*self.native.braked(state))

    def onto(self, state: Array, goal: Array) -> FailSafe | None:
        """To the goal's position in one period, if the limits allow that."""
        found = self.native.onto(state, goal)
        return self._motion(*found) if found else None

    def toward(self, state: Array, goal: Array) -> FailSafe:
        """Straight for the goal, as fast as the arm can go and still come to move with it."""
        return self._motion(*self.native.toward(state, goal))

    def under(self, state: Array, control: Array) -> FailSafe:
        return self._motion(*self.native.under(state, control))

    def _motion(self, times: Array, rows: Array) -> FailSafe:
        return FailSafe(times[:, 0], rows.reshape(self.derivatives, len(times), -1))


def quickest_stop(
    prover: Prover, position: ArrayLike, velocity: ArrayLike, acceleration: ArrayLike | None = None
) -> Trajectory:
    """Braking of all joints together, within the limits on acceleration and effort. Certify it before it is run.

    Given an acceleration, it is made of quintics, and keeps the jerk limits too. Its times are whole milliseconds.
    """
    for complaint in prover.missing_limits.values():
        raise InputError(complaint)
    rows = [row for row in (position, velocity, acceleration) if row is not None]
    state = np.array([frozen(row, (len(prover.joint_names),), "the state") for row in rows])
    return Stepper(prover, TICK, len(state)).braked(state).trajectory(prover.joint_names)
