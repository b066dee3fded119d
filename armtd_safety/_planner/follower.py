"""ARMTD's single step: from a moving state, one proven step toward the waypoints."""

from __future__ import annotations

import math
import time
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._certifier.prover import Prover
from armtd_safety._errors import BackendError, PluginError
from armtd_safety._model.arrays import Array, frozen
from armtd_safety._planner.envelope import Envelope, whole_ticks
from armtd_safety._planner.guide import Aim, Guide, margins_along
from armtd_safety._planner.program import waypoint_cost
from armtd_safety._planner.steering import Steering
from armtd_safety._planner.step import Step

import os
E=lambda k,d: float(os.environ.get(k,d))
#: Shares of the preferred clearance, given up one after another when the arm stalls.
_MARGIN_SHARES = (1.0, 0.25, 0.0)
#: Steps without progress after which the next share is tried.
_PATIENCE = 2
#: Seconds for which the arm waits for a moving obstacle to pass.
_LONGEST_WAIT = 30.0
#: How many times a step's own reach the optimiser's waypoint lies ahead.
_LOOKAHEAD, _LOOKAHEAD_FREE = E("LOOK",4), E("LOOKF",1.5)
_STEER_FREE=E("STEERF",1)


class Follower:
    """Moves the arm's resting point along the waypoints. Get one from `SafetyFilter.follower`.

    While the line from the resting point to the next waypoint is free, the arm can always stop and then run along that
    line. A step is taken only if it keeps that so, which is why the arm gets along any path whose edges are free.
    """

    def __init__(self, steering: Steering, waypoints: ArrayLike) -> None:
        shape = (-1, len(steering.prover.joint_names))
        self._guide = Guide(frozen(waypoints, shape, "the waypoints"))
        self._steering = steering
        self._rest: Array | None = None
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
        shape = self._guide.waypoints.shape[1:]
        position, velocity = frozen(position, shape, "the position"), frozen(velocity, shape, "the velocity")
        self.reason, self.waits = "", False
        try:
            found = self._choose(position, velocity, start_time, deadline)
        except BackendError:
            raise
        except PluginError as fault:
            found, self.reason = None, str(fault)
            self.faults += [self.reason] * (self.reason not in self.faults)
        if time.monotonic() > deadline:
            found, self.reason = None, "no step was proven before the step's deadline"
        if found is None:
            self.reason = self.reason or "no step toward the next waypoint could be proven"
            self._note_progress(velocity)
            return None
        step, self._guide.index = found
        self._rest = step.rest
        self.arrives = self._guide.remaining(step.rest) < 1e-9
        self._note_progress(velocity)
        return step

    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> tuple[Step, int] | None:
        guide, (rest, held_time) = self._guide, self._held(position, velocity)
        envelope = Envelope(self._prover.limits, self.plan_time, position, velocity, held_time)
        proves = partial(self._proves, start_time=start_time)
        aim = guide.farthest(rest, envelope)
        own_cost = self._steering.cost is not waypoint_cost and not (aim and guide.remaining(aim.step.rest, aim.index) < 1e-9)
        if aim and not own_cost and proves(aim.step):
            return aim.step, aim.index

        reach = max(guide.remaining(rest) - guide.remaining(aim.step.rest, aim.index), 1e-6) if aim else 0.1
        if aim and self._drifting and self._proves(aim.step, None):
            self.reason, self.waits = "a moving obstacle is in the way", True
            return self._shorter(rest, envelope, reach, start_time)
        free = self.path_is_free or self._prover.is_free_between(rest, guide.waypoints[guide.index], self._margins)
        braking = envelope.step(-velocity / max(held_time, self.plan_time), whole_ticks(held_time - self.plan_time))
        shorter = self._shorter(rest, envelope, reach, start_time) if free and not own_cost else None
        if free and not _STEER_FREE:
            return shorter
        waypoint, last = guide.ahead(rest, reach * (_LOOKAHEAD_FREE if free else _LOOKAHEAD))
        brake_time = aim.step.brake_time if aim else braking.brake_time
        around = shorter[0] if shorter else braking
        steered = self._steering.improve(envelope, around, brake_time, waypoint, self._margins, start_time, deadline, proves)
        index = self._next_waypoint(steered.rest, last, free) if steered else None
        if steered and index is not None:
            to_beat = guide.remaining(shorter[0].rest, shorter[1]) if shorter else guide.remaining(rest)
            if guide.remaining(steered.rest, index) < to_beat:
                return steered, index
        return shorter or (self._shorter(rest, envelope, reach, start_time) if own_cost or not free else None)

    def _shorter(self, rest: Array, envelope: Envelope, reach: float, start_time: float) -> tuple[Step, int] | None:
        """A proven step that stays on the guide, but goes less far along it."""
        for share in (0.5, 0.15):
            aim: Aim | None = self._guide.farthest(rest, envelope, reach * share)
            if aim and self._proves(aim.step, start_time):
                return aim.step, aim.index
        return None

    def _next_waypoint(self, rest: Array, last: int, must_see: bool) -> int | None:
        """For a resting point off the guide: the latest waypoint, up to `last`, that a free line leads to."""
        guide = self._guide
        for index in range(last, guide.index - 1, -1):
            if self._prover.is_free_between(rest, guide.waypoints[index], self._margins):
                return index
        return None if must_see and self.path_is_free else guide.index

    def _held(self, position: Array, velocity: Array) -> tuple[Array, float]:
        """Where and in what time the arm stops: by the last step's braking if it is on that, else as soon as it can."""
        square = float(velocity @ velocity)
        if square == 0:
            return position, 0.0
        if self._rest is not None:
            seconds = 2 * float((self._rest - position) @ velocity) / square
            if seconds > 0 and np.abs(position + velocity * (seconds / 2) - self._rest).max() < 1e-6:
                return self._rest, seconds
        seconds = float((np.abs(velocity) / self._prover.limits.acceleration).max())
        return position + velocity * (seconds / 2), seconds

    def _proves(self, step: Step, start_time: float | None) -> bool:
        return self._prover._proves_step(step.knots, self._margins, start_time)

    def _note_progress(self, velocity: Array) -> None:
        """Counts the steps in which the arm is all but still and its resting point gets no nearer."""
        limits = self._prover.limits
        remaining = math.inf if self._rest is None else self._guide.remaining(self._rest)
        stride = float(limits.acceleration.min()) * self.plan_time**2
        if remaining < self._nearest - E("STALL",0.05) * stride or (self.arrives and velocity.any()):
            self._nearest, self._stalls, self._waited = remaining, 0, 0.0
        elif self.waits:
            self._waited += self.plan_time
        elif not self.stuck and (np.abs(velocity) <= limits.acceleration * self.plan_time).all():
            self._stalls += 1
            if self._stalls == _PATIENCE:
                self._share, self._stalls = self._share + 1, 0
                self._margins = self._full_margins * _MARGIN_SHARES[min(self._share, len(_MARGIN_SHARES) - 1)]
