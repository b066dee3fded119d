"""Running a route on one controller: renew the held motion while all is well, and otherwise mend it, wait or brake."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from armtd_adapters.ros._clock import Clock, nanoseconds
from armtd_adapters.ros._execution.admission import Admission
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._execution.joining import launched
from armtd_adapters.ros._execution.monitor import Monitor
from armtd_adapters.ros._execution.motion import Knot, Pace, StampedMotion
from armtd_adapters.ros._execution.movers import Mover, Movers
from armtd_adapters.ros._execution.ports import GateStatus
from armtd_adapters.ros._execution.proof import MotionProver
from armtd_adapters.ros._execution.renewals import Attempt, Renewals
from armtd_adapters.ros._execution.replanning import CurveMaker, Replanning
from armtd_adapters.ros._execution.route import Route
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._execution.tracking import Tracking
from armtd_adapters.ros._results import Code, GoalResult, Lost, Stop, Troubles
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety import Trajectory

#: Nanoseconds between two attempts to get past a hindrance.
RETRY = 50_000_000
#: Nanoseconds that a paused arm gets to come to rest, after which its goal is cancelled all the same.
PAUSE_SETTLING = 1_000_000_000


class Executor:
    """It lasts from rest to rest, so it may serve several goals that replace each other."""

    def __init__(
        self, session: Session, movers: Movers, world: LiveWorld, clock: Clock, settings: Settings, status: GateStatus
    ) -> None:
        self.session, self.mover = session, Mover(session)
        self._movers, self._world, self._clock, self._settings, self._status = movers, world, clock, settings, status
        self._prover = MotionProver(session, movers, world, clock, settings)
        self._tracking = Tracking(world.joints, self._prover.snapshot.standing, settings)
        self._monitor = Monitor(session, self._prover, world, clock, settings, status)
        self._renewals = Renewals(session, self._prover, status)
        #: Where the arm rests, since when, and whether a cancel left it there. None until it has a route.
        self.rest: Knot | None = None
        self.rested, self._was_cancelled = 0, False
        #: Where on its route the arm was last known to be.
        self._place = 0.0
        self._retry = self._deadline = 0
        self._paused_since: int | None = None

    def serve(self, goal: Goal, admission: Admission) -> None:
        self._goal, self._admission = goal, admission
        #: What the client should hear of the way, each once.
        self.notes: dict[str, None] = {}
        self._renewals.tolerances = goal.tolerances(self._tracking.backstop)
        self._replanning, self._retry = Replanning(admission, self._clock), 0

    def start(self, curve: Trajectory, time: int = 0) -> None:
        """Take a route from where the arm rests, to begin no sooner than `time`."""
        self._take(curve, time)
        self._set_deadline()

    def take_over(self) -> bool:
        """Go on from the motion of the goal before. False if the arm has come to rest instead."""
        route = self.mover.route

        def admit(held: StampedMotion, start: Knot) -> Trajectory:
            return self._admission.from_motion(held, start, self._prover.snapshot)

        while self.mover.route is route:
            if not self._watch(follow=False):
                self._settle()
                self._replanning.finish(self._check_wanted)
                self.mover.route = None
                return False
            if not self._goal.awaits_scene:
                self._switch_route(admit)
            self._clock.pause()
        self._set_deadline()
        return True

    def run(self) -> GoalResult:
        """The controller's result at the goal. Raises Stop, after which the caller must `halt` or hand over."""
        while True:
            if not self.session.held:
                self._set_off()
            while self._watch(follow=True):
                if (why := self._hindrance()) and self._switch_route(self._around):
                    self.notes[f"steered: {why}"] = None
                self._clock.pause()
            arrives = self.session.held and self.session.held.arrives
            if (result := self._settle()) and arrives:
                return result
            self._check_patience()

    def halt(self, as_stop: Callable[[Exception], Stop]) -> list[Stop]:
        """See the arm to rest, sooner than the held motion would if that can be. Returns what else went wrong."""
        session, troubles = self.session, Troubles(as_stop)
        self._status.activity = "braking"
        troubles.attempt(self._look_if_known)  # in a world that is no longer known, the last known one has to do
        while troubles.attempt(self._brake) is Attempt.LATE:
            pass
        while session.running() and not self._rests_in_a_pause():
            troubles.attempt(session.check)
            troubles.attempt(self._watch_braking)
            self._clock.pause()
        troubles.attempt(self._settle)
        troubles.attempt(session.release)
        return troubles.found

    @property
    def _route(self) -> Route:
        assert self.mover.route
        return self.mover.route

    def _take(self, curve: Trajectory, time: int = 0) -> None:
        quintic = curve.accelerations is not None
        self.rest = Knot.at_rest(curve.positions[0], quintic=quintic, pace=Pace(0.0, 1.0)).at(time)
        self._take_route(Route(curve, self._prover.snapshot.standing.limits))

    def _take_route(self, route: Route) -> None:
        self.mover.route, self._place = route, 0.0
        self._replanning.reset()
        self._monitor.new_route()

    def _set_off(self) -> None:
        """From rest, until the controller holds a motion."""
        session = self.session
        while True:
            assert self.rest
            session.check()
            self._check_wanted()
            with self._movers.turn():
                self._monitor.look(self._route, self._place)
                waiting, why, attempt = self._wait_at_rest(), self._hindrance(), None
                if not (waiting or why or self._was_cancelled):
                    branch = self.rest.at(max(session.earliest_branch(), self.rest.time))
                    attempt = self._follow(session.resting(branch), branch)
            if attempt is Attempt.SENT:
                return
            if attempt is Attempt.UNPROVEN:
                self._hindered("waited")
            self._check_patience(waiting)
            if waiting:
                self._clock.pause()
            elif self._was_cancelled:
                self._resume(self.rest)
            elif why:
                self._status.activity = "planning"
                self._take(self._around_from_rest(self.rest.at(0)))
                self.notes[f"planned again from rest: {why}"] = None
            elif attempt is Attempt.UNPROVEN:
                # The arm is safe where it is, so it waits for what moves to pass rather than leave the route.
                self._wait(self._clock.now() + RETRY)

    def _wait_at_rest(self) -> str:
        """Why the arm cannot set off yet, if it cannot."""
        assert self.rest
        if self.session.clock.is_paused:
            self._status.activity = "paused"
            return "the controller is paused: its speed factor is 0"
        if self._monitor.is_behind:
            return "a change of the scene is still being read"
        if self.rested and (unrest := self._tracking.unrest(self.rested)):
            return unrest
        self._tracking.check_at(self.rest.position)
        return ""

    def _resume(self, rest: Knot) -> None:
        """A cancel has made the controller hold where it measured the arm, which may be a little off the route."""
        names, self._was_cancelled = self.session.names, False
        origin = self._tracking.origin(
            self.session.controller.reference or dict(zip(names, rest.position, strict=True))
        )
        if not rest.pace:
            self.rest = replace(rest, position=origin)
        elif np.abs(origin - rest.position).max() > 1e-9:
            self._take(launched(self._route.whole(rest), origin, self._prover.snapshot.standing))

    def _watch(self, *, follow: bool) -> bool:
        """One look at everything, and a renewal if one is needed. False once the held motion is over."""
        session, monitor = self.session, self._monitor
        session.check()
        if not (held := session.running()) or self._rests_in_a_pause():
            return False
        self._tracking.check(held, session.clock, self._goal.path_limits(session.controller.parameters))
        self._check_wanted()
        with self._movers.turn():
            monitor.look(self._route if follow else None, self._place)
            if session.clock.is_paused:
                return True
            if follow and (why := self._hindrance()) and self._settings.mode != "replace":
                raise Stop(f"stopped: {why}")
            follow = follow and not (monitor.blocked or monitor.is_behind)
            while monitor.threat:
                self._escape(held, follow)
                session.check()
            if follow and held is session.held and self._clock.now() >= self._retry:
                self._renew(held)
        return True

    def _renew(self, held: StampedMotion) -> None:
        earliest = self.session.earliest_branch()
        is_due = held.brake_from < held.end and held.brake_from - nanoseconds(self._settings.renewal_period) <= earliest
        branch = held.branch(max(earliest, held.brake_from), on_route=True) if is_due else None
        if branch and self._follow(held, branch) is Attempt.UNPROVEN:
            self._hindered("braked")
            self._retry = self._clock.now() + RETRY

    def _escape(self, held: StampedMotion, follow: bool) -> None:
        """The held motion is no longer proven. Put the least change in its place, or raise."""
        threat, attempt = self._monitor.threat, Attempt.UNPROVEN
        if branch := held.branch(self.session.earliest_branch()):
            if follow and branch.pace:
                attempt = self._follow(held, branch)
            if attempt is Attempt.UNPROVEN:
                self._hindered("braked")
                attempt = self._renewals.brake(self._route, held, branch, regardless=False)
            if attempt is Attempt.UNPROVEN and self._may_replace:
                attempt = self._renewals.evade(held.knots[-1].position, held, branch)
        if attempt is Attempt.UNPROVEN:
            raise Stop(f"stopped: {threat}")
        if attempt is Attempt.SENT:
            self._monitor.threat, self._renewals.reason = "", threat
            self._place = branch.pace.place if branch and branch.pace else self._place

    def _follow(self, held: StampedMotion, branch: Knot, route: Route | None = None) -> Attempt:
        attempt = self._renewals.follow(route or self._route, held, branch, self._settings.renewal_period)
        if attempt is Attempt.SENT:
            assert branch.pace
            self._status.activity, self._place = "moving", branch.pace.place
            self._replanning.reset()
        return attempt

    def _hindrance(self) -> str:
        """Why the route cannot be followed as it is, if it cannot."""
        last = self.session.held.knots[-1] if self.session.held else self.rest
        return self._monitor.blocked or ("" if last and last.pace else self._renewals.reason or "it left its plan")

    @property
    def _may_replace(self) -> bool:
        return self._admission.may_replace(self._prover.snapshot)

    def _around(self, _: StampedMotion | None, start: Knot) -> Trajectory:
        return self._admission.around(self._route, self._place, start, self._prover.snapshot, self._hindrance())

    def _switch_route(self, make: CurveMaker) -> bool:
        """One step in leaving the held motion for a new route; True once that is done."""
        session, held = self.session, self.session.running()
        if not held or self._clock.now() < self._retry or session.clock.is_paused:
            return False
        if not (ready := self._replanning.poll(make, held, session.earliest_branch(), self._prover.snapshot)):
            return False
        start, curve = ready
        route = Route(curve, self._prover.snapshot.standing.limits)
        with self._movers.turn():
            session.check()
            self._monitor.look(None, 0.0)
            held, start = held.leaving_at(start)
            attempt = self._follow(held, start, route)
            if attempt is Attempt.SENT:
                self._take_route(route)
                self._monitor.threat = ""
            elif attempt is Attempt.UNPROVEN:
                self._retry = self._clock.now() + RETRY
        return attempt is Attempt.SENT

    def _around_from_rest(self, rest: Knot) -> Trajectory:
        if curve := self._replanning.finish(self._check_wanted):
            with suppress(Stop):
                return self._admission.rejoined(curve, rest, self._prover.snapshot)
        return self._around(None, rest)

    def _brake(self) -> Attempt | None:
        session = self.session
        session.check()
        with self._movers.turn():
            held = session.running()
            branch = held.branch(session.earliest_branch()) if held else None
            if not (held and branch and session.is_sure) or branch.time >= held.brake_from or session.clock.is_paused:
                return None
            attempt = self._renewals.brake(self._route, held, branch, regardless=bool(self._monitor.threat))
            if attempt is Attempt.SENT:
                self._monitor.threat = ""
            return attempt

    def _watch_braking(self) -> None:
        if held := self.session.running():
            self._tracking.check(held, self.session.clock, None)
            self._look_if_known()
            if self._monitor.threat and not self.session.clock.is_paused:
                raise Lost(f"not even the braking is clear: {self._monitor.threat}")

    def _look_if_known(self) -> None:
        if not self._world.complaint(self.session.names, self._clock.now()):
            with self._movers.turn():
                self._monitor.look(None, 0.0)

    def _rests_in_a_pause(self) -> bool:
        if not self.session.clock.is_paused:
            self._paused_since = None
            return False
        now, self._status.activity = self._clock.now(), "paused"
        since = self._paused_since = self._paused_since or now + nanoseconds(self._settings.lag)
        return now > since + PAUSE_SETTLING or not self._tracking.unrest(since)

    def _settle(self) -> GoalResult | None:
        """End the held motion at the controller. None if a pause has cut it short."""
        session, clock = self.session, self._clock
        if not (held := session.held):
            return None
        ended = clock.now()
        self.rested = ended
        result = session.settle(self._goal.goal_time_tolerance / 1e9)
        is_paused, deadline = session.clock.is_paused, clock.now() + nanoseconds(self._settings.patience)
        while not (result or is_paused) and clock.now() < deadline and self._tracking.unrest(0):
            clock.pause()  # it runs slower than it says, and a cancel would stop it dead
        while self._monitor.waits_for_news_before(ended) and not self._world.complaint(session.names, clock.now()):
            clock.pause()
        self.rest = held.resting_at(held.end if result else session.clock.at(clock.now()))
        self._place = self.rest.pace.place if self.rest.pace else self._place
        try:
            self._look_if_known()
        finally:
            session.release()
        self._monitor.threat, self._was_cancelled, self._paused_since = "", result is None, None
        if result is None:
            self.rested = clock.now()
            if not is_paused:
                raise Stop(f"the controller {session.controller.name} gave no result", Code.GOAL_TOLERANCE_VIOLATED)
            self.notes["paused: the controller's speed factor went to 0"] = None
        return result

    def _hindered(self, verb: str) -> None:
        self._status.activity = "waiting"
        if self._renewals.reason and not any(note.startswith(verb) for note in self.notes):
            self.notes[f"{verb}: {self._renewals.reason}"] = None

    def _set_deadline(self) -> None:
        """On the trajectory's clock, so that running at a lower speed factor is no delay."""
        seconds = self._route.trajectory.duration + self._settings.patience
        self._deadline = self._clock.now() - self.session.clock.total_slip + nanoseconds(seconds)

    def _check_wanted(self) -> None:
        self._goal.check_wanted(self._clock.now())

    def _check_patience(self, why: str = "") -> None:
        if self._clock.now() - self.session.clock.total_slip > self._deadline:
            why = why or self._monitor.blocked or self._renewals.reason or "renewals were too late"
            raise Stop(f"gave up, {self._settings.patience:g} s behind the plan: {why}")

    def _wait(self, until: int) -> None:
        while self._clock.now() < until:
            self._clock.pause()
