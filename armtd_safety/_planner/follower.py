"""ARMTD's single step: from a moving state, one proven step toward the waypoints."""

from __future__ import annotations

import math
import time
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._certifier.prover import Prover
from armtd_safety._errors import BackendError, PluginError
from armtd_safety._model.arrays import Array, frozen
from armtd_safety._planner.envelope import Envelope, whole_ticks
from armtd_safety._planner.guide import Aim, Guide, margins_along
from armtd_safety._planner.program import waypoint_cost
from armtd_safety._planner.steering import Attempt, Steering
from armtd_safety._planner.step import Step

#: Shares of the preferred clearance, given up one after another when the arm stalls.
_MARGIN_SHARES = (1.0, 0.25, 0.0)
#: Steps without progress after which the next share is tried.
_PATIENCE = 2
#: Less than this share of the slowest joint's first step is no progress.
_STALL_SHARE = 0.25
#: Seconds for which the arm waits for a moving obstacle to pass.
_LONGEST_WAIT = 30.0
#: Seconds for which a resting point should stay out of a moving obstacle's way.
_FORESIGHT = 5.0
#: How many times a step's own reach the waypoint lies ahead: on a free guide, and when sliding along an obstacle.
_LOOKAHEAD, _BLOCKED_LOOKAHEAD = 1.5, 4.0
#: A step along the guide that makes this share of the full progress is not worth the solver's time.
_GOOD_SHARE = 0.3
#: rad: a guess at a step's reach, for when none can rest on the guide.
_USUAL_REACH = 0.1
_ON_GOAL = 1e-9


class Follower:
    """Moves the arm's resting point along the waypoints. Get one from `SafetyFilter.follower`.

    While the line from the resting point to the next waypoint is free, the arm can always stop and then run along that
    line. A step is taken only if it keeps that so, which is why the arm gets along any path whose edges are free.
    """

    def __init__(self, steering: Steering, waypoints: ArrayLike) -> None:
        shape = (-1, len(steering.prover.joint_names))
        self._guide = Guide(frozen(waypoints, shape, "the waypoints"))
        self._steering = steering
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
        self.rebind(steering.prover)

    def rebind(self, prover: Prover) -> None:
        """Carry on in a changed scene."""
        steering, ahead = self._steering, self._guide.waypoints[max(self._guide.index - 1, 0) :]
        self._steering = Steering(prover, steering.solver, steering.cost, steering.backend)
        self._prover, self.plan_time = prover, whole_ticks(prover.profile.plan_time)
        self._drifting = any(obstacle.movement for obstacle in prover.world.obstacles)
        #: Whether every edge between the waypoints is proven free.
        self.path_is_free = all(prover.is_free_between(a, b) for a, b in pairwise(ahead))
        preferred = prover.profile.preferred_clearance
        self._full_margins = (
            margins_along(prover, ahead, preferred) if self.path_is_free else prover.margins(preferred, *ahead[[0, -1]])
        )
        self._margins, self._share, self._stalls, self._waited = self._full_margins, 0, 0, 0.0
        self._nearest = math.inf
        slowest = np.minimum(prover.limits.acceleration * self.plan_time, prover.limits.velocity).min()
        self._least_progress = _STALL_SHARE * float(slowest) * self.plan_time

    @property
    def stuck(self) -> bool:
        """Whether more steps toward these waypoints are of no use."""
        return self._share == len(_MARGIN_SHARES) or self._waited > _LONGEST_WAIT

    @property
    def waypoints_left(self) -> Array:
        return self._guide.waypoints[self._guide.index :]

    def step(self, position: ArrayLike, velocity: ArrayLike, start_time: float = 0.0) -> Step | None:
        """A step from this state that is proven, braking included. None means: keep the last step's braking."""
        began, deadline = time.monotonic(), self._prover.profile.step_deadline
        deadline = math.inf if deadline is None else began + deadline
        if position is not self._next_state[0] or velocity is not self._next_state[1]:
            shape = self._guide.waypoints.shape[1:]
            position, velocity = frozen(position, shape, "the position"), frozen(velocity, shape, "the velocity")
        self.reason, self.waits = "", False
        try:
            aim = self._choose(cast(Array, position), cast(Array, velocity), start_time, deadline)
        except BackendError:
            raise
        except PluginError as fault:
            aim, self.reason = None, str(fault)
            self.faults += [self.reason] * (self.reason not in self.faults)
        if time.monotonic() > deadline:
            aim, self.reason = None, "no step was proven before the step's deadline"
        if aim:
            self._last, self._guide.index, self._remaining = aim
            self._next_state = aim.step.next_position, aim.step.next_velocity
            self.arrives = aim.remaining < _ON_GOAL
        else:
            self.reason = self.reason or "no step toward the next waypoint could be proven"
        self._note_progress(cast(Array, velocity))
        return aim.step if aim else None

    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Aim | None:
        """Most steps need no solver: the best k that the limits allow is proven as it is."""
        guide, (rest, held_time) = self._guide, self._held(position, velocity)
        envelope = Envelope(self._prover.limits, self.plan_time, position, velocity, held_time)
        aim, remaining = guide.farthest(rest, envelope), guide.remaining(rest)
        reach = max(remaining - aim.remaining, 1e-6) if aim else _USUAL_REACH
        lands = aim is not None and aim.remaining < _ON_GOAL
        own_cost = self._steering.cost is not waypoint_cost and not lands
        if not own_cost:
            across = None if lands else self._across_bend(rest, velocity, envelope, aim, remaining)
            for best in (across, aim):
                if best and self._proves(best.step, start_time):
                    return best
            if aim and self._drifting and self._proves(aim.step, None):
                self.reason, self.waits = "a moving obstacle is in the way", True
                return self._shorter(rest, envelope, reach, start_time)

        free = self.path_is_free or self._prover.is_free_between(rest, guide.waypoints[guide.index], self._margins)
        shorter = self._shorter(rest, envelope, reach, start_time) if free else None
        if shorter and not own_cost and remaining - shorter.remaining > _GOOD_SHARE * reach:
            return shorter
        braking = envelope.step(-velocity / max(held_time, self.plan_time), whole_ticks(held_time - self.plan_time))
        waypoint, last = guide.ahead(rest, reach * (_LOOKAHEAD if free else _BLOCKED_LOOKAHEAD))
        proves = partial(self._proves, start_time=start_time)
        steered = self._steering.improve(
            Attempt(envelope, waypoint, self._margins, start_time, deadline, proves),
            shorter.step if shorter else braking,
            (aim.step if aim else braking).brake_time,
        )
        beside = self._rejoining(steered, last) if steered else None
        if beside and beside.remaining < (shorter.remaining if shorter and not own_cost else remaining):
            return beside
        return shorter if free else self._shorter(rest, envelope, reach, start_time)

    def _across_bend(
        self, rest: Array, velocity: Array, envelope: Envelope, aim: Aim | None, remaining: float
    ) -> Aim | None:
        """At a bend, one joint that brakes as hard as it can would hold all back. This lets the others go ahead."""
        guide, stride = self._guide, math.sqrt(velocity @ velocity) * self.plan_time
        gain = remaining - aim.remaining if aim else 0.0
        if not self.path_is_free or gain >= 2 * stride:
            return None
        target, last = guide.ahead(rest, _LOOKAHEAD * max(stride, gain))
        if aim and last == guide.index and guide.on_edge(rest):
            return None
        across = self._rejoining(envelope.step(*envelope.boxes.nearest(target)), last)
        return across if across and across.remaining < remaining - gain - 0.05 * stride else None

    def _shorter(self, rest: Array, envelope: Envelope, reach: float, start_time: float) -> Aim | None:
        """A proven step that stays on the guide, but goes less far along it."""
        for share in (0.5, 0.15):
            aim = self._guide.farthest(rest, envelope, reach * share)
            if aim and self._proves(aim.step, start_time):
                return aim
        return None

    def _rejoining(self, step: Step, last: int) -> Aim | None:
        """A step that rests off the guide heads for the latest waypoint, up to `last`, that a free line leads to."""
        guide = self._guide
        for index in range(last, guide.index - 1, -1):
            if self._prover.is_free_between(step.rest, guide.waypoints[index], self._margins):
                return Aim(step, index, guide.remaining(step.rest, index))
        return None if self.path_is_free else Aim(step, guide.index, guide.remaining(step.rest))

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
        seconds = float((np.abs(velocity) / self._prover.limits.acceleration).max())
        return position + velocity * (seconds / 2), seconds

    def _proves(self, step: Step, start_time: float | None) -> bool:
        """With None for `start_time`, moving obstacles are left out."""
        if not self._prover._proves_step(step.knots, self._margins, start_time):
            return False
        if start_time is None or not self._drifting or self._waited > _LONGEST_WAIT / 2:
            return True
        # The proof covers only the moving arm. Still, it should not leave a safe place to wait in an obstacle's way.
        held = self._last.rest if self._last else step.position
        stops = start_time + step.plan_time + step.brake_time
        return not self._in_the_way(step.rest, stops) or self._in_the_way(held, start_time)

    def _in_the_way(self, rest: Array, start_time: float) -> bool:
        """Whether an obstacle whose path is known would soon hit the arm if it rested there."""
        prover, times = self._prover, np.array([0.0, _FORESIGHT])
        rows = prover.assembly.contacts(times, np.array([rest, rest]), None, None, start_time, [1], None, 0.0, 0.0)
        movements = (prover._pair_owners(int(pair))[1].movement for pair in rows[:, 1])
        return any(movement and not movement.speed for movement in movements)

    def _note_progress(self, velocity: Array) -> None:
        """Counts the steps in which the arm is all but still and its resting point gets no nearer."""
        limits = self._prover.limits
        if self._remaining < self._nearest - self._least_progress or (self.arrives and velocity.any()):
            self._nearest, self._stalls, self._waited = self._remaining, 0, 0.0
        elif self.waits:
            self._waited += self.plan_time
        elif not self.stuck and (np.abs(velocity) <= limits.acceleration * self.plan_time).all():
            self._stalls += 1
            if self._stalls == _PATIENCE:
                self._share, self._stalls = self._share + 1, 0
                self._margins = self._full_margins * _MARGIN_SHARES[min(self._share, len(_MARGIN_SHARES) - 1)]
