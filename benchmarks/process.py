"""`armtd certify` from start to exit, beside a process that only imports NumPy."""

from __future__ import annotations

import compileall
from pathlib import Path

import numpy as np

import armtd_safety
from benchmarks.measure import duration, heading, row, run_python, spread
from benchmarks.problems import Options

PLANS = 10


def run(options: Options) -> None:
    compileall.compile_dir(Path(armtd_safety.__file__).parent, quiet=1)  # as pip does; a checkout may have no bytecode
    columns = ("armtd certify", "import numpy", "Ratio", "Ratio by the wall clock")
    heading("A whole process, from a warm disk cache", "Set", *columns)
    for collection in options.with_plans:
        runs = []
        for problem in options.plans(collection, most=PLANS):
            files = "--robot", problem.robot_folder, "--scene", problem.file("scene"), problem.file("trajectory")
            commands = [("-m", "armtd_safety", "certify", *files), ("-c", "import numpy")]
            processes = [run_python(*command, statuses=(0, 1)) for _ in range(2) for command in commands]
            if "Traceback" in processes[0].output:
                raise RuntimeError(processes[0].output)
            runs.append(np.reshape([(p.cpu_seconds, p.wall_seconds) for p in processes], (2, 2, 2)).min(axis=0))
        (ours, ours_wall), (numpy, numpy_wall) = np.transpose(runs, (1, 2, 0))
        row(collection, duration(ours), duration(numpy), spread(ours / numpy), spread(ours_wall / numpy_wall))
