"""The same single step, with the paper's method choosing k."""

from __future__ import annotations

import math
import time

import numpy as np

from armtd_safety._certifier.prover import Prover
from armtd_safety._model.arrays import Array
from armtd_safety._planner.envelope import Envelope
from armtd_safety._planner.follower import _LONGEST_WAIT, Follower
from armtd_safety._planner.guide import Aim
from armtd_safety._planner.paper import PaperMethod
from armtd_safety._planner.step import Step

#: rad from the goal at which the paper stops.
_GOAL_RADIUS = math.pi / 30
#: The paper's steps are slow to gather speed, so it gets this many to come this much (rad) nearer.
_PATIENCE, _PROGRESS = 20, 0.01
#: Of the time to the deadline. The rest is for proving the best k that the solver has by then.
_SOLVER_SHARE = 0.9


class PaperFollower(Follower):
    """Where the paper would stop, near the goal, it lands on it along a straight line."""

    def rebind(self, prover: Prover) -> None:
        super().rebind(prover)
        steering = self._steering
        self._method = PaperMethod(prover, steering.solver, steering.cost, steering.backend)
        self._margins = np.zeros_like(self._margins)
        self._landing = False

    @property
    def stuck(self) -> bool:
        return self._stalls >= _PATIENCE or self._waited > _LONGEST_WAIT

    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Aim | None:
        guide, method, (rest, held_time) = self._guide, self._method, self._held(position, velocity)
        goal, last = guide.waypoints[-1], len(guide.waypoints) - 1
        # Its accelerations are too small to slow down for the goal, so it may also pass close by.
        passed = guide.remaining(rest) < method.lookahead and float((goal - rest) @ velocity) < 0
        near = guide.index == last and (guide.remaining(rest) < _GOAL_RADIUS or passed)
        self._landing = self._landing or (near and self._prover.is_free_between(rest, goal))
        if self._landing:
            aim = guide.farthest(rest, Envelope(self._prover.limits, self.plan_time, position, velocity, held_time))
            return self._if_proven(aim.step, aim.index, start_time) if aim else None

        (waypoint, index), now = guide.ahead(position, method.lookahead), time.monotonic()
        step = method.propose(position, velocity, waypoint, now + _SOLVER_SHARE * (deadline - now))
        self.reason = method.reason
        return self._if_proven(step, index, start_time) if step else None

    def _if_proven(self, step: Step, index: int, start_time: float) -> Aim | None:
        """The paper's constraints leave out moving obstacles, path constraints and waived pairs."""
        if self._proves(step, start_time):
            return Aim(step, index, self._guide.remaining(step.rest, index))
        self.waits = self._drifting and self._proves(step, None)
        self.reason = "a moving obstacle is in the way" if self.waits else "the certifier refused the solver's step"
        return None

    def _note_progress(self, velocity: Array) -> None:
        remaining = self._remaining
        if remaining < self._nearest - _PROGRESS or self.arrives:
            self._nearest, self._stalls, self._waited = remaining, 0, 0.0
        elif self.waits:
            self._waited += self.plan_time
        else:  # from rest, a search that failed fails again
            self._stalls += _PATIENCE // 2 if self.reason and not velocity.any() else 1
