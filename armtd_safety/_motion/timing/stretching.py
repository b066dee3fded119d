"""Running the very same curve slower."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.tolerances import RATE_EXCESS

#: Share of each limit that is left unused, so that the rounding of times and of the proof rarely costs a second try.
HEADROOM = 1e-4
#: A load up to this passes the proof.
WITHIN = 1 + RATE_EXCESS / 2


def slowdowns(prover: Prover, trajectory: Trajectory, *, jerk: bool = False) -> Array:
    """How many times longer each segment must take: k times as long divides the nth derivative by kⁿ."""
    return np.asarray((prover.loads(trajectory) ** (1 / np.arange(1, 4)))[:, : 2 + jerk].max(axis=1))


def stretched(trajectory: Trajectory, factor: float) -> Trajectory | None:
    """About `factor` times as long, after the same wait; None if no message could hold that.

    Half a nanosecond in a short, fast segment is a large acceleration. So the factor is raised until the usual step is
    whole nanoseconds, and each step is rounded on its own: evenly spaced points then lose nothing.
    """
    if not trajectory.times[0] + factor * (trajectory.duration - trajectory.times[0]) < 0.99 * LONGEST_TIME:
        return None
    steps = np.rint(np.diff(trajectory.times) * 1e9)
    usual = np.sort(steps)[len(steps) // 2]
    factor = np.ceil(factor * usual) / usual
    times = trajectory.times[0] + np.concatenate([[0.0], np.cumsum(np.rint(factor * steps))]) / 1e9
    if not times[-1] <= LONGEST_TIME:
        return None
    velocities, accelerations = trajectory.velocities, trajectory.accelerations
    return Trajectory(
        trajectory.joint_names,
        trajectory.positions,
        times,
        None if velocities is None else velocities / factor,
        None if accelerations is None else accelerations / factor**2,
    )


def within_limits(prover: Prover, trajectory: Trajectory, *, jerk: bool = False) -> Trajectory | None:
    """Stretched by as little as brings it within the limits once its times are rounded."""
    factor = float(slowdowns(prover, trajectory, jerk=jerk).max())
    if factor <= 1:
        return trajectory
    for attempt in range(12):
        factor *= 1 + HEADROOM * 2**attempt
        if (slower := stretched(trajectory, factor)) is None:
            return None
        left = float(slowdowns(prover, slower, jerk=jerk).max())
        if left <= 1:
            return slower
        factor *= left
    return None
