"""ARMTD's way round a stretch, made into one smooth curve that joins the given one without stopping."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.repair.bend import Bend, splines
from armtd_safety._motion.repair.nudge import Nudge
from armtd_safety._motion.repair.pace import hand_excess
from armtd_safety._motion.timing import Retimed, TimeMap
from armtd_safety._motion.timing.pieces import arc_lengths, interpolated, nanoseconds

#: The intervals of the spline. The later numbers are for a way that the earlier cannot follow.
_INTERVALS = 14, 28, 56
_SAMPLES = 300
#: A smooth curve is not at its limits all along, so it gets this many times the least time.
_SPARE_TIME = 1.1


def bridged(prover: Prover, given: Trajectory, way: Array, start_time: float, deadline: float) -> Retimed | None:
    """In place of `given`: a proven curve near `way` (rows), drawn in toward the given path, that takes the time that
    it needs at the given pace."""
    least = given.duration - given.times.item(0)
    longer = arc_lengths(way)[-1] / max(arc_lengths(given.sample(_evenly(given)))[-1], 1e-9)
    seconds = least * max(float(longer), 1.0)
    for intervals in _INTERVALS:
        if made := _drawn_in(prover, given, way, seconds, intervals, start_time, deadline):
            break
    else:
        return None
    # Only now is it known how long the way is.
    for _ in range(2):
        needed = max(_SPARE_TIME * _seconds_needed(prover, given, made.trajectory), least)
        if abs(needed / seconds - 1) < _SPARE_TIME - 1:
            break
        seconds, way = needed, made.trajectory.sample(_evenly(made.trajectory))
        made = _drawn_in(prover, given, way, seconds, intervals, start_time, deadline) or made
    return made


def _seconds_needed(prover: Prover, given: Trajectory, piece: Trajectory) -> float:
    """If each part of it ran as fast as the limits and the given pace allow."""
    times, factors = hand_excess(arm_of(prover), given, piece, least=0.0)
    velocity, acceleration = (np.abs(piece.sample(times, order)) for order in (1, 2))
    loads = np.maximum(velocity / prover.limits.velocity, np.sqrt(acceleration / prover.limits.acceleration))
    return float(np.maximum(factors, loads.max(axis=1)).mean() * (times[-1] - times[0]))


def _drawn_in(
    prover: Prover, given: Trajectory, way: Array, seconds: float, intervals: int, start_time: float, deadline: float
) -> Retimed | None:
    """The given curve is stretched to `seconds`, in its middle, and then bent onto the way."""
    begins, least = given.times.item(0), given.duration - given.times.item(0)
    times = begins + np.linspace(0.0, seconds, _SAMPLES)
    inside = np.minimum(np.minimum(times - begins, times[-1] - times) / (least / 3), 1.0)
    middle = np.cumsum(inside**2 * (3 - 2 * inside))
    middle /= middle[-1]
    before = np.maximum.accumulate(np.clip(times - (seconds - least) * middle, begins, given.duration))

    knots = nanoseconds(np.linspace(begins, times[-1], intervals + 1))
    places = given.sample(before)
    bend = Bend(_spline_through(given, knots, times, places), knots, arm_of(prover))
    along, lengths = arc_lengths(places), arc_lengths(way)
    guess = bend.fitted(times, interpolated(along + (lengths[-1] - along[-1]) * middle, lengths, way))
    nudge = Nudge(prover, bend, bend.roughness(), prover.profile.preferred_clearance, start_time)
    piece = nudge.drawn_in(guess, deadline)
    return None if piece is None else Retimed(piece, TimeMap(before, np.append(times[:-1], piece.duration)))


def _spline_through(given: Trajectory, knots: Array, times: Array, places: Array) -> Trajectory:
    """The cubic spline nearest to `places` that has the position, velocity and acceleration of `given` at its ends."""
    beyond = (knots[1] - knots[0]) * np.arange(1, 4)
    padded = np.concatenate([knots[0] - beyond[::-1], knots, knots[-1] + beyond])
    at_knots = [splines(padded, knots, order) for order in range(3)]
    at_ends = np.vstack([values[[0, -1]] for values in at_knots])
    ends = np.vstack([given.sample(given.times[[0, -1]], order) for order in range(3)])
    outer, basis = [0, 1, 2, -3, -2, -1], splines(padded, times)
    control = np.zeros((basis.shape[1], places.shape[1]))
    control[outer] = np.linalg.solve(at_ends[:, outer], ends)
    control[3:-3] = np.linalg.lstsq(basis[:, 3:-3], places - basis @ control, rcond=None)[0]
    fields = [values @ control for values in at_knots]
    for made, own in zip(fields, (given.positions, given.velocities, given.accelerations), strict=True):
        if own is not None:
            made[[0, -1]] = own[[0, -1]]
    return Trajectory(
        given.joint_names, fields[0], knots, fields[1], None if given.accelerations is None else fields[2]
    )


def _evenly(piece: Trajectory) -> Array:
    return np.linspace(piece.times[0], piece.duration, _SAMPLES)
