"""Slowing a clear trajectory down until it is within its limits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from armtd_safety._certifier.tolerances import REST_SPEED
from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._planner.timing.polyline import time_path
from armtd_safety._planner.timing.speeds import Stages, cubics, squared_speeds, subdivided
from armtd_safety._planner.timing.stretching import slowdowns, stretched, within_limits

if TYPE_CHECKING:
    from armtd_safety._certifier.prover import Prover

#: rad or m by which the curve may change where one even stretch would be wasteful.
CURVE_CHANGE = 1e-4
#: An even stretch keeps the curve exactly, so it is taken unless it lasts this many times longer than an uneven one.
_WORTH_UNEVEN = 2.5
#: Seconds to try for a last segment that is a sliver.
_LAST_SPANS = (1e-4, 1e-3, 3e-3, 1e-2, 3e-2)


def retime(prover: Prover, trajectory: Trajectory, *, start_time: float = 0.0) -> Trajectory | None:
    """The same curve, nowhere faster, within the velocity and acceleration limits and ending at rest.

    A path without velocities is timed by `time_path`, and takes at least as long as its times ask. None if it would
    last longer than a message can say.
    """
    names, positions = trajectory.joint_names, trajectory.positions
    if len(positions) == 1:
        return Trajectory(names, positions, trajectory.times, np.zeros_like(positions))
    if trajectory.velocities is None or not trajectory.is_timed:
        return _timed(prover, trajectory, start_time)
    if np.abs(trajectory.velocities[[0, -1]]).max() > REST_SPEED:
        return _unevenly(prover, trajectory)
    resting = trajectory
    if trajectory.velocities[-1].any():
        velocities = np.vstack([trajectory.velocities[:-1], np.zeros(len(names))])
        resting = Trajectory(names, positions, trajectory.times, velocities, trajectory.accelerations)
    jerk = prover.profile.check_jerk and _has_bounded_jerk(resting)
    factors = slowdowns(prover, resting, jerk=jerk)
    if factors[-1] > factors[:-1].max(initial=1.0) and not jerk:
        resting, factors = _with_gentler_end(prover, resting, factors)
    factor = float(factors.max())
    even = within_limits(prover, resting, jerk=jerk, factor=factor)
    least = np.average(np.maximum(factors, 1.0), weights=np.diff(resting.times))
    if jerk or (even is not None and factor < _WORTH_UNEVEN * least):
        return even
    uneven = _unevenly(prover, trajectory)
    if even is None or (uneven is not None and _WORTH_UNEVEN * uneven.duration < even.duration):
        return uneven
    return even


def _has_bounded_jerk(trajectory: Trajectory) -> bool:
    return trajectory.accelerations is not None and not trajectory.accelerations[[0, -1]].any()


def _timed(prover: Prover, path: Trajectory, start_time: float) -> Trajectory | None:
    wait = float(path.times[0])
    timed: Trajectory | None = time_path(prover, path.positions, start_time=start_time + wait)
    if timed is not None and 0 < timed.duration < path.duration - wait:
        slower = stretched(timed, (path.duration - wait) / timed.duration)
        timed = slower and within_limits(prover, slower)
    return _after(wait, timed)


def _after(wait: float, trajectory: Trajectory | None) -> Trajectory | None:
    if trajectory is None or trajectory.duration + wait > LONGEST_TIME:
        return None
    return Trajectory(trajectory.joint_names, trajectory.positions, trajectory.times + wait, trajectory.velocities)


def _with_gentler_end(prover: Prover, trajectory: Trajectory, factors: Array) -> tuple[Trajectory, Array]:
    """Give the last segment alone more time, if it is so small that its shape hardly changes.

    A resampled plan ends with whatever is left of a step. In a millisecond or less, rounded digits or a zeroed last
    velocity are a large acceleration, for which the whole motion should not pay.
    """
    assert trajectory.velocities is not None
    best = trajectory, factors
    span = trajectory.duration - trajectory.times[-2]
    accelerations = trajectory.accelerations
    for longer in sorted([1.05 * span, 1.2 * span, 1.5 * span, 2 * span, *(h for h in _LAST_SPANS if h > span)]):
        times = np.append(trajectory.times[:-1], min(trajectory.times[-2] + longer, LONGEST_TIME))
        if accelerations is not None:
            accelerations = np.vstack([accelerations[:-1], np.zeros_like(accelerations[-1])])
        gentler = Trajectory(trajectory.joint_names, trajectory.positions, times, trajectory.velocities, accelerations)
        if np.abs(gentler._control_points[-1] - trajectory._control_points[-1]).max() > CURVE_CHANGE:
            break
        needed = slowdowns(prover, gentler)
        if max(needed.max(), 1.0) * gentler.duration < max(best[1].max(), 1.0) * best[0].duration:
            best = gentler, needed
        if needed[-1] <= needed[:-1].max(initial=1.0):
            break
    return best


def _unevenly(prover: Prover, trajectory: Trajectory) -> Trajectory | None:
    """Slower only where it must be, from rest to rest. The old time is the curve's parameter s, so x ≤ 1."""
    spans = np.diff(trajectory.times)
    travel = np.abs(np.diff(trajectory._control_points, axis=1)).sum(axis=1).max(axis=1)
    counts = np.clip(np.ceil(np.maximum(travel / 0.02, 100 * spans / spans.sum())), 2, 200).astype(int)
    timed = None
    for _ in range(4):
        places = subdivided(trajectory.times, counts)
        lengths = np.diff(places)
        # q″ jumps at the old points, so each stage is sampled from just within.
        ends = np.stack([places[:-1], np.nextafter(places[1:], -np.inf)], axis=1)
        stages = Stages(lengths, trajectory.sample(ends, 1), trajectory.sample(ends, 2))
        caps = np.concatenate([[0.0], np.ones(len(places) - 2), [0.0]])
        speeds = np.sqrt(squared_speeds(stages, prover.limits.velocity, prover.limits.acceleration, caps))
        durations = 2 * lengths / (speeds[:-1] + speeds[1:])
        velocities = trajectory.sample(places, 1) * speeds[:, None]
        positions = trajectory.sample(places)
        timed = cubics(trajectory.joint_names, positions, velocities, durations, prover.limits.continuous)
        middles = (positions[:-1] + positions[1:]) / 2 + durations[:, None] * (velocities[:-1] - velocities[1:]) / 8
        meant = trajectory.sample(places[:-1] + durations * (3 * speeds[:-1] + speeds[1:]) / 8)
        coarse = np.abs(middles - meant).max(axis=1) > CURVE_CHANGE / 2
        if not coarse.any():
            break
        counts[np.repeat(np.arange(len(counts)), counts)[coarse]] *= 3
    return _after(float(trajectory.times[0]), timed and within_limits(prover, timed))
