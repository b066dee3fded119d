"""moveit_msgs' CollisionObject, AttachedCollisionObject and RobotState, as edits of a scene."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._formats.fields import Fields, keys, refuse_repeats
from armtd_safety._formats.geometry import SHAPE_LISTS, optional_pose, read_parts, read_poses, read_transform
from armtd_safety._formats.messages import message_to_dict
from armtd_safety._model.arrays import IDENTITY
from armtd_safety._model.edits import OCTOMAP, AttachmentEdit, Body, ObjectEdit, Part, StateEdit

OBJECT = keys(
    "header pose id type primitives primitive_poses meshes mesh_poses planes plane_poses "
    "subframe_names subframe_poses operation"
)
ATTACHED = keys("link_name object touch_links detach_posture weight")
STATE = keys("joint_state multi_dof_joint_state attached_collision_objects is_diff")
_JOINT_STATE = keys("header name position velocity effort")
_MULTI_DOF_STATE = keys("header joint_names transforms twist wrench")
_OPERATIONS = {0: "add", 1: "remove", 2: "append", 3: "move"}


def read_object(fields: Fields) -> ObjectEdit:
    name, operation = fields.text("id"), fields.choice("operation", _OPERATIONS, 0)
    if name == OCTOMAP:
        raise InputError(f"{fields.at('id')} is {OCTOMAP}, which is reserved; give another name")
    if operation == "remove":
        return ObjectEdit(fields.where, operation, Body(name))
    if not name:
        raise InputError(f"{fields.at('id')} is missing; give the object a name")
    pose = optional_pose(fields, "pose")
    if operation == "move":
        poses = tuple(pose for _, key, _ in SHAPE_LISTS for pose in read_poses(fields, key))
        return ObjectEdit(fields.where, operation, Body(name, pose), fields.frame(), poses)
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
    return AttachmentEdit(fields.where, fields.text("link_name"), change, frozenset(fields.texts("touch_links")))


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
    return StateEdit(fields.where, positions, transforms, floating.frame(), attachments, drops_attachments=whole)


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
    edit = read_state(Fields(message, STATE, where))
    return edit if edit.attachments else edit._replace(drops_attachments=False)
