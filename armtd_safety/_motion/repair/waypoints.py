"""The waypoints that ARMTD follows in place of a blocked trajectory."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover

#: rad by which the waypoints that ARMTD follows may leave the upstream points.
_STRAY = 0.03


def waypoints_of(prover: Prover, trajectory: Trajectory) -> Array:
    """The corners of the upstream path, without the stretches that lack the preferred clearance."""
    points = trajectory.positions
    margins = prover.margins(prover.profile.preferred_clearance, points[0], points[-1])
    clear = np.array([prover.is_free(point, margins) for point in points])
    clear[[0, -1]] = True
    stretches = np.split(np.arange(len(points)), np.flatnonzero(np.diff(clear)) + 1)
    return np.vstack([_corners(points[stretch]) for stretch in stretches if clear[stretch[0]]])


def _corners(points: Array) -> Array:
    """Douglas and Peucker's simplification."""
    kept, spans = {0, len(points) - 1}, [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        chord, offsets = points[last] - points[first], points[first : last + 1] - points[first]
        along = np.clip(offsets @ chord / max(float(chord @ chord), 1e-300), 0.0, 1.0)
        aside = np.linalg.norm(offsets - along[:, None] * chord, axis=1)
        if aside.max() > _STRAY:
            kept.add(corner := first + int(aside.argmax()))
            spans += [(first, corner), (corner, last)]
    return points[sorted(kept)]
