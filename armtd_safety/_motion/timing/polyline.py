"""Timing a polyline, from rest to rest and nearly as fast as the limits allow."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.blending import Leeway, blend_lengths, corners
from armtd_safety._motion.timing.speeds import Stages, cubics, squared_speeds
from armtd_safety._motion.timing.stretching import HEADROOM, within_limits

#: A blend's stages each turn its direction by about this much.
_TURN_PER_STAGE = 0.08
#: rad or m. A shorter edge has no direction to speak of, and a shorter straight between two blends is left out.
_NO_LENGTH = 1e-9


def time_path(
    prover: Prover, waypoints: ArrayLike, *, start_time: float = 0.0, leeway: Leeway | None = None
) -> Trajectory:
    """Positions and velocities along the straight lines between `waypoints` (m, joints), which should be proven free.

    Corners are rounded where that is proven. At the others the arm stops, and so stays exactly on the lines.
    """
    given = frozen(waypoints, (-1, len(prover.joint_names)), "the waypoints")
    if not len(given):
        raise InputError("there are no waypoints")
    leeway = leeway or Leeway()
    points = _distinct(corners(prover, given, leeway))
    if len(points) == 1:
        ends = given[[0, -1]] if (given[0] != given[-1]).any() else given[:1]
        return _checked(within_limits(prover, Trajectory(prover.joint_names, ends, [0, 0.01][: len(ends)], 0 * ends)))
    legs = blend_lengths(prover, points, leeway, start_time)
    legs[legs < _NO_LENGTH] = 0
    trajectory, corner_times = _run(prover, points, legs)
    # A blend's cubics are not quite the parabola that was proven. Where that matters, narrow it, and then stop.
    for narrowing in (0.25, 0.0, 0.0):
        if not legs.any():
            break
        failures = _unproven_times(prover, trajectory, 0, len(trajectory.times) - 1, start_time)
        guilty = [any(start < last and first < end for first, last in failures) for start, end in corner_times]
        # Where the lines themselves are blocked, no narrowing helps.
        for index in np.flatnonzero(guilty):
            guilty[index] = all(prover.is_free_between(*points[edge : edge + 2]) for edge in (index - 1, index))
        if not legs[guilty].any():
            break
        legs[guilty] *= narrowing
        trajectory, corner_times = _run(prover, points, legs)
    return trajectory


def _distinct(points: Array) -> Array:
    """Without repeats, but with both ends unless they too are one."""
    kept = [points[0]]
    for point in points[1:]:
        if np.abs(point - kept[-1]).max() > _NO_LENGTH:
            kept.append(point)
    if len(kept) > 1:
        kept[-1] = points[-1]
    return np.array(kept)


def _checked(trajectory: Trajectory | None) -> Trajectory:
    if trajectory is None:
        raise InputError(f"the motion would take over {LONGEST_TIME:g} s; raise the limits or the scaling factors")
    return trajectory


def _unproven_times(
    prover: Prover, trajectory: Trajectory, first: int, last: int, start_time: float
) -> list[tuple[float, float]]:
    """The start and end of each segment between those points that is not proven clear, by bisection."""
    assert trajectory.velocities is not None
    rows, times = slice(first, last + 1), trajectory.times
    part = Trajectory(
        trajectory.joint_names, trajectory.positions[rows], times[rows] - times[first], trajectory.velocities[rows]
    )
    if prover.is_clear(part, None, start_time + times[first]):
        return []
    if last - first == 1:
        return [(times[first], times[last])]
    halves = (first, (first + last) // 2), ((first + last) // 2, last)
    return [span for half in halves for span in _unproven_times(prover, trajectory, *half, start_time)]


def _run(prover: Prover, points: Array, legs: Array) -> tuple[Trajectory, Array]:
    """The fastest run along the blended polyline, and when it enters and leaves each point's blend."""
    velocity, acceleration = prover.limits.velocity * (1 - HEADROOM), prover.limits.acceleration * (1 - HEADROOM)
    stages, starts, stops, owners = _stages(points, legs, velocity, acceleration)
    squared = squared_speeds(stages, velocity, acceleration, np.where(stops, 0.0, np.inf))
    speeds = np.sqrt(squared)
    positions, velocities, entered = [], [], []
    durations: list[float] = []
    for stage, length in enumerate(stages.lengths):
        slope = stages.slopes[stage, 0]
        entered.append(len(durations))
        if owners[stage] >= 0:
            phases = [(0.0, speeds[stage], 2 * length / (speeds[stage] + speeds[stage + 1]))]
        else:
            fastest, push = _most(slope, velocity), _most(slope, acceleration)
            phases = _trapezoid(length, speeds[stage], speeds[stage + 1], fastest, push)
        for distance, speed, duration in phases:
            positions.append(starts[stage] + distance * slope)
            velocities.append(speed * slope)
            durations.append(duration)
    positions[0] = points[0]  # a blend that takes the whole first edge gets there only to within rounding
    positions.append(points[-1])
    velocities.append(np.zeros_like(points[-1]))
    planned = _checked(
        cubics(
            prover.joint_names, np.array(positions), np.array(velocities), np.array(durations), prover.limits.continuous
        )
    )
    trajectory = _checked(within_limits(prover, planned))
    times = np.concatenate([[0.0], np.cumsum(durations)])[[*entered, -1]] * (trajectory.duration / planned.duration)
    corner_times = np.tile([np.inf, -np.inf], (len(points), 1))
    np.minimum.at(corner_times[:, 0], owners[owners >= 0], times[:-1][owners >= 0])
    np.maximum.at(corner_times[:, 1], owners[owners >= 0], times[1:][owners >= 0])
    return trajectory, corner_times


def _stages(
    points: Array, legs: Array, velocity: Array, acceleration: Array
) -> tuple[Stages, Array, Array, NDArray[np.int_]]:
    """One stage for each straight and several for each blend, with s the length along the polyline.

    Also each stage's first point, whether the arm stops at each of their ends, and each one's corner (-1 if straight).
    """
    edges = np.diff(points, axis=0)
    edge_lengths = np.linalg.norm(edges, axis=1)
    directions = edges / edge_lengths[:, None]
    lengths, slopes, bends, starts, stops, owners = [], [], [], [], [True], []
    for index, direction in enumerate(directions):
        straight, leg = edge_lengths[index] - legs[index] - legs[index + 1], legs[index + 1]
        if straight > _NO_LENGTH / 2:
            lengths.append(straight)
            slopes.append([direction, direction])
            bends.append(np.zeros_like(direction))
            starts.append(points[index] + legs[index] * direction)
            stops.append(False)
            owners.append(-1)
        if not leg:
            stops[-1] = True
            continue
        turn = directions[index + 1] - direction
        # From or to a stop the speed changes most, and one cubic would follow the parabola badly.
        least = 1 if legs[index] and legs[index + 2] else 4
        count = max(least, math.ceil(np.linalg.norm(turn) / _TURN_PER_STAGE))
        bend, cuts = turn / (2 * leg), np.linspace(0.0, 2 * leg, count + 1).tolist()
        # A stage changes speed evenly from end to end, so an arm that is soon at full speed gets a short one for that.
        if not legs[index] and (run_up := _run_up(direction, velocity, acceleration)) < leg / count:
            cuts.insert(1, run_up)
        if not legs[index + 2] and (run_up := _run_up(direction + turn, velocity, acceleration)) < leg / count:
            cuts.insert(-1, 2 * leg - run_up)
        for s, length in zip(cuts[:-1], np.diff(cuts), strict=True):
            lengths.append(length)
            slopes.append([direction + s * bend, direction + (s + length) * bend])
            bends.append(bend)
            starts.append(points[index + 1] + (s - leg) * direction + s * s / 2 * bend)
            stops.append(False)
            owners.append(index + 1)
    stages = Stages(np.array(lengths), np.array(slopes), np.repeat(np.array(bends)[:, None], 2, axis=1))
    return stages, np.array(starts), np.array(stops), np.array(owners)


def _most(direction: Array, limits: Array) -> float:
    """The greatest rate along `direction` that keeps each joint's limit."""
    return float(1 / np.abs(direction / limits).max())


def _run_up(direction: Array, velocity: Array, acceleration: Array) -> float:
    """Twice the length that it takes to reach full speed from rest, which leaves room for a bend."""
    return _most(direction, velocity) ** 2 / _most(direction, acceleration)


def _trapezoid(
    length: float, first: float, last: float, fastest: float, push: float
) -> list[tuple[float, float, float]]:
    """The least-time phases along a straight between two speeds: each one's distance, first speed and duration."""
    peak = max(min(fastest, math.sqrt(push * length + (first * first + last * last) / 2)), first, last)
    rising, falling = (peak * peak - first * first) / (2 * push), (peak * peak - last * last) / (2 * push)
    cruise = length - rising - falling
    phases = [
        (0.0, first, (peak - first) / push),
        (rising, peak, cruise / peak),
        (length - falling, peak, (peak - last) / push),
    ]
    lasting = [phase for phase in phases if phase[2] > 1e-12]
    if first + last > 0 and min((phase[2] for phase in lasting), default=0.0) < 1e-3:
        # One even change of speed spares a sliver of a segment, if it costs next to nothing.
        even = 2 * length / (first + last)
        if even < sum(phase[2] for phase in lasting) + 2e-3:
            return [(0.0, first, even)]
    return lasting
