"""Turning any input into a curve with velocities that keeps its schedule."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.blending import Leeway
from armtd_safety._motion.timing.fitting import fitted
from armtd_safety._motion.timing.pieces import arc_lengths, end_accelerations, subdivided
from armtd_safety._motion.timing.polyline import time_path
from armtd_safety._motion.timing.schedule import blend_times, blended
from armtd_safety._motion.timing.slowing import slowed_between
from armtd_safety._motion.timing.stations import Station, stands, stations, turns_back
from armtd_safety._motion.timing.time_map import Retimed, Span, TimeMap, chained, merged, unchanged

#: Seconds between points: under the first they are samples of a curve, and under the second they may be.
_DENSE, _MAYBE_DENSE = 0.04, 0.15
#: Fewer points are no recording.
_LEAST_SAMPLES = 10


class Curve(NamedTuple):
    """`trajectory` has velocities, and may still collide or break limits. `stations` are in its time."""

    trajectory: Trajectory
    time_map: TimeMap
    #: In the input's time, with the most that a joint left the given path.
    smoothed: tuple[Span, ...]
    stations: list[Station]
    #: Whether the input had a pace to keep.
    paced: bool
    warnings: tuple[str, ...] = ()


def as_curve(
    prover: Prover,
    trajectory: Trajectory,
    *,
    smoothing: float = 0.005,
    max_deviation: float = math.inf,
    levers: Array | None = None,
    start_velocity: Array | None = None,
    start_time: float = 0.0,
) -> Curve:
    """A trajectory with velocities and no noise comes back as it is.

    `levers` bound the metres that any point of the arm moves for a unit of each joint; `max_deviation` needs them.
    """
    leeway, positions = Leeway(max_deviation, levers), trajectory.positions
    smoothed: list[Span] = []
    if start_velocity is not None and not np.any(start_velocity):
        start_velocity = None
    if len(positions) == 1 and trajectory.velocities is None:
        made = unchanged(Trajectory(trajectory.joint_names, positions, trajectory.times, np.zeros_like(positions)))
    elif not trajectory.is_timed:
        made, smoothed = _from_path(prover, positions, leeway, start_time)
    elif trajectory.velocities is None or (smoothing > 0 and max_deviation > 0 and _is_noisy(prover, trajectory)):
        made, smoothed = _from_positions(prover, trajectory, smoothing, leeway, start_velocity, start_time)
    else:
        made = unchanged(trajectory)
    warnings = _noise_warnings(trajectory, made, smoothing) if made.trajectory is not trajectory else ()
    return Curve(*made, tuple(merged(smoothed, _MAYBE_DENSE)), stations(made.trajectory), trajectory.is_timed, warnings)


def _noise_warnings(given: Trajectory, made: Retimed, smoothing: float) -> tuple[str, ...]:
    """Of samples that jump about by more than may be smoothed away, and so have to be followed slowly."""
    if len(given.times) < _LEAST_SAMPLES or not 0 < np.median(np.diff(given.times)) < _DENSE:
        return ()
    # A fourth difference leaves next to nothing of a motion, and 6 times a lone sample's error.
    errors = np.abs(np.diff(given.positions, 4, axis=0)).max(axis=1) / 6
    worst = int(errors.argmax())
    if errors[worst] <= max(smoothing, 1e-5) or not _is_noisy_near(made, given.times[worst + 2]):
        return ()
    return (
        f"the positions jump about by up to {errors[worst]:.2g} (at t = {given.times[worst + 2]:.3f} s), more than "
        f"the {smoothing:g} that smoothing may take out, so the arm slows down to follow them; raise smoothing if "
        "that is noise",
    )


def _is_noisy_near(made: Retimed, time: float) -> bool:
    """Whether the curve has needed points in quick succession there, or has been slowed."""
    first, last = made.time_map(np.array([time - _DENSE, time + _DENSE]))
    return bool(np.diff(np.searchsorted(made.trajectory.times, [first, last])) > 4 or last - first > 4 * _DENSE)


def _is_noisy(prover: Prover, trajectory: Trajectory) -> bool:
    """Whether somewhere its points come densely, and its acceleration swings about from each to the next."""
    spans = np.diff(trajectory.times)
    dense = spans < 1.5 * _DENSE
    if len(spans) < _LEAST_SAMPLES or dense.sum() < 0.4 * _LEAST_SAMPLES:
        return False
    bends, loads = end_accelerations(trajectory), prover.loads(trajectory)[:, 1]
    if trajectory.accelerations is None:
        swings = np.vstack([bends[:-1, 1] - bends[1:, 0], np.zeros_like(bends[0, 0])])
    else:
        swings = trajectory.sample(trajectory.times[:-1] + spans / 4, 2) - (3 * bends[:, 0] + bends[:, 1]) / 4
    rough = (np.abs(swings) / prover.limits.acceleration).max(axis=1) > 0.5 * np.maximum(loads, 1.0)
    window = np.ones(_LEAST_SAMPLES)
    noisy = np.convolve(rough & dense, window, "same") >= 0.4 * _LEAST_SAMPLES
    return bool((noisy & (loads > 1)).any())


def _from_path(prover: Prover, positions: Array, leeway: Leeway, start_time: float) -> tuple[Retimed, list[Span]]:
    """As fast as the limits allow, with a stop at each turn back. A point is due when the arm is nearest to it."""
    legs, smoothed = [], []
    for first, last in pairwise([0, *turns_back(positions), len(positions) - 1]):
        points = positions[first : last + 1]
        leg = time_path(prover, points, start_time=start_time, leeway=leeway)
        start_time += leg.duration
        if len(leg.times) == 1:
            legs.append(Retimed(leg, TimeMap([first, last], [0.0, 0.0])))
            continue
        times = subdivided(leg.times, np.full(len(leg.times) - 1, 8))
        places, offsets = _places_along(points, leg.sample(times))
        legs.append(Retimed(leg, TimeMap(first + places, times)))
        off = np.flatnonzero(offsets[1:-1] > 1e-6) + 1
        smoothed += [Span(first + places[row - 1], first + places[row + 1], offsets[row]) for row in off.tolist()]
    return chained(legs), [Span(*map(float, span)) for span in smoothed]


def _places_along(points: Array, samples: Array) -> tuple[Array, Array]:
    """Where on the polyline each sample of a run along it is, as an index, and the most that a joint is off it."""
    edges, arc, run = np.diff(points, axis=0), arc_lengths(points), arc_lengths(samples)
    squares, reach = np.maximum((edges**2).sum(axis=1), 1e-300), 2 * np.diff(run).max(initial=0.0)
    places, offsets, edge = np.zeros(len(samples)), np.zeros(len(samples)), 0
    for start in range(0, len(samples), 8):
        rows = slice(start, start + 8)
        # Only the edges just ahead are looked at, since a path may cross itself.
        near = slice(edge, int(np.searchsorted(arc, arc[edge + 1] + 8 * reach)) + 1)
        away = samples[rows, None] - points[:-1][near]
        shares = np.clip((away * edges[near]).sum(axis=2) / squares[near], 0, 1)
        away -= shares[..., None] * edges[near]
        ahead = (
            arc[:-1][near]
            + shares * np.sqrt(squares[near])
            - np.interp(places[max(start - 1, 0)], range(len(arc)), arc)
        )
        best = (np.linalg.norm(away, axis=2) + 1e-3 * np.abs(ahead)).argmin(axis=1)
        chosen = np.arange(len(best)), best
        places[rows], offsets[rows] = edge + best + shares[chosen], np.abs(away[chosen]).max(axis=1)
        edge += int(best[-1])
    places[[0, -1]] = 0, len(edges)
    return np.maximum.accumulate(places), offsets


def _from_positions(
    prover: Prover,
    trajectory: Trajectory,
    smoothing: float,
    leeway: Leeway,
    start_velocity: Array | None,
    start_time: float,
) -> tuple[Retimed, list[Span]]:
    """On schedule, but for the time that it takes to start and to stop. Pauses are kept exactly."""
    times, positions = trajectory.times, trajectory.positions
    pauses, smoothed = _pauses(times, positions, smoothing), []
    legs: list[Retimed] = []
    for first, last in pairwise(sorted({0, len(times) - 1, *(row for pause in pauses for row in pause)})):
        rows, velocity = slice(first, last + 1), None if first else start_velocity
        if (first, last) in pauses:
            ends = [first, last]
            curves = [Trajectory(prover.joint_names, positions[ends], times[ends], np.zeros_like(positions[ends]))]
        else:
            curves, spans = _moves(prover, times[rows], positions[rows], smoothing, leeway, velocity, start_time)
            smoothed += spans
        for curve in curves:
            legs.append(_between_rests(prover, curve, start_velocity is not None and not legs))
    return chained(legs), smoothed


def _pauses(times: Array, positions: Array, smoothing: float) -> set[tuple[int, int]]:
    """The stands, but for those that are an encoder's steps: the arm hardly moves just before them and just after."""

    def hardly_moves(row: int, step: int) -> bool:
        if not 0 <= row + step < len(times):
            return True
        later = int(np.clip(np.searchsorted(times, times[row] + step * 0.1), 0, len(times) - 1))
        dense = abs(times[row + step] - times[row]) < _MAYBE_DENSE
        return bool(dense and np.abs(positions[[row + step, later]] - positions[row]).max() <= smoothing)

    return {
        (first, last)
        for first, last in stands(times, positions)
        if times[last] - times[first] > 5 or not (hardly_moves(first, -1) and hardly_moves(last, 1))
    }


def _moves(
    prover: Prover,
    times: Array,
    positions: Array,
    smoothing: float,
    leeway: Leeway,
    start_velocity: Array | None,
    start_time: float,
) -> tuple[list[Trajectory], list[Span]]:
    """Samples of a curve are fitted. Waypoints are joined by straight lines, with a stop at each turn back."""
    velocities = np.diff(positions, axis=0) / np.diff(times)[:, None]
    bent = np.abs(np.diff(velocities, axis=0)).max(axis=1) > 1e-6 * np.abs(velocities[1:]).max(axis=1)
    rows = np.flatnonzero(np.concatenate([[True], bent, [True]]))
    turns = np.abs(np.diff(positions[rows], axis=0) * prover.limits.continuous).max(axis=1)
    # Controllers agree on the way round only for steps of a continuous joint under π.
    rows = np.unique(np.rint(subdivided(rows.astype(float), 1 + (turns / 2).astype(int))).astype(int))
    spans = np.diff(times[rows])
    if len(rows) >= _LEAST_SAMPLES and smoothing > 0 and leeway.metres > 0:
        halves = blend_times(prover, times[rows], positions[rows])
        crowded = bool((halves[:-1] + halves[1:] > 1.02 * spans).any())
        dense = np.median(spans) < (_MAYBE_DENSE if crowded else _DENSE)
        if dense and (fit := fitted(prover, times, positions, smoothing, leeway, start_velocity)):
            return [fit[0]], [Span(float(times[0]), float(times[-1]), fit[1])]
    times, positions = times[rows], positions[rows]
    curves, smoothed = [], []
    for first, last in pairwise([0, *turns_back(positions), len(times) - 1]):
        legs, rounded = blended(prover, times[first : last + 1], positions[first : last + 1], leeway, start_time)
        curves += legs
        smoothed += rounded
    return curves, smoothed


def _between_rests(prover: Prover, curve: Trajectory, moving: bool) -> Retimed:
    """Slowed so that it ends at rest and can be joined to its neighbours. It starts at rest too, unless `moving`."""
    assert curve.velocities is not None
    stops = not moving and bool(curve.velocities[0].any()), bool(curve.velocities[-1].any())
    if not any(stops):
        return unchanged(curve)
    if slowed := slowed_between(prover, curve, stops):
        return slowed
    # No timing can be proven. The caller will find that out, and needs a curve to say why.
    velocities = curve.velocities.copy()
    velocities[0], velocities[-1] = velocities[0] * moving, 0
    return unchanged(Trajectory(curve.joint_names, curve.positions, curve.times, velocities))
