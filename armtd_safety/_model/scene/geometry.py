"""geometry_msgs and shape_msgs."""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, frozen, rotation_of
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.fields import Fields, as_list, as_number, as_numbers, keys
from armtd_safety._io.files import blaming
from armtd_safety._model.scene.edits import Part
from armtd_safety._model.scene.prism import prism_mesh
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Plane, Sphere, Voxels

_XYZ, _XYZW = keys("x y z"), keys("x y z w")
_POSE, _TRANSFORM = keys("position orientation"), keys("translation rotation")
_PRIMITIVE, _MESH, _TRIANGLE = keys("type dimensions polygon"), keys("triangles vertices"), keys("vertex_indices")
_KINDS = {1: "box", 2: "sphere", 3: "cylinder", 4: "cone", 5: "prism"}
_DIMENSIONS = {
    "box": ("x", "y", "z"),
    "sphere": ("radius",),
    "cylinder": ("height", "radius"),
    "cone": ("height", "radius"),
    "prism": ("height",),
}

# MoveIt sends a whole object again when it moves. Handing back the same Mesh keeps its cover tree.
_meshes: weakref.WeakValueDictionary[tuple[bytes, bytes], Mesh] = weakref.WeakValueDictionary()


def _is_listed(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def read_vector(value: Any, where: str) -> list[float]:
    """x, y and z, by name or as a list."""
    if _is_listed(value):
        if len(items := as_list(value, where)) != 3:
            raise InputError(f"{where} has {len(items)} numbers; give x, y and z")
        return [as_number(item, where) for item in items]
    fields = Fields(value, _XYZ, where)
    return [fields.number("x"), fields.number("y"), fields.number("z")]


def read_rotation(value: Any, where: str) -> Array:
    """The 3 x 3 matrix of a quaternion x, y, z, w, which is normalised. All zeros is no turn, as in MoveIt."""
    if _is_listed(value):
        if len(items := as_list(value, where)) != 4:
            raise InputError(f"{where} has {len(items)} numbers; give a quaternion x, y, z, w")
        x, y, z, w = (as_number(item, where) for item in items)
    else:
        fields = Fields(value, _XYZW, where)
        x, y, z, w = fields.number("x"), fields.number("y"), fields.number("z"), fields.number("w", 1.0)
    size = math.hypot(x, y, z, w)
    if size == 0:
        return IDENTITY[:3, :3]
    if size < 1e-6:
        raise InputError(f"{where} is too near zero to have a direction; give a unit quaternion x, y, z, w")
    return rotation_of(x, y, z, w)


def _placement(fields: Fields, shift: str, turn: str) -> Array:
    pose = IDENTITY.copy()
    if shift in fields.values:
        pose[:3, 3] = read_vector(fields.values[shift], fields.at(shift))
    if turn in fields.values:
        pose[:3, :3] = read_rotation(fields.values[turn], fields.at(turn))
    return pose


def read_pose(value: Any, where: str) -> Array:
    """The 4 x 4 matrix of a Pose, or of the list x, y, z, qx, qy, qz, qw."""
    if _is_listed(value):
        numbers = as_numbers(value, 7, where).tolist()
        value = {"position": numbers[:3], "orientation": numbers[3:]}
    return _placement(Fields(value, _POSE, where), "position", "orientation")


def read_transform(value: Any, where: str) -> Array:
    return _placement(Fields(value, _TRANSFORM, where), "translation", "rotation")


def optional_pose(fields: Fields, key: str) -> Array:
    return read_pose(fields.values[key], fields.at(key)) if key in fields.values else IDENTITY


def read_poses(fields: Fields, key: str) -> list[Array]:
    return [read_pose(item, f"{fields.at(key)}[{index}]") for index, item in enumerate(fields.items(key))]


def _read_points(fields: Fields, key: str) -> Array:
    items, where = fields.items(key), fields.at(key)
    if not isinstance(items, np.ndarray):
        items = [read_vector(item, f"{where}[{index}]") for index, item in enumerate(items)]
    if not len(items):
        raise InputError(f"{where} is empty; give the points, or remove the shape")
    return frozen(items, (-1, 3), where)


def read_primitive(value: Any, where: str) -> tuple[Geometry, ...]:
    fields = Fields(value, _PRIMITIVE, where)
    kind = fields.choice("type", _KINDS)
    sizes, names = fields.numbers("dimensions"), _DIMENSIONS[kind]
    # Some writers pad the list with zeros. Any other extra number means that the type is not what was meant.
    if len(sizes) < len(names) or (len(sizes) > len(names) and sizes[len(names) :].any()):
        raise InputError(f"{fields.at('dimensions')} has {len(sizes)} numbers; a {kind} takes [{', '.join(names)}]")
    polygon = fields.child("polygon", keys("points"))
    if kind == "prism":
        limits.check_count(len(polygon.items("points")), limits.PRISM_CORNERS, "corners", where, "give a mesh")
        corners = _read_points(polygon, "points")
        with blaming(where):
            return (prism_mesh(corners, float(sizes[0])),)
    if len(polygon.items("points")):
        raise InputError(f"{polygon.where} is given for a {kind}; only a prism (type 5) has one")
    with blaming(fields.at("dimensions")):
        if kind == "box":
            return (Box(sizes[:3]),)
        if kind == "sphere":
            return (Sphere(sizes[0]),)
        return ((Cylinder if kind == "cylinder" else Cone)(radius=sizes[1], length=sizes[0]),)


def read_mesh(value: Any, where: str) -> tuple[Geometry, ...]:
    fields = Fields(value, _MESH, where)
    rows, at = fields.items("triangles"), fields.at("triangles")
    limits.check_count(len(rows), limits.TRIANGLES, "triangles", at, "simplify the mesh")
    limits.check_count(len(fields.items("vertices")), 3 * limits.TRIANGLES, "vertices", where, "simplify the mesh")
    if not isinstance(rows, np.ndarray):
        rows = [
            row if _is_listed(row) else Fields(row, _TRIANGLE, f"{at}[{index}]").items("vertex_indices")
            for index, row in enumerate(rows)
        ]
    try:
        triangles = np.array(rows)
    except ValueError:
        raise InputError(f"{at}: give three vertex indices for each triangle") from None
    if triangles.dtype.kind == "f" and (np.abs(triangles) < 2**31).all() and not (triangles % 1).any():
        triangles = triangles.astype(np.int64)  # some tools write every number with a point
    vertices = _read_points(fields, "vertices")
    with blaming(where):
        mesh = Mesh(vertices, triangles)
    return (_meshes.setdefault((mesh.vertices.tobytes(), mesh.triangles.tobytes()), mesh),)


def read_plane(value: Any, where: str) -> tuple[Geometry, ...]:
    """The message means ax + by + cz + d = 0 and MoveIt checks ax + by + cz = d, so both sheets are obstacles."""
    numbers = (
        as_numbers(value, 4, where) if _is_listed(value) else Fields(value, keys("coef"), where).numbers("coef", 4)
    )
    normal, offset = numbers[:3], float(numbers[3])
    with blaming(where):
        return (Plane(normal, -offset), Plane(normal, offset)) if offset else (Plane(normal, 0.0),)


def _read_cells(kind: type[Balls | Voxels], sizes: str, value: Any, where: str) -> tuple[Geometry, ...]:
    fields = Fields(value, keys(f"centres {sizes}"), where)
    fields.require("centres", sizes)
    centres, lengths = frozen(fields.items("centres"), (-1, 3), fields.at("centres")), fields.numbers(sizes)
    with blaming(where):
        return (kind(centres, lengths),)


#: The last two are our own, which no ROS message has. They let a scene with sensed obstacles be saved.
SHAPE_LISTS: tuple[tuple[str, str, Callable[[Any, str], tuple[Geometry, ...]]], ...] = (
    ("primitives", "primitive_poses", read_primitive),
    ("meshes", "mesh_poses", read_mesh),
    ("planes", "plane_poses", read_plane),
    ("clouds", "cloud_poses", partial(_read_cells, Balls, "radii")),
    ("voxels", "voxel_poses", partial(_read_cells, Voxels, "sides")),
)


def read_parts(fields: Fields) -> tuple[Part, ...]:
    """The shapes of a CollisionObject or BoundingVolume, in MoveIt's order. A shape with no pose is at the origin."""
    parts = []
    for shapes_key, poses_key, read in SHAPE_LISTS:
        if shapes_key not in fields.values and poses_key not in fields.values:
            continue
        shapes, poses = fields.items(shapes_key), read_poses(fields, poses_key)
        if len(poses) > len(shapes):
            raise InputError(
                f"{fields.at(poses_key)} has {len(poses)} poses for {len(shapes)} {shapes_key}; give one for each"
            )
        for index, shape in enumerate(shapes):
            pose = poses[index] if index < len(poses) else IDENTITY
            parts.append(Part(read(shape, f"{fields.at(shapes_key)}[{index}]"), pose))
    return tuple(parts)
