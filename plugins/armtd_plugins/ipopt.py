"""The solver `ipopt`: IPOPT through cyipopt."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib import util

import numpy as np

from armtd_safety import PluginError, hookimpl
from armtd_safety.extend import Array, Program, Unavailable

_HOW_TO_INSTALL = (
    "run `sudo apt-get install coinor-libipopt-dev liblapack-dev pkg-config`, then `pip install 'armtd-safety[ipopt]'`"
)
#: How far below 0 a constraint may be at a point that counts as feasible.
_TOLERANCE = 1e-6
_OPTIONS: dict[str, str | int | float] = {
    "print_level": 0,
    "sb": "yes",
    # Otherwise a file named ipopt.opt in the working directory would change the answers.
    "option_file_name": "",
    "tol": 1e-5,
    "constr_viol_tol": _TOLERANCE,
    "mu_strategy": "adaptive",
    # At a kink between two facets it never converges, and the best point so far will do.
    "max_iter": 30,
    "expect_infeasible_problem": "yes",
}
#: IPOPT's linear solver, MUMPS, keeps global state.
_ONE_AT_A_TIME = threading.Lock()
#: Every new filter asks for the solvers, and searching the disk would cost a tenth of a quick plan.
find_spec = cache(util.find_spec)


@hookimpl
def armtd_solvers() -> dict[str, Callable[[Program], Array | None] | Unavailable]:
    return {"ipopt": solve if find_spec("cyipopt") else Unavailable(f"it needs cyipopt; {_HOW_TO_INSTALL}")}


def solve(program: Program) -> Array | None:
    """The cheapest feasible k that IPOPT came upon by the deadline, or None."""
    try:
        import cyipopt
    except ImportError as error:
        raise PluginError(f"solver 'ipopt' cannot load cyipopt ({error}); {_HOW_TO_INSTALL}") from error

    left = program.deadline - time.monotonic()
    if not left > 0 or not _ONE_AT_A_TIME.acquire(timeout=left if left < threading.TIMEOUT_MAX else -1):
        return None
    try:
        callbacks = _Callbacks(program)
        guess = np.clip(program.guess, program.lower, program.upper)
        rows = len(callbacks.constraints(guess))
        problem = cyipopt.Problem(
            len(guess), rows, callbacks, program.lower, program.upper, np.zeros(rows), np.full(rows, math.inf)
        )
        for name, value in _OPTIONS.items():
            problem.add_option(name, value)
        if not program.linear:
            problem.add_option("hessian_approximation", "limited-memory")
        # With unit curvature the tolerance means the same whatever the step's duration.
        problem.add_option("obj_scaling_factor", 1 / max(float(callbacks.hessian(guess, guess, 1.0).max()), 1e-12))
        problem.solve(guess)
        return callbacks.best
    finally:
        _ONE_AT_A_TIME.release()


class _Callbacks:
    """The program as cyipopt asks for it. Each point is evaluated once, and the best feasible one is kept."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._k = b""
        self._lower_triangle = np.tril_indices(len(program.guess))
        self._best_cost = math.inf
        self.best: Array | None = None

    def _visit(self, k: Array) -> None:
        if k.tobytes() == self._k:
            return
        self._residuals, self._residual_slopes = self._program.residuals(k)
        self._values, self._slopes = self._program.constraints(k)
        self._k, self._cost = k.tobytes(), float(self._residuals @ self._residuals)
        if self._cost < self._best_cost and (self._values >= -_TOLERANCE).all():
            self._best_cost, self.best = self._cost, np.clip(k, self._program.lower, self._program.upper)

    def objective(self, k: Array) -> float:
        self._visit(k)
        return self._cost

    def gradient(self, k: Array) -> Array:
        self._visit(k)
        return 2 * self._residuals @ self._residual_slopes

    def constraints(self, k: Array) -> Array:
        self._visit(k)
        return self._values

    def jacobian(self, k: Array) -> Array:
        self._visit(k)
        return self._slopes.ravel()

    def hessian(self, k: Array, multipliers: Array, cost_factor: float) -> Array:
        """Gauss-Newton, which is exact for the paper's cost under affine constraints."""
        self._visit(k)
        return np.asarray((2 * cost_factor * self._residual_slopes.T @ self._residual_slopes)[self._lower_triangle])

    def intermediate(self, *progress: object) -> bool:
        """Whether to go on. IPOPT's own limit counts CPU time, which runs slow on a busy machine."""
        return time.monotonic() < self._program.deadline
