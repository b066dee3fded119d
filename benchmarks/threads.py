"""A batch of proofs on two threads beside one. This needs the wall clock, and so two idle cores."""

from __future__ import annotations

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from armtd_safety import SafetyFilter, Trajectory
from benchmarks.measure import duration, heading, row, spread, timed
from benchmarks.problems import Options

BATCH = 1000
ROUNDS = 7
_Batch = list[tuple[SafetyFilter, Trajectory]]


def run(options: Options) -> None:
    columns = ("One thread", "Two threads", "Speed-up", "Cores that the two got")
    heading(f"Threads: certifying {BATCH:,} plans, by the wall clock", "Set", *columns)
    for collection in ("paper_random", "mbm_panda"):
        jobs = [(problem.safety(), problem.plan) for problem in options.plans(collection)]
        _certify(jobs)
        batch = [jobs[index % len(jobs)] for index in range(BATCH)]
        rounds = np.array([[_time(batch, threads) for threads in (1, 2)] for _ in range(ROUNDS)])
        (one, two), (_, busy) = rounds.transpose(2, 1, 0)
        row(collection, duration(one), duration(two), spread(one / two), spread(busy / two, ""))


def _certify(batch: _Batch) -> None:
    for safety, plan in batch:
        safety.certify(plan)


def _time(batch: _Batch, threads: int) -> tuple[float, float]:
    """Wall-clock and CPU seconds."""
    shares = [batch[BATCH * index // threads : BATCH * (index + 1) // threads] for index in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        start = time.perf_counter()
        busy, _ = timed(lambda: list(pool.map(_certify, shares)))
        return time.perf_counter() - start, busy
