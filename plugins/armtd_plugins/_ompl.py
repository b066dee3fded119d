"""One bounded, repeatable run of an OMPL planner, with proofs for its checks."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from ompl import base, geometric, util

from armtd_safety.extend import Array

# OMPL seeds every generator from one global source, so runs take turns to stay repeatable.
_SEEDING = threading.RLock()


@dataclass(frozen=True, eq=False)
class Problem:
    """Join `start` to `goal` inside a box, in which distance is Euclidean once multiplied by `weights`."""

    start: Array
    goal: Array
    lower: Array
    upper: Array
    weights: Array
    is_free: Callable[[Array], bool]
    is_free_between: Callable[[Array, Array], bool]
    #: The longest edge that a tree grows at once, in weighted distance.
    range: float


def search(name: str, problem: Problem, effort: int, deadline: float, seed: int) -> Array | None:
    """A path from the planner `name` after about `effort` checks. The clock only ever cuts that short."""
    with _seeded(seed):
        run = _Run(problem, effort, deadline)
        planner = getattr(geometric, name)(run.information)
        if hasattr(planner, "setRange"):
            planner.setRange(problem.range)
        if hasattr(planner, "setNumSamples"):
            planner.setNumSamples(max(effort // 8, 50))
        planner.setProblemDefinition(run.definition)
        if name in ("PRM", "PRMstar"):
            run.solve_roadmap(planner, use_all_effort=name == "PRMstar")
        else:
            planner.setup()
            planner.solve(base.PlannerTerminationCondition(run.is_spent))
        return run.path()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    with _SEEDING:
        level = util.getLogLevel()
        util.setLogLevel(util.LOG_NONE)
        try:
            # OMPL logs an error when seeded twice, yet generators made afterwards do follow the new seed. 0 is refused.
            util.RNG.setSeed(seed % (2**31 - 1) + 1)
            yield
        finally:
            util.setLogLevel(level)


class _Checks:
    """The callbacks. They hold no OMPL object, since a cycle through C++ would never be collected."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = len(problem.weights)
        self.count = 0
        #: Set while no more states may join a roadmap.
        self.closed = False
        self.on_edge: Callable[[tuple[float, ...], tuple[float, ...]], None] | None = None

    def state(self, state: Any) -> bool:
        self.count += 1
        return not self.closed and bool(self.problem.is_free(state[0 : self.size] / self.problem.weights))

    def motion(self, first: Any, second: Any) -> bool:
        self.count += 1
        a, b, weights = first[0 : self.size], second[0 : self.size], self.problem.weights
        if self.closed or not self.problem.is_free_between(a / weights, b / weights):
            return False
        if self.on_edge:
            self.on_edge(tuple(a), tuple(b))
        return True


class _Validator(base.MotionValidator):
    def __init__(self, information: Any, checks: _Checks) -> None:
        super().__init__(information)
        self.checks = checks

    def checkMotion(self, first: Any, second: Any) -> bool:
        return self.checks.motion(first, second)


class _Run:
    def __init__(self, problem: Problem, effort: int, deadline: float) -> None:
        self.problem, self.effort, self.deadline = problem, effort, deadline
        self.checks = _Checks(problem)
        self.polls = 0
        self.information = base.SpaceInformation(_space(problem))
        self.information.setStateValidityChecker(self.checks.state)
        self.information.setMotionValidator(_Validator(self.information, self.checks))
        self.information.setup()
        self.definition = base.ProblemDefinition(self.information)
        self.definition.addStartState(self._state(problem.start))
        self.definition.setGoalState(self._state(problem.goal))

    def is_spent(self) -> bool:
        # Polls count too, since a planner that holds the best path there is may go on without checking anything.
        self.polls += 1
        return self.checks.count >= self.effort or self.polls >= 20 * self.effort or time.monotonic() >= self.deadline

    def solve_roadmap(self, planner: Any, use_all_effort: bool) -> None:
        """Grow the roadmap first, and have `solve` only search it.

        PRM's `solve` searches on a second thread while the roadmap grows. That is a race, and a deadlock if the thread
        calls Python, since `solve` keeps the GIL.
        """
        components = _Components()
        self.checks.on_edge = components.join
        start, goal = (tuple((q * self.problem.weights).tolist()) for q in (self.problem.start, self.problem.goal))

        def joined() -> bool:
            return components.find(start) == components.find(goal)

        any_path = base.PathLengthOptimizationObjective(self.information)
        any_path.setCostThreshold(base.Cost(math.inf))
        self.definition.setOptimizationObjective(any_path)
        planner.setup()
        planner.solve(base.plannerAlwaysTerminatingCondition())  # adds the start and the goal
        self.definition.clearSolutionPaths()
        grown = base.PlannerTerminationCondition(lambda: self.is_spent() or (not use_all_effort and joined()))
        planner.growRoadmapPtc(grown)
        if joined():
            self.checks.closed = True
            planner.solve(base.timedPlannerTerminationCondition(max(self.deadline - time.monotonic(), 0.1)))

    def path(self) -> Array | None:
        if not self.definition.hasExactSolution():
            return None
        states = self.definition.getSolutionPath().getStates()
        path: Array = np.array([state[0 : self.checks.size] for state in states]) / self.problem.weights
        path[0], path[-1] = self.problem.start, self.problem.goal
        return path

    def _state(self, q: Array) -> Any:
        state = self.information.allocState()
        state[0 : self.checks.size] = (q * self.problem.weights).tolist()
        return state


class _Components:
    """Which states of a roadmap are connected. The wheel does not say."""

    def __init__(self) -> None:
        self._parents: dict[tuple[float, ...], tuple[float, ...]] = {}

    def find(self, state: tuple[float, ...]) -> tuple[float, ...]:
        while (parent := self._parents.get(state, state)) != state:
            self._parents[state] = state = self._parents.get(parent, parent)
        return state

    def join(self, a: tuple[float, ...], b: tuple[float, ...]) -> None:
        self._parents[self.find(a)] = self.find(b)


def _space(problem: Problem) -> Any:
    # OMPL refuses an end that is out of bounds by mere sensor noise, and a dimension of no width.
    ends = np.array([problem.start, problem.goal])
    lower = np.minimum(problem.lower, ends.min(axis=0)) * problem.weights - 1e-9
    upper = np.maximum(problem.upper, ends.max(axis=0)) * problem.weights + 1e-9
    bounds = base.RealVectorBounds(len(lower))
    for index, (low, high) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        bounds.setLow(index, low)
        bounds.setHigh(index, high)
    space = base.RealVectorStateSpace(len(lower))
    space.setBounds(bounds)
    return space
