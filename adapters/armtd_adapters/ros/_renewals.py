"""The ways to go on from a knot of the held motion. Each is proven exactly as it is sent, or it is not sent."""

from __future__ import annotations

from collections import deque
from enum import Enum, auto

import numpy as np

from armtd_adapters.ros._admission import ahead
from armtd_adapters.ros._motion import Knot, Motion, Tail
from armtd_adapters.ros._ports import Report
from armtd_adapters.ros._route import Route
from armtd_adapters.ros._steps import step_start, stepping, straight_braking
from armtd_adapters.ros._stream import Stream
from armtd_adapters.ros._world import View
from armtd_safety import Certificate, Trajectory
from armtd_safety.extend import Array, Follower, waypoints_of

#: Shares of the spare acceleration with which to change pace. A gentler one is tried if a limit cannot be proven.
EFFORTS = (0.85, 0.5, 0.2)
#: Steering is of no more use once this many steps have not moved the resting point this far (rad or m).
STUCK_STEPS, STUCK_DISTANCE = 15, 0.02


class Attempt(Enum):
    SENT = auto()
    LATE = auto()
    UNPROVEN = auto()


class _Detour:
    """ARMTD under way, in a world that may change at every step."""

    def __init__(self, view: View, waypoints: Array) -> None:
        self._prover = view.standing
        names = view.standing.joint_names
        self._follower = view.safety.follower(names, waypoints_of(view.standing, Trajectory(names, waypoints)))
        self.rests: deque[Array] = deque(maxlen=STUCK_STEPS)

    @property
    def is_stuck(self) -> bool:
        """The follower takes heart at every change of the world, so it alone might never say so."""
        rests = self.rests
        return self._follower.stuck or (len(rests) == STUCK_STEPS and np.ptp(rests, axis=0).max() < STUCK_DISTANCE)

    def follower_in(self, view: View) -> Follower:
        if view.prover is not self._prover:
            self._prover = view.prover
            self._follower.rebind(view.prover)
        return self._follower


class Renewals:
    def __init__(self, stream: Stream, report: Report) -> None:
        self._stream, self._report = stream, report
        self._detour: _Detour | None = None
        #: Why the last attempt that failed did.
        self.reason = ""

    @property
    def is_steering(self) -> bool:
        return self._detour is not None

    @property
    def is_stuck(self) -> bool:
        return self._detour is not None and self._detour.is_stuck

    def stop_steering(self) -> None:
        self._detour = None

    def follow(self, route: Route, held: Motion, branch: Knot, seconds: float, view: View) -> Attempt:
        """Run `seconds` more of the route, then brake along it."""
        for effort in EFFORTS:
            sent, certificate = self._prove(held, branch, route.onward(branch, seconds, effort), view)
            if certificate.within_limits:
                break
        return self._send(sent, branch, view) if certificate else Attempt.UNPROVEN

    def steer(self, waypoints: Array, held: Motion, branch: Knot, view: View) -> Attempt:
        """Take one ARMTD step toward the waypoints."""
        time, position, velocity = step_start(branch)
        detour = self._detour or _Detour(view, ahead(waypoints, position, view.prover.limits.continuous))
        follower = detour.follower_in(view)
        step = follower.step(position, velocity, start_time=time / 1e9)
        if step is None:
            self.reason = follower.reason
            return Attempt.UNPROVEN
        sent, certificate = self._prove(held, branch, stepping(branch, step, follower.arrives), view)
        attempt = self._send(sent, branch, view) if certificate else Attempt.UNPROVEN
        if attempt is Attempt.SENT:
            self._detour = detour
            detour.rests.append(step.rest)
        return attempt

    def brake(self, route: Route, held: Motion, branch: Knot, view: View, *, regardless: bool) -> Attempt:
        """Brake from `branch`. `regardless` sends braking along the route even if it is not clear.

        That covers no ground that the held motion would not, and is the one goal that is ever sent unproven.
        """
        shorter = None
        for effort in EFFORTS if branch.pace else ():
            sent, certificate = self._prove(held, branch, route.onward(branch, 0.0, effort), view)
            if certificate:
                return self._send(sent, branch, view)
            if certificate.within_limits:
                shorter = sent
                break
        straight = straight_braking(branch, view.prover.limits.acceleration)
        sent, certificate = self._prove(held, branch, straight, view)
        if certificate:
            return self._send(sent, branch, view)
        if regardless and shorter and branch.time < held.brake_from and not self._stream.send(shorter, branch):
            return Attempt.LATE
        return Attempt.UNPROVEN

    def certify(self, motion: Motion, view: View) -> Certificate:
        certificate = view.prover.certify(motion.trajectory, start_time=motion.start / 1e9, starts_moving=True)
        if not certificate:
            self._report.witness = certificate.violations[0]
            self.reason = described(certificate)
        return certificate

    def _prove(self, held: Motion, branch: Knot, tail: Tail, view: View) -> tuple[Motion, Certificate]:
        sent = self._stream.to_send(held.joined(branch, tail))
        return sent, self.certify(sent, view)

    def _send(self, sent: Motion, branch: Knot, view: View) -> Attempt:
        if not self._stream.send(sent, branch):
            return Attempt.LATE
        self._report.stretch = view.prover, sent.trajectory
        return Attempt.SENT


def described(certificate: Certificate) -> str:
    """A refusal of something that the client never saw, so without the numbers of its points."""
    violation = certificate.violations[0]
    if violation.bodies is None:
        return violation.message
    verb = "hit" if violation.kind == "collision" else "come too near"
    return f"{violation.bodies[0]} would {verb} {violation.bodies[1]!r} in {violation.time:.2f} s"
