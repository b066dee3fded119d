"""The triangles of a COLLADA scene, in metres.

The libraries for this format are made for drawing, and skip what they cannot read. Here that is an error.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, rotation_about
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import decode
from armtd_safety._io.triangles import MeshFile, check_count, loose_triangles
from armtd_safety._io.xml import MOST_XML_DEPTH, MOST_XML_ELEMENTS, number, parse_xml, required

_UPRIGHT = {
    "Z_UP": None,
    "Y_UP": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "X_UP": np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]]),
}
_TRANSFORM_SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3}
_SURFACES = ("triangles", "polylist", "polygons", "trifans", "tristrips")
_WITHOUT_AREA = ("source", "vertices", "extra", "lines", "linestrips")
_MOST_PLACEMENTS = MOST_XML_ELEMENTS // 10


def read_collada(data: bytes) -> MeshFile:
    declared = re.finditer(rb'<(?:triangles|polylist)\s[^<>]{0,500}count="(\d{1,12})"', data)
    check_count(sum(int(surface[1]) for surface in declared))  # before the text is copied and parsed
    root = parse_xml(decode(data, "its text"), "it", limits.BINARY_BYTES)
    if root.tag != "COLLADA":
        raise InputError(f"it starts with <{root.tag}>, not <COLLADA>")
    if len({number(unit, "meter", "1") for unit in root.iter("unit")}) > 1:
        raise InputError("its parts are in different units; export it with one")
    metres = next((number(unit, "meter", "1") for unit in root.iter("unit")), 1.0)
    if not metres > 0:
        raise InputError(f"its unit is {metres:g} m; give a length above 0")
    up = {(axis.text or "").strip().upper() for axis in root.iter("up_axis")} or {"Z_UP"}
    if len(up) > 1 or not up <= _UPRIGHT.keys():
        raise InputError(f"its up_axis is {' and '.join(sorted(up))!r}; give one of {', '.join(_UPRIGHT)}")
    with np.errstate(all="ignore"):  # Mesh refuses what overflows
        return loose_triangles(_Document(root).corners() * metres, _UPRIGHT[up.pop()])


class _Document:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._parts: dict[tuple[str, str], list[Element]] = {}
        for element in root.iter():
            if "id" in element.attrib:
                self._parts.setdefault((element.tag, "#" + element.attrib["id"]), []).append(element)
        self._visited = 0

    def corners(self) -> Array:
        """(triangles, 3, 3), with every node's transform applied."""
        chosen = self._root.find("scene/instance_visual_scene")
        scenes = [*self._root.iter("visual_scene")] if chosen is None else [self._target(chosen, "visual_scene")]
        if len(scenes) != 1:
            raise InputError("it does not say which <visual_scene> to use; export it with one")
        placed = [*self._placements(scenes[0], IDENTITY, 0)]
        read: dict[Element, Array] = {}
        count = 0
        for geometry, _ in placed:
            if geometry not in read:
                read[geometry] = self._geometry(geometry)
            check_count(count := count + len(read[geometry]))
        parts = [read[geometry] @ pose[:3, :3].T + pose[:3, 3] for geometry, pose in placed]
        parts = [
            part[:, ::-1] if np.linalg.det(pose) < 0 else part for part, (_, pose) in zip(parts, placed, strict=True)
        ]
        return np.concatenate([np.empty((0, 3, 3)), *parts])

    def _target(self, link: Element, tag: str, attribute: str = "url") -> Element:
        found = self._parts.get((tag, address := required(link, attribute)), [])
        if len(found) != 1:
            raise InputError(f"it has {len(found)} <{tag}> elements with the address {address!r}, and needs one")
        return found[0]

    def _placements(self, node: Element, pose: Array, depth: int) -> Iterator[tuple[Element, Array]]:
        self._visited += 1 + len(node)
        if depth > MOST_XML_DEPTH or self._visited > _MOST_PLACEMENTS:
            raise InputError(f"its nodes form a loop, or have over {_MOST_PLACEMENTS:,} parts, which is the limit")
        for child in node:
            if child.tag in _TRANSFORM_SIZES:
                pose = pose @ _transform(child)
        for child in node:
            if child.tag in ("node", "instance_node"):
                yield from self._placements(
                    child if child.tag == "node" else self._target(child, "node"), pose, depth + 1
                )
            elif child.tag == "instance_geometry":
                yield self._target(child, "geometry"), pose
            elif child.tag == "instance_controller" or (child.tag in ("skew", "lookat") and _holds_shapes(node)):
                raise InputError(f"it uses <{child.tag}>, which cannot be read; export it as a plain mesh")

    def _geometry(self, geometry: Element) -> Array:
        if (mesh := geometry.find("mesh")) is None:
            raise InputError(f"the geometry {geometry.get('id')!r} is not a <mesh>; export it as a plain mesh")
        parts, count = [np.empty((0, 3, 3))], 0
        for surface in mesh:
            if surface.tag not in (*_SURFACES, *_WITHOUT_AREA):
                raise InputError(f"it uses <{surface.tag}>, which cannot be read; export it as triangles")
            if surface.tag in _SURFACES:
                parts.append(self._surface(surface))
                check_count(count := count + len(parts[-1]))
        return np.concatenate(parts)

    def _surface(self, surface: Element) -> Array:
        inputs = surface.findall("input")
        vertex = next((entry for entry in inputs if entry.get("semantic") == "VERTEX"), None)
        if vertex is None or surface.find("ph") is not None:
            raise InputError(f"a <{surface.tag}> has holes, or no VERTEX input; export it as triangles")
        stride = 1 + max(_whole(entry, "offset") for entry in inputs)
        runs = [_values(run, np.int64) for run in surface.findall("p")]
        lengths = np.array([len(run) // stride for run in runs], dtype=np.int64)
        indices = np.concatenate([np.empty(0, np.int64), *runs])[_whole(vertex, "offset") :: stride]
        if surface.tag == "triangles":
            lengths = np.full(len(indices) // 3, 3)
        elif surface.tag == "polylist":
            lengths = _values(surface.find("vcount"), np.int64)
        complete = not any(len(run) % stride for run in runs) and ((lengths >= 0) & (lengths <= len(indices))).all()
        if not complete or lengths.sum() != len(indices) or len(lengths) < _whole(surface, "count"):
            raise InputError(f"the indices of a <{surface.tag}> do not match its counts, so the file is damaged")
        points = self._positions(self._target(vertex, "vertices", "source"))
        if len(indices) and not 0 <= indices.min() <= indices.max() < len(points):
            raise InputError(f"a <{surface.tag}> names a vertex outside 0 to {len(points) - 1}")
        return np.asarray(points[indices[_triangulate(lengths, strips=surface.tag == "tristrips")]])

    def _positions(self, vertices: Element) -> Array:
        position = vertices.find("input[@semantic='POSITION']")
        accessor = None if position is None else self._target(position, "source", "source").find("*/accessor")
        if accessor is None:
            raise InputError("a <vertices> has no POSITION source with an accessor")
        values = _values(self._target(accessor, "float_array", "source"), np.float64)
        count, stride, offset = (_whole(accessor, name) for name in ("count", "stride", "offset"))
        names = [(entry.get("name") or "").upper() for entry in accessor.findall("param")] or ["X", "Y", "Z"]
        if names[:3] != ["X", "Y", "Z"] or stride < 3 or offset + count * stride > len(values):
            raise InputError("a list of positions is cut short, or is not X, Y and Z")
        return values[offset : offset + count * stride].reshape(count, stride)[:, :3]


def _holds_shapes(node: Element) -> bool:
    return any(part.tag in ("instance_geometry", "instance_node") for part in node.iter())


def _whole(element: Element, attribute: str) -> int:
    value = number(element, attribute, "0")
    if not 0 <= value < 1 << 31 or value % 1:
        raise InputError(f"<{element.tag}> has {attribute} {value:g}; give a whole number")
    return int(value)


def _values(element: Element | None, kind: type[np.float64 | np.int64]) -> np.ndarray:
    """In pieces, since a list of all the words would take ten times the file's size."""
    text = "" if element is None else (element.text or "").replace("\n", " ").replace("\t", " ")
    pieces, start = [np.empty(0, kind)], 0
    while start < len(text):
        end = found if (found := text.find(" ", start + (1 << 20))) > 0 else len(text)
        try:
            pieces.append(np.array(text[start:end].split(), dtype=kind))
        except (ValueError, OverflowError) as error:
            raise InputError(f"a list of numbers holds something else ({str(error)[:80]})") from None
        start = end
    return np.concatenate(pieces)


def _transform(element: Element) -> Array:
    values, pose = _values(element, np.float64), np.eye(4)
    if len(values) != _TRANSFORM_SIZES[element.tag] or not np.isfinite(values).all():
        raise InputError(f"a <{element.tag}> must hold {_TRANSFORM_SIZES[element.tag]} finite numbers")
    if element.tag == "matrix":
        pose = values.reshape(4, 4)
        if not np.allclose(pose[3], IDENTITY[3], atol=1e-6):
            raise InputError("a <matrix> does not end in 0 0 0 1; write it row by row")
    elif element.tag == "translate":
        pose[:3, 3] = values
    elif element.tag == "scale":
        pose[:3, :3] = np.diag(values)
    elif length := math.hypot(*values[:3]):
        pose[:3, :3] = rotation_about(values[:3] / length, math.radians(values[3]))
    return pose


def _triangulate(lengths: np.ndarray, *, strips: bool) -> np.ndarray:
    """Corner numbers (triangles, 3) for polygons of these lengths laid end to end, each a fan or else a strip."""
    counts = np.maximum(lengths - 2, 0)
    check_count(int(counts.sum()))
    first = np.repeat(np.cumsum(lengths) - lengths, counts)
    step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    if strips:
        return np.stack([first + step + step % 2, first + step + 1 - step % 2, first + step + 2], axis=1)
    return np.stack([first, first + step + 1, first + step + 2], axis=1)
