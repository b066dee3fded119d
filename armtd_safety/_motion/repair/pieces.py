"""Cutting a timed curve, finding where it is blocked, and putting pieces back."""

from __future__ import annotations

import numpy as np

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing import resampled
from armtd_safety._motion.timing.pieces import nanoseconds, points_of, subdivided
from armtd_safety._proof.collisions import Finding
from armtd_safety._proof.tolerances import POSITION_NOISE, STEP_GIVE_UP, STEP_MARGIN, WORK_PER_SEGMENT

#: Seconds. A shorter segment would turn the rounding of its positions into acceleration.
SLIVER = 1e-4


def is_open(prover: Prover, curve: Trajectory, start_time: float, rows: slice = slice(None)) -> bool:
    """Whether those of its points are proven clear, within the position limits and within the path constraints."""
    times, positions = curve.times[rows], curve.positions[rows]
    velocities, accelerations = (None if rate is None else rate[rows] for rate in curve._curve[2:])
    part = times, positions, velocities, accelerations
    finding, *_ = prover.assembly.prove(*part, start_time, None, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT, False)
    if finding != Finding.CLEAR or _kernel.peaks(*part, prover.limits.table)[0][0] > POSITION_NOISE:
        return False
    return not (prover.constraints and prover.constraints.violation(points_of(curve, rows)))


def blocked_segments(prover: Prover, curve: Trajectory, start_time: float, first: int, last: int) -> list[int]:
    """Those between the points `first` and `last` that are not open, by bisection."""
    if is_open(prover, curve, start_time, slice(first, last + 1)):
        return []
    if last - first == 1:
        return [first]
    halves = (first, (first + last) // 2), ((first + last) // 2, last)
    return [segment for half in halves for segment in blocked_segments(prover, curve, start_time, *half)]


def fine_times(curve: Trajectory, levers: Array, metres: float) -> Array:
    """The curve's own times, and enough between them that no point of the arm goes much over `metres` in a step."""
    travel = np.abs(np.diff(curve._control_points, axis=1)).sum(axis=1) @ levers
    counts = np.minimum(travel / metres, np.minimum(np.diff(curve.times) / (2 * SLIVER), 4096))
    return subdivided(curve.times, counts.astype(int) + 1)


def cut(curve: Trajectory, start: float, end: float) -> Trajectory:
    """The very curve between two times, which it keeps."""
    inner = curve.times[(curve.times > start + 1e-9) & (curve.times < end - 1e-9)]
    return resampled(curve, np.concatenate([[start], inner, [end]]))


def snapped(curve: Trajectory, times: Array, within: Array | float = SLIVER) -> Array:
    """Whole nanoseconds, or the curve's own times where those are `within` reach."""
    own = curve.times[np.rint(np.interp(times, curve.times, np.arange(len(curve.times)))).astype(int)]
    return np.asarray(np.where(np.abs(own - times) <= within, own, nanoseconds(times)))


def spliced(curve: Trajectory, piece: Trajectory, end: float) -> Trajectory:
    """With `piece` in place of the curve from the piece's first time to `end`. What follows moves with its end."""
    before, after = curve.times < piece.times[0] - 1e-9, curve.times > end + 1e-9
    times = np.concatenate([curve.times[before], piece.times, curve.times[after] + (piece.duration - end)])
    positions, velocities, accelerations = (
        None if old is None or new is None else np.vstack([old[before], new, old[after]])
        for old, new in zip(curve._curve[1:], piece._curve[1:], strict=True)
    )
    assert positions is not None
    return Trajectory(curve.joint_names, positions, times, velocities, accelerations)


def delayed(curve: Trajectory, seconds: float) -> Trajectory:
    return Trajectory(curve.joint_names, curve.positions, curve.times + seconds, curve.velocities, curve.accelerations)
