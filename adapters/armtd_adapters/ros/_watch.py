"""Everything that can end a goal from outside, in one look."""

from __future__ import annotations

from armtd_adapters.ros._goal import Goal
from armtd_adapters.ros._motion import Motion
from armtd_adapters.ros._ports import Clock
from armtd_adapters.ros._results import Cancelled, Stop
from armtd_adapters.ros._stream import Stream
from armtd_adapters.ros._tracking import Tracking
from armtd_adapters.ros._world import LiveWorld, View


def check_wanted(goal: Goal) -> None:
    if goal.cancelled:
        raise Cancelled("cancelled")
    if goal.superseded:
        raise Stop("replaced by a new goal")


class Watch:
    def __init__(self, goal: Goal, world: LiveWorld, stream: Stream, tracking: Tracking, clock: Clock) -> None:
        self._goal, self._world, self._stream, self._clock = goal, world, stream, clock
        self.tracking = tracking

    def view(self) -> View:
        return self._world.view(self._goal.plan.joint_names, self._clock.now())

    def complaint(self) -> str:
        return self._world.complaint(self._goal.plan.joint_names, self._clock.now())

    def check(self, held: Motion | None) -> None:
        self._stream.check()
        if held:
            self.tracking.check(held)
        check_wanted(self._goal)
