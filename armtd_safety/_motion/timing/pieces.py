"""Cutting a trajectory up without changing its curve."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def nanoseconds(times: ArrayLike) -> Array:
    """Rounded as a message holds them."""
    return np.asarray(np.rint(np.asarray(times) * 1e9) / 1e9)


def subdivided(knots: Array, counts: NDArray[np.integer]) -> Array:
    """The knots, with each interval cut evenly into its count of parts."""
    ends = np.concatenate([[0], np.cumsum(counts)])
    return np.asarray(np.interp(np.arange(ends[-1] + 1), ends, knots))


def runs(mask: Mask) -> list[list[int]]:
    """The first index of each run of true values, and the index after its last."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    return list(edges.reshape(-1, 2).tolist())


def arc_lengths(positions: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))])


def interpolated(at: Array, knots: Array, rows: Array) -> Array:
    """The straight lines between `rows`, which are due at `knots`."""
    places = np.interp(at, knots, np.arange(len(knots)))
    first = np.asarray(places).astype(np.intp)
    starts = rows[first]
    return np.asarray(starts + (places - first)[..., None] * (rows[np.minimum(first + 1, len(rows) - 1)] - starts))


def points_of(trajectory: Trajectory, rows: slice | Mask | Indices) -> Trajectory:
    """Only those points."""
    rates = (None if rate is None else rate[rows] for rate in (trajectory.velocities, trajectory.accelerations))
    return Trajectory(trajectory.joint_names, trajectory.positions[rows], trajectory.times[rows], *rates)


def resampled(trajectory: Trajectory, times: ArrayLike) -> Trajectory:
    """With points at `times`: the very same curve, if they take in each old point between their ends."""
    at = np.unique(nanoseconds(times))
    old = np.minimum(np.searchsorted(trajectory.times, at), len(trajectory.times) - 1)
    new = trajectory.times[old] != at
    fields = []
    for order, given in enumerate((trajectory.positions, trajectory.velocities, trajectory.accelerations)):
        if given is not None:
            fields.append(given[old])
            fields[-1][new] = trajectory.sample(at[new], order)
    return Trajectory(trajectory.joint_names, fields[0], at, *fields[1:])


def end_accelerations(trajectory: Trajectory) -> Array:
    """At both ends of each segment (segment, end, joint). Cubics need not agree where they meet."""
    assert trajectory.velocities is not None
    if (given := trajectory.accelerations) is not None:
        return np.stack([given[:-1], given[1:]], axis=1)
    spans, first, last = np.diff(trajectory.times)[:, None], trajectory.velocities[:-1], trajectory.velocities[1:]
    mean, excess = (last - first) / spans, (6 * np.diff(trajectory.positions, axis=0) / spans - 3 * (first + last))
    return np.stack([mean + excess / spans, mean - excess / spans], axis=1)
