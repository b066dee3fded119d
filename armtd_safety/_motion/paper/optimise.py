"""optTraj (Sec. IV-C.2): the nonlinear program over k."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.program import Program, Solver
from armtd_safety._motion.paper.collision_constraints import CollisionConstraints
from armtd_safety._motion.paper.zonotope import Indices

#: What the solver is asked for beyond each constraint, since its "feasible" is only within a tolerance.
_SLACK = 1e-5
#: Solves after which a step gives up, and the collision rows that one of them may add.
_ROUNDS, _NEW_ROWS = 8, 24


def optimise(solver: Solver, program: Program, collisions: CollisionConstraints, scaling: Array) -> Array | None:
    """A k that meets both the program's constraints and every collision row, or None. κ = scaling @ k.

    Of the thousands of rows only a few bind. So the solver gets those that an earlier answer broke, until an answer
    breaks none; a minimum under some of the rows that meets them all is a minimum under all.
    """
    working = np.empty(0, dtype=np.int64)
    for _ in range(_ROUNDS):
        if time.monotonic() >= program.deadline:
            return None
        k = solver(replace(program, constraints=_joined(program, collisions[working], scaling)))
        if k is None:
            return None
        k = np.clip(k, program.lower, program.upper)
        values = collisions.values(scaling @ k)
        if not ((program.constraints(k)[0] >= 0).all() and (values[working] >= 0).all()):
            return None
        if (values >= 0).all():
            return k
        working = np.union1d(working, _worst_rows(collisions, values))
    return None


def _joined(program: Program, rows: CollisionConstraints, scaling: Array) -> Callable[[Array], tuple[Array, Array]]:
    def constraints(k: Array) -> tuple[Array, Array]:
        (limits, limit_slopes), (gaps, gap_slopes) = program.constraints(k), rows.linearise(scaling @ k)
        return np.concatenate([limits, gaps]) - _SLACK, np.vstack([limit_slopes, gap_slopes @ scaling])

    return constraints


def _worst_rows(collisions: CollisionConstraints, values: Array) -> Indices:
    """The worst interval of each of the worst pairs, and its neighbours in time, which are likely to break next."""
    broken = np.flatnonzero(~(values >= 0))
    broken = broken[np.argsort(values[broken], kind="stable")]
    _, first = np.unique(collisions.pair[broken], return_index=True)
    worst = broken[np.sort(first)[:_NEW_ROWS]]
    return np.unique(np.clip(worst[:, None] + [-3, -1, 0, 1, 3], 0, len(values) - 1))
