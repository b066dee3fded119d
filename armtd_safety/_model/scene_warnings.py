"""What is valid in a scene but probably not what its author meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from armtd_safety._model.arrays import IDENTITY
from armtd_safety._model.edits import AttachmentEdit, Body, Edit, MovingEdit, ObjectEdit, SceneEdit, StateEdit
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Sphere, Voxels

#: Metres from its frame, and metres across its thinnest way, that no obstacle of an arm is likely to be.
_FAR, _THICK = 50.0, 5.0


def warnings_about(edits: Iterable[Edit]) -> Iterator[str]:
    for edit in edits:
        if isinstance(edit, SceneEdit):
            yield from warnings_about((edit.state, *edit.objects))
            for change in edit.objects:
                if _lacks_pose(change.body):
                    yield f"{change.where}: a shape of {change.body.name!r} has no pose, so it is at its frame's origin"
            for link, padding in edit.padding.items():
                if padding >= 1:
                    yield f"{edit.where}: link_padding of {link} is {padding:g} m; if that is millimetres, give metres"
        elif isinstance(edit, StateEdit):
            yield from warnings_about(edit.attachments)
        elif isinstance(edit, MovingEdit):
            yield from warnings_about(change for change, _ in edit.obstacles)
        elif isinstance(edit, AttachmentEdit):
            yield from warnings_about([edit.change])
            if edit.change.body.parts and not edit.change.frame:
                yield (
                    f"{edit.where}: {edit.change.body.name!r} has no frame, so its pose is in the planning frame; "
                    f"if it is relative to the link, set header.frame_id to {edit.link!r}"
                )
        elif isinstance(edit, ObjectEdit):
            yield from _about_object(edit)


def _lacks_pose(body: Body) -> bool:
    """The readers give the one IDENTITY for a pose that is absent, as it is when a file ends too soon."""
    unposed = [part.geometries[0] for part in body.parts if part.pose is IDENTITY and body.pose is IDENTITY]
    return any(isinstance(geometry, Box | Sphere | Cylinder | Cone) for geometry in unposed)


def _about_object(edit: ObjectEdit) -> Iterator[str]:
    body = edit.body
    if edit.lasting and not body.parts:
        yield f"{edit.where} holds no point or occupied cell, so it adds no obstacle; is the sensor working?"
    for part in body.parts:
        middle, thickness = _rough_size(part.geometries[0])
        distance = float(np.linalg.norm((body.pose @ part.pose @ [*middle, 1])[:3]))
        if distance > _FAR or thickness >= _THICK:
            size = f"{distance:.0f} m from its frame" if distance > _FAR else f"{thickness:.0f} m thick"
            yield f"{edit.where}: {body.name!r} is {size}, which looks like millimetres; lengths are read as metres"
            return


def _rough_size(geometry: Geometry) -> tuple[list[float], float]:
    """Its middle, and its least width."""
    origin = [0.0, 0.0, 0.0]
    if isinstance(geometry, Box):
        return origin, float(geometry.size.min())
    if isinstance(geometry, Sphere):
        return origin, 2 * geometry.radius
    if isinstance(geometry, Cylinder | Cone):
        return origin, min(2 * geometry.radius, geometry.length)
    if isinstance(geometry, Mesh | Balls | Voxels):
        points = geometry.vertices if isinstance(geometry, Mesh) else geometry.centres
        if len(points):
            # A mesh or a scan may well be a whole room, so only one far larger than a room is odd.
            width = float(np.ptp(points, axis=0).min())
            return points.mean(axis=0).tolist(), width if width >= 4 * _THICK else 0.0
    return origin, 0.0
