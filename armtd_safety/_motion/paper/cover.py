"""The zonotopes L_i and O: a few boxes that together cover a shape.

One box round a real link is so loose that many free poses would count as collisions. So a shape is broken into small
cells, and the box round them is cut in two, again and again, wherever that frees the most volume.
"""

from __future__ import annotations

import heapq
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Sphere, Voxels

#: Cells across a shape, and the number beyond which a mesh's triangles are split no further.
_MESH_CELLS, _ROUND_CELLS, _ENOUGH_CELLS = 24, 14, 30_000
#: Metres from the origin that a plane's box reaches.
_PLANE_REACH = 100.0
#: What halving a box is worth even if it frees nothing yet, as a share of its volume.
_WORTH_OF_HALVING = 0.1

_covers: WeakKeyDictionary[Geometry, dict[int, tuple[Array, Array, Array]]] = WeakKeyDictionary()


def cover(geometry: Geometry, most: int) -> tuple[Array, Array, Array]:
    """Up to `most` boxes in the shape's frame: their common axes (as columns), centres and half sides.

    Of a mesh they cover the surface, which whatever comes from outside must cross.
    """
    known = _covers.setdefault(geometry, {})
    if most not in known:
        axes, low, high = _cells(geometry)
        low, high = _merge(low, high, most)
        known[most] = axes, (low + high) / 2 @ axes.T, (high - low) / 2
    return known[most]


def _cells(geometry: Geometry) -> tuple[Array, Array, Array]:
    """Axes, and the low and high corners along them of cells that cover the shape."""
    axes = np.eye(3)
    if isinstance(geometry, Box):
        return axes, -geometry.size[None] / 2, geometry.size[None] / 2
    if isinstance(geometry, Mesh):
        return axes, *_triangle_cells(geometry.vertices[geometry.triangles])
    if isinstance(geometry, Balls | Voxels):
        half = (geometry.radii if isinstance(geometry, Balls) else geometry.sides / 2)[:, None]
        return axes, geometry.centres - half, geometry.centres + half
    if isinstance(geometry, Sphere | Cylinder | Cone):
        return axes, *_round_cells(geometry)
    across = np.linalg.svd(geometry.normal[None])[2][1:]
    low, high = ([[side * _PLANE_REACH, side * _PLANE_REACH, geometry.offset]] for side in (-1, 1))
    return np.column_stack([*across, geometry.normal]), np.array(low), np.array(high)


def _triangle_cells(triangles: Array) -> tuple[Array, Array]:
    """Halve each triangle's longest edge until all are small, so that a cut can pass through a large one."""
    small = (np.ptp(triangles.reshape(-1, 3), axis=0).max() / _MESH_CELLS) ** 2
    done: list[Array] = []
    while len(triangles) and len(triangles) + sum(map(len, done)) < _ENOUGH_CELLS:
        edges = ((triangles - triangles[:, [1, 2, 0]]) ** 2).sum(axis=2)
        large = edges.max(axis=1) > small
        done.append(triangles[~large])
        longest = edges[large].argmax(axis=1)
        a, b, c = (triangles[np.flatnonzero(large), (longest + turn) % 3] for turn in range(3))
        triangles = np.concatenate([np.stack([end, (a + b) / 2, c], axis=1) for end in (a, b)])
    triangles = np.concatenate([*done, triangles])
    return triangles.min(axis=1), triangles.max(axis=1)


def _round_cells(shape: Sphere | Cylinder | Cone) -> tuple[Array, Array]:
    """The cells of a grid that the solid touches, judged at each cell's point nearest the axis."""
    height = shape.radius if isinstance(shape, Sphere) else shape.length / 2
    low = np.indices((_ROUND_CELLS,) * 3).reshape(3, -1).T * (2 / _ROUND_CELLS) - 1
    high = low + 2 / _ROUND_CELLS
    nearest = np.clip(0.0, low, high)
    distance = np.linalg.norm(nearest if isinstance(shape, Sphere) else nearest[:, :2], axis=1)
    touched = distance <= ((1 - low[:, 2]) / 2 if isinstance(shape, Cone) else 1.0)
    scale = np.array([shape.radius, shape.radius, height])
    return low[touched] * scale, high[touched] * scale


def _merge(low: Array, high: Array, most: int) -> tuple[Array, Array]:
    """The corners of up to `most` boxes, each round its share of the cells."""
    if len(low) <= 1:
        return low, high
    # Volumes are of boxes grown a little, or else flat ones would all weigh nothing.
    grown = 0.02 * float((high.max(axis=0) - low.min(axis=0)).max())
    boxes: list[tuple[float, int, int, Array, Array]] = []
    serial = count()

    def add(low: Array, high: Array) -> None:
        change, cut, low, high = _best_cut(low, high, grown)
        heapq.heappush(boxes, (change, next(serial), cut, low, high))

    add(low, high)
    while len(boxes) < most and boxes[0][0] < 0:
        _, _, cut, low, high = heapq.heappop(boxes)
        add(low[:cut], high[:cut])
        add(low[cut:], high[cut:])
    return np.array([box[3].min(axis=0) for box in boxes]), np.array([box[4].max(axis=0) for box in boxes])


def _best_cut(low: Array, high: Array, grown: float) -> tuple[float, int, Array, Array]:
    """The change in volume, and the index at which to cut the cells, which come back in the order for that cut."""
    best = 0.0, 0, low, high

    def running_volume(low: Array, high: Array) -> Array:
        x, y, z = (np.maximum.accumulate(high) - np.minimum.accumulate(low) + grown).T
        return np.asarray(x * y * z)

    for axis in range(3 if len(low) > 1 else 0):
        order = np.argsort(low[:, axis] + high[:, axis], kind="stable")
        lows, highs = low[order], high[order]
        before, after = running_volume(lows, highs), running_volume(lows[::-1], highs[::-1])[::-1]
        whole, before, after = before[-1], before[:-1], after[1:]
        change = before + after - whole + _WORTH_OF_HALVING * (np.maximum(before, after) - whole)
        if change.min() < best[0]:
            best = float(change.min()), int(change.argmin()) + 1, lows, highs
    return best
