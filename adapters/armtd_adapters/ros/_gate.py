"""The gate: one goal after another, from the client's message to its result. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from armtd_adapters.ros._admission import admit
from armtd_adapters.ros._goal import Goal
from armtd_adapters.ros._motion import nanoseconds
from armtd_adapters.ros._pilot import Pilot
from armtd_adapters.ros._ports import Clock, LinkFinder, Report
from armtd_adapters.ros._results import Cancelled, Code, Lost, Status, Stop, Verdict
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._stream import Stream
from armtd_adapters.ros._tracking import Tracking
from armtd_adapters.ros._watch import Watch, check_wanted
from armtd_adapters.ros._world import LiveWorld
from armtd_safety import ArmtdError

#: Seconds that the arm gets to come to rest before a goal is refused.
SETTLING_TIME = 1.0


class Gate:
    def __init__(self, world: LiveWorld, links: LinkFinder, clock: Clock, settings: Settings) -> None:
        self._world, self._links, self._clock, self._settings = world, links, clock, settings
        self.report = Report()
        #: Told of a fault in our own code, which ends the goal like any other trouble.
        self.on_fault: Callable[[Exception], None] = lambda error: None
        self._commanded: dict[str, float] = {}
        self._last_motion = 0

    def run(self, goal: Goal) -> Verdict:
        """Returns once the arm is at rest. Whatever happens, the controller holds a motion that ends so."""
        report, pilot, note = self.report, None, ""
        report.goals += 1
        report.activity, report.witness = "planning", None
        try:
            pilot, note = self._prepare(goal)
            report.lost = ""
            verdict = pilot.fly()
            verdict = Verdict(verdict.status, verdict.code, "; ".join(filter(None, [note, *pilot.notes, verdict.text])))
        except Exception as error:
            verdict = self._failure(self._as_stop(error), pilot)
        if pilot:
            self._last_motion = pilot.rest.time if pilot.rest else self._last_motion
            ends = pilot.rest.position.tolist() if pilot.rest else []
            self._commanded |= dict(zip(goal.plan.joint_names, ends, strict=False))
        report.activity, report.last_result, report.stretch = "idle", verdict.text, None
        return verdict

    def _prepare(self, goal: Goal) -> tuple[Pilot, str]:
        clock, settings, names = self._clock, self._settings, goal.plan.joint_names
        if goal.stamp and goal.plan.duration and goal.stamp + nanoseconds(goal.plan.duration) < clock.now():
            raise Stop("by its header.stamp the trajectory is already over", Code.OLD_HEADER_TIMESTAMP)
        check_wanted(goal)
        while clock.now() < goal.stamp:
            clock.pause()
            check_wanted(goal)
        prover = self._world.view(names, clock.now()).standing
        if np.isfinite(prover.limits.jerk).any():
            raise Stop("the gate's braking is not jerk-limited, so it cannot run a profile with check_jerk")
        stream = Stream(self._links(names), clock, goal, prover.tracking_error, settings, self.report)
        stream.connect()
        tracking = Tracking(self._world.joints, prover, goal.backstop(prover.tracking_error), settings)
        watch = Watch(goal, self._world, stream, tracking, clock)
        deadline = clock.now() + nanoseconds(max(SETTLING_TIME, settings.joint_state_timeout))
        while unrest := tracking.unrest(self._last_motion):
            if clock.now() > deadline:
                raise Stop(f"the arm is not at rest: {unrest}")
            clock.pause()
            check_wanted(goal)
        view = watch.view()
        origin = tracking.origin(np.array([self._commanded.get(name, math.nan) for name in names]))
        route, note = admit(goal.plan, origin, view, settings, self.report)
        return Pilot(route, view, watch, stream, clock, settings, self.report), note

    def _as_stop(self, error: Exception) -> Stop:
        if isinstance(error, Stop):
            return error
        if isinstance(error, ArmtdError):
            return Stop(str(error))
        self.on_fault(error)
        return Stop(f"a fault in the gate: {error!r}")

    def _failure(self, stop: Stop, pilot: Pilot | None) -> Verdict:
        troubles = [stop]
        try:
            troubles += pilot.halt() if pilot else []
        except Exception as error:
            troubles.append(self._as_stop(error))
        losses = [trouble for trouble in troubles if isinstance(trouble, Lost)]
        text = "; ".join(dict.fromkeys(str(trouble) for trouble in troubles))
        if losses:
            self.report.lost = text
            self.report.losses += 1
            return Verdict(Status.ABORTED, losses[-1].code, f"guarantee lost: {text}")
        return Verdict(Status.CANCELED if isinstance(stop, Cancelled) else Status.ABORTED, stop.code, text)
