"""A position constraint: a point of a link lies in a union of convex regions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.constraints.enclosure import Enclosure, Pieces
from armtd_safety._certifier.constraints.linkage import Linkage, UnprovableError
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import IDENTITY, Array
from armtd_safety._model.request import PositionConstraint
from armtd_safety._model.robot import Robot
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere
from armtd_safety._model.world import World

_MOST_TRIANGLES = 2000
#: Metres. Covers the change to a region's axes, whose rotation is checked to 1e-12, per metre of distance from it.
_ROUNDING = 1e-10
_SIDES = np.hstack([np.eye(3), -np.eye(3)])


class Region(NamedTuple):
    """The points x = (p - centre) @ axes with x @ normals ≤ offsets and |x[:round_axes]| ≤ radius."""

    centre: Array
    axes: Array
    normals: Array
    offsets: Array
    round_axes: int = 0
    radius: float = 0.0

    @staticmethod
    def of(shape: Shape) -> Region:
        geometry, centre, axes = shape.geometry, shape.pose[:3, 3], shape.pose[:3, :3]
        if isinstance(geometry, Box):
            return Region(centre, axes, _SIDES, np.tile(geometry.size / 2, 2))
        if isinstance(geometry, Sphere):
            return Region(centre, axes, _SIDES, np.full(6, geometry.radius), 3, geometry.radius)
        if isinstance(geometry, Cylinder):
            half = [geometry.radius, geometry.radius, geometry.length / 2]
            return Region(centre, axes, _SIDES, np.tile(half, 2), 2, geometry.radius)
        if isinstance(geometry, Mesh):
            inside, normals, offsets = _faces(geometry)
            return Region(centre + axes @ inside, axes, normals, offsets)
        kind = type(geometry).__name__.lower()
        raise UnprovableError(f"its region is a {kind}; use boxes, spheres, cylinders or convex meshes")

    def slack(self, points: Enclosure) -> Array:
        """Positive where the whole enclosure is inside."""
        vertices = (points.vertices - self.centre) @ self.axes
        radius = points.radius + _ROUNDING * np.abs(vertices).max(axis=(1, 2))
        local = Enclosure(vertices, points.generators @ self.axes, radius)
        slack = (self.offsets - local.support(self.normals)).min(axis=1)
        if self.round_axes:
            slack = np.minimum(slack, self.radius - local.farthest(self.round_axes))
        return np.asarray(slack)


def _faces(mesh: Mesh) -> tuple[Array, Array, Array]:
    """A point inside a convex mesh, and the normals (3, faces) and offsets of its faces from there.

    A point behind every face of a closed, evenly wound mesh sees each at a solid angle of one sign, so the mesh winds
    round it. It is then inside both the mesh and its convex hull, which is what MoveIt tests.
    """
    advice = f"give closed convex meshes of up to {_MOST_TRIANGLES} triangles, all wound the same way"
    if len(mesh.triangles) > _MOST_TRIANGLES:
        raise UnprovableError(f"its region's mesh is too large; {advice}")
    vertices, welded = np.unique(mesh.vertices[mesh.triangles.ravel()], axis=0, return_inverse=True)
    triangles = welded.reshape(-1, 3)
    edges = Counter(edge for a, b, c in triangles.tolist() for edge in ((a, b), (b, c), (c, a)))
    if any(count != edges[b, a] for (a, b), count in edges.items()):
        raise UnprovableError(f"its region's mesh is not closed; {advice}")
    inside = vertices.mean(axis=0)
    corners = vertices[triangles] - inside
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals = normals[areas > 0] / areas[areas > 0, None]
    offsets = (normals * corners[areas > 0, 0]).sum(axis=1)
    if (offsets < 0).all():
        normals, offsets = -normals, -offsets
    if not (len(offsets) and (offsets > 0).all() and ((vertices - inside) @ normals.T <= offsets + 1e-5).all()):
        raise UnprovableError(f"its region's mesh is not convex; {advice}")
    return inside, normals.T, offsets


class PointInRegion:
    def __init__(self, robot: Robot, world: World, joint_names: Sequence[str], constraint: PositionConstraint) -> None:
        self.link = constraint.link
        if not constraint.region:
            raise InputError(f"{self} has an empty constraint_region; give it a shape")
        tip = IDENTITY.copy()
        tip[:3, 3] = constraint.offset
        self.linkage = Linkage(robot, world, joint_names, constraint.frame, constraint.link, tip)
        self.regions = [Region.of(shape) for shape in constraint.region]

    def slack(self, pieces: Pieces) -> Array:
        """Positive where the whole piece is proven to lie in one of the regions."""
        point, tangent = self.linkage.point(pieces.middle)
        points = Enclosure.of(pieces, point, tangent, self.linkage.point_remainder(pieces))
        return np.asarray(np.maximum.reduce([region.slack(points) for region in self.regions]))

    def excess(self, configurations: Array, keep: float, inset: float) -> tuple[Array, Array]:
        """See `descent.Guide`. The nearest region gives the rows."""
        point, tangent = self.linkage.point(configurations)
        rows, slopes = [], []
        for region in self.regions:
            local, local_tangent = (point - region.centre) @ region.axes, tangent @ region.axes
            row = local @ region.normals - np.maximum(keep * region.offsets, region.offsets - inset)
            slope = local_tangent @ region.normals
            if count := region.round_axes:
                length = np.linalg.norm(local[:, :count], axis=1, keepdims=True)
                outward = local[:, :count] / np.maximum(length, 1e-300)
                row = np.hstack([row, length - max(keep * region.radius, region.radius - inset)])
                slope = np.concatenate([slope, local_tangent[..., :count] @ outward[..., None]], axis=2)
            rows.append(row)
            slopes.append(slope)
        if len(rows) == 1:
            return rows[0], slopes[0]
        nearest = np.argmin([row.max(axis=1) for row in rows], axis=0)[:, None]
        chosen = [np.where(nearest == index, row, -np.inf) for index, row in enumerate(rows)]
        return np.hstack(chosen), np.concatenate(slopes, axis=2)

    def __str__(self) -> str:
        return f"the position constraint on {quoted(self.link)}"

    def state(self, configuration: Array) -> str:
        x, y, z = self.linkage.poses(configuration[None])[0][0, :3, 3]
        return f"its point is at ({x:.4f}, {y:.4f}, {z:.4f})"
