"""The places that a trajectory must visit: its ends, its pauses and stops, and where it turns back."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.timing.pieces import arc_lengths, interpolated, runs, subdivided
from armtd_safety._proof.tolerances import REST_SPEED

#: Seconds for which positions must stand to be a pause.
LEAST_PAUSE = 0.1 - 1e-9
#: rad or m within which a station is kept.
NEAR = 1e-3
#: rad/s or m/s under which a speed is rounding.
_STILL = 1e-6
#: rad or m that both legs of a turn back must have, and the cosine of its least angle.
_LEG, _TURN_BACK = 0.05, math.cos(math.radians(150))


class Station(NamedTuple):
    """The arm is at `position` from `start` to `end`, which are one for a mere stop or turn."""

    start: float
    end: float
    position: Array


def stations(trajectory: Trajectory) -> list[Station]:
    """In order, with the two ends first and last. The trajectory must be free of noise.

    An untimed path has its points' indices for times.
    """
    times, positions, found = trajectory._knots, trajectory.positions, []
    if len(positions) == 1:
        return [Station(trajectory.duration, trajectory.duration, positions[0])] * 2
    if trajectory.is_timed and trajectory.velocities is not None:
        times = _telling_times(trajectory)
        positions = trajectory.sample(times)
        found = _rests(times, positions, np.abs(trajectory.sample(times, 1)).max(axis=1))
    elif trajectory.is_timed:
        found = stands(times, positions)
    arc = arc_lengths(positions)
    for tip in turns_back(positions):
        if not any(arc[first] - _LEG / 2 < arc[tip] < arc[last] + _LEG / 2 for first, last in found):
            found.append((tip, tip))
    end = len(times) - 1
    found = _joined(sorted([(0, 0), *found, (end, end)]), positions)
    if len(found) == 1:
        found.append((end, end))
    places = [trajectory.positions[0], *(positions[(a + b) // 2] for a, b in found[1:-1]), trajectory.positions[-1]]
    return [Station(float(times[a]), float(times[b]), place) for (a, b), place in zip(found, places, strict=True)]


def stands(times: Array, positions: Array) -> list[tuple[int, int]]:
    """The first and last point of each pause between points that straight lines join."""
    speeds = np.abs(np.diff(positions, axis=0)).max(axis=1) / np.diff(times)
    return [(first, last) for first, last in runs(speeds <= _STILL) if times[last] - times[first] >= LEAST_PAUSE]


def turns_back(positions: Array) -> list[int]:
    """The points at the tips of a polyline's turns back."""
    arc = arc_lengths(positions)
    before, after = interpolated(arc + np.array([[-_LEG], [_LEG]]), arc, positions)
    into, out = positions - before, after - positions
    lengths = np.linalg.norm(into, axis=1), np.linalg.norm(out, axis=1)
    shorter = np.minimum(*lengths)
    back = (np.einsum("ij,ij->i", into, out) < _TURN_BACK * lengths[0] * lengths[1]) & (shorter > 0.8 * _LEG)
    candidates = np.flatnonzero(back & (arc >= _LEG - 1e-9) & (arc <= arc[-1] - _LEG + 1e-9))
    turns = np.split(candidates, np.flatnonzero(np.diff(arc[candidates]) > _LEG / 2) + 1)
    return [int(turn[shorter[turn].argmax()]) for turn in turns if len(turn)]


def _joined(spans: list[tuple[int, int]], positions: Array) -> list[tuple[int, int]]:
    """Spans in order, made one where the arm stays at one place from the first to the last."""
    joined = spans[:1]
    for first, last in spans[1:]:
        start, end = joined[-1]
        if first <= end or np.ptp(positions[(start + end) // 2 : (first + last) // 2 + 1], axis=0).max() <= NEAR / 2:
            joined[-1] = start, max(end, last)
        else:
            joined.append((first, last))
    return joined


def _telling_times(trajectory: Trajectory) -> Array:
    """The points' times, more where the arm may rest or turn, and between those each instant of least speed."""
    knots, steps = trajectory.times, np.diff(trajectory._control_points, axis=1)
    chords, spans = steps.sum(axis=1), np.diff(knots)
    # Where each step of the control points is along the chord, and no short one, the arm neither rests nor turns much.
    ahead = np.einsum("skj,sj->sk", steps, chords) / np.maximum(np.linalg.norm(chords, axis=1), 1e-300)[:, None]
    plain = (ahead > np.maximum(0.95 * np.linalg.norm(steps, axis=2), 2 * REST_SPEED * spans[:, None])).all(axis=1)
    times = subdivided(knots, np.where(plain, 1, np.clip(np.ceil(spans / 0.025), 1, 16)).astype(int))
    velocities = trajectory.sample(times, 1)
    changes = np.diff(velocities, axis=0)
    shares = -np.einsum("ij,ij->i", velocities[:-1], changes) / np.maximum((changes**2).sum(axis=1), _STILL**2)
    return np.union1d(times, (times[:-1] + shares * np.diff(times))[(shares > 1e-3) & (shares < 1 - 1e-3)])


def _rests(times: Array, positions: Array, speeds: Array) -> list[tuple[int, int]]:
    """The first and last sample of each rest. A slow motion that goes on is none."""
    found = []
    for first, after in runs(speeds <= REST_SPEED):
        if exact := runs(speeds[first:after] <= _STILL):
            found += [(first + start, first + end - 1) for start, end in exact]
            continue
        # What smoothing leaves of a pause wanders a little.
        slowest = first + int(speeds[first:after].argmin())
        if speeds[slowest] > REST_SPEED / 5 and np.ptp(positions[first:after], axis=0).max() > NEAR:
            continue
        near = np.abs(positions[first:after] - np.median(positions[first:after], axis=0)).max(axis=1) <= NEAR / 2
        start, end = max(runs(near), key=lambda run: run[1] - run[0], default=(0, 1))
        start, end = first + start, first + end - 1
        found.append((start, end) if times[end] - times[start] >= LEAST_PAUSE else (slowest, slowest))
    return found
