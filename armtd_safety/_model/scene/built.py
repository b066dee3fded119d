"""Obstacles and carried objects that are made in Python, as edits of a scene."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import IDENTITY, Array, frozen, rigid, rotation_about
from armtd_safety._errors import InputError
from armtd_safety._io.fields import as_number, as_text
from armtd_safety._model.scene.edits import AttachmentEdit, Body, ObjectEdit, Part
from armtd_safety._model.scene.geometry import read_pose, read_rotation, read_vector
from armtd_safety._model.shapes import Geometry, Shape


class ShapeKeywords(TypedDict, total=False):
    """The keywords that `Scene.with_box` and its like share."""

    position: ArrayLike
    orientation: ArrayLike
    rpy: ArrayLike
    frame: str
    carried_by: str
    weight: float
    touch_links: Iterable[str]


def placed_edit(name: str, geometry: Geometry, given: ShapeKeywords) -> ObjectEdit | AttachmentEdit:
    where = f"the object {name!r}"
    for key in sorted(given.keys() - ShapeKeywords.__annotations__):
        raise InputError(f"{where}: {key} is no keyword; give its sizes, or {', '.join(ShapeKeywords.__annotations__)}")
    pose = IDENTITY.copy()
    pose[:3, 3] = read_vector(given.get("position", (0, 0, 0)), f"{where}: position")
    pose[:3, :3] = _rotation(given, where)
    link = given.get("carried_by", "")
    edit = lasting_edit(where, Body(name, pose, (Part((geometry,)),)), given.get("frame") or link)
    if link:
        return attach_edit(edit, link, given.get("weight", 0.0), given.get("touch_links", ()))
    if "weight" in given or "touch_links" in given:
        raise InputError(f"{where}: only what is carried has a weight or touch_links; give carried_by, a link")
    return edit


def _rotation(given: ShapeKeywords, where: str) -> Array:
    if "rpy" in given:
        if "orientation" in given:
            raise InputError(f"{where}: give orientation or rpy, not both")
        angles = frozen(given["rpy"], (3,), f"{where}: rpy")
        if np.abs(angles).max() > 2 * np.pi + 0.01:
            raise InputError(f"{where}: rpy is {angles.tolist()}, which looks like degrees; give radians")
        roll, pitch, yaw = map(rotation_about, IDENTITY[:3, :3], angles)
        return np.asarray(yaw @ pitch @ roll)
    orientation: Any = given.get("orientation", (0, 0, 0, 1))
    if np.ndim(orientation) == 2:
        pose = IDENTITY.copy()
        pose[:3, :3] = frozen(orientation, (3, 3), f"{where}: orientation")
        return rigid(pose, f"{where}: orientation")[:3, :3]
    return read_rotation(orientation, f"{where}: orientation")


def attach_edit(change: ObjectEdit, link: str, weight: float, touch_links: Iterable[str]) -> AttachmentEdit:
    """As MoveIt's `attachObject` does, this lets the object touch the link that carries it."""
    where = change.where
    if (kilograms := as_number(weight, f"{where}: weight")) < 0:
        raise InputError(f"{where}: weight is {kilograms:g}; give 0 or more kilograms")
    names = [link, *([touch_links] if isinstance(touch_links, str) else touch_links)]
    links = [as_text(name, f"{where}: a link") for name in names]
    return AttachmentEdit(where, links[0], change, frozenset(links), kilograms)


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
    return lasting_edit(where, Body(name, IDENTITY, tuple(parts)), frame)


def lasting_edit(where: str, body: Body, frame: str = "") -> ObjectEdit:
    if not (isinstance(body.name, str) and body.name and isinstance(frame, str)):
        raise InputError(f"{where}: give the obstacle's name, and its frame if any, as text")
    return ObjectEdit(where, "add", body._replace(name=str(body.name)), str(frame).removeprefix("/"), lasting=True)


def any_pose(pose: Any, where: str) -> Array:
    """A 4 x 4 matrix, a Pose, or None for no move."""
    if pose is None:
        return IDENTITY
    is_matrix = isinstance(pose, list | tuple | np.ndarray) and len(pose) == 4
    return (rigid if is_matrix else read_pose)(pose, f"{where}: pose")
