"""Ways round what ARMTD is stuck on, when no planner has better waypoints."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.prover import Prover

_TRIES = 200


def shortcut(prover: Prover, points: Array, margins: Array) -> Array:
    """The points that are left when each goes straight to the latest one that a free line leads to."""
    kept, last = [0], len(points) - 1
    while kept[-1] < last:
        here = kept[-1]
        seen = (to for to in range(last, here + 1, -1) if prover.is_free_between(points[here], points[to], margins))
        kept.append(next(seen, here + 1))
    return points[kept]


def detour(
    prover: Prover, trail: Array, target: Array, margins: Array, rng: np.random.Generator, width: float
) -> Array:
    """The trail up to some point, then a random one in free sight of that: the nearest that also sees `target`, or else
    the one that sees farthest toward it. `width` (rad) is how far aside the random points lie."""
    limits = prover.limits
    scale = np.minimum(limits.upper - limits.lower, np.pi) / np.pi
    leave = rng.integers(len(trail), size=_TRIES)
    centres = trail[leave] + (target - trail[leave]) * rng.uniform(0.0, 0.7, (_TRIES, 1))
    aside = rng.normal(size=centres.shape) * scale * width * rng.uniform(0.2, 1.0, (_TRIES, 1))
    points = np.clip(centres + aside, limits.lower, limits.upper)
    left = np.linalg.norm(target - points, axis=1)
    lengths = np.linalg.norm(trail[leave] - trail[0], axis=1) + np.linalg.norm(points - trail[leave], axis=1) + left
    best, least_blocked = trail, np.inf
    for index in np.argsort(lengths):
        point = points[index]
        if not prover.is_free_between(trail[leave[index]], point, margins):
            continue
        shares = (1.0, 0.75, 0.5, 0.25)
        seen = next((s for s in shares if prover.is_free_between(point, point + s * (target - point), margins)), 0.0)
        if (blocked := (1 - seen) * left[index]) < least_blocked:
            best, least_blocked = np.vstack([trail[: leave[index] + 1], point]), blocked
        if seen == 1:
            break
    return best
