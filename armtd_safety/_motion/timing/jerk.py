"""Meeting jerk limits where the acceleration jumps.

The curve is sampled every h, the samples are averaged over a window of w, and the averages are the control points of a
uniform cubic B-spline. Each step is a convex average, so position, velocity and acceleration keep their bounds. The
acceleration becomes continuous and zero at both ends, with jerk at most (its range) / w. The price is w + 2 h of time
for each move between stops, and a curve that cuts its bends by about acceleration · (w² + 3 h²) / 24.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.blending import Leeway
from armtd_safety._motion.timing.pieces import end_accelerations, nanoseconds, points_of, resampled
from armtd_safety._motion.timing.slowing import slow_down
from armtd_safety._motion.timing.stations import NEAR, stations
from armtd_safety._motion.timing.stretching import slowdowns
from armtd_safety._motion.timing.time_map import Retimed, TimeMap, chained
from armtd_safety._proof.tolerances import REST_SPEED

#: Seconds between points: at first, and at least.
_STEP, _LEAST_STEP = 0.02, 0.001
#: rad or m that the first try may cut off a bend.
_WIDEST_CUT = 0.05
#: A longer motion gets a longer step, if it is gentle enough.
_USUAL_POINTS, _MOST_POINTS = 1000, 200_000


def limit_jerk(
    prover: Prover,
    trajectory: Trajectory,
    *,
    start_time: float = 0.0,
    max_deviation: float = math.inf,
    levers: Array | None = None,
    keep_stations: bool = True,
) -> Retimed | None:
    """Continuous quintics near `trajectory`, within every limit and proven clear; None if none are.

    It must end at rest. Its first velocity is kept.
    """
    assert trajectory.velocities is not None
    if len(trajectory.times) == 1:
        return _standing(trajectory)
    kept = stations(trajectory) if keep_stations else []
    visits = np.union1d(nanoseconds([time for station in kept for time in station[:2]]), trajectory.times[[0, -1]])
    rests = np.abs(trajectory.sample(visits, 1)).max(axis=1) <= REST_SPEED
    rests[[0, -1]] = True
    whole, legs = resampled(trajectory, np.union1d(trajectory.times, visits[rests])), []
    for first, last in pairwise(np.searchsorted(whole.times, visits[rests]).tolist()):
        leg = points_of(whole, slice(first, last + 1))
        turns = visits[(visits > leg.times[0]) & (visits < leg.duration)]
        made = _smoothed(prover, leg, turns, Leeway(max_deviation, levers), start_time)
        if made is None:
            return None
        legs.append(made)
        start_time += made.trajectory.duration - leg.duration
    return chained(legs) if sum(np.ptp(leg.times) for leg, _ in legs) < 0.99 * LONGEST_TIME else None


def _standing(leg: Trajectory) -> Retimed:
    rows = [0, -1][: len(leg.times)]
    still, times = np.zeros_like(leg.positions[rows]), leg.times[rows]
    return Retimed(Trajectory(leg.joint_names, leg.positions[rows], times, still, still), TimeMap(times, times))


def _smoothed(prover: Prover, leg: Trajectory, turns: Array, leeway: Leeway, start_time: float) -> Retimed | None:
    """Where the curve has no room to cut its bends, the window is narrowed, and the motion slowed to make up for it."""
    if np.ptp(leg._control_points, axis=(0, 1)).max() <= 1e-9:
        return _standing(leg)
    length, accelerations = leg.duration - float(leg.times[0]), end_accelerations(leg)
    accelerations = np.vstack([*accelerations.swapaxes(0, 1), leg.sample(np.linspace(leg.times[0], leg.duration), 2)])
    ranges = accelerations.max(axis=0, initial=0.0) - accelerations.min(axis=0, initial=0.0)
    hardest = max(float(np.abs(accelerations).max()), 1e-9)
    step = max(min(_STEP, length / 20), _LEAST_STEP, min(length / _USUAL_POINTS, math.sqrt(4e-3 / hardest)))
    window = min(float((ranges / prover.limits.jerk).max()), math.sqrt(24 * _WIDEST_CUT / hardest), length)

    def seconds(width: float) -> float:
        spline = _averaged(leg, step, width).trajectory
        return float(np.ptp(spline.times) * slowdowns(prover, spline, jerk=True).max(initial=1.0) ** 2)

    # The acceleration seldom swings through its whole range at once, so a narrower window may do, and be quicker.
    window = min((window, 0.75 * window, 0.52 * window), key=seconds)
    while step >= max(_LEAST_STEP / 2, length / _MOST_POINTS):
        spline, time_map = _averaged(leg, step, window)
        assert spline.velocities is not None
        missed = np.abs(spline.sample(time_map(turns)) - leg.sample(turns)).max(initial=0.0) > NEAR / 2
        if not missed and leeway.shares(_aside(leg, spline, time_map, window + 2 * step)).max() <= 1:
            slowed = slow_down(prover, spline, start_velocity=spline.velocities[0])
            if slowed is None:
                return None
            if _is_clear(prover, slowed.trajectory, start_time):
                return Retimed(slowed.trajectory, time_map.then(slowed.time_map))
        window /= 2
        if window < step:
            step /= 2
    return None


def _is_clear(prover: Prover, leg: Trajectory, start_time: float) -> bool:
    wait = float(leg.times[0])
    early = Trajectory(leg.joint_names, leg.positions, leg.times - wait, leg.velocities, leg.accelerations)
    return prover.is_clear(early, None, start_time + wait)


def _aside(leg: Trajectory, spline: Trajectory, time_map: TimeMap, window: float) -> Array:
    """How far each point of `spline` is from the path of `leg`. Being early or late along it does not count."""
    times = time_map.inverse(spline.times)
    offsets = spline.positions - leg.sample(times)
    chords = leg.sample(times + window / 2) - leg.sample(times - window / 2)
    shares = (offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300)
    return np.asarray(offsets - np.clip(shares, -1, 1)[:, None] * chords)


def _averaged(leg: Trajectory, step: float, window: float) -> Retimed:
    assert leg.velocities is not None
    count = max(1, math.ceil(window / step))
    step = math.ceil(1e9 * (window / count if count > 1 else step)) / 1e9
    wait, first, last = float(leg.times[0]), leg.positions[0], leg.positions[-1]
    velocity = leg.velocities[0] * (np.abs(leg.velocities[0]).max() > REST_SPEED)
    offsets = step * np.arange(-count - 1, math.ceil((leg.duration - wait) / step) + count + 2)
    samples = leg.sample(wait + offsets) + np.outer(np.minimum(offsets, 0), velocity)
    control = np.lib.stride_tricks.sliding_window_view(samples, count, axis=0).mean(axis=2)
    # The average lags. An arm that is moving cannot wait for it, and so runs ahead, which it makes up for later.
    lag = step * (count + 1) / 2
    late = np.clip(np.linspace(-1, 1 + 6 / len(control), len(control)), 0, 1)
    control += np.outer(1 - late**3 * (10 - 15 * late + 6 * late**2), lag * velocity)
    control[:3], control[-3:] = first + np.outer([-step, 0, step], velocity), last
    before, here, after = control[:-2], control[1:-1], control[2:]
    bend = (after - here) - (here - before)
    bend[0] = 0
    times = np.minimum(wait + step * np.arange(len(here)), LONGEST_TIME)
    spline = Trajectory(leg.joint_names, here + bend / 6, times, (after - before) / (2 * step), bend / step**2)
    edge = min(lag, (leg.duration - wait) / 2)
    inner = np.array([wait + edge, leg.duration - edge])
    return Retimed(spline, TimeMap([wait, *inner, leg.duration], [wait, *(inner + lag), spline.duration]))
