"""The shield's one exit: only a motion that the certifier has proven takes the place of the one in hand."""

from __future__ import annotations

import math
import time

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.violation import Violation


class Commitment:
    """What the arm will do if nothing new is proven. The points of every motion lie whole periods apart, so a period
    of it is always one polynomial: the one that a controller makes of two commands."""

    def __init__(self, prover: Prover, start: Array, period: float, start_time: float) -> None:
        self.period, self._start_time, self._periods = period, start_time, 0
        self._held = FailSafe.at_rest(start, 3 if prover.profile.check_jerk else 2)
        #: At the last command: (derivative, joint).
        self.state = self._held.state
        self._trajectory: Trajectory | None = None
        self._deadline = math.inf
        #: What stood against the last motion that was refused in this period.
        self.refusal: Violation | None = None
        #: Why the motion in hand is not proven; empty if it is.
        self.doubt = ""
        self.warnings: tuple[str, ...] = ()
        #: Where the recovery that is under way began.
        self._recovering_from: Array | None = None
        self.rebind(prover)

    @property
    def time(self) -> float:
        return self._start_time + self._periods * self.period

    @property
    def moves(self) -> bool:
        return len(self._held.times) > 1

    @property
    def onward(self) -> FailSafe:
        """The motion in hand, from the end of this period on."""
        return self._held.after(self.period)

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def rebind(self, prover: Prover) -> None:
        """With `recover`, an arm that is inside a margin or past a limit is held to be no worse than it is."""
        self.prover, self._is_proven = prover.starting_at(self.state[0]), False
        self._provers = [self.prover]
        if self.prover is prover.strict:
            self._recovering_from = None
        elif self._recovering_from is None:
            self._recovering_from = self.state[0]
        elif (first := prover.starting_at(self._recovering_from)) is not prover.strict:
            self._provers.append(first)  # or each change of scene would grant the recovery's tolerance anew

    def resume(self, motion: FailSafe, start_time: float) -> None:
        self._held, self._start_time, self._periods, self._is_proven = motion, start_time, 0, False
        self.state = motion.state

    def begin(self) -> None:
        """Start a period."""
        strict = self.prover.strict
        if self.prover is not strict and strict.is_free(self.state[0]) and self._certify(strict, self._held)[1]:
            self.rebind(strict)
        seconds = self.prover.profile.step_deadline
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        self.refusal = self._trajectory = None

    def offer(self, motion: FailSafe | None) -> bool:
        """Take `motion`, which starts at `state`, if it is proven."""
        return motion is not None and not self.is_late and self._take(motion)

    def is_clear(self, onward: FailSafe) -> bool:
        """Whether a motion from the end of this period is free of collision. It is not taken."""
        found = self.prover.obstruction(onward.trajectory(self.prover.joint_names), self.time + self.period)
        self.refusal = found or self.refusal
        return found is None

    def confirm(self) -> bool:
        """Whether the motion in hand is proven. If the world has changed, that takes a new proof."""
        if not self._is_proven and not self._take(self._held):
            assert self.refusal is not None
            self.doubt = self.refusal.message
        return self._is_proven

    def advance(self) -> Trajectory:
        """End the period. Returns the motion from its start to rest."""
        onward, names = self.onward, self.prover.joint_names
        trajectory = self._trajectory or onward.preceded_by(self.state, self.period).trajectory(names)
        self._held, self._periods = onward, self._periods + 1
        self.state = self._held.state
        return trajectory

    def _certify(self, prover: Prover, motion: FailSafe) -> tuple[Trajectory, Certificate]:
        trajectory, recovering = motion.trajectory(prover.joint_names), prover is not prover.strict
        return trajectory, prover.certify(trajectory, start_time=self.time, starts_moving=True, unfinished=recovering)

    def _take(self, motion: FailSafe) -> bool:
        if len(motion.times) == 1 or motion.times[1] > 1.5 * self.period:
            motion = motion.after(self.period).preceded_by(self.state, self.period)  # the command is a point of it
        for prover in self._provers:
            trajectory, certificate = self._certify(prover, motion)
            if not certificate:
                self.refusal = certificate.violations[0]
                return False
        self._held, self._trajectory, self._is_proven = motion, trajectory, True
        self.doubt, self.warnings = "", certificate.warnings
        return True
