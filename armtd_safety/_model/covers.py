"""Each geometry's cover tree, built once and kept for as long as the geometry lives."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._kernel import CoverTree
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Plane, Shape, Sphere, Voxels

_trees: WeakKeyDictionary[Geometry, CoverTree] = WeakKeyDictionary()


def cover_of(geometry: Geometry) -> CoverTree:
    tree = _trees.get(geometry)
    if tree is None:
        tree = _trees[geometry] = _build(geometry)
    return tree


def cover_pose(shape: Shape) -> Array:
    """Where the tree of the shape's geometry goes. A plane's tree is z = 0; the others are the geometry as it is."""
    if not isinstance(shape.geometry, Plane):
        return shape.pose
    normal = shape.geometry.normal
    along = np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))])
    along /= np.linalg.norm(along)
    pose = np.eye(4)
    pose[:3] = np.column_stack([along, np.cross(normal, along), normal, normal * shape.geometry.offset])
    return shape.pose @ pose


def is_empty(geometry: Geometry) -> bool:
    return isinstance(geometry, Balls | Voxels) and not len(geometry.centres)


def _build(geometry: Geometry) -> CoverTree:
    match geometry:
        case Box():
            return CoverTree.box(*geometry.size.tolist())
        case Sphere():
            return CoverTree.cloud(np.zeros((1, 3)), np.array([geometry.radius]), False)
        case Cylinder() | Cone():
            return CoverTree.round(geometry.radius, geometry.length, isinstance(geometry, Cone))
        case Mesh():
            return CoverTree.mesh(geometry.vertices, geometry.triangles)
        case Plane():
            return CoverTree.plane()
        case Balls():
            return CoverTree.cloud(geometry.centres, geometry.radii, False)
        case Voxels():
            return CoverTree.cloud(geometry.centres, geometry.sides / 2, True)
    raise TypeError(f"{type(geometry).__name__} is no geometry")
