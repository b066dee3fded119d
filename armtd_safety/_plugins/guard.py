"""Check what planners, solvers and costs return, and name the one that misbehaves.

Safety does not rest on this, since the certifier proves the final motion. It keeps a fault from becoming a crash, a
hang or a puzzle. The built-ins keep their own time, and so run without a thread.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, Protocol, TypeVar

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, Array, frozen, whole_turns
from armtd_safety._errors import InputError, PluginError
from armtd_safety._motion.armtd.program import Program
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.armtd.waypoints import is_free_along
from armtd_safety._plugins.containment import Fault, Overrun, call_here, call_within
from armtd_safety._plugins.offer import Offer
from armtd_safety._plugins.query import Query

T = TypeVar("T")

#: Seconds past its time for which a plugin is still awaited, so that one which uses all of it can return.
GRACE_SECONDS = 0.25
#: Seconds for one call of a solver or a cost, if the profile sets no deadline.
CALL_SECONDS = 2.0
MOST_WAYPOINTS = 100_000
#: rad or m within which a path's end is taken to be the start or the goal.
_SAME = 1e-9


class _Offers(Protocol):
    def offer(self, kind: str, name: str) -> Offer: ...


def ask_planner(registry: _Offers, name: str, query: Query) -> tuple[Array | None, str]:
    """Waypoints from the start to the goal, and a complaint that names the planner.

    No complaint means that every edge is proven free. Waypoints with a complaint are only hints, which ARMTD may still
    get along. Raises only if there is no such planner.
    """
    offer = registry.offer("planner", name)

    def ask() -> Array | None:
        # A query of its own, so that nothing the planner does to it reaches ours.
        return _waypoints(offer.thing(query if offer.built_in else replace(query)), len(query.start))

    try:
        given = call_here(ask) if offer.built_in else call_within(query.seconds + GRACE_SECONDS, ask)
    except Fault as fault:
        return None, f"{offer} {fault}"
    if given is None:
        return None, f"{offer} found no path within {query.seconds:.3g} s"
    path = _anchored(given, query)
    if query.prover.limits.wraps:
        path = _unwound(path, query)
    if is_free_along(query.prover, np.ascontiguousarray(path)):
        return path, ""
    free = query.prover.edges_are_free(path[:-1], path[1:])
    if not all(free):
        edge, limits = free.index(False), query.prover.limits
        path[1:-1] = np.clip(path[1:-1], limits.lower, limits.upper)
        return path, f"{offer} returned a path that is not free between waypoints {edge} and {edge + 1}"
    return path, ""


def _waypoints(answer: Any, joints: int) -> Array | None:
    if answer is None:
        return None
    if isinstance(answer, Iterator):
        answer = list(islice(answer, MOST_WAYPOINTS + 1))
    path = _numbers(answer, (-1, joints), "a path that", COORDINATE_RANGE)
    if not 0 < len(path) <= MOST_WAYPOINTS:
        raise Fault(f"returned {len(path)} waypoints; give 1 to {MOST_WAYPOINTS}, or None")
    return path


def _numbers(values: Any, shape: tuple[int, ...], what: str, limit: float = 1e100) -> Array:
    try:
        return frozen(values, shape, what, limit).copy()
    except InputError as error:
        raise Fault(f"returned {error}") from None


def _anchored(path: Array, query: Query) -> Array:
    """`path` with the exact start and goal as its ends, each in the turn that the planner used."""
    continuous = query.prover.limits.continuous
    first = query.start + whole_turns(path[0] - query.start, continuous)
    last = query.goal + whole_turns(path[-1] - query.goal, continuous)
    begin = int(np.abs(path[0] - first).max() <= _SAME)
    end = len(path) - int(np.abs(path[-1] - last).max() <= _SAME)
    return np.vstack([first, path[begin:end], last])


def _unwound(path: Array, query: Query) -> Array:
    """`path` from the start's turn, with continuous joints going the short way round unless only the long is free."""
    continuous = query.prover.limits.continuous
    path -= whole_turns(path[0] - query.start, continuous)
    path[0] = query.start
    turns = whole_turns(np.diff(path, axis=0), continuous)
    for edge in np.flatnonzero(turns.any(axis=1)):
        a, b = path[edge], path[edge + 1]
        if query.is_free_between(a, b - turns[edge]) or not query.is_free_between(a, b):
            path[edge + 1 :] -= turns[edge]
    path[-1] = query.goal + whole_turns(path[-1] - query.goal, continuous)
    return path


class _Guarded:
    """After one overrun it fails at once, so that a motion's many steps do not each wait."""

    def __init__(self, offer: Offer) -> None:
        self._offer = offer
        self._overrun = ""

    def _call(self, seconds: float, function: Callable[[], T]) -> T:
        if self._overrun:
            raise PluginError(self._overrun)
        try:
            return call_within(seconds, function)
        except Fault as fault:
            if isinstance(fault, Overrun):
                self._overrun = f"{self._offer} {fault}"
            raise PluginError(f"{self._offer} {fault}") from fault


class GuardedSolver(_Guarded):
    def __call__(self, program: Program) -> Array | None:
        def solve() -> Array | None:
            own = replace(program, guess=program.guess.copy(), lower=program.lower.copy(), upper=program.upper.copy())
            answer = self._offer.thing(own)
            return None if answer is None else _numbers(answer, program.guess.shape, "a k that")

        left = max(program.deadline - time.monotonic(), 0.0)
        return self._call(left + GRACE_SECONDS if math.isfinite(left) else CALL_SECONDS, solve)


class GuardedCost(_Guarded):
    def __call__(self, step: Step, waypoint: Array) -> tuple[Array, Array]:
        def evaluate() -> tuple[Array, Array]:
            position, velocity, acceleration = np.array([step.position, step.velocity, step.acceleration])
            own = Step(position, velocity, acceleration, step.plan_time, step.brake_time)
            residuals, jacobian = self._offer.thing(own, waypoint.copy())
            residuals = _numbers(residuals, (-1,), "a vector of residuals that")
            return residuals, _numbers(jacobian, (len(residuals), len(waypoint)), "a Jacobian that")

        return self._call(CALL_SECONDS, evaluate)
