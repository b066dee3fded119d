"""A cubic spline near densely timed positions, with knots only where it needs them.

It is the least-squares fit to the straight lines between the samples, over time, so that uneven stamps and gaps do no
harm. It starts with few knots. An interval is halved while it is farther from the samples than is allowed, and then
while it misses them by more than their noise, unless following them would break an acceleration limit.
"""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.blending import Leeway
from armtd_safety._motion.timing.pieces import Indices, Mask, end_accelerations, interpolated, nanoseconds, subdivided
from armtd_safety._motion.timing.splines import least_squares

#: rad or m. A miss under this is not worth a point.
_FINE = 1e-4
#: Seconds by which a sample may have been stamped early or late.
_JITTER = 0.03
#: Seconds under which an interval is not halved: to follow the samples better, and at all.
_LEAST_DETAIL, _LEAST_INTERVAL = 0.1, 2e-4
#: Seconds. An end from which the arm could stop in this long is at rest.
_STOPPING = 0.02


def fitted(
    prover: Prover, times: Array, positions: Array, smoothing: float, leeway: Leeway, start_velocity: Array | None
) -> tuple[Trajectory, float] | None:
    """The spline, and the most that it is off the samples' path; None if it cannot be brought near enough."""
    fit = _Fit(prover, times, positions, smoothing, leeway)
    fit.ends[0] = start_velocity
    if not fit.refine():
        return None
    assert fit.curve.velocities is not None
    for end in (0, -1):
        if (
            fit.ends[end] is None
            and (np.abs(fit.curve.velocities[end]) <= _STOPPING * prover.limits.acceleration).all()
        ):
            fit.ends[end] = np.zeros(positions.shape[1])
    return (fit.curve, fit.farthest) if fit.refine() else None


class _Fit:
    def __init__(self, prover: Prover, times: Array, positions: Array, smoothing: float, leeway: Leeway) -> None:
        self.prover, self.times, self.positions = prover, times, positions
        self.smoothing, self.leeway = smoothing, leeway
        self.floor = _FINE + np.minimum(_resolution(positions), smoothing) / 2
        count = max(2, int((times[-1] - times[0]) / 4))
        self.knots = nanoseconds(np.linspace(times[0], times[-1], count + 1))
        #: The velocities at the two ends, where they are set.
        self.ends: list[Array | None] = [None, None]
        #: The middles of intervals that have been halved in vain.
        self.barred = np.empty(0)

    def refine(self) -> bool:
        """Add knots until none is needed, and say whether the spline is then near enough."""
        optional = before = np.empty(0)
        for _ in range(60):
            knots = self.knots
            far, missed = self._fit()
            loads = (np.abs(end_accelerations(self.curve)) / self.prover.limits.acceleration).max(axis=(1, 2))
            place = np.searchsorted(knots, optional)
            # Following noise more closely multiplies the acceleration. Following the motion does not.
            harmful = np.maximum(loads[place - 1], loads[place]) > np.maximum(
                1.5 * before, np.maximum(before + 0.5, 1.0)
            )
            if harmful.any():
                self.barred = np.append(self.barred, optional[harmful])
                self.knots, optional, before = np.delete(knots, place[harmful]), np.empty(0), np.empty(0)
                continue
            middles, lengths = nanoseconds((knots[:-1] + knots[1:]) / 2), np.diff(knots)
            needed = far & (lengths > _LEAST_INTERVAL)
            # Beside a much shorter interval, a long one would keep the spline from bending where it must.
            shorter = np.minimum(np.append(lengths[1:], np.inf), np.append(np.inf, lengths[:-1]))
            needed |= lengths > 4.5 * shorter
            wanted = missed & ~needed & (lengths > _LEAST_DETAIL) & ~np.isin(middles, self.barred)
            if not (needed | wanted).any():
                break
            halved = needed if far.any() and needed.any() else needed | wanted
            self.knots = np.union1d(knots, middles[halved])
            optional, before = (np.empty(0), np.empty(0)) if far.any() else (middles[wanted], loads[wanted])
        return not far.any()

    def _fit(self) -> tuple[Mask, Mask]:
        """Fit anew. For each interval, whether it is too far off, and whether it misses by more than noise."""
        quarters = subdivided(self.knots, np.full(len(self.knots) - 1, 4))
        at = np.union1d(self.times, quarters)
        values, weights = interpolated(at, self.times, self.positions), np.gradient(at)
        self.curve, misses = least_squares(self.prover.joint_names, self.knots, at, values, weights, self.ends)
        starts = np.searchsorted(at, self.knots[:-1])
        return np.maximum.reduceat(self._distances(at, values, misses), starts) > 1, self._missed(at, misses, quarters)

    def _distances(self, at: Array, values: Array, misses: Array) -> Array:
        """Of each sample from the spline's path, as a share of what is allowed."""

        def shares(offsets: Array) -> Array:
            return np.asarray(np.maximum(np.abs(offsets).max(axis=1) / self.smoothing, self.leeway.shares(offsets)))

        offsets, rows = misses.copy(), np.flatnonzero(shares(misses) > 0.5)
        velocities = self.curve.sample(at[rows], 1)
        slips = np.einsum("ij,ij->i", misses[rows], velocities) / np.maximum((velocities**2).sum(axis=1), 1e-12)
        slipped = values[rows] - self.curve.sample(at[rows] + np.clip(slips, -_JITTER, _JITTER))
        better = shares(slipped) < shares(misses[rows])
        offsets[rows[better]] = slipped[better]
        self.farthest = float(np.abs(offsets).max())
        return shares(offsets) / 0.98

    def _missed(self, at: Array, misses: Array, quarters: Array) -> Mask:
        """Noise changes from one sample to the next and averages out. What the spline has missed does neither."""
        samples = misses[np.searchsorted(at, self.times)]
        steps = np.diff(samples, axis=0, append=samples[-2:-1])
        groups = np.minimum(np.searchsorted(quarters, self.times, side="right") - 1, len(quarters) - 2)
        counts, means = _means(groups, samples, len(quarters) - 1)
        totals, variances = _means(groups // 4, steps**2 / 2, len(self.knots) - 1)
        noise = np.sqrt(variances)
        biased = np.abs(means) > self.floor + 4 * np.repeat(noise, 4, axis=0) / np.sqrt(np.maximum(counts, 1))[:, None]
        missed = biased.reshape(len(noise), -1).any(axis=1)
        missed[groups[(np.abs(samples) > 2 * self.floor + 6 * noise[groups // 4]).any(axis=1)] // 4] = True
        return np.asarray(missed & (totals >= 4))


def _means(groups: Indices, rows: Array, count: int) -> tuple[Indices, Array]:
    sizes = np.bincount(groups, minlength=count)
    return sizes, np.stack([np.bincount(groups, column, count) for column in rows.T], 1) / np.maximum(sizes, 1)[:, None]


def _resolution(positions: Array) -> Array:
    """Each joint's encoder step, where its positions are whole multiples of one."""
    steps = np.abs(np.diff(positions, axis=0))
    least = np.where(steps > 1e-9, steps, 1e3).min(axis=0)
    return np.asarray(least * (np.abs(steps / least - np.rint(steps / least)).max(axis=0) < 0.2) * (least < 1e3))
