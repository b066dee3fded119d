"""The fail-safe: the controller only ever holds a short motion that ends at rest.

Every goal repeats the held knots, on the same clock, from one that is already past up to a branch. A controller that
splices and one that starts afresh therefore run the same curve, provided that the goal arrives before the branch.
"""

from __future__ import annotations

from collections.abc import Callable

from armtd_adapters.ros._goal import Goal
from armtd_adapters.ros._motion import Knot, Motion, nanoseconds
from armtd_adapters.ros._ports import POLL, Clock, Delivery, Link, Report
from armtd_adapters.ros._results import Code, Lost, Stop, Verdict
from armtd_adapters.ros._settings import Settings
from armtd_safety.extend import Array

#: Nanoseconds allowed for making and proving a renewal. It grows when one is late, and shrinks again.
LEAST_ALLOWANCE = 20_000_000
MOST_ALLOWANCE = 2_000_000_000
#: Seconds past a goal's end and its time tolerance at which Fetch's controller gives its verdict.
CONTROLLER_GRACE = 0.6


class Stream:
    def __init__(self, link: Link, clock: Clock, goal: Goal, bound: Array, settings: Settings, report: Report) -> None:
        self._link, self._clock, self._goal, self._bound, self._report = link, clock, goal, bound, report
        self._delivery_time = nanoseconds(settings.delivery_time)
        self._skew = nanoseconds(settings.clock_skew)
        self._timeout = settings.controller_timeout
        self._history = nanoseconds(settings.joint_state_timeout)
        self._allowance = LEAST_ALLOWANCE
        self._latest: Delivery | None = None
        self._replaced: list[Delivery] = []
        #: What the controller runs, with enough of the past to compare with joint states. None once it has ended.
        self.held: Motion | None = None
        #: False once the way to the controller has failed, after which the less is sent the better.
        self.is_sure = True

    def connect(self) -> None:
        if not self._wait(self._link.is_ready, self._timeout):
            raise Stop(f"the controller's action {self._link.name} is absent; is it running under that name?")

    def earliest_branch(self) -> int:
        """The first time at which a goal that is begun now can differ from the held one."""
        return self._clock.now() + self._allowance + self._delivery_time

    def to_send(self, motion: Motion) -> Motion:
        """`motion` from a knot that even the controller's clock has passed. A future first point is a trap on all."""
        return motion.since(self._clock.now() - self._skew)

    def resting(self, knot: Knot) -> Motion:
        """The arm at rest until `knot`, for a first goal to branch from."""
        time = min(self._clock.now() - self._skew, knot.time - self._delivery_time)
        before = Knot(time, knot.position, knot.velocity, knot.acceleration, knot.pace)
        return Motion(self._goal.plan.joint_names, [before, knot], knot.time)

    def send(self, sent: Motion, branch: Knot) -> bool:
        """Hand over `sent`, which agrees with the held motion until `branch`. False if it was too late for that."""
        began = self._clock.now()
        delivery = self._link.send(self._goal.message(sent, self._bound), branch.time - self._delivery_time)
        answered = self._wait(lambda: delivery.state != "pending", self._timeout)
        if delivery.state == "dropped":
            self._report.dropped_renewals += 1
            self._allowance = min(2 * self._allowance, MOST_ALLOWANCE)
            return False
        self.is_sure = delivery.state == "accepted" and delivery.arrived <= branch.time
        if delivery.state == "rejected":
            raise Stop(f"the controller {self._link.name} rejected the goal; are {list(sent.joint_names)} its joints?")
        self._allowance = max(self._allowance * 9 // 10, LEAST_ALLOWANCE)
        self._hold(sent, delivery)
        if not answered:
            raise Lost(f"the controller {self._link.name} did not answer within {self._timeout:g} s")
        self._report.slowest_delivery = max(self._report.slowest_delivery, (delivery.arrived - began) / 1e9)
        if delivery.arrived > branch.time:
            raise Lost(
                f"a goal was confirmed {(delivery.arrived - branch.time) / 1e9:.3f} s after it parts from the held "
                f"motion, so the arm may have jumped; raise delivery_time (now {self._delivery_time / 1e9:g} s)"
            )
        return True

    def check(self) -> None:
        """Raise if the controller has given up, which it does with no ramp."""
        # A goal that was replaced ends as a failure too, but never with a tolerance's code.
        tolerances = (Code.PATH_TOLERANCE_VIOLATED, Code.GOAL_TOLERANCE_VIOLATED)
        ended = [(delivery, verdict) for delivery in self._replaced if (verdict := delivery.verdict)]
        for delivery, verdict in ended:
            self._replaced.remove(delivery)
            if verdict.code in tolerances:
                self.is_sure = False
                raise Lost(self._complaint(verdict), verdict.code)
        last = self._latest.verdict if self._latest else None
        if self.held and last and not last.succeeded:
            # Falling short of the goal tolerance comes after the proven motion has run its course.
            at_rest = last.code == Code.GOAL_TOLERANCE_VIOLATED and self._clock.now() >= self.held.end
            self.held = None
            raise (Stop if at_rest else Lost)(self._complaint(last), last.code or Code.INVALID_GOAL)

    def settle(self) -> Verdict:
        """Wait for the controller's word on a held motion whose time is over."""
        latest = self._latest
        assert latest
        seconds = self._goal.goal_time_tolerance / 1e9 + CONTROLLER_GRACE + self._timeout
        if latest.state == "accepted":
            self._wait(lambda: latest.verdict is not None, seconds)
        self.check()
        self.held = None
        if latest.verdict is None:
            raise Stop(f"the controller {self._link.name} gave no result", Code.GOAL_TOLERANCE_VIOLATED)
        return latest.verdict

    def _hold(self, sent: Motion, delivery: Delivery) -> None:
        past = self.held.since(sent.start - self._history).knots if self.held else []
        knots = [knot for knot in past if knot.time < sent.start] + sent.knots
        self.held = Motion(sent.joint_names, knots, sent.brake_from, sent.arrives)
        if self._latest:
            self._replaced.append(self._latest)
        self._latest = delivery
        self._report.renewals += 1

    def _complaint(self, verdict: Verdict) -> str:
        return (
            f"the controller {self._link.name} ended the motion itself: {verdict.status.name.lower()}, "
            f"code {int(verdict.code)}{', ' if verdict.text else ''}{verdict.text}"
        )

    def _wait(self, done: Callable[[], bool], seconds: float) -> bool:
        """Only time spent listening counts, so that a stall of our own is not blamed on the controller."""
        left = nanoseconds(seconds)
        while not done() and left > 0:
            before = self._clock.now()
            self._clock.pause()
            left -= min(self._clock.now() - before, 2 * POLL)
        return done()
