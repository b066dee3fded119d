"""Obstacles that come from sensors or from Python rather than from MoveIt, as edits of a scene."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._formats import limits
from armtd_safety._formats.fields import Fields, as_number, keys
from armtd_safety._formats.files import blaming
from armtd_safety._formats.geometry import read_pose
from armtd_safety._formats.messages import fields_of
from armtd_safety._model.arrays import IDENTITY, Array, frozen
from armtd_safety._model.edits import Body, ObjectEdit, Part
from armtd_safety._model.shapes import Balls, Geometry, Shape


def shapes_edit(name: str, shapes: Iterable[Shape | Geometry], frame: str) -> ObjectEdit:
    where = f"the obstacle {name!r}"
    parts = []
    for item in shapes if isinstance(shapes, Iterable) else [shapes]:
        shape = item if isinstance(item, Shape) else Shape(item)
        if not isinstance(shape.geometry, Geometry):
            raise InputError(f"{where}: a {type(shape.geometry).__name__} is no shape; use armtd_safety.extend's")
        parts.append(Part((shape.geometry,), shape.pose))
    if not parts:
        raise InputError(f"{where} has no shape; give at least one, or remove it with `without`")
    return _lasting(where, Body(name, IDENTITY, tuple(parts)), frame)


def points_edit(
    name: str, points: object, radius: Any, frame: str, pose: Any, remove_robot: float | None
) -> ObjectEdit:
    from armtd_safety._formats.clouds import TOO_MANY, read_cloud

    where = os.fspath(points) if isinstance(points, str | os.PathLike) else f"the point cloud {name!r}"
    cloud = read_cloud(points, where)
    limits.check_count(len(cloud.points), limits.CLOUD_POINTS, "points", where, TOO_MANY)
    if cloud.has_viewpoint and pose is None:
        raise InputError(
            f"{where}: VIEWPOINT is set, and tools disagree on whether it moves the points; give `pose`: "
            "the viewpoint if they are as the sensor saw them, or the identity if they are already in place"
        )
    if radius is None and cloud.radii is None:
        raise InputError(f"{where} has no `radius` field; give a radius that closes the gaps between its points")
    try:
        radii = np.asarray(cloud.radii if radius is None else radius, dtype=np.float64)
        radii = np.broadcast_to(radii.reshape(-1) if radii.ndim else radii, len(cloud.points))
    except (TypeError, ValueError):
        raise InputError(f"{where}: give one radius, or one for each of its {len(cloud.points)} points") from None
    returned = np.isfinite(cloud.points).all(axis=1)
    with blaming(where):
        balls = Balls(cloud.points, radii) if returned.all() else Balls(cloud.points[returned], radii[returned])
    if remove_robot is not None:
        remove_robot = as_number(remove_robot, f"{where}: remove_robot, a distance in metres")
        if remove_robot < 0:
            raise InputError(f"{where}: remove_robot is {remove_robot:g}; give 0 or more metres")
    body = Body(name, _pose(pose, where), (Part((balls,)),) if len(balls.radii) else ())
    return _lasting(where, body, frame or cloud.frame)._replace(remove_robot=remove_robot)


def octomap_edit(octomap: object, frame: str, pose: Any, name: str) -> ObjectEdit:
    from armtd_safety._formats.octomap import OCTOMAP_FIELDS, load_octomap, read_octomap

    if isinstance(octomap, str | os.PathLike):
        where, voxels = os.fspath(octomap), load_octomap(octomap)
        origin = _pose(pose, where)
    else:
        where = "the octomap"
        origin = _pose(pose, where)
        if "octomap" in (fields_of(octomap) or {}):
            placed = Fields(octomap, keys("header origin octomap"), where, top=True)
            frame, octomap = frame or placed.frame(), placed.values["octomap"]
            origin = origin @ read_pose(placed.values.get("origin", {}), placed.at("origin"))
        fields = Fields(octomap, OCTOMAP_FIELDS, where, top=True)
        frame, voxels = frame or fields.frame(), read_octomap(fields)
    return _lasting(where, Body(name, origin, (Part((voxels,)),) if len(voxels.sides) else ()), frame)


def _lasting(where: str, body: Body, frame: str) -> ObjectEdit:
    if not (isinstance(body.name, str) and body.name and isinstance(frame, str)):
        raise InputError(f"{where}: give the obstacle's name, and its frame if any, as text")
    return ObjectEdit(where, "add", body, frame.removeprefix("/"), lasting=True)


def _pose(pose: Any, where: str) -> Array:
    """A 4 x 4 matrix, which may be as rough as single precision or a printed calibration, or a Pose."""
    where = f"{where}: pose"
    if pose is None:
        return IDENTITY
    if not (isinstance(pose, list | tuple | np.ndarray) and len(pose) == 4):
        return read_pose(pose, where)
    matrix = frozen(pose, (4, 4), where).copy()
    left, stretch, right = np.linalg.svd(matrix[:3, :3])
    if np.abs(stretch - 1).max() > 1e-5 or np.linalg.det(matrix) < 0 or matrix[3].tolist() != [0, 0, 0, 1]:
        raise InputError(f"{where} is not a rigid transform; give a rotation, to 1e-5, and a last row of 0, 0, 0, 1")
    matrix[:3, :3] = left @ right
    return matrix
