"""Rounding the corners between timed positions, so that the arm is on time wherever it runs straight."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.blending import Leeway, cuts, proven_share, widest_blends
from armtd_safety._motion.timing.pieces import interpolated, nanoseconds
from armtd_safety._motion.timing.time_map import Span

#: The share of the acceleration limits that a blend aims at.
_AIM = 0.99
#: Seconds, and the share of its time, by which a blend may hurry the slower of its two edges.
_HURRY, _HURRY_SHARE = 0.008, 0.005
#: Seconds. A corner with less time for half its blend is a stop.
_LEAST_HALF = 1e-4


def blend_times(prover: Prover, times: Array, positions: Array) -> Array:
    """For each point, half the time that its change of velocity needs."""
    velocities = np.diff(positions, axis=0) / np.diff(times)[:, None]
    changes = np.abs(np.diff(velocities, axis=0, prepend=velocities[:1], append=velocities[-1:]))
    return np.asarray((changes / prover.limits.acceleration).max(axis=1) / (2 * _AIM))


def blended(
    prover: Prover, times: Array, positions: Array, leeway: Leeway, start_time: float
) -> tuple[list[Trajectory], list[Span]]:
    """Straight lines joined by parabolas, and how far each of those cuts its corner.

    A corner that cannot be rounded ends one trajectory and begins the next. Their ends are not at rest, and a blend
    that has too little room breaks the acceleration limits.
    """
    spans = np.diff(times)
    velocities = np.diff(positions, axis=0) / spans[:, None]
    into, out = velocities[:-1], velocities[1:]
    # A slight corner is rounded as gently as costs next to nothing, so that samples of a curve give a curve again.
    gentle = 1e-3 / np.maximum(np.linalg.norm(out - into, axis=1), 1e-9)
    wanted = np.maximum(blend_times(prover, times, positions)[1:-1], gentle)
    wanted = np.minimum(wanted, np.minimum(widest_blends(into, out, leeway), _unhurried(velocities, spans)))
    halves = np.zeros(len(wanted) + 2)
    halves[1:-1] = np.minimum(wanted, np.minimum(spans[:-1], spans[1:]) / 2)
    for index in (np.flatnonzero(wanted > halves[1:-1]) + 1).tolist():
        room = min(spans[index - 1] - halves[index - 1], spans[index] - halves[index + 1])
        halves[index] = min(wanted[index - 1], room)
    for index in range(1, len(times) - 1):
        before, after = halves[index] * velocities[index - 1 : index + 1]
        halves[index] *= proven_share(prover, positions[index], before, after, start_time + times[index])
    halves[halves < _LEAST_HALF] = 0

    sizes = np.abs(cuts(into, out)).max(axis=1) * halves[1:-1]
    rounded = [
        Span(time - half, time + half, size)
        for time, half, size in zip(times[1:-1].tolist(), halves[1:-1].tolist(), sizes.tolist(), strict=True)
        if size > 1e-9
    ]
    legs_of = (slice(first, last + 1) for first, last in pairwise(np.flatnonzero(halves == 0)))
    return [_through(prover, times[rows], positions[rows], halves[rows]) for rows in legs_of], rounded


def _unhurried(velocities: Array, spans: Array) -> Array:
    """The longest half of each blend that gains little time on its slower edge, such as a seam before a retreat."""
    speeds = np.linalg.norm(velocities, axis=1)
    slow, fast = np.sqrt(np.minimum(speeds[:-1], speeds[1:])), np.sqrt(np.maximum(speeds[:-1], speeds[1:]))
    allowed = np.maximum(_HURRY, _HURRY_SHARE * np.where(speeds[:-1] < speeds[1:], spans[:-1], spans[1:]))
    # An even change of speed passes the corner early by (√fast - √slow) / (√fast + √slow) of half its time.
    return np.asarray(allowed * (fast + slow) / np.maximum(fast - slow, 1e-9))


def _through(prover: Prover, times: Array, positions: Array, halves: Array) -> Trajectory:
    """Each straight stretch gives a point at both its ends, or one in its middle if it is a sliver."""
    velocities = np.diff(positions, axis=0) / np.diff(times)[:, None]
    ends = np.stack([times[:-1] + halves[:-1], times[1:] - halves[1:]], axis=1)
    slivers = ends[:, 1] - ends[:, 0] < _LEAST_HALF
    ends[slivers] = ends[slivers].mean(axis=1, keepdims=True)
    ends[0, ends[0] < times[0] + _LEAST_HALF], ends[-1, ends[-1] > times[-1] - _LEAST_HALF] = times[0], times[-1]
    at, first = np.unique(nanoseconds(np.append(ends, times[[0, -1]])), return_index=True)
    edges = np.append(np.repeat(np.arange(len(ends)), 2), [0, len(ends) - 1])[first]
    return Trajectory(prover.joint_names, interpolated(at, times, positions), at, velocities[edges])
