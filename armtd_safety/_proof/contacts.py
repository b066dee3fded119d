"""The pairs of bodies that may touch, and the convex solids for which their overlap is proven."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from weakref import WeakKeyDictionary

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._kernel import CoverTree
from armtd_safety._model.covers import cover_of
from armtd_safety._model.shapes import Balls, Geometry, Mesh, Voxels
from armtd_safety._text import quoted, suggestion

_MOST_VERTICES = 5000
#: Metres that a face may lie inside the hull of a mesh that is called convex, and the faces that are looked at.
_DENT, _SAMPLE = 1e-3, 300

_hulls: WeakKeyDictionary[Mesh, CoverTree] = WeakKeyDictionary()


def contact_depths(contacts: Mapping[str, float], names: Collection[str]) -> dict[tuple[str, str], float]:
    """By sorted pair of `names`, which may hold colons themselves. Of two depths for one pair, the lesser holds."""
    depths: dict[tuple[str, str], float] = {}
    for key, depth in contacts.items():
        cuts = [(key[:at], key[at + 1 :]) for at, letter in enumerate(key) if letter == ":"]
        known = [(min(cut), max(cut)) for cut in cuts if cut[0] in names and cut[1] in names]
        if not known:
            name = next(name for name in max(cuts, key=lambda cut: cut[0] in names) if name not in names)
            ending = suggestion(name, names)
            raise InputError(f"contacts names {quoted(name)}, which is no link and no object of the scene; {ending}")
        if len(known) > 1 or known[0][0] == known[0][1]:
            raise InputError(f"contacts has {quoted(key)}, which is not one pair of two bodies; name two, like A:B")
        depths[known[0]] = min(depth, depths.get(known[0], depth))
    return depths


def convex_cover(name: str, geometry: Geometry) -> CoverTree:
    """One convex solid that holds the geometry. A shift that parts two such solids parts what they hold."""
    if isinstance(geometry, Balls | Voxels):
        raise _unprovable(name, "a point cloud" if isinstance(geometry, Balls) else "made of voxels")
    if not isinstance(geometry, Mesh):
        return cover_of(geometry)
    if geometry not in _hulls:
        vertices = np.unique(geometry.vertices[geometry.triangles.ravel()], axis=0)
        if len(vertices) > _MOST_VERTICES:
            raise _unprovable(name, f"a mesh of over {_MOST_VERTICES} vertices")
        _hulls[geometry] = CoverTree.hull(vertices)
    return _hulls[geometry]


def is_hollowed(geometry: Geometry) -> bool:
    """Whether it is an open mesh, or one with a face well inside its hull. For words only, so a sample will do."""
    if not isinstance(geometry, Mesh):
        return False
    corners = geometry.vertices[geometry.triangles[:: 1 + len(geometry.triangles) // _SAMPLE]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals = normals[areas > 0] / areas[areas > 0, None]
    heights, centres = corners.reshape(-1, 3) @ normals.T, corners[areas > 0].mean(axis=1) @ normals.T
    dents = np.minimum(heights.max(axis=0) - centres, centres - heights.min(axis=0)).min(axis=1, initial=np.inf)
    return not cover_of(geometry).shell_count or bool((dents > _DENT).any())


def _unprovable(name: str, what: str) -> InputError:
    return InputError(
        f"contacts names {quoted(name)}, which is {what}, so no depth of contact can be proven; "
        "model the part that is touched as primitives or convex meshes, in an object of its own"
    )
