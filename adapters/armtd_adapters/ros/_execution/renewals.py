"""The ways to go on from a knot of the held motion. Each is proven exactly as it is sent, or it is not sent."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any

import numpy as np

from armtd_adapters.ros._execution.joining import joined
from armtd_adapters.ros._execution.motion import Knot, StampedMotion, Tail
from armtd_adapters.ros._execution.ports import GateStatus
from armtd_adapters.ros._execution.proof import MotionProver, described
from armtd_adapters.ros._execution.route import NEAR, Route, knots_along
from armtd_adapters.ros._execution.session import Session
from armtd_safety import Violation
from armtd_safety.extend import Array, quickest_stop

#: Shares of the spare acceleration with which to change pace. A gentler one is tried if a limit cannot be proven.
EFFORTS = (0.85, 0.5, 0.2, 0.05)


class Attempt(Enum):
    SENT = auto()
    LATE = auto()
    UNPROVEN = auto()


class Renewals:
    def __init__(self, session: Session, prover: MotionProver, status: GateStatus) -> None:
        self._session, self._prover, self._status = session, prover, status
        #: The fields that go with each trajectory.
        self.tolerances: Mapping[str, Any] = {}
        #: Why the last attempt that failed did.
        self.reason = ""

    def follow(self, route: Route, held: StampedMotion, branch: Knot, seconds: float) -> Attempt:
        """Run `seconds` more of the route, then brake along it."""
        sent, violations = self._along(route, held, branch, seconds)
        return Attempt.UNPROVEN if violations else self._send(sent, branch)

    def brake(self, route: Route, held: StampedMotion, branch: Knot, *, regardless: bool) -> Attempt:
        """Brake from `branch`. `regardless` sends braking along the route even if it is not clear.

        That covers no ground that the held motion would not, and is the one goal that is ever sent unproven.
        """
        along, on_route = None, held.branch(branch.time, on_route=True)
        if on_route:
            sent, violations = self._along(route, held, on_route, 0.0)
            if not violations and not _rests_farther_on(sent, held):
                return self._send(sent, on_route)
            if not violations or (on_route.time < held.brake_from and not _breaks_a_limit(violations)):
                along = sent
        straight = quickest_stop(self._prover.snapshot.standing, branch.position, branch.velocity, branch.acceleration)
        sent, violations = self._prove(held, branch, Tail(knots_along(straight, branch.time), branch.time))
        if not violations:
            return self._send(sent, branch)
        if regardless and along and on_route and not self._session.send(along, on_route, self.tolerances):
            return Attempt.LATE
        return Attempt.UNPROVEN

    def evade(self, target: Array, held: StampedMotion, branch: Knot) -> Attempt:
        """Take one ARMTD step toward `target`, where braking alone is not clear."""
        time, position, velocity = branch.time, branch.position, branch.velocity
        snapshot = self._prover.snapshot
        follower = snapshot.safety.follower(held.joint_names, np.array([position, target]))
        follower.rebind(snapshot.prover)
        step = follower.step(position, velocity, start_time=(time + self._session.clock.known_slip) / 1e9)
        if step is None:
            return Attempt.UNPROVEN
        curve = joined(branch, step.trajectory(held.joint_names), snapshot.standing, may_skip=True).trajectory
        sent, violations = self._prove(held, branch, Tail(knots_along(curve, time), time))
        return Attempt.UNPROVEN if violations else self._send(sent, branch)

    def violations(self, motion: StampedMotion) -> list[Violation]:
        if violations := self._prover.violations(motion):
            self._status.witness, self.reason = violations[0], described(violations[0])
        return violations

    def _along(
        self, route: Route, held: StampedMotion, branch: Knot, seconds: float
    ) -> tuple[StampedMotion, list[Violation]]:
        for effort in EFFORTS:
            sent, violations = self._prove(held, branch, route.onward(branch, seconds, effort))
            if not _breaks_a_limit(violations):
                break
        return sent, violations

    def _prove(self, held: StampedMotion, branch: Knot, tail: Tail) -> tuple[StampedMotion, list[Violation]]:
        sent = self._session.to_send(held.joined(branch, tail))
        return sent, self.violations(sent)

    def _send(self, sent: StampedMotion, branch: Knot) -> Attempt:
        if not self._session.send(sent, branch, self.tolerances):
            return Attempt.LATE
        self._status.stretch = self._prover.snapshot.prover, sent.trajectory
        return Attempt.SENT


def _rests_farther_on(motion: StampedMotion, other: StampedMotion) -> bool:
    """Where the route leaves little of a limit to spare, braking along it from earlier on can take longer."""
    own, others = motion.knots[-1].pace, other.knots[-1].pace
    return bool(own and others and own.place > others.place + NEAR)


def _breaks_a_limit(violations: list[Violation]) -> bool:
    return any(not violation.bodies for violation in violations)
