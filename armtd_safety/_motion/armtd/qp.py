"""The default solver: sequential quadratic programming on DAQP."""

from __future__ import annotations

import time

import daqp
import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.program import Program

_MOST_ITERATIONS = 30


def solve_with_daqp(program: Program) -> Array | None:
    """Gauss-Newton steps under the linearised constraints. The default method's programs need one."""
    k, size = program.guess, len(program.guess)
    residuals, jacobian = program.residuals(k)
    best: Array | None = None
    for iteration in range(_MOST_ITERATIONS):
        if time.monotonic() > program.deadline:
            break
        values, slopes = program.constraints(k)
        if iteration and values.min(initial=0.0) >= -1e-9:
            best = k
        hessian = jacobian.T @ jacobian
        hessian.flat[:: size + 1] += 1e-9 + 1e-6 * hessian.trace() / size  # a cost may ignore some joints
        change = solve_qp(hessian, jacobian.T @ residuals, program.lower - k, program.upper - k, slopes, -values)
        if change is None:
            break
        expected = residuals + jacobian @ change
        k = np.clip(k + change, program.lower, program.upper)
        residuals, jacobian = program.residuals(k)
        if np.abs(change).max() < 1e-6 or (program.linear and np.abs(residuals - expected).max(initial=0.0) < 1e-6):
            best = k
            break
    return best


def solve_qp(hessian: Array, gradient: Array, lower: Array, upper: Array, slopes: Array, least: Array) -> Array | None:
    """Minimise xᵀ hessian x / 2 + gradientᵀ x over lower ≤ x ≤ upper, with slopes @ x ≥ least."""
    rows = np.array(slopes, dtype=np.float64, order="C").reshape(-1, len(gradient))
    upper, lower = np.concatenate([upper, least + 1e30]), np.concatenate([lower, least])
    x, _, status, _ = daqp.solve(hessian, gradient, rows, upper, lower, np.zeros(len(upper), np.intc))
    return np.asarray(x) if status >= 1 else None
