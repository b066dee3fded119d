"""Meeting jerk limits.

The curve is sampled every h, the samples are averaged over a window of w, and the averages are the control points of a
uniform cubic B-spline. Each step is a convex average, so position, velocity and acceleration keep their bounds. The
acceleration becomes continuous and zero at both ends, with jerk at most (its range) / w. The price is w + 2 h of time,
and a curve that cuts its bends by about acceleration · (w² + 3 h²) / 24.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._planner.timing.stretching import within_limits

if TYPE_CHECKING:
    from armtd_safety._certifier.prover import Prover

#: Seconds between points: at first, and at least.
_STEP, _LEAST_STEP = 0.02, 0.001
#: rad or m that the first try may cut off a bend.
_WIDEST_CUT = 0.05
#: A longer motion gets a longer step.
_USUAL_POINTS, _MOST_POINTS = 1000, 50_000


def smooth(prover: Prover, trajectory: Trajectory, *, start_time: float = 0.0) -> Trajectory | None:
    """Continuous quintics near a rest-to-rest `trajectory`, within every limit and proven clear; None if none is.

    Where the curve has no room to cut its bends, the window is narrowed, and the motion slowed to make up for it.
    """
    length = trajectory.duration - float(trajectory.times[0])
    if not length > 0:
        still = np.zeros_like(trajectory.positions)
        return (
            Trajectory(trajectory.joint_names, trajectory.positions, [0.0], still, still) if len(still) == 1 else None
        )
    step = max(min(_STEP, length / 20), _LEAST_STEP, length / _USUAL_POINTS)
    accelerations = trajectory.sample(np.linspace(trajectory.times[0], trajectory.duration, 400), 2)
    ranges = accelerations.max(axis=0, initial=0.0) - accelerations.min(axis=0, initial=0.0)
    widest = math.sqrt(24 * _WIDEST_CUT / max(np.abs(accelerations).max(), 1e-9))
    window = min(float((ranges / prover.limits.jerk).max()), widest, length)

    # The acceleration seldom swings through its whole range at once, so a narrower window may do, and be quicker.
    tries = [(width, _averaged(prover, trajectory, step, width)) for width in (window, 0.75 * window, 0.52 * window)]
    window, smoothed = min(tries, key=lambda tried: tried[1].duration if tried[1] else math.inf)
    while smoothed is not None:
        if prover.is_clear(smoothed, None, start_time):
            return smoothed
        window /= 2
        if window < step:
            step /= 2
        if step < max(_LEAST_STEP / 2, length / _MOST_POINTS):
            break
        smoothed = _averaged(prover, trajectory, step, window)
    return None


def _averaged(prover: Prover, trajectory: Trajectory, step: float, window: float) -> Trajectory | None:
    count = max(1, math.ceil(window / step))
    step = math.ceil(1e9 * (window / count if count > 1 else step)) / 1e9
    wait, first, last = float(trajectory.times[0]), trajectory.positions[0], trajectory.positions[-1]
    moving = math.ceil((trajectory.duration - wait) / step)
    samples = trajectory.sample(wait + step * np.arange(-count - 1, moving + count + 2))
    control = np.lib.stride_tricks.sliding_window_view(samples, count, axis=0).mean(axis=2)
    control[:3], control[-3:] = first, last
    before, here, after = control[:-2], control[1:-1], control[2:]
    bend = (after - here) - (here - before)
    times = wait + step * np.arange(len(here))
    if times[-1] > LONGEST_TIME:
        return None
    spline = Trajectory(trajectory.joint_names, here + bend / 6, times, (after - before) / (2 * step), bend / step**2)
    return within_limits(prover, spline, jerk=True)
