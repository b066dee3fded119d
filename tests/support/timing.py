"""Judging a timed trajectory by SciPy's splines."""

import numpy as np
from scipy.interpolate import PPoly
from scipy.spatial import KDTree

from support.trees import dense_times, spline


def along(trajectory, count=2001):
    return spline(trajectory)(np.linspace(trajectory.times[0], trajectory.duration, count))


def peak_loads(prover, trajectory):
    """The greatest velocity, acceleration and jerk, as shares of their limits."""
    curve, times = PPoly.from_bernstein_basis(spline(trajectory)), dense_times(trajectory, 31)
    limits = prover.limits.velocity, prover.limits.acceleration, prover.limits.jerk
    return np.array([np.abs(curve(times, order) / limit).max() for order, limit in enumerate(limits, 1)])


def assert_runnable(prover, trajectory):
    certificate = prover.certify(trajectory)
    assert certificate, certificate.reason
    assert not trajectory.velocities[-1].any()
    assert peak_loads(prover, trajectory).max() <= 1 + 1e-5


def distances_to(points, polyline):
    starts, edges = polyline[:-1], np.diff(polyline, axis=0)
    near = KDTree(starts + edges / 2).query(points, min(len(starts), 40))[1].reshape(len(points), -1)
    offsets, edges = points[:, None] - starts[near], edges[near]
    shares = np.clip((offsets * edges).sum(axis=2) / np.maximum((edges * edges).sum(axis=2), 1e-300), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=2).min(axis=1)


def stray(trajectory, polyline):
    """The farthest that the curve gets from the polyline, or a point of the polyline from the curve."""
    curve, polyline = along(trajectory), np.asarray(polyline, float)
    return max(distances_to(curve, polyline).max(), distances_to(polyline, curve).max())
