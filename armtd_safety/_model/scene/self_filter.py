"""Removing the robot's own points from a cloud.

Distances are to the true shapes. A hull or a box would also erase real obstacles that stand close to the robot.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array, inverse
from armtd_safety._model.scene.edits import Body, Part
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Shape, Sphere, bounds_of

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

#: Points tested against a mesh at once, which bounds the memory.
_BATCH = 4096


def without_robot(cloud: Body, robot: Iterable[Shape], padding: float) -> Body:
    """`cloud` without the balls that come within `padding` of a shape of `robot`. Both are in the planning frame."""
    if not cloud.parts:
        return cloud
    balls = cloud.parts[0].geometries[0]
    assert isinstance(balls, Balls)
    into_cloud = inverse(cloud.pose)
    own = points_near([Shape(s.geometry, into_cloud @ s.pose) for s in robot], balls.centres, balls.radii + padding)
    if not own.any():
        return cloud
    return cloud._replace(parts=() if own.all() else (Part((Balls(balls.centres[~own], balls.radii[~own]),)),))


def points_near(shapes: Iterable[Shape], points: Array, reach: Array) -> Flags:
    """Whether each of `points` (n, 3) is inside a primitive or a mesh of `shapes`, or within its `reach` (n) of one."""
    widest, columns = reach.max(initial=0.0), np.ascontiguousarray(points.T)
    found = np.zeros(len(reach), dtype=np.bool_)
    for shape in shapes:
        if (bounds := bounds_of(shape.geometry)) is None:
            continue  # no robot is made of it, so its points are kept
        pose = shape.pose
        middle = pose[:3, :3] @ (bounds[0] + bounds[1]) / 2 + pose[:3, 3]
        half = np.abs(pose[:3, :3]) @ (bounds[1] - bounds[0]) / 2 + widest + 1e-9
        near = np.flatnonzero(~found & (np.abs(columns[0] - middle[0]) <= half[0]))
        for axis in (1, 2):
            near = near[np.abs(columns[axis, near] - middle[axis]) <= half[axis]]
        for start in range(0, len(near), _BATCH):
            batch = near[start : start + _BATCH]
            found[batch] = within(shape.geometry, (points[batch] - pose[:3, 3]) @ pose[:3, :3], reach[batch])
    return found


def within(geometry: Geometry, points: Array, reach: Array) -> Flags:
    """Whether each point is inside the geometry, or no further from it than its `reach`."""
    if isinstance(geometry, Mesh):
        if geometry not in _trees:
            _trees[geometry] = _TriangleTree(geometry)
        tree = _trees[geometry]
        near = tree.near(points, reach)
        if tree.closed:
            near[~near] = tree.inside(points[~near])
        return near
    if isinstance(geometry, Box):
        distance = _length(np.maximum(np.abs(points) - geometry.size / 2, 0))
    elif isinstance(geometry, Sphere):
        distance = _length(points) - geometry.radius
    else:
        assert isinstance(geometry, Cylinder | Cone)
        radius, half = geometry.radius, geometry.length / 2
        flat = np.column_stack([_length(points[:, :2]), points[:, 2]])  # in the half plane through the axis
        distance = _length(np.maximum(np.abs(flat) - [radius, half], 0))
        if isinstance(geometry, Cone):
            tip, rim, foot = np.array([[0, half], [radius, -half], [0, -half]])
            inside = (distance == 0) & (flat[:, 0] * 2 * half <= radius * (half - flat[:, 1]))
            distance = np.where(inside, 0, np.minimum(_to_segment(flat, tip, rim), _to_segment(flat, rim, foot)))
    return np.asarray(distance <= reach)


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i", first, second))


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))


def _to_segment(points: Array, start: Array, end: Array) -> Array:
    along = end - start
    share = np.clip(_dot(points - start, along) / np.maximum(_dot(along, along), 1e-300), 0, 1)
    return _length(points - start - share[:, None] * along)


def _to_triangle(points: Array, corners: Array) -> Array:
    a, b, c = corners[:, 0], corners[:, 1], corners[:, 2]
    normal = np.cross(b - a, c - a)
    area = _length(normal)
    over_face = area > 1e-14
    to_edge = np.full(len(points), np.inf)
    for start, end in ((a, b), (b, c), (c, a)):
        over_face &= _dot(np.cross(end - start, points - start), normal) >= 0
        to_edge = np.minimum(to_edge, _to_segment(points, start, end))
    return np.where(over_face, np.abs(_dot(points - a, normal)) / np.maximum(area, 1e-14), to_edge)


class _TriangleTree:
    """Boxes round halves, quarters and so on of a mesh's triangles, searched for many points at once."""

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.vertices[mesh.triangles]
        depth = (len(corners) - 1).bit_length()
        order = np.arange(2**depth) % len(corners)  # repeats fill the tree up
        middles = corners.mean(axis=1)
        for level in range(depth):
            groups = middles[order].reshape(2**level, -1, 3)
            along = groups[np.arange(2**level), :, np.ptp(groups, axis=1).argmax(axis=1)]
            order = np.take_along_axis(order.reshape(2**level, -1), along.argsort(axis=1), axis=1).ravel()
        self.corners = corners[order]
        self.is_repeat = np.ones(len(order), dtype=np.bool_)
        self.is_repeat[np.unique(order, return_index=True)[1]] = False
        nodes = [self.corners.reshape(2**level, -1, 3) for level in range(depth + 1)]
        #: For each level, each node's lowest corner, its highest, and one of its vertices.
        self.levels = [(node.min(axis=1), node.max(axis=1), node[:, node.shape[1] // 2]) for node in nodes]

        welded = np.unique(mesh.vertices + 0.0, axis=0, return_inverse=True)[1].ravel()[mesh.triangles]
        edges = np.sort(np.stack([welded, np.roll(welded, 1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
        edges = edges[edges[:, 0] != edges[:, 1]]
        self.closed = not (np.unique(edges @ [len(mesh.vertices), 1], return_counts=True)[1] % 2).any()

    def near(self, points: Array, reach: Array) -> Flags:
        found = np.zeros(len(points), dtype=np.bool_)
        point, node = np.arange(len(points)), np.zeros(len(points), dtype=np.intp)
        for level, (low, high, vertex) in enumerate(self.levels):
            if level:
                point, node = _descend(point, node)
            at, limit = points[point], reach[point]
            found[point[_length(at - vertex[node]) <= limit]] = True
            undecided = ~found[point] & (_length(at - np.clip(at, low[node], high[node])) <= limit)
            point, node = point[undecided], node[undecided]
        found[point[_to_triangle(points[point], self.corners[node]) <= reach[point]]] = True
        return found

    def inside(self, points: Array) -> Flags:
        """Whether the vertical line crosses an odd number of triangles both above and below. A line that meets an edge
        is miscounted, so its point is kept.
        """
        point, node = np.arange(len(points)), np.zeros(len(points), dtype=np.intp)
        for level, (low, high, _) in enumerate(self.levels):
            if level:
                point, node = _descend(point, node)
            at = points[point, :2]
            under = ((low[node, :2] <= at) & (at <= high[node, :2])).all(axis=1)
            point, node = point[under], node[under]
        point, node = point[~self.is_repeat[node]], node[~self.is_repeat[node]]
        # Nudged off the planes of symmetry, where edges lie; far less than any reach.
        corners = self.corners[node] - points[point, None] - [1.1e-10, 1.7e-10, 0]
        after, last = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
        weights = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
        crosses = (weights > 0).all(axis=1) | (weights < 0).all(axis=1)
        above = _dot(np.abs(weights), corners[..., 2]) > 0
        odd = [np.bincount(point[crosses & side], minlength=len(points)) % 2 == 1 for side in (above, ~above)]
        return np.asarray(odd[0] & odd[1])


def _descend(point: Indices, node: Indices) -> tuple[Indices, Indices]:
    return np.concatenate([point, point]), np.concatenate([2 * node, 2 * node + 1])


_trees: weakref.WeakKeyDictionary[Mesh, _TriangleTree] = weakref.WeakKeyDictionary()
