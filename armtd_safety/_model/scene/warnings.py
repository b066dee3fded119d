"""What is valid in a scene but probably not what its author meant."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from armtd_safety._arrays import IDENTITY
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.edits import (
    AttachmentEdit,
    Body,
    Edit,
    FixedFrame,
    MovingEdit,
    ObjectEdit,
    SceneEdit,
    StateEdit,
)
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Sphere, Voxels

#: Metres from its frame, and metres across its thinnest way, that no obstacle of an arm is likely to be.
_FAR, _THICK = 50.0, 5.0
#: Points by which a cloud or a mesh is judged, since a camera sends a new one with every frame.
_SAMPLES = 500
#: By how much a measured joint may differ from where the URDF puts it: in metres, and in radians.
_SLIDE_NOISE, _TURN_NOISE = 0.002, 0.05
ASSUMED = "taken as 0; give the joint positions first"


def about_history(edits: Iterable[Edit], carried: Mapping[str, str]) -> Iterator[str]:
    """All that can be said with no robot. `carried` gives the link of each object that MoveIt had attached before."""
    carried = dict(carried)
    for edit in edits:
        state = edit.state if isinstance(edit, SceneEdit) else edit
        if isinstance(state, StateEdit):
            yield from state.warnings
            if state.drops_attachments:
                yield from about_dropped(edit, carried).values()
                carried = {}
        for held in state.attachments if isinstance(state, StateEdit) else [edit]:
            if isinstance(held, AttachmentEdit):
                yield from about_attachment(held)
                name = held.change.body.name
                if held.change.operation == "remove":
                    carried = {n: at for n, at in carried.items() if name not in ("", n) or held.link not in ("", at)}
                elif not held.change.lasting:
                    carried[name] = held.link
        if isinstance(edit, SceneEdit):
            yield from (*edit.warnings, *about_padding(edit.padding))
            yield from (warning for change in edit.objects for warning in about_object(change))
        elif isinstance(edit, MovingEdit):
            yield from (warning for change, _ in edit.obstacles for warning in about_object(change))
        elif isinstance(edit, ObjectEdit):
            yield from about_object(edit)


def about_dropped(edit: Edit, carried: Collection[str]) -> dict[str, str]:
    """By name, the carried objects that a whole robot state makes vanish, where no whole scene asked for that."""
    state, objects = (edit.state, edit.objects) if isinstance(edit, SceneEdit) else (edit, ())
    if not isinstance(state, StateEdit) or (isinstance(edit, SceneEdit) and not edit.is_diff):
        return {}
    named = {change.body.name for change in (*objects, *(held.change for held in state.attachments))}
    return {
        name: f"{state.where} is a whole state without the carried {name!r}, which is forgotten, as in MoveIt; "
        "to keep it, set the state's own is_diff to true"
        for name in carried
        if name not in named
    }


def about_assumed(where: str, what: str, joints: Collection[str]) -> Iterator[str]:
    if joints:
        yield f"{where}: {what} with {', '.join(sorted(joints))} {ASSUMED}"


def about_borrowed(where: str, name: str, joints: Collection[str]) -> Iterator[str]:
    if joints:
        yield (
            f"{where}: {name!r} is picked up or put down where this motion starts, since the scene did not give "
            f"{', '.join(sorted(joints))}; give the joint positions first"
        )


def about_padding(padding: Mapping[str, float]) -> Iterator[str]:
    for link, metres in padding.items():
        if metres >= 1:
            yield f"the scene's link_padding of {link} is {metres:g} m; if that is millimetres, give metres"


def about_robot(edit: SceneEdit, robot: Robot) -> Iterator[str]:
    if edit.robot_name not in ("", robot.name):
        yield f"{edit.where}: robot_model_name is {edit.robot_name!r}, but the robot is {robot.name!r}"
    for frame in edit.frames:
        if _moves_robot(frame, robot):
            yield (
                f"{edit.where}: fixed_frame_transforms cannot move {frame.name!r}, so that entry is not used; "
                "place the robot with multi_dof_joint_state"
            )


def _moves_robot(frame: FixedFrame, robot: Robot) -> bool:
    ends = (robot.planning_frame, robot.root)
    return frame.name in ends and frame.parent in ("", *ends) and np.abs(frame.pose - IDENTITY).max() > 1e-6


def about_joint(where: str, robot: Robot, name: str, stated: float, positions: Mapping[str, float]) -> Iterator[str]:
    """A mimic joint is where its source puts it, whatever a state says."""
    if mimic := robot.joints[name].mimic:
        used = mimic.multiplier * positions.get(mimic.source, 0.0) + mimic.offset
        if abs(stated - used) > (_SLIDE_NOISE if robot.joints[name].kind == "prismatic" else _TURN_NOISE):
            yield f"{where}: {name} is given as {stated:.4g}, but it mimics {mimic.source}, so is proven at {used:.4g}"


def about_attachment(edit: AttachmentEdit) -> Iterator[str]:
    change, body = edit.change, edit.change.body
    if body.parts:
        yield from about_object(change)
        if not change.frame:
            yield (
                f"{edit.where}: {body.name!r} has no frame, so its pose is in the planning frame; "
                f"if it is relative to the link, set header.frame_id to {edit.link!r}"
            )
    elif body.subframes or not np.array_equal(body.pose, IDENTITY):
        yield f"{edit.where}: {body.name!r} has no shape, so it is attached where it is, without this pose or subframes"


def about_object(edit: ObjectEdit) -> Iterator[str]:
    body = edit.body
    yield from edit.warnings
    if edit.lasting and not body.parts:
        yield f"{edit.where} holds no point or occupied cell, so it adds no obstacle; is the sensor working?"
    if not edit.lasting and _lacks_pose(body):
        yield f"{edit.where}: a shape of {body.name!r} has no pose, so it is at its frame's origin"
    for part in body.parts:
        middle, thickness = _rough_size(part.geometries[0])
        distance = math.hypot(*body.pose[:3].dot(part.pose.dot([*middle, 1.0])).tolist())
        if distance > _FAR or thickness >= _THICK:
            size = f"{distance:.0f} m from its frame" if distance > _FAR else f"{thickness:.0f} m thick"
            yield f"{edit.where}: {body.name!r} is {size}, which looks like millimetres; lengths are read as metres"
            return


def _lacks_pose(body: Body) -> bool:
    """The readers give the one IDENTITY for a pose that is absent, as it is when a file ends too soon."""
    unposed = (part.geometries[0] for part in body.parts if part.pose is IDENTITY)
    return body.pose is IDENTITY and any(isinstance(each, Box | Sphere | Cylinder | Cone) for each in unposed)


def _rough_size(geometry: Geometry) -> tuple[list[float], float]:
    """Its middle, and its least width."""
    origin = [0.0, 0.0, 0.0]
    if isinstance(geometry, Box):
        return origin, min(geometry.size.tolist())
    if isinstance(geometry, Sphere):
        return origin, 2 * geometry.radius
    if isinstance(geometry, Cylinder | Cone):
        return origin, min(2 * geometry.radius, geometry.length)
    if isinstance(geometry, Mesh | Balls | Voxels):
        points = geometry.vertices if isinstance(geometry, Mesh) else geometry.centres
        if len(points := points[:: 1 + len(points) // _SAMPLES]):
            # A mesh or a scan may well be a whole room, so only one far larger than a room is odd.
            width = float(np.ptp(points, axis=0).min())
            return points.mean(axis=0).tolist(), width if width >= 4 * _THICK else 0.0
    return origin, 0.0
