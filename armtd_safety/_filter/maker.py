"""All that makes motions, behind one import: `certify` needs none of it, and starts sooner without it."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from numpy.typing import ArrayLike

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._filter.call import Call, Options
from armtd_safety._filter.changes import branch_warnings
from armtd_safety._filter.filtering import filter_motion
from armtd_safety._filter.planning import plan_motion
from armtd_safety._filter.problem import problem_of, start_of
from armtd_safety._filter.result import Result
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.follower import Follower
from armtd_safety._motion.armtd.optimiser import StepOptimiser
from armtd_safety._motion.backend import Backend
from armtd_safety._motion.methods import follower_for
from armtd_safety._motion.prover import Prover
from armtd_safety._plugins.registry import Registry
from armtd_safety._shield.shield import Shield


class Maker:
    """One filter's plugins and back end, and the calls that need them."""

    problem, shield, options = staticmethod(problem_of), Shield, Options

    def __init__(self, plugins: Sequence[object], backend: str) -> None:
        self._plugins, self._backend_name = plugins, backend

    @cached_property
    def registry(self) -> Registry:
        return Registry(self._plugins)

    @cached_property
    def backend(self) -> Backend:
        return Backend(self._backend_name, self.registry)

    def check(self, planner: str, profile: Profile) -> None:
        self.registry.planner(planner)
        self.registry.solver(profile.solver)
        self.registry.cost(profile.cost)
        _ = self.backend

    def filter(self, prover: Prover, trajectory: Trajectory, options: Options) -> Result:
        result = filter_motion(self._call(prover, trajectory.positions[0], options), trajectory)
        return self._announced(result, prover, options, *trajectory.warnings, *branch_warnings(prover, trajectory))

    def plan(self, prover: Prover, options: Options) -> Result:
        assert prover.request
        result = plan_motion(self._call(prover, start_of(prover), options), prover.request)
        unsaid = [name for name in prover.joint_names if name not in prover.world.positions]
        if result.certificate and unsaid:
            assumed = (*result.certificate.assumed_zero, *unsaid)
            result = replace(result, certificate=replace(result.certificate, assumed_zero=assumed))
        return self._announced(result, prover, options)

    def follower(self, prover: Prover, waypoints: ArrayLike) -> Follower:
        for complaint in prover.missing_limits.values():
            raise InputError(complaint)
        solver, cost = self.registry.solver(prover.profile.solver), self.registry.cost(prover.profile.cost)
        return follower_for(StepOptimiser(prover, solver, cost, self.backend), waypoints)

    def _call(self, prover: Prover, start: Array, options: Options) -> Call:
        self.check(options.planner, prover.profile)
        deadline = options.began + (prover.request or Request()).planning_time
        return Call(prover, start, self.registry, self.backend, options, deadline)

    def _announced(self, result: Result, prover: Prover, options: Options, *warnings: str) -> Result:
        proof = result.upstream_certificate if result.certificate is None else result.certificate
        result = replace(
            result,
            warnings=tuple(dict.fromkeys([*(() if proof is None else proof.warnings), *result.warnings, *warnings])),
            seconds=time.monotonic() - options.began,
            backend=self.backend.used,
            _cell=(prover.robot, prover.world),
        )
        complaints = self.registry.notify(result)
        return replace(result, reason="; ".join(filter(None, [result.reason, *complaints]))) if complaints else result
