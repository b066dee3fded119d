"""A `default` step beside a `paper` step with IPOPT, from the same starts along the same straight lines."""

from __future__ import annotations

import importlib

import numpy as np

from benchmarks.measure import duration, heading, row, spread
from benchmarks.problems import Options
from benchmarks.steps import step_seconds

PROBLEMS = 20
STEPS = 15


def run(options: Options) -> None:
    importlib.import_module("cyipopt")
    times: dict[str, list[list[float]]] = {"default": [], "paper": []}
    for problem in options.problems(options.random_boxes, most=PROBLEMS):
        ends = problem.ends()
        if not all(map(problem.safety().prover(problem.joint_names).is_free, ends)):
            continue
        for profile, runs in times.items():
            safety = problem.safety(profile=profile)
            if not runs:
                step_seconds(safety, problem.joint_names, ends, most=1)  # loads the solver
            runs.append(step_seconds(safety, problem.joint_names, ends, STEPS))
    title = f"A step: paper_random, the first {STEPS} steps of {len(times['paper'])} problems"
    heading(title, "Of each problem", "default", "paper", "paper over default")
    for name, summary in (("Median step", np.median), ("Mean step", np.mean)):
        default, paper = (np.array([summary(steps) for steps in runs]) for runs in times.values())
        row(name, duration(default), duration(paper), spread(paper / default))
