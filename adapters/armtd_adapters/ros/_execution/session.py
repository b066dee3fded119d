"""The fail-safe: the controller only ever holds a short motion that ends at rest.

Every goal repeats the held knots, on the same clock, from one that is already past up to a branch. A controller that
splices and one that starts afresh therefore run the same curve, provided that the goal arrives before the branch.
Knots are timed on the controller's trajectory clock.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from armtd_adapters.ros._clock import POLL, Clock, nanoseconds
from armtd_adapters.ros._execution.motion import Knot, StampedMotion
from armtd_adapters.ros._execution.ports import Controller, Delivery, GateStatus
from armtd_adapters.ros._execution.trajectory_clock import TrajectoryClock
from armtd_adapters.ros._results import Code, GoalResult, Lost, Stop
from armtd_adapters.ros._settings import Settings

#: Nanoseconds allowed for making and proving a renewal. It grows when one is late, and shrinks again.
LEAST_ALLOWANCE = 20_000_000
MOST_ALLOWANCE = 2_000_000_000
#: Seconds past a goal's end and its time tolerance at which Fetch's controller gives its result.
CONTROLLER_GRACE = 0.6
#: A reported speed factor up to here is 1, rounded.
FULL_SPEED = 1 + 1e-6


class Session:
    """The goals that one controller is sent for the joints `names`, and what it makes of them."""

    def __init__(
        self, controller: Controller, names: tuple[str, ...], clock: Clock, settings: Settings, status: GateStatus
    ) -> None:
        self.controller, self.names, self.clock = controller, names, TrajectoryClock(controller)
        self._ros_clock, self._settings, self._status = clock, settings, status
        self._delivery_time = nanoseconds(settings.delivery_time)
        self._lag = nanoseconds(settings.lag)
        self._timeout = settings.controller_timeout
        self._history = nanoseconds(max(settings.joint_state_timeout + settings.lag, settings.scene_timeout))
        self._allowance = LEAST_ALLOWANCE
        self._latest: Delivery | None = None
        self._replaced: list[Delivery] = []
        #: What the controller runs, with enough of the past to judge late news by. None once it has ended.
        self.held: StampedMotion | None = None
        #: False once the way to the controller has failed, after which the less is sent the better.
        self.is_sure = True

    def connect(self) -> None:
        """Raises Stop unless the controller is there, and would run what is proven."""
        controller = self.controller
        if not self._wait(controller.is_ready, self._timeout):
            raise Stop(f"the controller's action {controller.name} is absent; is it running under that name?")
        self._wait(lambda: not self._silence(), self._timeout)
        self.check()

    def arm_time(self) -> int:
        """The earliest time of the held motion at which the lagging arm may now be."""
        return self.clock.at(self._ros_clock.now() - self._lag)

    def running(self) -> StampedMotion | None:
        """The held motion, unless even a lagging arm is through with it."""
        return self.held if self.held and self.arm_time() < self.held.end else None

    def earliest_branch(self) -> int:
        """The first time at which a goal that is begun now can differ from the held one."""
        return self._ros_clock.now() - self.clock.known_slip + self._allowance + self._delivery_time

    def to_send(self, motion: StampedMotion) -> StampedMotion:
        """`motion` from a knot that the arm and the controller's clock have passed. A future first point is a trap."""
        return motion.since(self._passed())

    def resting(self, knot: Knot) -> StampedMotion:
        """The arm at rest until `knot`, for a first goal to branch from."""
        time = min(self._passed(), knot.time - self._delivery_time)
        before = Knot(time, knot.position, knot.velocity, knot.acceleration, knot.pace)
        return StampedMotion(self.names, [before, knot], knot.time)

    def send(self, sent: StampedMotion, branch: Knot, tolerances: Mapping[str, Any]) -> bool:
        """Hand over `sent`, which agrees with the held motion until `branch`. False if it was too late for that."""
        began, name, status = self._ros_clock.now(), self.controller.name, self._status
        parts = branch.time + self.clock.known_slip  # the first ROS time at which the controller can be at the branch
        message = {"trajectory": sent.trajectory.to_message(), **tolerances}
        delivery = self.controller.send(message, parts - self._delivery_time, self.clock.stamper(sent.start))
        answered = self._wait(lambda: delivery.state != "pending", self._timeout)
        if delivery.state == "dropped":
            status.dropped_renewals += 1
            self._allowance = min(2 * self._allowance, MOST_ALLOWANCE)
            return False
        self.is_sure = delivery.state == "accepted" and delivery.arrived <= parts
        if delivery.state == "rejected":
            raise Stop(f"the controller {name} rejected the goal; is it active, with the joints {list(self.names)}?")
        self._allowance = max(self._allowance * 9 // 10, LEAST_ALLOWANCE)
        self._hold(sent, delivery)
        if not answered:
            raise Lost(f"the controller {name} did not answer within {self._timeout:g} s")
        self.clock.note_goal(sent.start, delivery)
        status.slowest_delivery = max(status.slowest_delivery, (delivery.arrived - began) / 1e9)
        if delivery.arrived > parts:
            raise Lost(
                f"a goal was confirmed {(delivery.arrived - parts) / 1e9:.3f} s after it parts from the held "
                f"motion, so the arm may have jumped; raise delivery_time (now {self._delivery_time / 1e9:g} s)"
            )
        return True

    def check(self) -> None:
        """Raise if the controller has given up, which it does with no ramp, or would no longer run what is proven."""
        self._check_results()
        complaint, parameters, factor = self._silence(), self.controller.parameters, self.clock.factor
        self._status.speed_factor = factor
        self._status.largest_shift = max(self._status.largest_shift, self.clock.largest_shift / 1e9)
        if parameters and not complaint:
            complaint = parameters.complaint(self.names, has_scaling_topic=bool(self._settings.speed_scaling_topic))
        too_fast = not 0 <= factor <= FULL_SPEED
        if too_fast:
            complaint = f"the speed factor of {self.controller.name} is {factor:.3g}; the limits are proven from 0 to 1"
        if complaint:
            self.is_sure = False
            raise (Lost if too_fast and self.held else Stop)(complaint)

    def settle(self, seconds: float) -> GoalResult | None:
        """The controller's word on a held motion whose time is over, which it may take `seconds` to give."""
        latest = self._latest
        assert latest

        def is_over() -> bool:
            self.clock.update()
            return latest.result is not None or self.clock.is_paused

        if latest.state == "accepted" and not self.clock.is_paused:
            self._wait(is_over, seconds + CONTROLLER_GRACE + self._timeout)
        self._check_results()
        return latest.result

    def release(self) -> None:
        """Leave the controller with no goal. The arm must be at rest, since a cancel stops it with no ramp."""
        latest, self._latest = self._latest, None
        # Fetch's controller throws at a cancel. It serves no parameters, never pauses, and gives up by itself.
        can_cancel = self.clock.reported or (self.controller.parameters and self.controller.parameters.values)
        is_unfinished = self.held and self.clock.at(self._ros_clock.now()) < self.held.end
        try:
            if latest and latest.state == "accepted" and latest.result is None and can_cancel:
                self.controller.cancel(latest)
                if not self._wait(lambda: latest.result is not None, self._timeout) and is_unfinished:
                    raise Lost(f"the controller {self.controller.name} did not confirm a cancel, and may yet move on")
        finally:
            self.held = None
            self.clock.restart()

    def _passed(self) -> int:
        """A time that is past on the held goal's clock, and will be on a renewal's however soon that arrives."""
        early = round(max(1 - self.clock.factor, 0) * self._delivery_time)
        return self.arm_time() - nanoseconds(self._settings.clock_skew) - early

    def _silence(self) -> str:
        """What is yet to be heard of the controller's settings and speed."""
        self.clock.update()
        controller, topic = self.controller, self._settings.speed_scaling_topic
        if controller.parameters is None:
            return f"the controller {controller.name} has not answered the request for its parameters"
        source, reported = topic or f"the controller_state of {controller.name}", self.clock.reported
        if reported is None:
            return f"no speed factor yet on {source}" if topic or controller.parameters.reports_scaling else ""
        age = (self._ros_clock.now() - reported) / 1e9
        if age > self._settings.joint_state_timeout:
            return f"the speed factor on {source} is stale: {age:.2f} s old; is the controller active?"
        return ""

    def _check_results(self) -> None:
        # A goal that was replaced ends as a failure too, but never with a tolerance's code.
        tolerances = (Code.PATH_TOLERANCE_VIOLATED, Code.GOAL_TOLERANCE_VIOLATED)
        ended = [(delivery, result) for delivery in self._replaced if (result := delivery.result)]
        for delivery, result in ended:
            self._replaced.remove(delivery)
            if result.code in tolerances:
                self.is_sure = False
                raise Lost(self._complaint(result), result.code)
        last = self._latest.result if self._latest else None
        if self.held and last and not last.succeeded:
            # Falling short of the goal tolerance comes after the proven motion has run its course.
            is_over = self.clock.at(self._ros_clock.now()) >= self.held.end
            self.held = None
            kind = Stop if is_over and last.code == Code.GOAL_TOLERANCE_VIOLATED else Lost
            raise kind(self._complaint(last), last.code or Code.INVALID_GOAL)

    def _hold(self, sent: StampedMotion, delivery: Delivery) -> None:
        past = self.held.since(sent.start - self._history).knots if self.held else []
        knots = [knot for knot in past if knot.time < sent.start] + sent.knots
        self.held = StampedMotion(sent.joint_names, knots, sent.brake_from, sent.arrives)
        if self._latest:
            self._replaced.append(self._latest)
        self._latest = delivery
        self._status.renewals += 1

    def _complaint(self, result: GoalResult) -> str:
        return (
            f"the controller {self.controller.name} ended the motion itself: {result.status.name.lower()}, "
            f"code {int(result.code)}{', ' if result.text else ''}{result.text}"
        )

    def _wait(self, done: Callable[[], bool], seconds: float) -> bool:
        """Only time spent listening counts, so that a stall of our own is not blamed on the controller."""
        left = nanoseconds(seconds)
        while not done() and left > 0:
            before = self._ros_clock.now()
            self._ros_clock.pause()
            left -= min(self._ros_clock.now() - before, 2 * POLL)
        return done()
