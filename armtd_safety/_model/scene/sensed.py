"""Obstacles that come from sensors rather than from MoveIt, as edits of a scene."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.fields import Fields, as_number, keys
from armtd_safety._io.files import blaming
from armtd_safety._io.messages import fields_of
from armtd_safety._model.scene.built import any_pose, lasting_edit
from armtd_safety._model.scene.edits import Body, ObjectEdit, Part
from armtd_safety._model.scene.geometry import read_pose
from armtd_safety._model.scene.octomap import OCTOMAP_FIELDS, about_frames, load_octomap, read_octomap
from armtd_safety._model.shapes import Balls


def points_edit(
    name: str, points: object, radius: Any, frame: str, pose: Any, remove_robot: float | None
) -> ObjectEdit:
    from armtd_safety._io.clouds import TOO_MANY, read_cloud  # heavy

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
    finite = np.isfinite(cloud.points)
    returned = slice(None) if finite.all() else finite.all(axis=1)
    with blaming(where):
        balls = Balls(cloud.points[returned], radii[returned])
    if remove_robot is not None:
        remove_robot = as_number(remove_robot, f"{where}: remove_robot, a distance in metres")
        if remove_robot < 0:
            raise InputError(f"{where}: remove_robot is {remove_robot:g}; give 0 or more metres")
    body = Body(name, any_pose(pose, where), (Part((balls,)),) if len(balls.radii) else ())
    return lasting_edit(where, body, frame or cloud.frame)._replace(remove_robot=remove_robot)


def octomap_edit(octomap: object, frame: str, pose: Any, name: str) -> ObjectEdit:
    warnings: tuple[str, ...] = ()
    if isinstance(octomap, str | os.PathLike):
        where, voxels = os.fspath(octomap), load_octomap(octomap)
        origin = any_pose(pose, where)
    else:
        where = "the octomap"
        origin = any_pose(pose, where)
        if "octomap" in (fields_of(octomap) or {}):
            placed = Fields(octomap, keys("header origin octomap"), where, top=True)
            warnings = () if frame else about_frames(placed, placed.child("octomap", OCTOMAP_FIELDS))
            frame, octomap = frame or placed.frame(), placed.values["octomap"]
            origin = origin @ read_pose(placed.values.get("origin", {}), placed.at("origin"))
        fields = Fields(octomap, OCTOMAP_FIELDS, where, top=True)
        frame, voxels = frame or fields.frame(), read_octomap(fields)
    body = Body(name, origin, (Part((voxels,)),) if len(voxels.sides) else ())
    return lasting_edit(where, body, frame)._replace(warnings=warnings)
