"""How fast the arm may go and change its speed, given tool speeds and efforts. Nothing here is trusted."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.limits import Limits

#: The shares of an effort limit and a tool speed that a step aims for, since both change within it.
TORQUE_USED, TOOL_SPEED_USED = 0.97, 0.98
#: Places along a braking at which its efforts are looked at, as shares of its distance.
_PLACES = np.array([[0.0], [0.5], [1.0]])


def least_time(prover: Prover, positions: Array, velocities: Array, change: Array) -> float:
    """The least time in which the velocity can change evenly by `change`, at the state given, or at each of rows."""
    seconds = float((np.abs(change) / prover.limits.acceleration).max())
    if prover.dynamics and prover.dynamics.efforts:
        # An effort is affine in the acceleration.
        coasting = prover.dynamics.torque_shares(positions, velocities, 0.0)
        added = prover.dynamics.torque_shares(positions, velocities, change) - coasting
        room = TORQUE_USED - np.sign(added) * coasting
        room = np.maximum(room, np.maximum((room + 1 - TORQUE_USED) / 2, 1e-3))
        seconds = max(seconds, float((np.abs(added) / room).max()))
    return seconds


def stopping_time(prover: Prover, position: Array, velocity: Array) -> float:
    """The least time in which all joints can slow evenly to rest, which keeps the arm on a line in joint space."""
    seconds = least_time(prover, position, velocity, -velocity)
    for _ in range(2 if prover.dynamics and prover.dynamics.efforts else 0):
        positions = position + _PLACES * velocity * (seconds / 2)
        seconds = max(seconds, least_time(prover, positions, np.sqrt(1 - _PLACES) * velocity, -velocity))
    return seconds


def tool_speed_shares(prover: Prover, positions: Array, velocities: Array) -> Array:
    """For each of rows of states, the fastest tool's share of the speed that it may have."""
    assert prover.dynamics
    return np.asarray(prover.dynamics.speed_shares(positions, velocities).max(axis=1, initial=0.0) / TOOL_SPEED_USED)


def speed_share(prover: Prover, position: Array, velocity: Array) -> float:
    """By how much a velocity is too fast, for a tool or for the efforts, of which half is kept for changing it."""
    share = float(tool_speed_shares(prover, position, velocity).max())
    return max(share, math.sqrt(2 * _coasting_share(prover, position, velocity)))


def limits_along(prover: Prover, positions: Array, ways: Array) -> Limits:
    """The joints' limits, scaled down until tool speeds and efforts hold too: in each of the directions `ways`, at each
    of `positions`."""
    limits, speed, acceleration = prover.limits, 1.0, 1.0
    for way in ways[ways.any(axis=1)] if prover.dynamics else ():
        fastest = way / (np.abs(way) / limits.velocity).max()
        speed = max(speed, speed_share(prover, positions, fastest))
        seconds = max(least_time(prover, positions, fastest / speed, sign * way) for sign in (1, -1))
        acceleration = max(acceleration, seconds / float((np.abs(way) / limits.acceleration).max()))
    if speed == acceleration == 1:
        return limits
    return replace(limits, velocity=limits.velocity / speed, acceleration=limits.acceleration / acceleration)


def _coasting_share(prover: Prover, positions: Array, velocity: Array) -> float:
    """Of the efforts that gravity leaves, the share that moving at a steady velocity takes."""
    assert prover.dynamics
    still = prover.dynamics.torque_shares(positions, 0.0, 0.0)
    added = prover.dynamics.torque_shares(positions, velocity, 0.0) - still
    return float((np.abs(added) / np.maximum(1 - np.sign(added) * still, 1e-3)).max(initial=0.0))
