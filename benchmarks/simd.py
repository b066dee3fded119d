"""Each of the kernel's vector builds beside the scalar one."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from armtd_safety import _kernel
from benchmarks.measure import duration, heading, in_turn, row, spread
from benchmarks.problems import Options, Problem


def run(options: Options) -> None:
    builds = _kernel.builds()
    for collection in options.with_plans:
        calls = [_calls(problem) for problem in options.plans(collection, (0.002, np.inf))]
        try:
            seconds = np.array([[_time(build, plan) for build in builds] for plan in calls])
        finally:
            _kernel.use_build(builds[0])
        columns = ("Kernel call", "Speed-up", "Whole certificate", "Speed-up")
        heading(f"Vector builds: {collection}, {len(calls)} clear plans", "Build", *columns)
        scalar = seconds[:, builds.index("scalar")].T
        for build, (kernel, whole) in zip(builds, seconds.transpose(1, 2, 0), strict=True):
            row(build, duration(kernel), spread(scalar[0] / kernel), duration(whole), spread(scalar[1] / whole))


def _calls(problem: Problem) -> list[Callable[[], object]]:
    prover = problem.safety().prover(problem.plan.joint_names)
    return [partial(prover.is_clear, problem.plan), partial(prover.certify, problem.plan)]


def _time(build: str, calls: list[Callable[[], object]]) -> list[float]:
    _kernel.use_build(build)
    return [seconds for seconds, _ in in_turn(calls)]
