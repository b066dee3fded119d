"""One stream, from rest to rest. The shield runs ahead of the arm by the time that a goal takes to reach the
controller, and each goal is its next few commands and their braking. So the arm stops by itself if no other follows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from armtd_adapters.ros._clock import Clock, nanoseconds
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._execution.monitor import Monitor
from armtd_adapters.ros._execution.motion import Knot, StampedMotion, Tail
from armtd_adapters.ros._execution.movers import Movers
from armtd_adapters.ros._execution.ports import Controller, GateStatus
from armtd_adapters.ros._execution.proof import MotionProver, described
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._execution.tracking import Tracking
from armtd_adapters.ros._results import Lost, Stop, Troubles
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._stream.targets import Targets
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety import Trajectory
from armtd_safety.extend import Command, Shield

#: Nanoseconds: the shield's period, and the least and the most of its commands that a goal adds to what is needed.
PERIOD = 20_000_000
_LEAST_AHEAD, _MOST_AHEAD = 4 * PERIOD, 50 * PERIOD
#: Periods between the points of a braking, at any of which the next goal can take over.
_BRAKING_STRIDE = 2
#: Nanoseconds that the arm gets to come to rest.
_SETTLING = 1_000_000_000
STALE = "the stream is stale, so the arm brakes"


class Streamer:
    """No goal may be under way meanwhile."""

    def __init__(
        self,
        targets: Targets,
        controller: Controller,
        world: LiveWorld,
        clock: Clock,
        settings: Settings,
        status: GateStatus,
    ) -> None:
        self._targets, self._world, self._clock, self._settings, self._status = targets, world, clock, settings, status
        self.session = session = Session(controller, targets.names, clock, settings, status)
        self._prover = MotionProver(session, Movers(clock), world, clock, settings)
        self._tracking = Tracking(world.joints, self._prover.snapshot.standing, settings)
        self._monitor = Monitor(session, self._prover, world, clock, settings, status)
        #: Nanoseconds: of commands beyond the earliest branch, and by which the arm runs behind the targets.
        self._ahead, self._delay = _LEAST_AHEAD, 0
        #: Where the arm was left, if it was sent anything.
        self.rest: dict[str, float] = {}

    def run(self, commanded: Mapping[str, float]) -> None:
        """Returns once the stream has stopped and the arm rests. Raises Stop, after which the caller must `halt`."""
        session, clock = self.session, self._clock
        shield, rest = self._start(commanded)
        while held := session.running() if session.held else self._targets.is_fresh(clock.now()):
            session.check()
            if session.clock.is_paused:
                raise Stop("the controller is paused: its speed factor is 0")
            if isinstance(held, StampedMotion):
                self._tracking.check(held, session.clock, self._goal.path_limits(session.controller.parameters))
                branch = held.branch(max(session.earliest_branch(), held.brake_from)) or self._after_end(held)
            else:
                self._tracking.check_at(rest.position)
                branch = rest.at(session.earliest_branch() + self._ahead // 4)
                held = session.resting(branch)
            self._monitor.look(None, 0.0)
            if not (branch and self._renew(shield, held, branch)):
                self._check_threat()
                clock.pause()
        self._settle()

    def halt(self, as_stop: Callable[[Exception], Stop]) -> list[Stop]:
        """See the braking that the controller holds to its end. Returns what else went wrong."""
        session, troubles = self.session, Troubles(as_stop)

        def watch() -> None:
            if held := session.running():
                self._tracking.check(held, session.clock, None)
                if not self._world.complaint(session.names, self._clock.now()):
                    self._monitor.look(None, 0.0)
                self._check_threat()

        self._status.activity = "braking"
        while session.running() and not session.clock.is_paused:
            troubles.attempt(session.check)
            troubles.attempt(watch)
            self._clock.pause()
        troubles.attempt(self._settle)
        return troubles.found

    def _start(self, commanded: Mapping[str, float]) -> tuple[Shield, Knot]:
        session = self.session
        session.connect()
        if unrest := self._unrest():
            raise Stop(f"the arm is not at rest: {unrest}")
        origin = self._tracking.origin({**commanded, **session.controller.reference})
        self._prover.refresh()
        self._bound_to = self._prover.snapshot.standing
        shield = self._prover.snapshot.safety.shield(session.names, origin, PERIOD / 1e9, self._settings.slide)
        self._goal = Goal(Trajectory(session.names, [origin]), 0, None, None, 0)
        self._status.activity, self._status.lost = "streaming", ""
        return shield, Knot.at_rest(origin, quintic=self._bound_to.profile.check_jerk)

    def _unrest(self) -> str:
        """Waits for the arm to rest, and says why it does not."""
        since = self._clock.now()
        deadline = since + max(_SETTLING, nanoseconds(self._settings.joint_state_timeout))
        while (unrest := self._tracking.unrest(since)) and self._clock.now() < deadline:
            self._clock.pause()
        return unrest

    def _after_end(self, held: StampedMotion) -> Knot | None:
        """The last knot, if a goal can still take over there."""
        return held.knots[-1] if held.end >= self.session.earliest_branch() else None

    def _renew(self, shield: Shield, held: StampedMotion, branch: Knot) -> bool:
        """Send the next commands, if they are due."""
        session, began = self.session, self._clock.now()
        until = session.earliest_branch() + self._ahead
        is_wanted = self._targets.is_fresh(began) and not self._monitor.is_behind
        if not is_wanted:
            self._status.stream_reason = (
                "a change of the scene is still being read" if self._monitor.is_behind else STALE
            )
        if self._monitor.threat:  # what was sent cannot wait for its turn
            branch = held.branch(session.earliest_branch()) or branch
        elif not is_wanted or branch.time > until - self._ahead // 2:
            return False
        commands = self._commands(shield, held, branch, max((until - branch.time) // PERIOD + 1, 1), is_wanted)
        if not commands[-1].proven:
            return False
        sent = session.to_send(held.joined(branch, _tail(commands, branch.time)))
        if violations := self._prover.violations(sent):
            self._status.witness, self._status.stream_reason = violations[0], described(violations[0])
            return False
        was_sent = session.send(sent, branch, self._goal.tolerances(self._tracking.backstop))
        # The next goal is begun with half of these commands left. If it takes longer, the arm brakes in between.
        self._ahead = min(max(4 * (self._clock.now() - began), self._ahead * 19 // 20, _LEAST_AHEAD), _MOST_AHEAD)
        if not was_sent:
            return False
        self._monitor.threat, self._status.stretch = "", (self._prover.snapshot.prover, sent.trajectory)
        return True

    def _commands(self, shield: Shield, held: StampedMotion, branch: Knot, count: int, wanted: bool) -> list[Command]:
        session, prover = self.session, self._prover.snapshot.prover
        if prover is not self._bound_to:
            self._bound_to = prover
            shield.rebind(prover)
        start = branch.time + session.clock.known_slip
        # The controller may not have got the last goal, so the shield goes on from the motion that it holds.
        left = [knot for knot in held.knots if knot.time >= branch.time]
        shield.resume(StampedMotion(session.names, left, branch.time).trajectory, start / 1e9)
        # The delay grows at once but shrinks slowly, so that the stream stays smooth.
        self._delay = max(start + count * PERIOD - self._clock.now(), self._delay - count * PERIOD // 50)
        times = [start + step * PERIOD - self._delay for step in range(1, count + 1)]
        commands = [shield.step(self._targets.at(time, session.names) if wanted else None) for time in times]
        if wanted or not commands[-1].proven:
            self._status.stream_reason = commands[-1].reason
        return commands

    def _check_threat(self) -> None:
        """An arm at rest has nothing left to do for its safety."""
        held = self.session.running()
        if self._monitor.threat and held and any(k.velocity.any() for k in held.since(self.session.arm_time()).knots):
            raise Lost(f"not even the braking is clear: {self._monitor.threat}")

    def _settle(self) -> None:
        session, held = self.session, self.session.held
        try:
            if held and session.settle(0.0):
                self.rest = dict(zip(session.names, held.knots[-1].position.tolist(), strict=True))
            elif held:  # a cancel would stop dead an arm that still moves
                with suppress(Stop):
                    self._unrest()
        finally:
            session.release()


def _tail(commands: list[Command], start: int) -> Tail:
    """The commands that follow `start`, and the last one's braking."""
    knots = [
        Knot(start + step * PERIOD, command.position, command.velocity, command.acceleration)
        for step, command in enumerate(commands, 1)
    ]
    curve, brake_from = commands[-1].trajectory, knots[-1].time
    own = np.rint(curve.times * 1e9 / PERIOD).astype(int)
    steps = np.union1d(own[2:], np.arange(1 + _BRAKING_STRIDE, own[-1], _BRAKING_STRIDE))
    fields = [curve.sample(steps * PERIOD / 1e9, order) for order in range(2 if curve.accelerations is None else 3)]
    for rates in fields[1:]:
        rates[-1:] = 0.0
    for row, step in enumerate(steps.tolist()):
        acceleration = fields[2][row] if len(fields) > 2 else None
        knots.append(Knot(brake_from + (step - 1) * PERIOD, fields[0][row], fields[1][row], acceleration))
    return Tail(knots, brake_from)
