"""Clocks, and the table that they are printed in."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

_Answer = TypeVar("_Answer")

# A child's peak memory starts at its parent's, so a small process in between starts it.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
child = subprocess.run(sys.argv[1:], capture_output=True, text=True)
wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
print(json.dumps([child.returncode, wall, used.ru_utime + used.ru_stime, megabytes, child.stdout + child.stderr]))
"""


class Process(NamedTuple):
    status: int
    wall_seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def timed(work: Callable[[], _Answer], repeats: int = 1) -> tuple[float, _Answer]:
    """The least CPU seconds of some runs, and the answer. Other programs on the machine hardly move this clock."""
    least = np.inf
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        least = min(least, time.process_time() - start)
    return least, answer


def run_python(*arguments: object, statuses: Sequence[int] = (0,)) -> Process:
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    process = Process(*json.loads(subprocess.run(command, capture_output=True, check=True).stdout))
    if process.status not in statuses:
        raise RuntimeError(f"python {' '.join(map(str, arguments))} exited with {process.status}:\n{process.output}")
    return process


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: ArrayLike) -> str:
    """The median."""
    return f"{figure(float(np.median(np.asarray(seconds))) * 1e3)} ms" if np.size(seconds) else "none"


def spread(values: ArrayLike, unit: str = "×") -> str:
    """The median, and the quartiles."""
    if not np.size(values):
        return "none"
    low, middle, high = map(figure, np.percentile(np.asarray(values, float), [25, 50, 75]))
    return f"**{middle}{unit}** ({low} to {high})"
