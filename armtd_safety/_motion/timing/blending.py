"""Choosing a polyline's corners, and how widely each is rounded."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover

#: rad or m. A blend passes its corner within this, as in MoveIt's own timing.
WIDEST_CUT = 0.1
#: rad or m. A waypoint this near the line between others is noise, not a corner.
_NOISE = 2e-4
#: rad or m. Points this near each other are one, and a point this near a line is on it.
_SAME = 1e-9
#: Seconds in which a blend is run for its proof, so that moving obstacles stand as they do for the polyline's.
_INSTANT = 1e-3


class Leeway(NamedTuple):
    """The metres by which the arm may stray, and the most that any point of it moves for a unit of each joint."""

    metres: float = math.inf
    levers: Array | None = None

    def shares(self, offsets: Array) -> Array:
        """How much of it each row of joint offsets may use up, with a twentieth kept for later rounding."""
        if self.levers is None or self.metres == math.inf:
            return np.zeros(offsets.shape[:-1])
        return np.asarray(np.abs(offsets) @ self.levers / max(0.95 * self.metres, 1e-12))


def corners(prover: Prover, waypoints: Array, leeway: Leeway) -> Array:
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
        offsets = between - shares[:, None] * chord
        off = np.linalg.norm(offsets, axis=1)
        worst = int(np.argmax(off))
        slight = off[worst] <= _NOISE and leeway.shares(offsets).max() <= 0.02
        if off[worst] <= _SAME or (slight and prover.is_free_between(waypoints[first], waypoints[last])):
            continue
        kept[first + 1 + worst] = True
        spans += [(first, first + 1 + worst), (first + 1 + worst, last)]
    return waypoints[kept]


def blend_lengths(prover: Prover, points: Array, leeway: Leeway, start_time: float) -> Array:
    """For each point, the length of the two legs of its blend: a parabola from one edge to the next. 0 is a stop."""
    edges = np.diff(points, axis=0)
    lengths = np.linalg.norm(edges, axis=1)
    directions = edges / lengths[:, None]
    widest = np.concatenate([[0.0], widest_blends(directions[:-1], directions[1:], leeway), [0.0]])
    legs = np.minimum(widest, np.minimum(np.append(lengths, 0.0), np.append(0.0, lengths)) / 2)
    for index in range(1, len(points) - 1):
        leg = min(lengths[index - 1] - legs[index - 1], lengths[index] - legs[index + 1], widest[index])
        into, out = leg * directions[index - 1], leg * directions[index]
        legs[index] = leg * proven_share(prover, points[index], into, out, start_time)
    return np.asarray(legs)


def cuts(into: Array, out: Array) -> Array:
    """How far the parabola from corner - `into` to corner + `out` gets from its two legs, joint by joint.

    At the share u of its time it is (1 - u)² a along one leg and u² b along the other. Folding the shorter part onto
    the other leg moves it by that part times the change of direction, which is most where the two are equal.
    """
    a, b = (np.linalg.norm(leg, axis=-1, keepdims=True) for leg in (into, out))
    return np.asarray((a * out - b * into) / np.maximum((np.sqrt(a) + np.sqrt(b)) ** 2, 1e-300))


def widest_blends(into: Array, out: Array, leeway: Leeway) -> Array:
    """By how much each corner's legs may be multiplied."""
    cut = cuts(into, out)
    size = np.linalg.norm(cut, axis=1)
    bent = size > _SAME * np.minimum(np.linalg.norm(into, axis=1), np.linalg.norm(out, axis=1))
    return np.asarray(1 / np.maximum(np.maximum(size / WIDEST_CUT, leeway.shares(cut)) * bent, _SAME))


def proven_share(prover: Prover, corner: Array, into: Array, out: Array, start_time: float) -> float:
    """The greatest of 1, 1/2 and so on of these legs whose blend keeps half the clearance that they have."""
    cut = float(np.linalg.norm(cuts(into, out)))
    for halvings in range(7):
        share = 0.5**halvings
        if share * cut <= _NOISE:
            return share  # not worth a proof of its own: that of the whole motion covers it
        ends = np.array([corner - share * into, corner + share * out])
        blend = Trajectory(prover.joint_names, ends, [0.0, _INSTANT], np.array([into, out]) * (2 * share / _INSTANT))
        margins = prover.margins(prover.profile.preferred_clearance, ends[0], corner, ends[1]) / 2
        # A corner that is blocked itself will be moved, and no stop there would help.
        if prover.is_clear(blend, margins, start_time) or not (halvings or prover.is_free(corner)):
            return share
    return 0.0
