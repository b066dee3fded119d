"""Slowing a trajectory down on its own path, only where need be. _native/planning/slowing does the work."""

from __future__ import annotations

import numpy as np

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import LONGEST_TIME, Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.timing.ends import with_ends
from armtd_safety._motion.timing.pieces import end_accelerations
from armtd_safety._motion.timing.stretching import WITHIN, within_limits
from armtd_safety._motion.timing.time_map import Retimed, TimeMap
from armtd_safety._proof.limits import _acceleration_jump
from armtd_safety._proof.tolerances import REST_SPEED

#: rad or m by which a slowed stretch may miss the given curve.
PATH_ERROR = 1e-5


def slow_down(
    prover: Prover,
    trajectory: Trajectory,
    *,
    start_velocity: Array | None = None,
    at_least: tuple[Array, Array] | None = None,
) -> Retimed | None:
    """The same path, nowhere faster, within the limits, from rest or `start_velocity` to rest. It needs velocities.

    `at_least` has times, and how many times slower to run at each. Jerk limits are kept if the acceleration has no
    jump. None if no slowing helps, or the result would last longer than a message can say.
    """
    given, time_map = with_ends(prover, trajectory, start_velocity)
    if len(given.times) == 1:
        return Retimed(given, time_map)
    assert given.velocities is not None
    moving = start_velocity is not None and bool(np.any(start_velocity))
    stops = not moving and np.abs(given.velocities[0]).max() > REST_SPEED, bool(given.velocities[-1].any())
    jerk = prover.limits.bounds_jerk and not any(stops) and not _acceleration_jump(prover.limits, given, False)
    asked = at_least is not None and at_least[1].max(initial=1.0) > 1
    if not (asked or any(stops)) and _is_within(prover, given, jerk):
        return Retimed(given, time_map)
    if jerk and given.accelerations is None:
        bends = end_accelerations(given)
        accelerations = np.vstack([bends[:, 0], bends[-1:, 1]])
        given = Trajectory(given.joint_names, given.positions, given.times, given.velocities, accelerations)

    slowed = slowed_between(prover, given, stops, moving=moving, jerk=jerk, at_least=at_least)
    if slowed is None and not (moving or any(stops) or asked):
        even = within_limits(prover, given, jerk=jerk)
        if even and _is_within(prover, even, jerk):
            slowed = Retimed(even, TimeMap(given.times, even.times))
    return slowed and Retimed(slowed.trajectory, time_map.then(slowed.time_map))


def slowed_between(
    prover: Prover,
    trajectory: Trajectory,
    stops: tuple[bool, bool],
    *,
    moving: bool = False,
    jerk: bool = False,
    at_least: tuple[Array, Array] | None = None,
) -> Retimed | None:
    """Within the limits, and brought to rest at its start and at its end as `stops` say."""
    assert trajectory.velocities is not None
    limits = prover.limits.table.copy()
    limits[-1] = limits[-1] if jerk else np.inf
    made = _kernel.slow_down(
        trajectory.times,
        trajectory.positions,
        trajectory.velocities,
        trajectory.accelerations,
        limits,
        prover.dynamics._bodies if prover.dynamics else None,
        moving,
        (bool(stops[0]), bool(stops[1])),
        np.array(at_least or ((), ()), np.float64),
        WITHIN,
        PATH_ERROR,
        0.99 * LONGEST_TIME,
    )
    if made is None:
        return None
    points, knots = made
    positions, velocities, accelerations = np.hsplit(points[:, 1:], 3)
    rates = (velocities,) if trajectory.accelerations is None else (velocities, accelerations)
    return Retimed(Trajectory(trajectory.joint_names, positions, points[:, 0], *rates), TimeMap(*knots))


def _is_within(prover: Prover, trajectory: Trajectory, jerk: bool) -> bool:
    dynamics = prover.dynamics
    within = prover.loads(trajectory)[:, : 2 + jerk].max() <= WITHIN
    return bool(within and not (dynamics and dynamics.violations(trajectory)))
