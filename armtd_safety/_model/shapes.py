"""Collision geometry. Primitives are solid and centred on their bounding box, with z as the axis."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._arrays import IDENTITY, Array, ReadOnlyArrays, frozen, quaternion_of, rigid, settle
from armtd_safety._errors import InputError
from armtd_safety._text import counted


def _lengths(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    array = frozen(values, shape, what)
    if (array < 0).any():
        raise InputError(f"{what} is negative ({array.min():g}); give a length in metres")
    return array


@dataclass(frozen=True, eq=False)
class Box(ReadOnlyArrays):
    """`size` holds the full side lengths."""

    size: Array

    def __post_init__(self) -> None:
        settle(self, size=_lengths(self.size, (3,), "a box's size"))


@dataclass(frozen=True, eq=False)
class Sphere:
    radius: float

    def __post_init__(self) -> None:
        settle(self, radius=float(_lengths(self.radius, (), "a sphere's radius")))


@dataclass(frozen=True, eq=False)
class _Round:
    radius: float
    length: float

    def __post_init__(self) -> None:
        radius, length = _lengths([self.radius, self.length], (2,), f"a {type(self).__name__.lower()}'s size")
        settle(self, radius=float(radius), length=float(length))


class Cylinder(_Round):
    """Along z. Name its sizes: they are in the reverse of a SolidPrimitive's order."""


class Cone(_Round):
    """With its tip at +z."""


@dataclass(frozen=True, eq=False)
class Mesh(ReadOnlyArrays):
    """Triangles. Each closed shell among them is solid; the rest is a surface."""

    vertices: Array
    triangles: NDArray[np.int32]

    def __post_init__(self) -> None:
        vertices = frozen(self.vertices, (-1, 3), "a mesh's vertices")
        triangles = np.array(self.triangles, order="C")
        if triangles.ndim != 2 or triangles.shape[1] != 3 or not len(triangles) or triangles.dtype.kind not in "iu":
            raise InputError("a mesh needs at least one triangle, each of three whole vertex indices")
        if triangles.min() < 0 or triangles.max() >= len(vertices):
            raise InputError(f"a mesh's triangle names a vertex outside 0 to {len(vertices) - 1}")
        triangles = triangles.astype(np.int32, copy=False)
        triangles.flags.writeable = False
        settle(self, vertices=vertices, triangles=triangles)

    def __repr__(self) -> str:
        return f"<Mesh: {counted(len(self.triangles), 'triangle')}>"


@dataclass(frozen=True, eq=False)
class Plane(ReadOnlyArrays):
    """The two-sided sheet normal · x = offset, with no inside."""

    normal: Array
    offset: float

    def __post_init__(self) -> None:
        normal = frozen(self.normal, (3,), "a plane's normal")
        length = float(np.linalg.norm(normal))
        if not length > 1e-9:
            raise InputError("a plane's normal is zero; give a direction")
        offset = float(frozen(self.offset / length, (), "a plane's offset"))
        settle(self, normal=frozen(normal / length, (3,), "a plane's normal"), offset=offset)


@dataclass(frozen=True, eq=False)
class Balls(ReadOnlyArrays):
    """A point cloud: one solid ball per point."""

    centres: Array
    radii: Array

    def __post_init__(self) -> None:
        centres = frozen(self.centres, (-1, 3), "a point cloud")
        settle(self, centres=centres, radii=_lengths(self.radii, (len(centres),), "a point's radius"))

    def __repr__(self) -> str:
        return f"<Balls: {counted(len(self.radii), 'point')}>"


@dataclass(frozen=True, eq=False)
class Voxels(ReadOnlyArrays):
    """Solid cubes along the shape's axes, such as an octomap's occupied leaves. `sides` holds full lengths."""

    centres: Array
    sides: Array

    def __post_init__(self) -> None:
        centres = frozen(self.centres, (-1, 3), "the voxels' centres")
        settle(self, centres=centres, sides=_lengths(self.sides, (len(centres),), "a voxel's side"))

    def __repr__(self) -> str:
        return f"<Voxels: {counted(len(self.sides), 'cube')}>"


Geometry = Box | Sphere | Cylinder | Cone | Mesh | Plane | Balls | Voxels


@dataclass(frozen=True, eq=False)
class Shape(ReadOnlyArrays):
    """Geometry at a 4 x 4 pose. Cover trees are kept per geometry object, so reuse one rather than copy it."""

    geometry: Geometry
    pose: Array = field(default_factory=lambda: IDENTITY)

    def __post_init__(self) -> None:
        settle(self, pose=rigid(self.pose, "a shape's pose"))

    def __repr__(self) -> str:
        position, turn = self.pose[:3, 3].round(4).tolist(), quaternion_of(self.pose[:3, :3]).round(4).tolist()
        return f"<Shape: {self.geometry!r} at {position}{'' if turn == [0, 0, 0, 1] else f', turned {turn}'}>"


def bounds_of(geometry: Geometry) -> Array | None:
    """The lowest and highest corner of a mesh or a bounded primitive; None for anything else."""
    if isinstance(geometry, Mesh):
        return np.array([geometry.vertices.min(axis=0), geometry.vertices.max(axis=0)])
    if isinstance(geometry, Box):
        half = geometry.size / 2
    elif isinstance(geometry, Sphere):
        half = np.full(3, geometry.radius)
    elif isinstance(geometry, Cylinder | Cone):
        half = np.array([geometry.radius, geometry.radius, geometry.length / 2])
    else:
        return None
    return np.array([-half, half])
