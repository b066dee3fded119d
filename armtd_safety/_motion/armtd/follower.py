"""ARMTD's single step: from a moving state, one proven step toward the waypoints."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety import _kernel
from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import BackendError, PluginError
from armtd_safety._motion.armtd.envelope import TICK, whole_ticks
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.armtd.optimiser import StepOptimiser
from armtd_safety._motion.armtd.rates import stopping_time
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.armtd.stepper import Stepper
from armtd_safety._motion.armtd.waypoints import Advance, margins_along
from armtd_safety._motion.prover import Prover

#: Seconds for which the arm waits for a moving obstacle to pass.
LONGEST_WAIT = 30.0
#: Seconds for which a resting point should stay out of a moving obstacle's way.
_FORESIGHT = 5.0
ON_GOAL = 1e-9
#: Once the braking to the goal is within this share of `plan_time` of the hardest, no further step can be quicker.
SETTLED = 0.15


class Stride(NamedTuple):
    """A step, the state in which the next takes over, and the wall-clock seconds that it took to find."""

    step: Step
    position: Array
    velocity: Array
    seconds: float


class Follower(ABC):
    """Moves the arm's resting point along the waypoints. Get one from `SafetyFilter.follower`.

    Each method is a subclass, which chooses the steps and says when they are of no more use.
    """

    #: Whether the steps are meant to be planned while the arm moves. Only their own deadline binds them then, and
    #: where they stop, nothing else may finish the motion for them.
    is_online = False

    def __init__(self, optimiser: StepOptimiser, waypoints: ArrayLike) -> None:
        shape = (-1, len(optimiser.prover.joint_names))
        self._waypoints = frozen(waypoints, shape, "the waypoints")
        self._path = _kernel.WaypointPath(self._waypoints)
        self._optimiser = optimiser
        self._last: Step | None = None
        self._next_state = np.empty(0), np.empty(0)  # passing these very arrays back spares `step` its checks
        self._remaining = math.inf
        #: Whether the last step's resting point is the last waypoint.
        self.arrives = False
        #: Why the last call found no step.
        self.reason = ""
        #: Whether only a moving obstacle held the last step back.
        self.waits = False
        #: Sentences that name a solver or a cost that failed.
        self.faults: list[str] = []
        self.rebind(optimiser.prover)

    def rebind(self, prover: Prover) -> None:
        """Carry on in a changed scene."""
        optimiser, ahead = self._optimiser, self._waypoints[max(self._path.index - 1, 0) :]
        self._optimiser = StepOptimiser(prover, optimiser.solver, optimiser.cost, optimiser.backend)
        self._prover, self.plan_time = prover, whole_ticks(prover.profile.plan_time)
        self._drifting = any(obstacle.movement for obstacle in prover.world.obstacles)
        #: Whether every edge between the waypoints is proven free.
        self.path_is_free: bool
        self._margins, self.path_is_free = margins_along(prover, ahead, self._preferred_clearance)
        self._stalls, self._waited, self._nearest = 0, 0.0, math.inf

    @property
    @abstractmethod
    def stuck(self) -> bool:
        """Whether more steps toward these waypoints are of no use."""

    @property
    def _preferred_clearance(self) -> float:
        return 0.0

    @property
    def waypoints_left(self) -> Array:
        return self._waypoints[self._path.index :]

    def step(self, position: ArrayLike, velocity: ArrayLike, start_time: float = 0.0) -> Step | None:
        """A step from this state that is proven, braking included. None means: keep the last step's braking."""
        began, deadline = time.monotonic(), self._prover.profile.step_deadline
        deadline = math.inf if deadline is None else began + deadline
        if position is not self._next_state[0] or velocity is not self._next_state[1]:
            shape = self._waypoints.shape[1:]
            position, velocity = frozen(position, shape, "the position"), frozen(velocity, shape, "the velocity")
        self.reason, self.waits = "", False
        try:
            advance = self._choose(cast(Array, position), cast(Array, velocity), start_time, deadline)
        except BackendError:
            raise
        except PluginError as fault:
            advance, self.reason = None, str(fault)
            self.faults += [self.reason] * (self.reason not in self.faults)
        if time.monotonic() > deadline:
            advance, self.reason = None, "no step was proven before the step's deadline"
        if advance:
            self._last, self._path.index, self._remaining = advance
            self._next_state = advance.step.next_position, advance.step.next_velocity
            self.arrives = advance.remaining < ON_GOAL
        else:
            self.reason = self.reason or "no step toward the next waypoint could be proven"
        self._note_progress(cast(Array, position), cast(Array, velocity))
        return advance.step if advance else None

    def _cruise(self, position: Array, velocity: Array) -> list[Stride]:
        """The next steps, as many as can be found at once. It spares an offline plan the cost of a call for each."""
        return []

    @abstractmethod
    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Advance | None:
        """A proven step, if one is found by `deadline` (`time.monotonic`)."""

    @abstractmethod
    def _note_progress(self, position: Array, velocity: Array) -> None:
        """Called after each try at a step, to keep `stuck` true to its word."""

    def _held(self, position: Array, velocity: Array) -> tuple[Array, float]:
        """Where and in what time the arm stops: by the last step's braking if it is on that, else as soon as it can."""
        last = self._last
        if last and position is self._next_state[0] and velocity is self._next_state[1]:
            return last.rest, last.brake_time
        square = float(velocity @ velocity)
        if square == 0:
            return position, 0.0
        if last:
            seconds = 2 * float((last.rest - position) @ velocity) / square
            if seconds > 0 and np.abs(position + velocity * (seconds / 2) - last.rest).max() < 1e-6:
                return last.rest, seconds
        seconds = whole_ticks(stopping_time(self._prover, position, velocity))
        return position + velocity * (seconds / 2), seconds

    def _ahead(self, point: Array, distance: float) -> tuple[Array, int]:
        """The path's point that far beyond `point`, and the waypoint at the end of its edge."""
        found, index = self._path.ahead(point, distance)
        return np.array(found), index

    def _proves(self, step: Step, start_time: float | None) -> bool:
        """With None for `start_time`, moving obstacles are left out."""
        if not self._prover.proves_step(step.knots, self._margins, start_time):
            return False
        if start_time is None or not self._drifting or self._waited > LONGEST_WAIT / 2:
            return True
        # The proof covers only the moving arm. Still, it should not leave a safe place to wait in an obstacle's way.
        held = self._last.rest if self._last else step.position
        stops = start_time + step.plan_time + step.brake_time
        return not self._in_the_way(step.rest, stops) or self._in_the_way(held, start_time)

    def _in_the_way(self, rest: Array, start_time: float) -> bool:
        """Whether an obstacle whose path is known would soon hit the arm if it rested there."""
        prover, times = self._prover, np.array([0.0, _FORESIGHT])
        rows = prover.assembly.contacts(times, np.array([rest, rest]), None, None, start_time, [1], None, 0.0, 0.0)
        movements = (prover.pair_owners(int(pair))[1].movement for pair in rows[:, 1])
        return any(movement and not movement.speed for movement in movements)


def proven_braking(prover: Prover, position: Array, velocity: Array, start_time: float) -> FailSafe | None:
    """The quickest stop along a straight line, if it is proven."""
    if not velocity.any():
        return FailSafe.at_rest(position)
    braking = Stepper(prover, TICK, 2).braked(np.array([position, velocity]))
    return (
        braking if prover.proves_step((braking.times, braking.states[0], braking.states[1]), None, start_time) else None
    )
