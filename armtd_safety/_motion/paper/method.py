"""makePlan (Alg. 3): one step of the method."""

from __future__ import annotations

import time

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.program import Cost, Program, Solver
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.backend import Backend
from armtd_safety._motion.paper.collision_constraints import CollisionConstraints
from armtd_safety._motion.paper.limit_constraints import limit_constraints
from armtd_safety._motion.paper.optimise import optimise
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety._motion.prover import Prover


class PaperMethod:
    """Proposes steps. The step loop proves each one, and keeps the last one's braking when there is none."""

    def __init__(self, prover: Prover, solver: Solver, cost: Cost, backend: Backend) -> None:
        self.parameters = parameters = Parameters.of(prover.profile)
        self.plan_time, self.brake_time = parameters.plan_time, parameters.brake_time
        self.lookahead = parameters.lookahead
        #: Why the last call proposed nothing.
        self.reason = ""
        self.workspace = make_workspace(prover, parameters)
        self._prover, self._solver, self._cost, self._backend = prover, solver, cost, backend

        #: The pairs of bodies that are left to the certifier until their boxes are apart again.
        self._waived = np.zeros(len(prover.pairs), dtype=bool)

        limits = prover.limits
        self._lower, self._upper = limits.lower, limits.upper
        self._acceleration = np.minimum(limits.acceleration, parameters.acceleration_limit)
        # Braking must keep to the acceleration limit too, which the paper's own numbers do not.
        self._speed = np.minimum(limits.velocity, self._acceleration * self.brake_time).clip(max=parameters.speed_limit)
        # A mimic joint is a joint of the chain with an indeterminate of its own, which is sliced as its source's is.
        self._source = np.array([joint.column for joint in prover.chain])
        self._multiplier = np.array([joint.multiplier for joint in prover.chain])
        self._offset = np.array([joint.offset for joint in prover.chain])

    def propose(self, position: Array, velocity: Array, waypoint: Array, deadline: float) -> Step | None:
        """The step whose rest is best by the cost, or None if none was found by `deadline` (`time.monotonic`)."""

        def step(k: Array) -> Step:
            return Step(position, velocity, k, self.plan_time, self.brake_time)

        def limits(k: Array) -> tuple[Array, Array]:
            return limit_constraints(step(k), self._lower, self._upper, self._speed)

        spread = self.parameters.acceleration_range(velocity, self._acceleration)
        position_in_chain, velocity_in_chain, spread_in_chain = self._multiplier * np.array(
            [position[self._source], velocity[self._source], spread[self._source]]
        )
        collisions = self._backend.paper_constraints(
            self.workspace, position_in_chain + self._offset, velocity_in_chain, spread_in_chain
        )

        # Each limit row is monotone in one joint's k, so the ends of K tell whether any k comes near it.
        near = np.flatnonzero(np.minimum(limits(-spread)[0], limits(spread)[0]) < 1e-3)

        def near_limits(k: Array) -> tuple[Array, Array]:
            values, slopes = limits(k)
            return values[near], slopes[near]

        slowest = np.clip(-velocity / self.plan_time, -spread, spread)
        program = Program(
            slowest, -spread, spread, lambda k: self._cost(step(k), waypoint), near_limits, False, deadline
        )
        scaling = np.diag(1 / spread)[self._source]
        k = optimise(self._solver, program, self._enforced(collisions), scaling)
        if k is None and not velocity.any() and time.monotonic() < deadline:
            # The paper would stop for ever where boxes overlap with the arm at rest, though the bodies are apart.
            overlapping = self._overlapping(collisions, scaling @ slowest)
            if (overlapping & ~self._waived).any():
                self._waived |= overlapping
                k = optimise(self._solver, program, self._enforced(collisions), scaling)
        if k is None:
            self.reason = self._why_not(self._enforced(collisions), scaling @ slowest, deadline)
            return None
        self.reason = ""
        self._waived &= self._overlapping(collisions, scaling @ k)
        return step(k)

    def _enforced(self, collisions: CollisionConstraints) -> CollisionConstraints:
        waived = self._waived[self.workspace.body_pairs[collisions.pair]]
        return collisions[np.flatnonzero(~waived)] if waived.any() else collisions

    def _overlapping(self, collisions: CollisionConstraints, kappa: Array) -> NDArray[np.bool_]:
        """For each pair of bodies, whether κ breaks one of its rows."""
        broken = self.workspace.body_pairs[collisions.pair[collisions.values(kappa) < 0]]
        return np.bincount(broken, minlength=len(self._waived)) > 0

    def _why_not(self, collisions: CollisionConstraints, kappa: Array, deadline: float) -> str:
        if time.monotonic() >= deadline:
            return "the solver found no safe step before the step's deadline"
        gaps = collisions.values(kappa)
        if (gaps >= 0).all():
            return "the solver found no step that meets the constraints"
        names = self._prover.pair_names(self.workspace.body_pairs[collisions.pair[gaps.argmin()]])
        return f"the solver found no step that keeps the paper's boxes round {names[0]!r} and {names[1]!r} apart"
