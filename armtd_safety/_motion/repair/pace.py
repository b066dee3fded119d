"""Holding the hand on a detour to the pace that was asked."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.repair.arm import Arm

#: How many times the given top speed the hand is allowed. The promise is 1.1; the rest is for peaks between samples.
_FASTER = 1.06
#: A factor up to this need not be met for the promise to hold.
PACE_SLACK = 1.02
#: A hand that hardly moved may go at this share of the speed of the arm's fastest point.
_STILL_HAND = 0.25
#: Metres between samples, and their least and greatest number.
_SPACING, _FEWEST, _MOST = 0.02, 60, 4000


def hand_excess(arm: Arm, given: Trajectory, made: Trajectory, least: float = 1.0) -> tuple[Array, Array]:
    """Times of `made`, and how many times slower it must run at each for no part of the hand to outrun `given`."""
    levers = arm.levers(given, made)
    tops = _speeds(arm, given, levers)[1].max(axis=0)
    caps = np.maximum(_FASTER * tops[arm.hand], max(_STILL_HAND * tops.max(), 1e-6))
    times, speeds = _speeds(arm, made, levers)
    factors = np.pad((speeds[:, arm.hand] / caps).max(axis=1), 1)
    return times, np.maximum(np.maximum(factors[:-1], factors[1:]), least)


def _speeds(arm: Arm, piece: Trajectory, levers: Array) -> tuple[Array, Array]:
    """Times, and each point's mean speed between them."""
    travel = float((np.abs(np.diff(piece._control_points, axis=1)) @ levers).sum())
    times = np.linspace(piece.times[0], piece.duration, int(np.clip(travel / _SPACING, _FEWEST, _MOST)))
    return times, np.linalg.norm(np.diff(arm.points(piece.sample(times)), axis=0), axis=2) / (times[1] - times[0])
