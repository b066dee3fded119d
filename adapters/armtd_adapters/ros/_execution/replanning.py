"""Making a new route in the background, while the arm runs out the held motion and stays watched."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from armtd_adapters.ros._clock import Clock
from armtd_adapters.ros._execution.admission import Admission
from armtd_adapters.ros._execution.motion import Knot, StampedMotion
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._world.live import Snapshot
from armtd_safety import Trajectory

#: Nanoseconds beyond the earliest branch that a knot must lie for a curve to be made from it in time.
HEAD_START = 50_000_000
#: Plans in a row that may fail while the arm moves. The next is made at rest, where there is no hurry.
PLANS_IN_MOTION = 3

#: Makes a proven curve from a knot of the held motion, or raises Stop.
CurveMaker = Callable[[StampedMotion, Knot], Trajectory]


class Replanning:
    def __init__(self, admission: Admission, clock: Clock) -> None:
        self._admission, self._clock = admission, clock
        self._job: tuple[Knot, Future[Trajectory]] | None = None
        self._failures = 0

    def reset(self) -> None:
        self._job, self._failures = None, 0

    def poll(
        self, make: CurveMaker, held: StampedMotion, earliest: int, snapshot: Snapshot
    ) -> tuple[Knot, Trajectory] | None:
        """A knot of `held` from `earliest` on and the curve that goes on from it, once there is one."""
        if not self._job:
            # Up to its braking the held motion loses no time, so that is how long the planning may take for free.
            ahead = held.branch(max(earliest + HEAD_START, held.brake_from if held.brake_from < held.end else 0))
            if ahead and self._failures < PLANS_IN_MOTION:
                self._job = ahead, self._clock.meanwhile(partial(make, held, ahead))
            return None
        start, planned = self._job
        if not planned.done():
            return None
        try:
            curve = planned.result()
            if start.time >= earliest and start in held.knots:
                return start, curve
            later = held.branch(earliest + HEAD_START)
            return (later, self._admission.rejoined(curve, later, snapshot)) if later else None
        except Stop:
            self._job, self._failures = None, self._failures + 1
            return None

    def finish(self, check_wanted: Callable[[], None]) -> Trajectory | None:
        """Waits for what was being planned when the arm came to rest, and gives it if that has succeeded."""
        job = self._job
        self.reset()
        while job and not job[1].done():
            self._clock.pause()
            check_wanted()
        with suppress(Stop):
            return job[1].result() if job else None
        return None
