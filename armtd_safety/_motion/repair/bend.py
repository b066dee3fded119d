"""Smooth bends of one piece of a curve."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.repair.arm import Arm
from armtd_safety._motion.timing import resampled

#: How many times dearer it is to move along the path than aside. That only changes the schedule.
_ALONG = 10.0
#: Metres of displacement that cost as much as using a joint's whole acceleration limit does.
_FULL_ACCELERATION = 0.005
#: Metres that a radian of any joint counts as besides, on a detour.
_DETOUR_LEVER = 0.3


def splines(knots: Array, times: Array, derivative: int = 0) -> Array:
    """The cubic B-splines on `knots` (time, spline), by the Cox-de Boor recursion."""
    at = times[:, None]
    values = ((knots[:-1] <= at) & (at < knots[1:])).astype(np.float64)
    for degree in (1, 2, 3):
        values = values / (knots[degree:] - knots[:-degree])
        if degree > 3 - derivative:
            values = degree * (values[:, :-1] - values[:, 1:])
        else:
            values = (at - knots[: -degree - 1]) * values[:, :-1] + (knots[degree + 1 :] - at) * values[:, 1:]
    return values


class Bend:
    """A cubic B-spline in time, added to `piece`. It has a row of coefficients for each of its `count` splines.

    It vanishes at both ends with its velocity and acceleration, so it joins the rest of the curve without a stop or a
    jump. Its knots are points of the piece, so a controller runs the sum exactly.
    """

    def __init__(self, piece: Trajectory, knots: Array, arm: Arm) -> None:
        self.piece = resampled(piece, np.union1d(piece.times, knots))
        self.knots, self.count = knots, len(knots) - 4
        self._at_points = [splines(knots, self.piece.times, derivative) for derivative in range(3)]
        #: The arm's, at the middle of each spline.
        self.metrics = arm.metrics(self.piece.sample(knots[2:-2]))

    def applied(self, coefficients: Array) -> Trajectory:
        piece = self.piece
        positions, velocities, accelerations = (
            None if values is None else values + basis @ coefficients
            for values, basis in zip(
                (piece.positions, piece.velocities, piece.accelerations), self._at_points, strict=True
            )
        )
        assert positions is not None
        return Trajectory(piece.joint_names, positions, piece.times, velocities, accelerations)

    def fitted(self, times: Array, positions: Array) -> Array:
        """The coefficients that come nearest to being at `positions` at those times."""
        return np.asarray(
            np.linalg.lstsq(splines(self.knots, times), positions - self.piece.sample(times), rcond=None)[0]
        )

    def displacement(self, acceleration: Array) -> Array:
        """H, such that cᵀ H c is a mean square of the metres moved, plus terms for slope and acceleration."""
        knots, places = self.knots, self.piece.sample(self.knots)
        metrics, tangents = self.metrics, places[3:-1] - places[1:-3]
        pulls = np.einsum("kij,kj->ki", metrics, tangents)
        squares = np.einsum("ki,ki->k", pulls, tangents) + 1e-12
        metrics = metrics + _ALONG * pulls[:, :, None] * pulls[:, None] / squares[:, None, None]
        roots = np.linalg.cholesky(metrics).reshape(-1, len(acceleration))

        steps = np.diff(np.eye(self.count + 2)[:, 1:-1], axis=0)
        shape = (np.eye(self.count) + 0.5 * steps.T @ steps) / self.count
        bends = splines(knots, knots[1:-1], 2)
        effort = _FULL_ACCELERATION**2 * bends.T @ bends / len(bends)
        spread = np.kron(shape, np.ones((len(acceleration),) * 2))
        return np.asarray(spread * (roots @ roots.T) + np.kron(effort, np.diag(acceleration**-2.0)))

    def roughness(self) -> Array:
        """The same for a wide bend on even knots, which should above all be short and smooth."""
        metric = self.metrics.mean(axis=0)
        padded, scale = np.eye(self.count + 4)[:, 2:-2], self.count / 5
        shape = sum(d.T @ d for d in (np.diff(padded, order, axis=0) * scale**order for order in range(3)))
        return np.kron(shape / self.count, metric + _DETOUR_LEVER**2 * np.eye(len(metric)))
