"""The gate: each goal from the client's message to its result. It needs no ROS."""

from __future__ import annotations

import threading
from collections.abc import Callable

from armtd_adapters.ros._clock import Clock, nanoseconds
from armtd_adapters.ros._execution.admission import Admission
from armtd_adapters.ros._execution.executor import Executor
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._execution.movers import Movers
from armtd_adapters.ros._execution.parts import Parts
from armtd_adapters.ros._execution.ports import ControllerFinder, GateStatus
from armtd_adapters.ros._execution.proof import view_beside
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._execution.tracking import Tracking
from armtd_adapters.ros._results import Cancelled, Code, GoalResult, Lost, Replaced, Status, Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._stream.streamer import STALE, Streamer
from armtd_adapters.ros._stream.targets import Targets
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety import ArmtdError, Trajectory

#: Seconds that the arm gets to come to rest before a goal is refused.
SETTLING_TIME = 1.0
#: Nanoseconds that a goal waits for the other parts of its plan, where there are controllers for other joints.
GATHERING = 100_000_000
#: Nanoseconds after which a stream that could not begin is tried again.
STREAM_RETRY = 500_000_000


class Gate:
    """Goals on separate joints run at once, each in its caller's thread. Any other goal replaces the one before."""

    def __init__(self, world: LiveWorld, controllers: ControllerFinder, clock: Clock, settings: Settings) -> None:
        self._world, self._controllers, self._clock, self._settings = world, controllers, clock, settings
        self.status, self.movers = GateStatus(), Movers(clock)
        #: Told of a fault in our own code, which ends the goal like any other trouble.
        self.on_fault: Callable[[Exception], None] = lambda error: None
        #: Whether a controller has none of these joints, and so may be sent another part of the same plan.
        self.expects_parts: Callable[[tuple[str, ...]], bool] = lambda names: False
        self._lock = threading.Lock()
        self._open: list[Goal] = []
        self._parts: dict[Goal, Parts] = {}
        #: Arms in motion whose goal has been replaced, for the next goal to take over.
        self._handed_over: dict[tuple[str, ...], Executor] = {}
        self._commanded: dict[str, float] = {}
        self._is_streaming = False

    def submit(self, goal: Goal) -> None:
        """Announce a goal, which must then be `run`."""
        goal.lead = nanoseconds(self._settings.delivery_time + 2.5 * self._settings.renewal_period)
        with self._lock:
            for earlier in self._open:
                if earlier.overlaps(goal):
                    earlier.successor = earlier.successor or goal
            self._open.append(goal)
        self._clock.wake()

    def run(self, goal: Goal) -> GoalResult:
        """Returns once the arm is at rest or another goal has it. The controller always holds a motion that ends so."""
        while self._earlier(goal):
            self._clock.pause()
        self.status.goals += 1
        try:
            result = self._run(goal)
            self.status.last_result = result.text
        finally:
            self._close(goal)
        return result

    def stream(self, targets: Targets) -> GoalResult:
        """Follow `targets` until they stop and the arm rests.

        A stream that met a goal or failed in motion must pause before it gets the arm, which never sets off unasked.
        """
        clock, status = self._clock, self.status
        with self._lock:
            is_refused = bool(self._open)
            self._is_streaming = not is_refused
        if is_refused:
            result, must_pause = self._failure([Stop("a goal has the arm")]), True
        else:
            try:
                result, must_pause = self._run_stream(targets)
            finally:
                self._is_streaming, status.activity, status.stretch = False, "idle", None
            status.last_result = result.text
        if not result.succeeded:
            status.stream_reason = result.text + "; pause the stream, and start it again" * must_pause
            retry = clock.now() + STREAM_RETRY
            while targets.is_fresh(clock.now()) and (must_pause or clock.now() < retry):
                clock.pause()
        return result

    def _run(self, goal: Goal) -> GoalResult:
        status, names = self.status, goal.plan.joint_names
        if self._is_streaming:
            return self._failure([Stop("refused: a stream of targets has the arm; stop that first")])
        status.activity, status.witness = "planning", None
        executor, admission = self._handed_over.pop(names, None), Admission(goal.plan, self._settings, status)
        try:
            if executor:
                executor.serve(goal, admission)
            self._check_stamp(goal)
            if executor and not executor.take_over():
                self._retire(executor)
                executor = None
            if not executor:
                executor = self._executor_for(goal, admission)
                self._start(executor, goal, admission)
            status.lost = ""
            result = executor.run()
            notes = [admission.note, *executor.notes, _scaling_note(executor), *admission.warnings, result.text]
            return GoalResult(result.status, result.code, "; ".join(filter(None, notes)))
        except Exception as error:
            if executor and isinstance(error, Replaced) and self._can_hand_over(goal, executor):
                self._handed_over[names], executor = executor, None
            stop = self._as_stop(error)
            return self._failure([stop, *(executor.halt(self._as_stop) if executor and executor.session.held else ())])
        finally:
            self._retire(executor)

    def _close(self, goal: Goal) -> None:
        with self._lock:
            self._open.remove(goal)
            parts = self._parts.pop(goal, None)
            if parts and goal is parts.goals[0] and not parts.is_decided:
                parts.refusal = Stop(f"another part of the same plan failed: {self.status.last_result}")
            if not (self._open or self._is_streaming):
                self.status.activity, self.status.stretch = "idle", None
        self._clock.wake()

    def _run_stream(self, targets: Targets) -> tuple[GoalResult, bool]:
        """Its result, and whether the controller was sent anything."""
        streamer, renewals = None, self.status.renewals
        try:
            controller = self._controllers(targets.names)
            streamer = Streamer(targets, controller, self._world, self._clock, self._settings, self.status)
            streamer.run(self._commanded)
            stale = not targets.is_fresh(self._clock.now())
            result = GoalResult(Status.SUCCEEDED, Code.SUCCESSFUL, STALE if stale else self.status.stream_reason)
        except Exception as error:
            result = self._failure([self._as_stop(error), *(streamer.halt(self._as_stop) if streamer else ())])
        self._commanded |= streamer.rest if streamer else {}
        return result, self.status.renewals > renewals

    def _earlier(self, goal: Goal) -> list[Goal]:
        with self._lock:
            return [other for other in self._open[: self._open.index(goal)] if other.overlaps(goal)]

    def _check_stamp(self, goal: Goal) -> None:
        if goal.stamp and goal.plan.duration and goal.stamp + nanoseconds(goal.plan.duration) < self._clock.now():
            raise Stop("by its header.stamp the trajectory is already over", Code.OLD_HEADER_TIMESTAMP)
        goal.check_wanted(self._clock.now())

    def _executor_for(self, goal: Goal, admission: Admission) -> Executor:
        names, clock = goal.plan.joint_names, self._clock
        self._wait(goal, lambda: clock.now() >= goal.stamp and not goal.awaits_scene)
        session = Session(self._controllers(names), names, clock, self._settings, self.status)
        self._world.view(names, clock.now())
        session.connect()
        executor = Executor(session, self.movers, self._world, clock, self._settings, self.status)
        executor.serve(goal, admission)
        self.movers.add(executor.mover)
        return executor

    def _start(self, executor: Executor, goal: Goal, admission: Admission) -> None:
        """Admit the plan from where the arm rests."""
        parts = self._gather(goal)
        if goal is parts.goals[0]:
            parts.admission = Admission(parts.whole_plan(), self._settings, self.status)
            curve = self._admit(goal, parts.goals, parts.admission)
            parts.start = executor.session.earliest_branch() + GATHERING if len(parts.goals) > 1 else 0
            parts.curve = curve
        self._wait(goal, lambda: parts.is_decided)
        executor.start(parts.curve_for(goal), parts.start)
        assert parts.admission
        admission.carry_on(parts.admission)
        # No part may take the others to be staying where they are.
        self._wait(goal, lambda: self._all_routed(parts))

    def _gather(self, goal: Goal) -> Parts:
        if self.expects_parts(goal.plan.joint_names):
            until = self._clock.now() + GATHERING
            self._wait(goal, lambda: goal in self._parts or self._clock.now() >= until)
        with self._lock:
            if goal not in self._parts:
                parts = Parts([goal])
                for other in self._open:
                    if other not in self._parts and not any(earlier.successor is other for earlier in self._open):
                        parts.take(other)
                self._parts |= dict.fromkeys(parts.goals, parts)
            return self._parts[goal]

    def _all_routed(self, parts: Parts) -> bool:
        routed = {mover.session.names for mover in self.movers.besides(()) if mover.route}
        return all(part.plan.joint_names in routed or part not in self._open for part in parts.goals)

    def _admit(self, goal: Goal, parts: list[Goal], admission: Admission) -> Trajectory:
        clock, settings = self._clock, self._settings
        names = tuple(name for part in parts for name in part.plan.joint_names)
        tracking = Tracking(self._world.joints, self._world.view(names, clock.now()).standing, settings)
        since = clock.now() + 1  # an older state may be from before the arm was moved
        deadline = clock.now() + nanoseconds(max(SETTLING_TIME, settings.joint_state_timeout))
        while unrest := tracking.unrest(since):
            if clock.now() > deadline:
                raise Stop(f"the arm is not at rest: {unrest}")
            clock.pause()
            goal.check_wanted(clock.now())
        commanded = dict(self._commanded)
        for part in parts:
            commanded |= self._controllers(part.plan.joint_names).reference
        return admission.from_rest(
            tracking.origin(commanded), view_beside(self._world, self.movers, names, clock.now())
        )

    def _wait(self, goal: Goal, done: Callable[[], bool]) -> None:
        while not done():
            self._clock.pause()
            goal.check_wanted(self._clock.now())

    def _can_hand_over(self, goal: Goal, executor: Executor) -> bool:
        successor, session = goal.successor, executor.session
        return bool(
            successor
            and successor.plan.joint_names == goal.plan.joint_names
            and successor.stamp - successor.lead <= self._clock.now()
            and session.running()
            and session.is_sure
        )

    def _retire(self, executor: Executor | None) -> None:
        if executor:
            self.movers.remove(executor.mover)
            if executor.rest and executor.rested:
                self._commanded |= dict(zip(executor.session.names, executor.rest.position.tolist(), strict=True))

    def _as_stop(self, error: Exception) -> Stop:
        if isinstance(error, Stop):
            return error
        if isinstance(error, ArmtdError):
            return Stop(str(error))
        self.on_fault(error)
        return Stop(f"a fault in the gate: {error!r}")

    def _failure(self, troubles: list[Stop]) -> GoalResult:
        stop = troubles[0]
        losses = [trouble for trouble in troubles if isinstance(trouble, Lost)]
        text = "; ".join(dict.fromkeys(str(trouble) for trouble in troubles))
        if losses:
            self.status.lost = text
            self.status.losses += 1
            return GoalResult(Status.ABORTED, losses[-1].code, f"guarantee lost: {text}")
        return GoalResult(Status.CANCELED if isinstance(stop, Cancelled) else Status.ABORTED, stop.code, text)


def _scaling_note(executor: Executor) -> str:
    clock = executor.session.clock
    if clock.least_factor >= 1:
        return ""
    return (
        f"the controller ran at down to {clock.least_factor:.0%} of the speed, and renewals moved its command along "
        f"the proven curve by up to {clock.largest_shift / 1e6:.1f} ms of the plan"
    )
