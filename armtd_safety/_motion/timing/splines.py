"""Least-squares cubic splines. SciPy has them, but takes longer to import than a recording takes to filter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.timing.pieces import Indices

_BLOCK = 48


def least_squares(
    names: Sequence[str], knots: Array, at: Array, values: Array, weights: Array, ends: Sequence[Array | None]
) -> tuple[Trajectory, Array]:
    """The spline through the first and last of `values`, with the velocities `ends` where given, and what it misses.

    The times `at` rise from the first knot to the last, with some in each interval.
    """
    padded = np.concatenate([knots[[0, 0, 0]], knots, knots[[-1, -1, -1]]])
    first, basis = _basis(padded, at, 3)
    count, lengths = len(knots) + 2, np.diff(knots)
    control, free = np.zeros((count, values.shape[1])), np.ones(count, bool)
    for end, side, velocity in ((0, 1, ends[0]), (-1, -1, ends[1])):
        control[end], free[end] = values[end], False
        if velocity is not None:
            control[end + side], free[end + side] = values[end] + side * velocity * lengths[end] / 3, False

    def spline(points: Array, rows: Indices, shares: list[Array]) -> Array:
        return np.asarray(sum(share[:, None] * points[rows + offset] for offset, share in enumerate(shares)))

    left, starts = values - spline(control, first, basis), np.searchsorted(first, np.arange(len(lengths)))
    bands, right = np.zeros((count, 4)), np.zeros_like(control)
    for row in range(4):
        rows = slice(row, row + len(lengths))
        right[rows] += np.add.reduceat((weights * basis[row])[:, None] * left, starts)
        for column in range(row, 4):
            bands[rows, column - row] += np.add.reduceat(weights * basis[row] * basis[column], starts)
    control[free] = _solve(bands[free], right[free])

    positions = spline(control, *_basis(padded, knots, 3))
    slopes = 3 * np.diff(control, axis=0) / (padded[4:-1] - padded[1:-4])[:, None]
    velocities = spline(slopes, *_basis(padded[1:-1], knots, 2))
    for end in (0, -1):
        positions[end] = values[end]
        velocities[end] = velocities[end] if ends[end] is None else ends[end]
    return Trajectory(names, positions, knots, velocities), values - spline(control, first, basis)


def _basis(padded: Array, at: Array, degree: int) -> tuple[Indices, list[Array]]:
    """For each time, the first B-spline that is not 0 there, and the values of that and the next (de Boor)."""
    span = np.minimum(np.searchsorted(padded, at, side="right") - 1, len(padded) - degree - 2)
    basis = [np.ones(len(at))]
    for order in range(1, degree + 1):
        raised = [np.zeros(len(at))]
        for index, value in enumerate(basis):
            low, high = padded[span + index + 1 - order], padded[span + index + 1]
            rising = value * (at - low) / (high - low)
            raised[-1:] = raised[-1] + value - rising, rising
        basis = raised
    return span - degree, basis


def _solve(bands: Array, right: Array) -> Array:
    """For the positive definite matrix with `bands[i, k]` at (i, i + k), by elimination in blocks."""
    count, width = len(bands), bands.shape[1] - 1
    right, carried, steps = right.copy(), np.zeros((0, 0)), []
    for start in range(0, count, _BLOCK):
        size = min(_BLOCK, count - start)
        tail, rows = min(width, count - start - size), np.arange(size)[:, None]
        upper = np.zeros((size, size + width))
        upper[rows, rows + np.arange(width + 1)] = bands[start : start + size]
        block, coupling = upper[:, :size] + np.triu(upper[:, :size], 1).T, upper[:, size : size + tail]
        block[: len(carried), : len(carried)] -= carried
        solved = np.linalg.solve(block, np.hstack([coupling, right[start : start + size]]))
        right[start : start + size] = solved[:, tail:]
        right[start + size : start + size + tail] -= coupling.T @ solved[:, tail:]
        carried = coupling.T @ solved[:, :tail]
        steps.append((start, start + size, solved[:, :tail]))
    for start, end, gains in reversed(steps):
        right[start:end] -= gains @ right[end : end + gains.shape[1]]
    return right
