"""A bound on how far one motion takes the arm and its load from another's path.

Both curves are replaced by chords, and the chords are paired off in order, from end to end. So each instant of either
motion has an instant of the other at which no point of the arm is farther away than the bound: a part that is left out
counts too. The time map only suggests the pairing; a wrong one makes the bound larger, never too small.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.repair.arm import Arm
from armtd_safety._motion.timing import TimeMap
from armtd_safety._motion.timing.pieces import subdivided

#: Metres under which a path counts as unchanged. New times alone move a controller's curve by less.
SAME_PATH = 1e-4
#: Metres by which a chord may leave its curve: at first, and at least.
_COARSE, _FINE = 2e-4, 1e-5
#: rad of all joints together along one chord.
_CHORD_TURN = 0.1
_MOST_CHORDS = 200_000


class Deviation(NamedTuple):
    """Metres for each interval between `times`, which are the given motion's."""

    times: Array
    metres: Array

    def most(self, start: float = -math.inf, end: float = math.inf, but: Iterable[tuple[float, float]] = ()) -> float:
        """The greatest between two times, outside the spans `but`."""
        within = (self.times[1:] >= start) & (self.times[:-1] <= end)
        for first, last in but:
            within &= (self.times[1:] < first) | (self.times[:-1] > last)
        most = float(self.metres[within].max(initial=0.0))
        return most if most > SAME_PATH else 0.0


def deviation(arm: Arm, given: Trajectory, made: Trajectory, time_map: TimeMap, limit: float = math.inf) -> Deviation:
    """The chords add a few per cent at most, and next to nothing where that decides whether `limit` is kept."""
    found = _bounded(arm, given, made, time_map, _COARSE)
    least = found.most() - 3 * _COARSE
    if least < limit < found.most():
        return _bounded(arm, given, made, time_map, _FINE)
    return _bounded(arm, given, made, time_map, max(least / 50, _FINE)) if least < 40 * _COARSE else found


def _bounded(arm: Arm, given: Trajectory, made: Trajectory, time_map: TimeMap, sag: float) -> Deviation:
    levers = arm.levers(given, made)
    given_times, given_points, given_sag = _chords(given, levers, arm.turns, sag)
    made_times, made_points, made_sag = _chords(made, levers, arm.turns, sag)
    weights = levers + 1e-3
    lengths = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(given_points * weights, axis=0), axis=1) + 1e-12))
    guess = np.interp(time_map.inverse(made_times), given_times, lengths)
    along = _nearest(given_points * weights, lengths, made_points * weights, guess)

    # Cut at the corners of both polylines, so that both are straight within each interval.
    corners = np.arange(len(made_points), dtype=np.float64)
    made_at: Array = np.append(corners, np.interp(lengths, along, corners))
    given_corners = np.arange(len(lengths), dtype=np.float64)
    given_at: Array = np.append(np.interp(along, lengths, given_corners), given_corners)
    order = np.argsort(made_at + given_at)
    made_at, given_at = made_at[order], given_at[order]
    a, b = _between(made_points, made_at), _between(given_points, given_at)

    apart = np.abs(a - b)
    ends = apart @ levers
    moved = ends > _FINE
    ends[moved] = arm.displacements(a[moved], b[moved])

    # Within an interval, f = x(b + d) - x(b) exceeds the greater of its ends by at most |f″| / 8. With c between a and
    # b, |f″| ≤ |D³x[c′, c′, d]| + 2 |D²x[c′, d′]|, and such a derivative is at most the lever of its outermost joint
    # times the turns of the others.
    def sizes(change: Array) -> tuple[Array, Array]:
        return change @ levers, change @ arm.turns

    step_length, step_turn = sizes(np.maximum(np.abs(np.diff(a, axis=0)), np.abs(np.diff(b, axis=0))))
    gap_length, gap_turn = sizes(np.maximum(apart[:-1], apart[1:]))
    drift_length, drift_turn = sizes(np.abs(np.diff(a - b, axis=0)))
    third = step_turn * (2 * step_length * gap_turn + step_turn * gap_length)
    second = step_length * drift_turn + step_turn * drift_length
    metres = np.maximum(ends[:-1], ends[1:]) + (third + 2 * second) / 8 + given_sag + made_sag
    return Deviation(np.interp(given_at, np.arange(len(given_times)), given_times), metres)


def _chords(trajectory: Trajectory, levers: Array, turns: Array, sag: float) -> tuple[Array, Array, float]:
    """Times, points, and the metres by which a chord between them may miss its curve: at most |q″| h² / 8."""
    control = trajectory._control_points
    degree = control.shape[1] - 1
    sags = degree * (degree - 1) / 8 * np.abs(np.diff(control, 2, axis=1)).max(axis=1, initial=0.0) @ levers
    turn = np.abs(np.diff(control, axis=1)).sum(axis=1) @ turns
    counts = np.maximum(np.sqrt(sags / sag), turn / _CHORD_TURN)
    counts = np.floor(counts / max(counts.sum() / _MOST_CHORDS, 1.0)).astype(int) + 1
    times = subdivided(trajectory._knots, counts)
    return times, trajectory.sample(times), float((sags / counts**2).max())


def _nearest(corners: Array, lengths: Array, points: Array, along: Array) -> Array:
    """For each point, the length along the polyline of the nearest place around `along`: rising, from end to end."""
    directions = np.diff(corners, axis=0) / np.diff(lengths)[:, None]
    best, least = along, np.full(len(points), np.inf)
    # A guess at a repeated point has no direction to go by, so the search starts from both its sides.
    for start in (along - 1e-7, along + 1e-7) if np.diff(lengths).min() < 1e-9 else (along,):
        at = start
        for _ in range(5):
            at = np.clip(at, 0.0, lengths[-1])
            edge = np.clip(np.searchsorted(lengths, at) - 1, 0, len(directions) - 1)
            offsets = points - corners[edge] - (at - lengths[edge])[:, None] * directions[edge]
            squares = np.einsum("ij,ij->i", offsets, offsets)
            best, least = np.where(squares < least, at, best), np.minimum(squares, least)
            at += np.einsum("ij,ij->i", offsets, directions[edge])
    best[0], best[-1] = 0.0, lengths[-1]
    return np.asarray((np.maximum.accumulate(best) + np.minimum.accumulate(best[::-1])[::-1]) / 2)


def _between(points: Array, at: Array) -> Array:
    edge = np.minimum(at.astype(int), len(points) - 2)
    return np.asarray(points[edge] + (at - edge)[:, None] * (points[edge + 1] - points[edge]))
