"""What one call of `filter` or `plan` works with, and its one exit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._filter.columns import plannable, widened
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.optimiser import StepOptimiser
from armtd_safety._motion.backend import Backend
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.routing import Router
from armtd_safety._plugins.guard import ask_planner
from armtd_safety._plugins.query import Query
from armtd_safety._plugins.registry import Registry
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.tolerances import REST_SPEED

#: rad or m within which a motion must start at the start and end at the goal.
_SAME_PLACE = 1e-9
NO_BRAKING = "no braking from the start velocity can be proven"


class Options(NamedTuple):
    scene: Scene
    planner: str
    seed: int
    allow_stop: bool
    start_time: float
    #: Whether the motion continues another.
    starts_moving: bool
    #: The `time.monotonic()` at which the call was made.
    began: float


@dataclass
class Call:
    """`whole` has every joint that goes out, and `start` is where they are."""

    whole: Prover
    start: Array
    registry: Registry
    backend: Backend
    options: Options
    #: A `time.monotonic()`.
    deadline: float

    def certify(self, trajectory: Trajectory) -> Certificate:
        return self.whole.certify(
            trajectory, start_time=self.options.start_time, starts_moving=self.options.starts_moving
        )

    def deliver(self, outcome: Outcome, made: Trajectory, goal: Array | None, *reasons: str) -> Result:
        """The only way out for a motion that was made here: proven, from the start, and to the goal if there is one."""
        if made.velocities is not None and 0 < np.abs(made.velocities[-1]).max() <= REST_SPEED:
            # The proof counts that as rest, but a controller refuses any last velocity other than 0.
            made = replace(made, velocities=np.vstack([made.velocities[:-1], np.zeros(len(made.joint_names))]))
        trajectory = widened(made, self.whole.joint_names, self.start)
        certificate = self.certify(trajectory)
        misses = [made.positions[0] - self.start[self.columns], *([] if goal is None else [made.positions[-1] - goal])]
        if certificate and np.abs(misses).max() <= _SAME_PLACE:
            return self._result(outcome, trajectory, certificate, *reasons)
        failure = f"the {outcome} motion could not be proven: {certificate.reason or 'it misses its start or goal'}"
        return self.reject(None if certificate else certificate, *reasons, failure)

    def reject(self, certificate: Certificate | None, *reasons: str) -> Result:
        return self._result(Outcome.REJECTED, None, certificate, *reasons)

    @cached_property
    def columns(self) -> list[int]:
        return plannable(self.whole)

    @cached_property
    def prover(self) -> Prover:
        """For the joints that may move. While recovering, its rules are "no worse than at the start"."""
        prover, names = self.whole, self.whole.joint_names
        if len(self.columns) < len(names):
            positions = {**prover.world.positions, **dict(zip(names, self.start.tolist(), strict=True))}
            world, names = replace(prover.world, positions=positions), tuple(names[column] for column in self.columns)
            prover = Prover(
                prover.robot, world, names, prover.profile, prover.request, collision_model=prover.collision_model
            )
        return prover.starting_at(self.start[self.columns])

    @cached_property
    def start_velocity(self) -> Array:
        """The request's, for the joints that may move."""
        given = self.whole.request.start_velocities if self.whole.request else {}
        return np.array([given.get(name, 0.0) for name in self.prover.joint_names])

    @cached_property
    def router(self) -> Router:
        """ARMTD looks for the way. Tool speeds and efforts are met afterwards, by timing."""
        prover, registry, (scene, planner, seed, *_) = self.prover, self.registry, self.options
        if prover.dynamics:
            profile = replace(prover.profile, tool_speed={}, check_torque=False)
            request = prover.request and replace(prover.request, tool_speed={})
            parts = prover.robot, prover.world, prover.joint_names, profile, request
            prover = Prover(*parts, collision_model=prover.collision_model).starting_at(self.start[self.columns])

        def ask(start: Array, goal: Array, seconds: float) -> tuple[Array | None, str]:
            return ask_planner(registry, planner, Query(prover, scene, start, goal, seconds, seed))

        solver, cost = registry.solver(prover.profile.solver), registry.cost(prover.profile.cost)
        return Router(
            StepOptimiser(prover, solver, cost, self.backend), ask, np.random.default_rng(seed), self.deadline
        )

    def _result(self, outcome: Outcome, made: Trajectory | None, proof: Certificate | None, *reasons: str) -> Result:
        router = vars(self).get("router")
        first, *others = reasons or ("",)
        reason = "; ".join(dict.fromkeys(filter(None, [first, *(router.notes if router else ()), *others])))
        return Result(outcome, made, proof, reason, step_seconds=tuple(router.step_seconds if router else ()))
