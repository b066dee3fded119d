"""Solve many problems, in this process or in several. No problem's failure reaches another."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any, NamedTuple

from armtd_safety._cli.filter import filter_or_plan
from armtd_safety._cli.problems import Problem
from armtd_safety._cli.verdicts import changes_record
from armtd_safety._errors import ArmtdError
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory


class Answer(NamedTuple):
    name: str
    #: The problem's entry in results.json.
    row: dict[str, Any]
    trajectory: Trajectory | None = None


@dataclass(frozen=True)
class Batch:
    robot: Robot
    #: The keywords of `SafetyFilter`.
    options: dict[str, Any]

    def solve_all(self, problems: Sequence[Problem], jobs: int) -> Iterator[Answer]:
        """One answer for each problem, in the order in which they finish."""
        return map(self.solve, problems) if jobs == 1 else self._solve_in_workers(problems, jobs)

    def solve(self, problem: Problem) -> Answer:
        try:
            with redirect_stdout(sys.stderr):
                return self._solve(problem)
        except (ArmtdError, OSError) as error:
            return _failure(problem, "invalid", str(error))
        except Exception as error:
            return _failure(problem, "error", f"a fault in armtd-safety: {error!r}")

    def _solve(self, problem: Problem) -> Answer:
        safety = SafetyFilter(self.robot, Scene.load(problem.scene), **self.options)
        request = Request.load(problem.request)
        upstream = None if problem.plan is None else Trajectory.load(problem.plan)
        safety.check_plugins()  # loads the planner, so that the first problem is not charged for that

        started = time.perf_counter()
        result = filter_or_plan(safety, upstream, request)
        row = {
            "outcome": str(result.outcome),
            "seconds": time.perf_counter() - started,
            "step_seconds": list(result.step_seconds),
            "fallback_share": result.fallback_share,
            "duration": None if result.trajectory is None else result.trajectory.duration,
            "reason": result.reason,
            **changes_record(result),
        }
        return Answer(problem.name, row, result.trajectory)

    def _solve_in_workers(self, problems: Sequence[Problem], jobs: int) -> Iterator[Answer]:
        # Each worker is a pool of its own: a process that dies breaks its whole pool, and so takes one problem with it.
        waiting = deque(problems)
        running: dict[Future[Answer], tuple[ProcessPoolExecutor, Problem]] = {}

        def give_work(worker: ProcessPoolExecutor) -> None:
            if waiting:
                problem = waiting.popleft()
                running[worker.submit(_solve_here, problem)] = worker, problem
            else:
                worker.shutdown()

        try:
            for _ in range(min(jobs, len(problems))):
                give_work(self._worker())
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    worker, problem = running.pop(future)
                    try:
                        answer = future.result()
                    except BrokenProcessPool:
                        answer = _failure(problem, "error", "the process that was solving it died")
                        worker = self._worker()
                    give_work(worker)
                    yield answer
        finally:
            for worker, _problem in running.values():
                worker.shutdown(cancel_futures=True)

    def _worker(self) -> ProcessPoolExecutor:
        # Spawned, since a fork would copy the locks of the progress bar's thread.
        worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _end_with_parent)
        # Not as the pool's initializer: writing that to a process that has died blocks for ever.
        worker.submit(_start_worker, self)
        return worker


def _end_with_parent() -> None:
    """A parent that is killed cannot end its workers, so each watches for that."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


_worker_batch: Batch


def _start_worker(batch: Batch) -> None:
    global _worker_batch
    _worker_batch = batch
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle


def _solve_here(problem: Problem) -> Answer:
    return _worker_batch.solve(problem)


def _failure(problem: Problem, outcome: str, reason: str) -> Answer:
    row = {"outcome": outcome, "seconds": 0.0, "step_seconds": [], "fallback_share": 0.0, "duration": None}
    return Answer(problem.name, {**row, "reason": reason, "deviation": 0.0, "changes": [], "warnings": []})
