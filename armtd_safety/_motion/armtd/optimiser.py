"""The `default` method's optimiser: a few trust-region passes, each on the reach sets around the last proven step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.envelope import Envelope, whole_ticks
from armtd_safety._motion.armtd.program import Cost, Program, Solver
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.backend import Backend
from armtd_safety._motion.prover import Prover

_PASSES = 2
#: Metres within which a pair gives a constraint, and that a constraint asks for beyond the margin, for its own error.
_NEARBY, _SPARE = 0.04, 0.005
#: rad of all joints together in one of the reach set's intervals.
_INTERVAL_TRAVEL = 0.2


class StepProblem(NamedTuple):
    """What stays the same through one step's passes."""

    envelope: Envelope
    waypoint: Array
    margins: Array
    start_time: float
    deadline: float
    proves: Callable[[Step], bool]


@dataclass(frozen=True)
class StepOptimiser:
    prover: Prover
    solver: Solver
    cost: Cost
    backend: Backend

    def improve(self, problem: StepProblem, around: Step, brake_time: float) -> Step | None:
        """A proven step near `around` whose cost is lower, or None."""
        best, envelope, proves = None, problem.envelope, problem.proves
        for _ in range(_PASSES):
            k = self.solver(self.program(problem, around, brake_time))
            if k is None and brake_time != around.brake_time:  # only this braking time is sure to have a solution
                brake_time = around.brake_time
                continue
            if k is None:
                break
            for share in (1.0, 0.5, 0.2):
                step = envelope.step(
                    around.acceleration + share * (k - around.acceleration),
                    whole_ticks(around.brake_time + share * (brake_time - around.brake_time)),
                )
                if proves(step):
                    best = around = step
                    break
            else:
                break
            if share == 1:
                break
        return best

    def program(self, problem: StepProblem, around: Step, brake_time: float) -> Program:
        """Slices the reach sets around a step by k: each nearby pair's distance, to first order, must stay above 0."""
        envelope, waypoint, margins, start_time, deadline, _ = problem
        times, positions, velocities = around.knots
        travel = np.abs(np.diff(positions, axis=0)).sum(axis=1).tolist()
        parts = [
            min(math.ceil(part * spread / _INTERVAL_TRAVEL) + 1, 64)
            for part, spread in zip(travel, (1, 1.5), strict=True)
        ]
        rows = self.backend.contacts(
            self.prover, times, positions, velocities, None, start_time, parts, margins, _NEARBY, _SPARE
        )
        when, distance, gradient = rows[:, 0], rows[:, 2], rows[:, 6:]

        # A contact keeps its share of the braking when the braking time changes.
        plan_time, unaccelerated = around.plan_time, envelope.step(np.zeros_like(waypoint), brake_time)
        stretched = when + np.maximum(when - plan_time, 0.0) * (brake_time / around.brake_time - 1)
        shift = unaccelerated.positions(stretched) - around.positions(when)
        slopes = gradient * unaccelerated.sensitivity(stretched)[:, None]
        offsets = distance - np.minimum(distance, _SPARE) + np.einsum("ij,ij->i", gradient, shift)
        offsets += 1e-5

        low, high = envelope.boxes.accelerations(brake_time)
        binding = offsets + np.minimum(slopes * low, slopes * high).sum(axis=1) < 0
        offsets, slopes = offsets[binding], slopes[binding]
        return Program(
            np.clip(around.acceleration, low, high),
            low,
            high,
            lambda k: self.cost(envelope.step(k, brake_time), waypoint),
            lambda k: (offsets + slopes @ k, slopes),
            True,
            deadline,
        )
