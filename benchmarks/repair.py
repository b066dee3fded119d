"""Repairing the upstream plans that collide, beside proving the repaired motion."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.measure import duration, heading, in_turn, row, spread, timed
from benchmarks.problems import Options


def run(options: Options) -> None:
    heading("Repair", "Set", "Repaired", "Time", "In proofs", "Deviation of the whole arm", "Duration, over the plan's")
    for collection in options.with_plans:
        problems, rows = list(options.plans(collection, (-np.inf, 1e-12))), []
        for problem in problems:
            safety, plan = problem.safety(), problem.plan
            safety.check_plugins()
            safety.certify(plan)  # set-up is not counted
            seconds, result = timed(partial(safety.filter, plan))
            if result and result.trajectory:
                ((proof, _),) = in_turn([partial(safety.certify, result.trajectory)])
                rows.append((seconds, seconds / proof, result.deviation, result.trajectory.duration / plan.duration))
        times, proofs, deviations, durations = np.reshape(rows, (-1, 4)).T
        figures = duration(times), spread(proofs), spread(deviations * 1e3, " mm"), spread(durations)
        row(collection, f"{len(rows)} of {len(problems)}", *figures)
