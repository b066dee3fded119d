"""Moving obstacles: our own file format, and armtd_msgs/MovingObstacles, which it mirrors."""

from __future__ import annotations

from armtd_safety._arrays import frozen
from armtd_safety._errors import InputError
from armtd_safety._io.fields import HEADER, Fields, check_version, keys, refuse_repeats
from armtd_safety._io.messages import fields_of
from armtd_safety._model.scene.collision_objects import OBJECT, read_world_object
from armtd_safety._model.scene.edits import MovingEdit, ObjectEdit
from armtd_safety._model.scene.geometry import read_vector
from armtd_safety._model.scene.world import Movement

VERSION = 1


def moving_edit(source: object, where: str) -> MovingEdit:
    check_version(fields_of(source) or {}, VERSION, where)
    fields = Fields(source, keys("version stamp obstacles"), where, top=True)
    fields.require("obstacles")
    stamp = fields.seconds("stamp") if fields.has("stamp") else None
    entries = fields.children("obstacles", keys("object observed velocity speed_bound"))
    obstacles = tuple(_read_obstacle(entry, stamp) for entry in entries)
    refuse_repeats((edit.body.name for edit, _ in obstacles), fields.at("obstacles"))
    return MovingEdit(where, obstacles)


def _read_obstacle(fields: Fields, stamp: float | None) -> tuple[ObjectEdit, Movement]:
    fields.require("object")
    shapes = fields.child("object", OBJECT)
    # Each message lists all that moves, so an operation has no meaning.
    edit = read_world_object(Fields({**shapes.values, "operation": 0}, OBJECT, shapes.where))
    own_stamp = shapes.child("header", HEADER).seconds("stamp")
    observed = fields.seconds("observed") if fields.has("observed") else own_stamp or stamp
    if observed is None:
        raise InputError(f"{fields.at('observed')} is missing; give the time in seconds at which it was at this pose")
    if not (fields.has("velocity") or fields.has("speed_bound")):
        raise InputError(f"{fields.where} has neither velocity nor speed_bound; give one or both, in m/s")
    where = fields.at("velocity")
    velocity = frozen(read_vector(fields.values.get("velocity", {}), where), (3,), where)
    return edit, Movement(observed, velocity, fields.length("speed_bound"))
