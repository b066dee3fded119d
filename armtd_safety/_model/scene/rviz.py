"""The .scene text that RViz exports, with object poses and subframes or, in its older form, without."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, IDENTITY, Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import FilePath, check_readable, name_of, read_text
from armtd_safety._model.scene.edits import OCTOMAP, Body, ObjectEdit, Part
from armtd_safety._model.scene.geometry import read_mesh, read_plane, read_pose, read_primitive
from armtd_safety._model.shapes import Geometry

_WORD = re.compile(r"\s*(\S*)")
_REST_OF_LINE = re.compile(r".*")
_TWO_WORDS_ON_NEXT_LINE = re.compile(r"\s*\S+[^\S\n]+\S")
_SIZES = {"box": 3, "sphere": 1, "cylinder": 2, "cone": 2}


def load_scene_text(path: FilePath) -> list[ObjectEdit]:
    return parse_scene_text(read_text(path, guess=False), name_of(path))


def parse_scene_text(text: str, source: str) -> list[ObjectEdit]:
    limits.check_count(text.count("\n"), limits.TEXT_VALUES, "lines", source, "simplify its meshes")
    words = _Words(text, source)
    if words.rest_of_line().startswith("* "):
        raise InputError(f"{source}: line 1 must be the scene's name; add one above the first object")
    edits: dict[str, ObjectEdit] = {}
    has_poses = None
    while (marker := words.next("'* name' or the final '.'")) != ".":
        if marker != "*":
            raise words.error(f"found {marker[:30]!r} where '* name' or the final '.' belongs; check the counts above")
        name, where = words.rest_of_line(), words.where()
        check_readable(name, where)
        if not name or name == OCTOMAP or name in edits:
            raise words.error(f"the name {name!r} is empty, reserved or repeated; give each object its own")
        if has_poses is None:
            has_poses = bool(_TWO_WORDS_ON_NEXT_LINE.match(text, words.position))
        pose = words.pose() if has_poses else IDENTITY
        parts = tuple(_read_part(words) for _ in range(words.count("the number of shapes")))
        subframes = {}
        for _ in range(words.count("the number of subframes") if has_poses else 0):
            if (subframe := words.next("a subframe's name")) in subframes:
                raise words.error(f"the subframe {subframe!r} is repeated; give each its own name")
            check_readable(subframe, words.where())
            subframes[subframe] = words.pose()
        edits[name] = ObjectEdit(where, "add", Body(name, pose, parts, subframes))
    if text[words.position :].strip():
        raise words.error("text follows this final '.', and would be lost; move the '.' to the end of the file")
    return list(edits.values())


def _read_part(words: _Words) -> Part:
    kind = words.next("a shape")
    where = words.where()
    geometries: tuple[Geometry, ...]
    if kind in _SIZES:
        sizes = words.numbers(_SIZES[kind])
        # A cylinder or cone is radius, then length: the reverse of the message.
        geometries = read_primitive({"type": kind, "dimensions": sizes[::-1] if len(sizes) == 2 else sizes}, where)
    elif kind == "plane":
        geometries = read_plane(words.numbers(4), where)
    elif kind == "mesh":
        vertices, triangles = words.count("the number of vertices"), words.count("the number of triangles")
        limits.check_count(triangles, limits.TRIANGLES, "triangles", where, "simplify the mesh")
        limits.check_count(vertices, 3 * limits.TRIANGLES, "vertices", where, "simplify the mesh")
        points = np.fromiter((words.number() for _ in range(3 * vertices)), np.float64)
        indices = np.fromiter((words.count("a vertex's index") for _ in range(3 * triangles)), np.int64)
        geometries = read_mesh({"vertices": points.reshape(-1, 3), "triangles": indices.reshape(-1, 3)}, where)
    else:
        raise words.error(f"{kind[:30]!r} is no shape; give box, sphere, cylinder, cone, plane or mesh")
    pose = words.pose()
    words.numbers(4)  # the colour
    return Part(geometries, pose)


class _Words:
    """Like MoveIt's reader, this minds line ends only after names."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        self.position = 0
        self._line, self._counted = 1, 0

    def where(self) -> str:
        self._line += self.text.count("\n", self._counted, self.position)
        self._counted = self.position
        return f"{self.source}: line {self._line}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where()}: {problem}")

    def _take(self, pattern: re.Pattern[str]) -> Any:
        match: Any = pattern.match(self.text, self.position)
        self.position = match.end()
        return match

    def rest_of_line(self) -> str:
        return str(self._take(_REST_OF_LINE)[0]).strip()

    def next(self, wanted: str) -> str:
        word: str = self._take(_WORD)[1]
        if not word:
            raise self.error(f"the file ends where {wanted} belongs; is it cut short?")
        return word

    def count(self, wanted: str) -> int:
        word = self.next(wanted)
        if not (word.isascii() and word.isdigit() and len(word) < 16):
            raise self.error(f"found {word[:30]!r} where {wanted} belongs; give a whole number")
        return int(word)

    def number(self) -> float:
        word = self.next("a number")
        try:
            # RViz writes decimal commas in some locales.
            if "_" not in word and abs(value := float(word.replace(",", "."))) <= COORDINATE_RANGE:
                return value
        except ValueError:
            pass
        raise self.error(f"found {word[:30]!r} where a number belongs; give a finite one within ±{COORDINATE_RANGE:g}")

    def numbers(self, count: int) -> list[float]:
        return [self.number() for _ in range(count)]

    def pose(self) -> Array:
        return read_pose(self.numbers(7), self.where())
