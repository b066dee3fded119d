"""Clocks, and the table that they are printed in."""

from __future__ import annotations

import itertools
import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

_Answer = TypeVar("_Answer")
ROUNDS = 3

# A child's peak memory starts at its parent's, so a small process in between starts it.
_LAUNCHER = """
import itertools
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


def timed(work: Callable[[], _Answer]) -> tuple[float, _Answer]:
    """CPU seconds, which leave out the time given to other programs, and the answer."""
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def in_turn(works: Sequence[Callable[[], _Answer]], rounds: int = ROUNDS) -> list[tuple[float, _Answer]]:
    """The quickest run of each. They take turns, so that a slow spell of the machine falls on all alike, and each turn
    is two runs, so that one of them finds its data in the processor's cache."""
    turns = [[(timed(work), timed(work)) for work in works] for _ in range(rounds)]
    return [min(itertools.chain(*runs), key=lambda run: run[0]) for runs in zip(*turns, strict=True)]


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
    method: Literal["linear", "higher"] = "linear" if np.isfinite(values).all() else "higher"
    low, middle, high = map(figure, np.percentile(np.asarray(values, float), [25, 50, 75], method=method))
    return f"**{middle}{unit}** ({low} to {high})"
