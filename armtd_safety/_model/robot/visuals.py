"""A robot's <visual> shapes, for drawing. Nothing that is proven depends on them, so they are read only on request."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple
from xml.etree.ElementTree import Element

from armtd_safety._errors import InputError
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import numbers, parse_robot, required
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.geometry import ShapeReader
from armtd_safety._model.shapes import Shape


class Visual(NamedTuple):
    """A shape in its link's frame, and the URDF's colour for it, as red, green, blue and alpha from 0 to 1."""

    shape: Shape
    colour: tuple[float, ...] | None


def load_visuals(robot: Robot) -> dict[str, list[Visual]]:
    """By link. A link whose visuals are missing or unreadable is left out: draw its collision shapes instead."""
    if robot.description is None:
        return {}
    root = parse_robot(robot.description.urdf, robot.source)
    reader = ShapeReader(Packages(robot.description.folder, robot.description.package_paths), [], as_drawn=True)
    palette = {entry.get("name"): entry for entry in root.iter("material") if entry.find("color") is not None}
    found = {}
    for link in root.findall("link[visual]"):
        with suppress(InputError):
            found[required(link, "name")] = [
                Visual(shape, _colour(visual, palette))
                for visual in link.findall("visual")
                for shape in reader.read(visual)
            ]
    return found


def _colour(visual: Element, palette: dict[str | None, Element]) -> tuple[float, ...] | None:
    for material in visual.findall("material"):
        for source in (material, palette.get(material.get("name"), material)):
            for colour in source.findall("color"):
                with suppress(InputError):
                    return tuple(min(max(value, 0.0), 1.0) for value in numbers(colour, "rgba", 4))
    return None
