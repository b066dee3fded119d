"""Mending what is only a slip at a trajectory's ends."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.pieces import points_of
from armtd_safety._motion.timing.stretching import WITHIN, slowdowns
from armtd_safety._motion.timing.time_map import Retimed, TimeMap
from armtd_safety._proof.tolerances import REST_SPEED

#: rad or m by which the last segment may change for being given more time.
_CHANGE = 1e-4
#: Seconds to try for a last segment that is a sliver.
_LAST_SPANS = (1e-4, 1e-3, 3e-3, 1e-2, 3e-2)


def with_ends(prover: Prover, trajectory: Trajectory, start_velocity: Array | None) -> Retimed:
    """With `start_velocity` first, and with a last velocity that counts as rest made exactly 0."""
    assert trajectory.velocities is not None
    velocities = trajectory.velocities.copy()
    if start_velocity is not None and np.any(start_velocity):
        velocities[0] = start_velocity
    if rests := len(velocities) == 1 or np.abs(velocities[-1]).max() <= REST_SPEED:
        velocities[-1] = 0
    mended = trajectory
    if (velocities != trajectory.velocities).any():
        mended = Trajectory(mended.joint_names, mended.positions, mended.times, velocities, mended.accelerations)
    if rests and len(velocities) > 2:
        mended = _with_gentler_end(prover, mended)
    rows = [0, max(len(velocities) - 2, 0), -1]
    return Retimed(mended, TimeMap(trajectory.times[rows], mended.times[rows]))


def _with_gentler_end(prover: Prover, trajectory: Trajectory) -> Trajectory:
    """Give the last segment more time, if it is so small that its shape hardly changes.

    A resampled plan ends with whatever is left of a step. In a millisecond or less, rounded digits or a zeroed last
    velocity are a large acceleration, which says nothing of the motion.
    """
    span = trajectory.duration - trajectory.times[-2]
    if span > _LAST_SPANS[-1]:
        return trajectory
    best = last = points_of(trajectory, slice(-2, None))
    least = float(slowdowns(prover, last)[0])
    accelerations = None if last.accelerations is None else last.accelerations * [[1.0], [0.0]]
    for longer in sorted([1.05 * span, 1.2 * span, 1.5 * span, 2 * span, *(h for h in _LAST_SPANS if h > span)]):
        times = np.minimum(last.times[0] + np.array([0.0, longer]), LONGEST_TIME)
        gentler = Trajectory(last.joint_names, last.positions, times, last.velocities, accelerations)
        if least <= WITHIN or np.abs(gentler._control_points - last._control_points).max() > _CHANGE:
            break
        if (needed := float(slowdowns(prover, gentler)[0])) < least:
            best, least = gentler, needed
    if best is last:
        return trajectory
    if trajectory.accelerations is not None:
        accelerations = np.vstack([trajectory.accelerations[:-1], np.zeros(len(last.joint_names))])
    times = np.append(trajectory.times[:-1], best.duration)
    return Trajectory(last.joint_names, trajectory.positions, times, trajectory.velocities, accelerations)
