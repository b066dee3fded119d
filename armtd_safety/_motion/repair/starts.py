"""Making a given motion begin where the arm is, and as it moves; and saying which way round its joints turn."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from armtd_safety._arrays import Array, whole_turns
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.rates import stopping_time
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.draft import Draft
from armtd_safety._motion.repair.pieces import cut, delayed, fine_times, is_open, snapped, spliced
from armtd_safety._motion.timing import Retimed, TimeMap, resampled, slow_down
from armtd_safety._proof.tolerances import REST_SPEED

#: rad. A step that is this near to a whole turn, among other points, is an angle that was wrapped.
_WRAPPED_STEP = 0.5
#: Seconds in which the acceleration rises after a wait.
_RAMP = 0.03


def from_the_arm(prover: Prover, trajectory: Trajectory, velocity: Array) -> Trajectory:
    """With the arm's own state at time 0: the way that a controller takes to a first point that is due later."""
    first = trajectory.positions[0]
    here = np.array([prover.world.positions.get(name, at) for name, at in zip(prover.joint_names, first, strict=True)])
    here += whole_turns(first - here, prover.limits.continuous)
    velocities, accelerations = (
        None if rates is None else np.vstack([now, rates])
        for rates, now in ((trajectory.velocities, velocity), (trajectory.accelerations, 0 * velocity))
    )
    positions, times = np.vstack([here, trajectory.positions]), np.append(0.0, trajectory.times)
    return Trajectory(trajectory.joint_names, positions, times, velocities, accelerations)


def unwound(prover: Prover, trajectory: Trajectory) -> Trajectory:
    """With no step of a continuous joint of π or more.

    Angles that were wrapped go the short way round. Any other such step means its turns, and gets points between.
    """
    positions, steps = trajectory.positions.copy(), np.diff(trajectory.positions, axis=0)
    turns = whole_turns(steps, prover.limits.continuous)
    in_one_turn = np.abs(positions).max(axis=0) <= math.pi + 1e-3
    jumps = (np.abs(steps - turns) < _WRAPPED_STEP) & (np.ptp(positions, axis=0) < math.tau - 1e-6) & (len(steps) > 1)
    positions[1:] -= np.cumsum(turns * (in_one_turn | jumps), axis=0)
    made = replace(trajectory, positions=positions)
    if np.abs(np.diff(positions, axis=0) * prover.limits.continuous).max(initial=0.0) < math.pi:
        return made
    by_index = made if made.is_timed else Trajectory(made.joint_names, positions, made._knots)
    made = resampled(by_index, fine_times(by_index, prover.limits.continuous.astype(np.float64), 1.0))
    return made if trajectory.is_timed else Trajectory(made.joint_names, made.positions)


def waiting_at_rest(draft: Draft) -> Draft:
    """With no acceleration at a first point that is due later: to gain it, a controller would swing the arm about."""
    curve = draft.trajectory
    if not curve.times[0] or len(curve.times) == 1 or curve.accelerations is None or not curve.accelerations[0].any():
        return draft
    start = curve.times.item(0)
    curve = resampled(curve, np.append(curve.times, start + min((curve.times[1] - start) / 2, _RAMP)))
    assert curve.accelerations is not None
    accelerations = np.vstack([np.zeros(len(curve.joint_names)), curve.accelerations[1:]])
    smoothed = (*draft.smoothed, draft.given_span(start, curve.times.item(1)))
    return replace(draft, trajectory=replace(curve, accelerations=accelerations), smoothed=smoothed)


def at_velocity(prover: Prover, draft: Draft, velocity: Array, start_time: float) -> Draft:
    """Starting with `velocity`, which fades into the given motion; or else the arm first brakes and comes back."""
    curve = draft.trajectory
    assert curve.velocities is not None
    if np.abs(velocity - curve.velocities[0]).max() <= REST_SPEED:
        return draft
    if faded := _faded_in(prover, draft, velocity - curve.velocities[0], start_time):
        draft = draft.with_detour(0.0, faded.duration)
        return replace(draft, trajectory=spliced(curve, faded, faded.duration))
    if curve.velocities[0].any() and (from_rest := slow_down(prover, curve)):
        draft, curve = draft.retimed(from_rest), from_rest.trajectory

    # A quintic brakes at most 1.5 times as hard as its mean, and either curve comes back within 1.75 times the time.
    start, still = curve.positions[0], np.zeros((3, len(velocity)))
    braking = round(stopping_time(prover, start, velocity) * 1.001 + 1e-4, 6)
    braking *= 1.0 if curve.accelerations is None else 1.5
    times, positions = [0.0, braking, 2.75 * braking], [start, start + velocity * (braking / 2), start]
    back = Trajectory(curve.joint_names, positions, times, [velocity, *still[1:]], still)
    step = TimeMap([0.0, 1e-6], [0.0, 1e-6 + back.duration])
    draft = draft.retimed(Retimed(spliced(delayed(curve, back.duration), back, back.duration), step))
    stations = ((0.0, 0.0), (braking, braking), (back.duration, max(back.duration, draft.stations[0][1])))
    return replace(draft.with_detour(0.0, back.duration), stations=(*stations, *draft.stations[1:]))


def _faded_in(prover: Prover, draft: Draft, extra: Array, start_time: float) -> Trajectory | None:
    """The first leg plus extra · t (1 - t / T)³, with the least T that keeps the limits and is open."""
    curve, (_, leaves), (arrives, _) = draft.trajectory, *draft.stations[:2]
    for times_braking in () if leaves else (7, 10, 15):
        seconds = min(times_braking * stopping_time(prover, curve.positions[0], extra), arrives)
        piece = cut(curve, 0.0, snapped(curve, np.array([seconds]), 0.01).item())
        if not (seconds := piece.duration):
            continue
        piece = resampled(piece, np.union1d(piece.times, snapped(piece, np.linspace(0, seconds, 9), seconds / 30)))
        shape = np.polynomial.Polynomial([0, 1]) * np.polynomial.Polynomial([1, -1 / seconds]) ** 3
        positions, *rates = (
            None if values is None else values + np.outer(shape.deriv(order)(piece.times), extra)
            for order, values in enumerate((piece.positions, piece.velocities, piece.accelerations))
        )
        assert positions is not None
        faded = Trajectory(curve.joint_names, positions, piece.times, *rates)
        if prover.loads(faded)[:, :2].max() <= 1 and is_open(prover, faded, start_time):
            return faded
    return None
