"""Flying one goal: renew the held motion while all is well, and otherwise steer, wait or brake."""

from __future__ import annotations

import numpy as np

from armtd_adapters.ros._admission import replan, way_around
from armtd_adapters.ros._motion import Knot, Motion, Pace, nanoseconds
from armtd_adapters.ros._ports import Clock, Report
from armtd_adapters.ros._renewals import Attempt, Renewals, described
from armtd_adapters.ros._results import Lost, Stop, Verdict
from armtd_adapters.ros._route import Route
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._stream import Stream
from armtd_adapters.ros._watch import Watch
from armtd_adapters.ros._world import View
from armtd_safety.extend import Array

#: Nanoseconds between two attempts to get past a hindrance.
RETRY = 50_000_000
#: Nanoseconds. A longer gap between two looks at the world means that the gate was held up.
BLINK = 200_000_000


class Pilot:
    def __init__(
        self, route: Route, view: View, watch: Watch, stream: Stream, clock: Clock, settings: Settings, report: Report
    ) -> None:
        self._watch, self._stream, self._clock, self._settings, self._report = watch, stream, clock, settings, report
        self._renewals = Renewals(stream, report)
        self._may_steer = settings.mode == "replace"
        self._deadline = clock.now() + nanoseconds(route.trajectory.duration + settings.patience)
        self._view, self._looked = view, clock.now()
        self._take(route)
        #: What the client should hear of the way, each once.
        self.notes: dict[str, None] = {}
        #: The end of the last motion that ran its course.
        self.rest: Knot | None = None

    def fly(self) -> Verdict:
        """The controller's verdict at the goal. Raises Stop, after which the caller must `halt`."""
        while True:
            self._set_off()
            held = self._keep_going()
            verdict = self._settle(held)
            if held.arrives:
                return verdict
            self._check_patience()

    def halt(self) -> list[Stop]:
        """See the arm to rest, sooner than the held motion would if that can be. Returns what else went wrong."""
        self._report.activity = "braking"
        troubles: list[Stop] = []
        brake = self._stream.is_sure
        while brake and (held := self._stream.held):
            branch = held.branch(self._stream.earliest_branch())
            try:
                self._stream.check()
                brake = branch is not None and branch.time < held.brake_from and self._brake(held, branch)
            except Stop as trouble:
                troubles.append(trouble)
                break
        while (held := self._stream.held) and self._clock.now() < held.end:
            try:
                self._stream.check()
                self._watch.tracking.check(held, braking=True)
                if not self._watch.complaint():
                    self._look(held)
                if self._threat:
                    raise Lost(f"not even the braking is clear: {self._threat}")
            except Stop as trouble:
                troubles += [] if any(known.code == trouble.code for known in troubles) else [trouble]
            self._clock.pause()
        try:
            if held := self._stream.held:
                self._settle(held)
        except Stop as trouble:
            troubles.append(trouble)
        return troubles

    def _take(self, route: Route) -> None:
        self._route = route
        self._renewals.stop_steering()
        self._pace: Pace | None = Pace(0.0, 1.0)
        self._waypoints = route.trajectory.positions
        #: Why the rest of the route, and why the held motion, are no longer proven.
        self._blocked = self._threat = ""
        self._wants_guide = False

    def _set_off(self) -> None:
        """From rest, until the controller holds a motion."""
        while True:
            self._watch.check(None)
            self._look(None)
            if self.rest and (unrest := self._watch.tracking.unrest(self.rest.time)):
                self._renewals.reason = self._renewals.reason or unrest
                self._check_patience()
                self._clock.pause()
                continue
            position = self.rest.position if self.rest else self._route.trajectory.positions[0]
            self._watch.tracking.check_at(position)
            if self._blocked or self._pace is None:
                self._replan(position)
                continue
            rest = np.zeros_like(position)
            acceleration = None if self._route.trajectory.accelerations is None else rest
            branch = Knot(self._stream.earliest_branch(), position, rest, acceleration, self._pace)
            # The arm is safe where it is, so it waits for a moving obstacle to pass rather than leave the route.
            attempt = self._follow(self._stream.resting(branch), branch)
            if attempt is Attempt.SENT:
                return
            self._check_patience()
            if attempt is Attempt.UNPROVEN:
                self._hindered("waited")
                self._wait(self._clock.now() + RETRY)

    def _replan(self, position: Array) -> None:
        why = self._blocked or self._renewals.reason
        if not self._may_steer:
            raise Stop(f"stopped: {why}")
        self._report.activity = "planning"
        names = self._route.trajectory.joint_names
        self._take(replan(names, self._waypoints, position, self._view, self._report, f"stopped: {why}"))
        self.notes[f"planned again from rest: {why}"] = None

    def _keep_going(self) -> Motion:
        """Until the time of the held motion is over."""
        lead = nanoseconds(self._settings.renewal_period)
        retry = 0
        while (held := self._stream.held) and self._clock.now() < held.end:
            self._watch.check(held)
            self._look(held)
            if self._blocked and not self._may_steer:
                raise Stop(f"stopped: {self._blocked}")
            if self._wants_guide and self._blocked and not self._threat:
                # ARMTD alone stalls in front of what it meets head on. The held motion is safe meanwhile.
                self._waypoints = way_around(held.joint_names, self._waypoints, held.knots[-1].position, self._view)
                self._wants_guide = False
                self._renewals.stop_steering()
                continue
            earliest = self._stream.earliest_branch()
            urgent = bool(self._threat or (self._blocked and not self._renewals.is_steering))
            due = held.brake_from < held.end and held.brake_from - lead <= earliest
            attempt = None
            if self._threat or ((urgent or due) and self._clock.now() >= retry):
                attempt = self._renew(held, held.branch(earliest if urgent else max(earliest, held.brake_from)))
            if attempt is Attempt.UNPROVEN:
                retry = self._clock.now() + RETRY
            if attempt is not Attempt.LATE:
                self._clock.pause()
        assert held
        if self._clock.now() - self._looked > BLINK:
            self._look(held)
        return held

    def _renew(self, held: Motion, branch: Knot | None) -> Attempt:
        attempt = Attempt.UNPROVEN
        if branch and branch.pace and not self._blocked:
            attempt = self._follow(held, branch)
        was_steering = self._renewals.is_steering
        if branch and attempt is Attempt.UNPROVEN and self._steers(branch) and not self._renewals.is_stuck:
            self._check_patience()
            attempt = self._renewals.steer(self._waypoints, held, branch, self._view)
            if attempt is Attempt.SENT and not was_steering:
                self._report.activity = "steering"
                self.notes[f"steered: {self._blocked or self._threat}"] = None
        if branch and attempt is Attempt.UNPROVEN:
            self._hindered("braked")
            if self._threat:
                attempt = self._renewals.brake(self._route, held, branch, self._view, regardless=False)
        if attempt is Attempt.SENT:
            self._threat = ""
        elif attempt is Attempt.UNPROVEN and self._threat:
            raise Stop(f"stopped: {self._threat}")
        return attempt

    def _steers(self, branch: Knot) -> bool:
        """A clear route is left only if the held motion is in danger: a moving obstacle is otherwise waited out."""
        return self._may_steer and bool(branch.pace is None or self._blocked or self._threat)

    def _follow(self, held: Motion, branch: Knot) -> Attempt:
        attempt = self._renewals.follow(self._route, held, branch, self._settings.renewal_period, self._view)
        if attempt is Attempt.SENT:
            self._report.activity = "moving"
            self._renewals.stop_steering()
        return attempt

    def _brake(self, held: Motion, branch: Knot) -> bool:
        """Whether to try again."""
        attempt = self._renewals.brake(self._route, held, branch, self._view, regardless=bool(self._threat))
        if attempt is Attempt.SENT:
            self._threat = ""
        return attempt is Attempt.LATE

    def _look(self, held: Motion | None) -> None:
        """If the world has changed, prove again what the controller holds, and the rest of the route."""
        last, view = self._view, self._watch.view()
        now = self._clock.now()
        looked, self._view, self._looked = self._looked, view, now
        if view is last:
            return
        if held and view.standing is not last.standing and now - looked > BLINK:
            self._check_unseen(held.since(looked), now)
        pace = self._pace
        if held:
            left = held.since(now)
            certificate = self._renewals.certify(left, view)
            self._threat, pace = "" if certificate else described(certificate), left.knots[0].pace
        if view.standing is not last.standing and pace:
            remainder = self._route.remainder(pace.place)
            certificate = view.standing.certify(remainder, starts_moving=True)
            if not certificate and not self._blocked:
                self._waypoints, self._report.witness = remainder.positions, certificate.violations[0]
                self._wants_guide = True
            self._blocked = "" if certificate else self._blocked or described(certificate)

    def _check_unseen(self, motion: Motion, now: int) -> None:
        """The arm ran `motion` until `now` while the gate was held up, and the scene changed at some time in there."""
        certificate = self._view.standing.certify(motion.trajectory, starts_moving=True)
        for violation in certificate.violations:
            if violation.bodies and motion.start + nanoseconds(violation.time) < now:
                self._report.witness = violation
                raise Lost(
                    "while the node ran late the scene changed, and {} may have hit {!r}".format(*violation.bodies)
                )

    def _settle(self, held: Motion) -> Verdict:
        verdict = self._stream.settle()
        self.rest, self._threat = held.knots[-1], ""
        self._pace = Pace(self.rest.pace.place, 0.0) if self.rest.pace else None
        return verdict

    def _hindered(self, verb: str) -> None:
        self._report.activity = "waiting"
        if self._renewals.reason and not any(note.startswith(verb) for note in self.notes):
            self.notes[f"{verb}: {self._renewals.reason}"] = None

    def _check_patience(self) -> None:
        if self._clock.now() > self._deadline:
            why = self._blocked or self._renewals.reason or "renewals were too late; is the computer overloaded?"
            raise Stop(f"gave up, {self._settings.patience:g} s behind the plan: {why}")

    def _wait(self, until: int) -> None:
        while self._clock.now() < until:
            self._clock.pause()
