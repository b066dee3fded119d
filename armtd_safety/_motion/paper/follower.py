"""The same single step, with the paper's method choosing k."""

from __future__ import annotations

import math
import time

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.envelope import Envelope
from armtd_safety._motion.armtd.follower import LONGEST_WAIT, Follower
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.armtd.waypoints import Advance
from armtd_safety._motion.paper.method import PaperMethod
from armtd_safety._motion.prover import Prover

#: rad from the goal at which the paper stops.
_GOAL_RADIUS = math.pi / 30
#: The paper's steps are slow to gather speed, so it gets this many to come this much (rad) nearer.
_PATIENCE, _PROGRESS = 20, 0.01
#: Of the time to the deadline. The rest is for proving the best k that the solver has by then.
_SOLVER_SHARE = 0.9


class PaperFollower(Follower):
    """Where the paper would stop, near the goal, it lands on it along a straight line."""

    is_online = True

    def rebind(self, prover: Prover) -> None:
        super().rebind(prover)
        optimiser = self._optimiser
        self._method = PaperMethod(prover, optimiser.solver, optimiser.cost, optimiser.backend)
        self._landing = False

    @property
    def stuck(self) -> bool:
        return self._stalls >= _PATIENCE or self._waited > LONGEST_WAIT

    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Advance | None:
        path, method, (rest, held_time) = self._path, self._method, self._held(position, velocity)
        goal, last = self._waypoints[-1], len(self._waypoints) - 1
        remaining = path.remaining(rest, path.index)
        # Its accelerations are too small to slow down for the goal, so it may also pass close by.
        passed = remaining < method.lookahead and float((goal - rest) @ velocity) < 0
        near = path.index == last and (remaining < _GOAL_RADIUS or passed)
        self._landing = self._landing or (near and self._prover.is_free_between(rest, goal))
        if self._landing:
            envelope = Envelope(self._prover.limits, self.plan_time, position, velocity, held_time)
            advance = Advance.of(path.farthest(rest, envelope.boxes), envelope)
            return self._if_proven(advance.step, advance.index, start_time) if advance else None

        (waypoint, index), now = self._ahead(position, method.lookahead), time.monotonic()
        step = method.propose(position, velocity, waypoint, now + _SOLVER_SHARE * (deadline - now))
        self.reason = method.reason
        return self._if_proven(step, index, start_time) if step else None

    def _if_proven(self, step: Step, index: int, start_time: float) -> Advance | None:
        """The paper's constraints leave out moving obstacles, path constraints and waived pairs."""
        if self._proves(step, start_time):
            return Advance(step, index, self._path.remaining(step.rest, index))
        self.waits = self._drifting and self._proves(step, None)
        self.reason = "a moving obstacle is in the way" if self.waits else "the certifier refused the solver's step"
        return None

    def _note_progress(self, position: Array, velocity: Array) -> None:
        remaining = self._remaining
        if remaining < self._nearest - _PROGRESS or self.arrives:
            self._nearest, self._stalls, self._waited = remaining, 0, 0.0
        elif self.waits:
            self._waited += self.plan_time
        else:  # from rest, a search that failed fails again
            self._stalls += _PATIENCE // 2 if self.reason and not velocity.any() else 1
