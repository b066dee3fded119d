"""Choosing a polyline's corners, and how widely each is rounded."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import Trajectory

if TYPE_CHECKING:
    from armtd_safety._certifier.prover import Prover

#: rad or m. A blend passes its corner within this, as in MoveIt's own timing.
WIDEST_CUT = 0.1
#: rad or m. A waypoint this near the line between others is noise, not a corner.
_NOISE = 2e-4
#: rad or m. Points this near each other are one, and a point this near a line is on it.
_SAME = 1e-9
#: Seconds in which a blend is run for its proof, so that moving obstacles stand as they do for the polyline's.
_INSTANT = 1e-3


def corners(prover: Prover, waypoints: Array) -> Array:
    """The waypoints without those that a proven straight line passes in order (Ramer-Douglas-Peucker)."""
    kept = np.zeros(len(waypoints), bool)
    kept[[0, -1]] = True
    spans = [(0, len(waypoints) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        chord, between = waypoints[last] - waypoints[first], waypoints[first + 1 : last] - waypoints[first]
        # The share of the chord never falls, so that a path which doubles back on itself keeps its turns.
        shares = np.maximum.accumulate(np.clip(between @ chord / max(chord @ chord, _SAME**2), 0.0, 1.0))
        off = np.linalg.norm(between - shares[:, None] * chord, axis=1)
        worst = int(np.argmax(off))
        if off[worst] <= _SAME or (off[worst] <= _NOISE and prover.is_free_between(waypoints[first], waypoints[last])):
            continue
        kept[first + 1 + worst] = True
        spans += [(first, first + 1 + worst), (first + 1 + worst, last)]
    return waypoints[kept]


def blend_lengths(prover: Prover, points: Array, start_time: float) -> Array:
    """For each point, the length of the two legs of its blend: a parabola from one edge to the next. 0 is a stop."""
    edges = np.diff(points, axis=0)
    lengths = np.linalg.norm(edges, axis=1)
    directions = edges / lengths[:, None]
    turns = np.linalg.norm(np.diff(directions, axis=0), axis=1)
    # A parabola passes its corner at legs · turn / 4.
    widest = np.concatenate([[0.0], 4 * WIDEST_CUT / np.maximum(turns, _SAME), [0.0]])
    legs = np.minimum(widest, np.minimum(np.append(lengths, 0.0), np.append(0.0, lengths)) / 2)
    for index in range(1, len(points) - 1):
        room = min(lengths[index - 1] - legs[index - 1], lengths[index] - legs[index + 1])
        corner, into, out = points[index], directions[index - 1], directions[index]
        legs[index] = _proven_legs(prover, corner, into, out, min(room, widest[index]), start_time)
    return np.asarray(legs)


def _proven_legs(prover: Prover, corner: Array, into: Array, out: Array, legs: float, start_time: float) -> float:
    """The longest of `legs`, half that and so on whose blend keeps half the clearance that the polyline has there."""
    cut = legs * float(np.linalg.norm(out - into)) / 4
    for _ in range(7):
        if cut <= _NOISE:
            return legs  # not worth a proof of its own: that of the whole motion covers it
        ends = np.array([corner - legs * into, corner + legs * out])
        blend = Trajectory(prover.joint_names, ends, [0.0, _INSTANT], np.array([into, out]) * (2 * legs / _INSTANT))
        margins = prover.margins(prover.profile.preferred_clearance, ends[0], corner, ends[1]) / 2
        if prover.is_clear(blend, margins, start_time):
            return legs
        legs, cut = legs / 2, cut / 2
    return 0.0
