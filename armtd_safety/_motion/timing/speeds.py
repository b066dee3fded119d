"""The fastest speeds along a curve q(s), and the trajectory that has them.

The curve is cut into stages. Within one, s̈ is constant, so x = ṡ² is linear in s, and each joint's acceleration
q′ s̈ + q″ x is linear in the x at the stage's two ends. Capping x where the curve could not be held at a steady speed
makes the constraints monotone, so one pass backward and one forward give the greatest x everywhere.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.timing.pieces import nanoseconds, resampled, subdivided

#: Seconds. A shorter segment would turn the rounding of its positions into acceleration.
_SHORTEST_SEGMENT = 1e-4
#: rad. Controllers agree on the way round only for steps of a continuous joint under π.
_LONGEST_TURN = 1.0
_TINY = 1e-100


class Stages(NamedTuple):
    """A curve's stages: their lengths in s, and q′ and q″ at both ends (stage, end, joint)."""

    lengths: Array
    slopes: Array
    bends: Array


def squared_speeds(stages: Stages, velocity: Array, acceleration: Array, caps: Array) -> Array:
    """The greatest x at the stages' ends, within `caps` there and the joints' limits."""
    slopes, bends = stages.slopes, stages.bends / acceleration
    # Each end also keeps the velocity limit of its stage's middle, so that the speed does not bulge in between.
    steepest = np.maximum(np.abs(slopes), np.abs(slopes.mean(axis=1, keepdims=True))) / velocity
    steady = np.maximum(steepest.max(axis=2) ** 2, np.abs(bends).max(axis=(1, 2))[:, None])
    squared = caps.copy()
    for end, ends in enumerate((squared[:-1], squared[1:])):
        np.minimum(ends, 1 / np.maximum(steady[:, end], _TINY), out=ends)
    # |after · x₁ - before · x₀| ≤ 1, for each end and joint. Where the two differ in sign, the cap is enough.
    after = slopes / (2 * stages.lengths[:, None, None] * acceleration)
    before = after.copy()
    before[:, 0] -= bends[:, 0]
    after[:, 1] += bends[:, 1]
    first, second = (side.reshape(len(steady), -1) for side in (-before, after))
    return np.asarray(_kernel.greatest_squares(squared, np.hstack([first, -first]), np.hstack([second, -second]))[0])


def cubics(
    joint_names: Sequence[str], positions: Array, velocities: Array, durations: Array, continuous: NDArray[np.bool_]
) -> Trajectory | None:
    """The trajectory through these points, fit to be sent; None if it would last longer than a message can say."""
    times = np.concatenate([[0.0], np.cumsum(durations)])
    if not times[-1] < 0.99 * LONGEST_TIME:
        return None
    kept = np.concatenate([[True], durations >= _SHORTEST_SEGMENT])
    kept[times > times[-1] - _SHORTEST_SEGMENT] = False
    kept[[0, -1]] = True
    times[-1] = max(times[-1], _SHORTEST_SEGMENT)
    times, positions, velocities = times[kept], positions[kept], velocities[kept]
    # Each point slides along the curve to its nanosecond, so that rounding bends nothing.
    positions = positions + velocities * (nanoseconds(times) - times)[:, None]
    trajectory = Trajectory(joint_names, positions, times, velocities)
    turns = np.abs(np.diff(positions, axis=0) * continuous).max(axis=1)
    if turns.max() <= _LONGEST_TURN:
        return trajectory
    return resampled(trajectory, subdivided(trajectory.times, 1 + (turns / _LONGEST_TURN).astype(int) * 2))
