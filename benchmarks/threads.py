"""A batch of proofs on two threads beside one. This needs the wall clock, and so two idle cores."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from armtd_safety import SafetyFilter, Trajectory
from benchmarks.measure import duration, heading, row, spread
from benchmarks.problems import Options

BATCH = 1000
PLANS = 10
ROUNDS = 5


def run(options: Options) -> None:
    columns = ("Set", "Call", "One thread", "Two threads", "Speed-up")
    heading(f"Threads: {BATCH:,} copies of a clear plan, by the wall clock", *columns)
    for collection in options.with_plans:
        problems = options.plans(collection, clear=(0.002, np.inf), most=PLANS)
        batches = [(problem.safety(), [problem.plan] * BATCH) for problem in problems]
        proven = [(safety, [safety.filter(plans[0]).trajectory or plans[0]] * BATCH) for safety, plans in batches]
        for name, call, given in (
            ("screen", _screen, batches),
            ("certify, in a thread pool", _certify, batches),
            ("The same, of the plans as filtered", _certify, proven),
        ):
            one, two = np.transpose([_on_one_and_two(partial(call, *batch)) for batch in given])
            row(collection, name, duration(one), duration(two), spread(one / two))


def _screen(safety: SafetyFilter, plans: list[Trajectory], threads: int) -> None:
    safety.screen(plans, threads=threads)


def _certify(safety: SafetyFilter, plans: list[Trajectory], threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda first: [safety.certify(plan) for plan in plans[first::threads]], range(threads)))


def _on_one_and_two(work: Callable[[int], None]) -> list[float]:
    quickest = [np.inf, np.inf]
    for threads in (1, 2) * ROUNDS:
        start = time.perf_counter()
        work(threads)
        quickest[threads - 1] = min(quickest[threads - 1], time.perf_counter() - start)
    return quickest
