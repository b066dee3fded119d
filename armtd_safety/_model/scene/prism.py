"""A SolidPrimitive's prism as a closed mesh."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.shapes import Mesh

_NOT_SIMPLE = "the prism's polygon has no area, or crosses or touches itself; list its corners in order round it"


def prism_mesh(corners: Array, height: float) -> Mesh:
    """The polygon, which need not be convex, swept from z = -height / 2 to +height / 2."""
    if height < 0:
        raise InputError(f"the prism's height is negative ({height:g}); give a length in metres")
    if corners[:, 2].any():
        raise InputError("the prism's polygon must lie in z = 0; place it with the shape's pose")
    ring = corners[:, :2]
    ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
    area = _turn(ring[:1], ring, np.roll(ring, -1, axis=0)).sum()
    if len(ring) < 3 or area == 0 or _crosses_itself(ring):
        raise InputError(_NOT_SIMPLE)
    ring = ring if area > 0 else ring[::-1]
    count = len(ring)
    cap = np.array(_clip_ears(ring))
    here = np.arange(count)
    after = np.roll(here, -1)
    walls = [np.column_stack([here, after, after + count]), np.column_stack([here, after + count, here + count])]
    vertices = np.vstack([np.column_stack([ring, np.full(count, z)]) for z in (-height / 2, height / 2)])
    return Mesh(vertices, np.vstack([cap[:, ::-1], cap + count, *walls]))


def _turn(a: Array, b: Array, c: Array) -> Array:
    """Twice the signed area of the triangles a, b, c."""
    u, v = b - a, c - a
    return np.asarray(u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0])


def _crosses_itself(ring: Array) -> bool:
    after = np.roll(ring, -1, axis=0)
    start, end = ring[:, None], after[:, None]
    straddles = _turn(start, end, ring) * _turn(start, end, after) < 0
    return bool((straddles & straddles.T).any())


def _clip_ears(ring: Array) -> list[tuple[int, int, int]]:
    """Triangles that tile an anticlockwise polygon: cut off, one by one, a convex corner with no other corner in it."""
    left = list(range(len(ring)))
    triangles = []
    place = misses = 0
    while len(left) > 3:
        place %= len(left)
        ear = left[place - 1], left[place], left[(place + 1) % len(left)]
        a, b, c = ring[list(ear)]
        points = ring[left]
        inside = (_turn(a, b, points) >= 0) & (_turn(b, c, points) >= 0) & (_turn(c, a, points) >= 0)
        if _turn(a, b, c) > 0 and np.count_nonzero(inside) <= 3:
            triangles.append(ear)
            del left[place]
            misses = 0
        elif (misses := misses + 1) > len(left):
            raise InputError(_NOT_SIMPLE)
        place += 1
    return [*triangles, (left[0], left[1], left[2])]
