"""A link's padding and scale, which grow it against obstacles."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from armtd_safety._model.shapes import Box, Cone, Cylinder, Geometry, Mesh, Sphere


def grown(geometry: Geometry, scale: float, padding: float) -> tuple[tuple[Geometry, float], ...]:
    """Pieces, each with a distance to keep around it, that hold both the true geometry and MoveIt's grown one.

    The real robot does not shrink, so neither a scale under 1 nor a negative padding takes anything away.
    """
    scale, padding = max(scale, 1.0), max(padding, 0.0)
    return ((geometry, 0.0),) if scale == 1 and padding == 0 else _grown(geometry, scale, padding)


@lru_cache(maxsize=256)
def _grown(geometry: Geometry, scale: float, padding: float) -> tuple[tuple[Geometry, float], ...]:
    match geometry:
        case Box():
            return ((Box(geometry.size * scale + 2 * padding), 0.0),)
        case Sphere():
            return ((Sphere(geometry.radius * scale + padding), 0.0),)
        case Cylinder():
            return ((Cylinder(geometry.radius * scale + padding, geometry.length * scale + 2 * padding), 0.0),)
        case Cone():  # a larger cone is still sharp, so it does not keep the padding around the true tip
            return (Cone(geometry.radius * scale + padding, geometry.length * scale + 2 * padding), 0.0), (
                geometry,
                padding,
            )
        case Mesh() if scale > 1:  # about the mean vertex; a hollow mesh then leaves part of its true self uncovered
            mean = np.unique(geometry.vertices, axis=0).mean(axis=0)
            return (Mesh(mean + (geometry.vertices - mean) * scale, geometry.triangles), padding), (geometry, padding)
    return ((geometry, padding),)  # MoveIt moves each vertex by the padding, which stays within this
