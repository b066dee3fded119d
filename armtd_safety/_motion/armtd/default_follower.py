"""The `default` method's choice of step."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.envelope import Envelope
from armtd_safety._motion.armtd.follower import LONGEST_WAIT, ON_GOAL, SETTLED, Follower, Stride
from armtd_safety._motion.armtd.optimiser import StepProblem
from armtd_safety._motion.armtd.program import waypoint_cost
from armtd_safety._motion.armtd.rates import limits_along, stopping_time
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.armtd.waypoints import Advance
from armtd_safety._motion.prover import STEP_TOLERANCES, Prover
from armtd_safety._proof.limits import Limits
from armtd_safety._proof.tolerances import EDGE_MARGIN

#: Shares of the preferred clearance, given up one after another when the arm stalls.
_MARGIN_SHARES = (1.0, 0.25, 0.0)
#: Steps without progress after which the next share is tried.
_PATIENCE = 2
#: Less than this share of the slowest joint's first step is no progress.
_STALL_SHARE = 0.25
#: How many times a step's own reach the waypoint lies ahead: on a free path, and when sliding along an obstacle.
_LOOKAHEAD, _BLOCKED_LOOKAHEAD = 1.5, 4.0
#: A step along the path that makes this share of the full progress is not worth the solver's time.
_GOOD_SHARE = 0.3
#: rad: the least way ahead over which tool speeds and efforts are looked at.
_LEAST_AHEAD = 0.025
#: Steps between two looks at the planning time.
_LONGEST_CRUISE = 500
#: To follow a graze to the end is slow. So a cruise may refuse a step with under this share of the margins to spare,
#: and leaves covers unopened whose radius is under this many times the margins. A single step does neither.
_CRUISE_SPARE, _CRUISE_GRAIN = 0.15, 4.0


class DefaultFollower(Follower):
    """Most steps need no solver, and _native/planning/following chooses those. The optimiser finds the others."""

    def rebind(self, prover: Prover) -> None:
        super().rebind(prover)
        self._full_margins, self._share = self._margins, 0
        slowest = np.minimum(prover.limits.acceleration * self.plan_time, prover.limits.velocity).min()
        self._least_progress = _STALL_SHARE * float(slowest) * self.plan_time

    @property
    def stuck(self) -> bool:
        return self._share == len(_MARGIN_SHARES) or self._waited > LONGEST_WAIT

    @property
    def _preferred_clearance(self) -> float:
        return self._prover.profile.preferred_clearance

    def _cruise(self, position: Array, velocity: Array) -> list[Stride]:
        prover, plan_time, margins = self._prover, self.plan_time, self._margins
        needs_python = prover.dynamics or prover.constraints or self._optimiser.cost is not waypoint_cost
        needs_clock = self._drifting or prover.profile.step_deadline is not None
        if needs_python or needs_clock or not self.path_is_free or (velocity.any() and not self._last):
            return []
        (rest, held_time), limits = self._held(position, velocity), prover.limits
        (margin, give_up, work, noise, excess), kept = STEP_TOLERANCES, float(margins.max(initial=0.0))
        rows = prover.assembly.cruise(
            self._path,
            np.array((position, velocity, rest)),
            held_time,
            limits.table,
            limits.continuous,
            margins,
            (margin, give_up + _CRUISE_SPARE * kept, work, noise, excess),
            _CRUISE_GRAIN * kept,
            EDGE_MARGIN,
            plan_time,
            self._least_progress,
            SETTLED * plan_time,
            _LONGEST_CRUISE,
        )
        strides, columns = [], rows[:, 3:].reshape(-1, 3, len(position)).swapaxes(0, 1)
        for (brake_time, _, seconds), k, after, speed in zip(rows[:, :3].tolist(), *columns, strict=True):
            strides.append(Stride(Step(position, velocity, k, plan_time, brake_time), after, speed, seconds))
            position, velocity = after, speed
        if strides:
            self._last, self._next_state, self._remaining = strides[-1].step, (position, velocity), rows.item(-1, 1)
            self.reason, self.arrives = "", self._remaining < ON_GOAL
            self._note_progress(position, velocity)
        return strides

    def _choose(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Advance | None:
        if self._last or not velocity.any():
            return self._onward(position, velocity, start_time, deadline)
        # An arm that starts moving need not come back to the first waypoint. If it can get no nearer yet, it slows.
        path, (rest, seconds) = self._path, self._held(position, velocity)
        if len(self._waypoints) > 1 and self._sees(rest, 1):
            path.index = 1
        if advance := self._onward(position, velocity, start_time, deadline):
            return advance
        step = Envelope(self._prover.limits, self.plan_time, position, velocity, seconds).slowing()
        proven = self._prover.proves_step(step.knots, None, start_time)
        return Advance(step, path.index, path.remaining(step.rest, path.index)) if proven else None

    def _onward(self, position: Array, velocity: Array, start_time: float, deadline: float) -> Advance | None:
        path, (rest, held_time) = self._path, self._held(position, velocity)
        envelope = Envelope(self._limits(position, velocity, rest), self.plan_time, position, velocity, held_time)
        proves = partial(self._proves, start_time=start_time)
        choice = _kernel.StepChoice(
            path, envelope.boxes, rest, self.path_is_free, lambda *step: proves(envelope.step(*step)), self._sees
        )
        own_cost = self._optimiser.cost is not waypoint_cost and not choice.lands
        if not own_cost and (fastest := Advance.of(choice.fastest(), envelope)):
            return fastest
        aim = Advance.of(choice.aim, envelope)
        if not own_cost and aim and self._drifting and self._proves(aim.step, None):
            self.reason, self.waits = "a moving obstacle is in the way", True
            return Advance.of(choice.shorter(), envelope)

        free = self.path_is_free or self._sees(rest, path.index)
        shorter = Advance.of(choice.shorter(), envelope) if free else None
        if shorter and not own_cost and choice.remaining - shorter.remaining > _GOOD_SHARE * choice.reach:
            return shorter
        braking = envelope.slowing()
        waypoint, last = self._ahead(rest, choice.reach * (_LOOKAHEAD if free else _BLOCKED_LOOKAHEAD))
        optimised = self._optimiser.improve(
            StepProblem(envelope, waypoint, self._margins, start_time, deadline, proves),
            shorter.step if shorter else braking,
            (aim.step if aim else braking).brake_time,
        )
        to_beat = shorter.remaining if shorter and not own_cost else choice.remaining
        if optimised and (index := choice.rejoining(optimised.rest, last, to_beat)) is not None:
            return Advance(optimised, index, path.remaining(optimised.rest, index))
        return shorter if free else Advance.of(choice.shorter(), envelope)

    def _sees(self, rest: ArrayLike, index: int) -> bool:
        return self._prover.is_free_between(np.asarray(rest), self._waypoints[index], self._margins)

    def _limits(self, position: Array, velocity: Array, rest: Array) -> Limits:
        if not self._prover.dynamics:
            return self._prover.limits
        ahead, _ = self._ahead(rest, max(math.sqrt(velocity @ velocity) * self.plan_time, _LEAST_AHEAD))
        return limits_along(self._prover, np.array([position, rest, ahead]), np.array([velocity, ahead - rest]))

    def _note_progress(self, position: Array, velocity: Array) -> None:
        """Counts the steps in which the arm is all but still and its resting point gets no nearer."""
        if self._remaining < self._nearest - self._least_progress or (self.arrives and velocity.any()):
            self._nearest, self._stalls, self._waited = self._remaining, 0, 0.0
        elif self.waits:
            self._waited += self.plan_time
        elif not self.stuck and stopping_time(self._prover, position, velocity) <= self.plan_time:
            self._stalls += 1
            if self._stalls == _PATIENCE:
                self._share, self._stalls = self._share + 1, 0
                self._margins = self._full_margins * _MARGIN_SHARES[min(self._share, len(_MARGIN_SHARES) - 1)]
