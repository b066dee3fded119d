"""moveit_msgs/PlanningScene, as edits of a scene."""

from __future__ import annotations

from collections.abc import Sequence

from armtd_safety._errors import InputError
from armtd_safety._io.bags import SCENE_TYPES, is_bag, read_bag
from armtd_safety._io.documents import load_documents
from armtd_safety._io.fields import Fields, as_flag, as_list, keys, refuse_repeats
from armtd_safety._io.files import FilePath, name_of, suffix_of
from armtd_safety._io.messages import fields_of
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.scene.collision_objects import OBJECT, STATE, read_state, read_world_object
from armtd_safety._model.scene.edits import OCTOMAP, Body, Edit, FixedFrame, MovingEdit, ObjectEdit, Part, SceneEdit
from armtd_safety._model.scene.geometry import optional_pose, read_transform
from armtd_safety._model.scene.moving import moving_edit
from armtd_safety._model.scene.octomap import OCTOMAP_FIELDS, about_frames, read_octomap
from armtd_safety._model.scene.sensed import octomap_edit

_SCENE = keys(
    "name robot_state robot_model_name fixed_frame_transforms allowed_collision_matrix link_padding link_scale "
    "object_colors world is_diff moving_obstacles"
)
_WORLD = keys("collision_objects octomap")
_MATRIX = keys("entry_names entry_values default_entry_names default_entry_values")


def load_scene(path: FilePath, topic: str | None = None) -> Sequence[Edit]:
    source = name_of(path)
    if is_bag(path, topic):
        return read_history(*read_bag(path, SCENE_TYPES, topic))
    if suffix_of(path) == ".scene":
        from armtd_safety._model.scene.rviz import load_scene_text  # heavy

        return load_scene_text(path)
    if suffix_of(path) in (".bt", ".ot"):
        return [octomap_edit(source, "", None, OCTOMAP)]
    return read_history(load_documents(path), source)


def read_history(messages: Sequence[object], source: str) -> list[Edit]:
    """Messages in the order in which they were sent, which together must tell the whole scene."""
    many = len(messages) > 1
    read = [read_scene(item, f"{source}, message {n}" if many else source) for n, item in enumerate(messages, 1)]
    edits = [edit for edit, _ in read]
    if any("is_diff" not in (fields_of(message) or {}) for message in messages[1:]):
        raise InputError(
            f"{source}: holds {len(messages)} scenes, and a whole one replaces all before it; "
            "merge them into one, or give each later one is_diff (true to add, false to replace)"
        )
    if all(edit.is_diff for edit in edits):
        # People mark a hand-written scene as a diff so as to publish it. MoveIt's own diffs name the robot.
        adds = any(edit.objects or edit.state.attachments for edit in edits)
        if not adds or any(edit.robot_name for edit in edits):
            raise InputError(
                f"{source}: is_diff is true, so this holds only changes, and the obstacles from before are missing; "
                "save the whole scene from /get_planning_scene, or set is_diff to false if this is all of it"
            )
    # Changes from before the first whole scene are part of it.
    first = next((index for index, edit in enumerate(edits) if not edit.is_diff), 0)
    history: list[Edit] = []
    for edit, moving in read[first:]:
        history += [edit, *moving]
    return history


def read_scene(message: object, source: str) -> tuple[SceneEdit, list[MovingEdit]]:
    """The message's edit, and the moving obstacles that `Scene.save` may have written beside its fields."""
    given = fields_of(message) or {}
    if set(given) == {"scene"}:  # GetPlanningScene's response, or ApplyPlanningScene's request
        message = given["scene"]
    elif given and _WORLD.issuperset(given):  # a PlanningSceneWorld
        message = {"world": message}
    elif not {"joint_names", "joint_trajectory", "goal_constraints"}.isdisjoint(given):
        raise InputError(f"{source}: this is a trajectory or a request; give a moveit_msgs/PlanningScene here")
    fields = Fields(message, _SCENE, source, top=True)
    world, is_diff = fields.child("world", _WORLD), fields.flag("is_diff")
    objects = [read_world_object(item) for item in world.children("collision_objects", OBJECT)]
    _refuse_lost_objects(objects)
    objects += _read_octomap(world.child("octomap", keys("header origin octomap")))
    frames = [
        _read_frame(item) for item in fields.children("fixed_frame_transforms", keys("header child_frame_id transform"))
    ]
    refuse_repeats((frame.name for frame in frames if frame.name), fields.at("fixed_frame_transforms"))
    matrix, warnings = _read_matrix(fields.child("allowed_collision_matrix", _MATRIX))
    moving = fields.values.get("moving_obstacles")
    edit = SceneEdit(
        where=source,
        is_diff=is_diff,
        robot_name=fields.text("robot_model_name"),
        frames=tuple(frames),
        state=read_state(fields.child("robot_state", STATE)),
        matrix=matrix,
        padding=_read_by_link(fields, "padding"),
        scale=_read_by_link(fields, "scale"),
        objects=tuple(objects),
        warnings=warnings,
    )
    return edit, [] if moving is None else [moving_edit(moving, fields.at("moving_obstacles"))]


def _refuse_lost_objects(objects: list[ObjectEdit]) -> None:
    """A second ADD of one id in a message is a copy whose name was not changed, and would replace the first."""
    added: set[str] = set()
    for edit in objects:
        name = edit.body.name
        if edit.operation == "add" and name in added:
            raise InputError(f"{edit.where}.id: {name!r} is repeated, which would lose the first; give each its own id")
        if edit.operation == "remove":
            added -= {name} if name else added
        elif edit.operation != "move":
            added.add(name)


def _read_frame(fields: Fields) -> FixedFrame:
    # MoveIt swaps tf's two names: the header names the new frame, and the child is the planning frame.
    pose = read_transform(fields.values.get("transform", {}), fields.at("transform"))
    return FixedFrame(fields.frame(), fields.text("child_frame_id").removeprefix("/"), pose)


def _read_by_link(scene: Fields, quantity: str) -> dict[str, float]:
    entries = scene.children(f"link_{quantity}", keys(f"link_name {quantity}"))
    refuse_repeats((entry.text("link_name") for entry in entries), scene.at(f"link_{quantity}"))
    for entry in entries:
        entry.require("link_name", quantity)
        if quantity == "scale" and not entry.number("scale") > 0:
            raise InputError(f"{entry.at('scale')} must be above 0; 1 leaves the link as it is")
    return {entry.text("link_name"): entry.length(quantity) for entry in entries}


def _read_matrix(fields: Fields) -> tuple[CollisionMatrix | None, tuple[str, ...]]:
    names, rows = fields.texts("entry_names"), fields.items("entry_values")
    refuse_repeats(names, fields.at("entry_names"))
    if len(rows) != len(names):
        raise InputError(
            f"{fields.at('entry_values')} has {len(rows)} rows for {len(names)} entry_names; give one each"
        )
    pairs, lopsided = {}, []
    for index, row in enumerate(rows):
        where = f"{fields.at('entry_values')}[{index}]"
        flags = as_list(row, where) if fields_of(row) is None else Fields(row, keys("enabled"), where).items("enabled")
        if len(flags) != len(names):
            raise InputError(f"{where} has {len(flags)} values for {len(names)} entry_names; give one for each")
        for other in range(index + 1, len(names)):  # MoveIt reads only the upper triangle
            pairs[frozenset((names[index], names[other]))] = as_flag(flags[other], where)
        lopsided += [
            f"{where} forbids {names[index]!r} to touch {name!r}, but the row of {name!r} allows it, and wins"
            for name, flag in zip(names[:index], flags, strict=False)
            if not flag and pairs[frozenset((name, names[index]))]
        ]

    defaulted, flags = fields.texts("default_entry_names"), fields.items("default_entry_values")
    where = fields.at("default_entry_values")
    refuse_repeats(defaulted, fields.at("default_entry_names"))
    if len(flags) != len(defaulted):
        raise InputError(f"{where} has {len(flags)} values for {len(defaulted)} default_entry_names; give one each")
    defaults = {name: as_flag(flag, where) for name, flag in zip(defaulted, flags, strict=True)}
    return CollisionMatrix(pairs, defaults) if names or defaults else None, tuple(lopsided[:1])


def _read_octomap(placed: Fields) -> list[ObjectEdit]:
    fields = placed.child("octomap", OCTOMAP_FIELDS)
    if not fields.raw("data"):
        return [ObjectEdit(placed.where, "remove", Body(OCTOMAP))] if fields.text("id") else []
    # MoveIt reads only the outer header. A map that names a frame only in its own would otherwise be misplaced.
    frame, pose = placed.frame() or fields.frame(), optional_pose(placed, "origin")
    voxels = read_octomap(fields)
    body = Body(OCTOMAP, pose, (Part((voxels,)),) if len(voxels.sides) else ())
    return [ObjectEdit(placed.where, "add", body, frame, warnings=about_frames(placed, fields))]
