"""moveit_msgs' CollisionObject, AttachedCollisionObject and RobotState, as edits of a scene."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from armtd_safety._arrays import IDENTITY
from armtd_safety._errors import InputError
from armtd_safety._io.fields import Fields, as_number, keys, refuse_repeats
from armtd_safety._io.messages import message_to_dict
from armtd_safety._model.scene.edits import OCTOMAP, AttachmentEdit, Body, ObjectEdit, Part, StateEdit
from armtd_safety._model.scene.geometry import (
    SHAPE_LISTS,
    optional_pose,
    read_parts,
    read_poses,
    read_transform,
    read_vector,
)

OBJECT = keys(
    "header pose id type primitives primitive_poses meshes mesh_poses planes plane_poses "
    "clouds cloud_poses voxels voxel_poses subframe_names subframe_poses operation"
)
ATTACHED = keys("link_name object touch_links detach_posture weight")
STATE = keys("joint_state multi_dof_joint_state attached_collision_objects is_diff")
_JOINT_STATE = keys("header name position velocity effort")
_MULTI_DOF_STATE = keys("header joint_names transforms twist wrench")
_OPERATIONS = {0: "add", 1: "remove", 2: "append", 3: "move"}
#: A start state in which no joint is faster than this, in rad/s or m/s, is at rest.
VELOCITY_NOISE = 0.05


def read_object(fields: Fields) -> ObjectEdit:
    name, operation = fields.text("id"), fields.choice("operation", _OPERATIONS, 0)
    if name == OCTOMAP and not fields.has("voxels"):
        raise InputError(f"{fields.at('id')} is {OCTOMAP}, which is reserved; give another name")
    if operation == "remove":
        return ObjectEdit(fields.where, operation, Body(name))
    if not name:
        raise InputError(f"{fields.at('id')} is missing; give the object a name")
    pose = optional_pose(fields, "pose")
    if operation == "move":
        poses = tuple(pose for _, key, _ in SHAPE_LISTS for pose in read_poses(fields, key))
        edit = ObjectEdit(fields.where, operation, Body(name, pose), fields.frame(), poses)
        if any(len(fields.items(key)) for key in ("subframe_names", *(key for key, _, _ in SHAPE_LISTS))):
            return edit._replace(warnings=(f"{fields.where}: MOVE keeps the old shapes of {name!r}; ADD changes them",))
        return edit
    parts = read_parts(fields)
    if len(parts) == 1 and np.array_equal(pose, IDENTITY):
        # MoveIt makes a lone shape's pose the object's own, which is what a later MOVE replaces.
        pose, parts = parts[0].pose, (Part(parts[0].geometries, IDENTITY),)
    names, places = fields.texts("subframe_names"), read_poses(fields, "subframe_poses")
    refuse_repeats(names, fields.at("subframe_names"))
    if len(names) != len(places):
        raise InputError(f"{fields.at('subframe_poses')} has {len(places)} poses for {len(names)} names; give one each")
    return ObjectEdit(
        fields.where, operation, Body(name, pose, parts, dict(zip(names, places, strict=True))), fields.frame()
    )


def read_world_object(fields: Fields) -> ObjectEdit:
    edit = read_object(fields)
    if edit.operation in ("add", "append") and not edit.body.parts:
        raise InputError(f"{fields.where} ({edit.body.name!r}) has no shape; give primitives, meshes or planes")
    return edit


def read_attached(fields: Fields) -> AttachmentEdit:
    fields.require("object")
    change = read_object(fields.child("object", OBJECT))
    if change.operation == "move":
        raise InputError(f"{change.where}: MoveIt cannot MOVE an attached object; ADD it again at its new pose")
    if change.operation != "remove" and not fields.text("link_name"):
        raise InputError(f"{fields.at('link_name')} is missing; name the link that carries the object")
    touch_links = frozenset(fields.texts("touch_links"))
    return AttachmentEdit(fields.where, fields.text("link_name"), change, touch_links, fields.length("weight"))


def read_state(fields: Fields) -> StateEdit:
    joints = fields.child("joint_state", _JOINT_STATE)
    names = joints.texts("name")
    refuse_repeats(names, joints.at("name"))
    positions = dict(zip(names, joints.numbers("position", len(names)).tolist(), strict=True))

    floating = fields.child("multi_dof_joint_state", _MULTI_DOF_STATE)
    names, given, where = floating.texts("joint_names"), floating.items("transforms"), floating.at("transforms")
    refuse_repeats(names, floating.at("joint_names"))
    if len(names) != len(given):
        raise InputError(f"{where} has {len(given)} transforms for {len(names)} joint_names; give one for each")
    transforms = {name: read_transform(given[index], f"{where}[{index}]") for index, name in enumerate(names)}

    attachments = tuple(read_attached(item) for item in fields.children("attached_collision_objects", ATTACHED))
    whole = not fields.flag("is_diff") and bool(positions or transforms)
    if not fields.flag("is_diff"):
        added = (edit.change.body.name for edit in attachments if edit.change.operation == "add")
        refuse_repeats(added, fields.at("attached_collision_objects"))
        for edit in attachments:
            if edit.change.operation != "add":
                raise InputError(f"{edit.where}: a whole robot state can only ADD; set {fields.at('is_diff')} to true")
    warnings = tuple(_about_twists(floating))
    return StateEdit(fields.where, positions, transforms, floating.frame(), attachments, whole, warnings=warnings)


def _about_twists(floating: Fields) -> Iterator[str]:
    for twist in floating.children("twist", keys("linear angular")):
        if any(abs(v) > VELOCITY_NOISE for key, part in twist.values.items() for v in read_vector(part, twist.at(key))):
            yield f"{twist.where} has the robot's base moving, but it is proven standing still"


class StartState(dict[str, Any]):
    """A request's start state as dicts and lists, with what it was read as, so that it is read only once."""

    def __init__(self, message: object, where: str) -> None:
        self._edit = read_start_state(message, where)
        super().__init__(message_to_dict(message))
        self._as_read = message_to_dict(self)

    def edit(self, where: str) -> StateEdit:
        """Read again if it, or the copy that this is, has been changed in place."""
        with suppress(ValueError):  # an array among the lists, which is a change too
            if self == self._as_read:
                return self._edit
        return read_start_state(dict(self), where)


def read_start_state(message: object, where: str = "start_state") -> StateEdit:
    """MoveIt forgets what the robot carries when a request gives only joints. The arm still holds it, so we do not."""
    if isinstance(message, StartState):
        return message.edit(where)
    fields = Fields(message, STATE, where)
    edit = read_state(fields)
    velocities = _read_velocities(fields.child("joint_state", _JOINT_STATE))
    return edit._replace(drops_attachments=edit.drops_attachments and bool(edit.attachments), velocities=velocities)


def _read_velocities(joints: Fields) -> dict[str, float]:
    names, where = joints.texts("name"), joints.at("velocity")
    # A driver that does not measure a joint's velocity reports NaN.
    speeds = [as_number(speed, where) if speed == speed else 0.0 for speed in joints.items("velocity")]
    if all(abs(speed) <= VELOCITY_NOISE for speed in speeds):
        return {}
    if len(speeds) != len(names):
        raise InputError(f"{where} has {len(speeds)} numbers for {len(names)} names; give one for each, or none")
    return {name: speed for name, speed in zip(names, speeds, strict=True) if speed}
