"""Octomaps in both encodings, from a message or a .bt or .ot file, as their occupied cubes.

Both list an octree's nodes depth first. The full one has a record for every node: its log-odds and a mask of the
children that follow. The binary one has two bytes for every inner node: two bits for what each child is.
"""

from __future__ import annotations

import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.fields import Fields, as_number, keys
from armtd_safety._io.files import FilePath, blaming, name_of, read_bytes
from armtd_safety._model.shapes import Voxels

OCTOMAP_FIELDS = keys("header binary id resolution data")
_DEPTH = 16
#: Bytes in a record of the full encoding. The mask is the last.
_RECORD_SIZES = {"OcTree": 5, "OcTreeStamped": 5, "ColorOcTree": 8}
_FIRST_LINES = {b"# Octomap OcTree binary file": True, b"# Octomap OcTree file": False}
_TOO_LARGE = "crop the map to the robot's reach, or use a coarser resolution"

Masks = NDArray[np.uint8]
Indices = NDArray[np.int32]

_OCTANTS = np.array([[child >> axis & 1 for axis in range(3)] for child in range(8)], dtype=np.uint16)
_BIT_COUNTS = np.array([mask.bit_count() for mask in range(256)], dtype=np.int8)
_FREE, _OCCUPIED, _INNER = 1, 2, 3

# MoveIt sends the whole map with every whole scene. Handing back the same Voxels keeps its cover tree.
_maps: weakref.WeakValueDictionary[tuple[bytes, bool, str, float], Voxels] = weakref.WeakValueDictionary()


def read_octomap(fields: Fields) -> Voxels:
    """An octomap_msgs/Octomap."""
    key = fields.raw("data"), fields.flag("binary"), fields.text("id") or "OcTree", fields.number("resolution")
    voxels = _maps.get(key)
    if voxels is None:
        voxels = _maps[key] = decode_octomap(*key, fields.where)
    return voxels


def about_frames(placed: Fields, fields: Fields) -> tuple[str, ...]:
    """A warning if an OctomapWithPose and the Octomap in it name different frames."""
    outer, inner = placed.frame(), fields.frame()
    if outer and inner and outer != inner:
        return (f"{placed.where}: the map is placed in {outer!r}, as in MoveIt, though its own header says {inner!r}",)
    return ()


def load_octomap(path: FilePath) -> Voxels:
    return parse_octomap_file(read_bytes(path), name_of(path))


def parse_octomap_file(content: bytes, source: str) -> Voxels:
    """The first line tells the encoding, whatever the extension."""
    binary = next((binary for line, binary in _FIRST_LINES.items() if content.startswith(line)), None)
    if binary is None:
        raise InputError(f"{source}: does not begin with '# Octomap OcTree'; give a .bt or .ot file saved by octomap")
    header: dict[str, str] = {}
    start = 0
    while "data" not in header:
        end = content.find(b"\n", start, 2**16)
        if end < 0:
            raise InputError(f"{source}: the header has no line 'data'; is the file cut short?")
        key, _, value = content[start:end].decode("latin-1").strip().partition(" ")
        if key in header:
            raise InputError(f"{source}: the header repeats {key!r}; keep one")
        if key and not key.startswith("#"):
            header[key] = value.strip()
        start = end + 1
    for key in ("id", "size", "res"):
        if key not in header:
            raise InputError(f"{source}: the header has no {key!r}; save the map again with octomap")
    size = as_number(header["size"], f"{source}: size", 1e18)
    limits.check_count(int(size), limits.OCTOMAP_NODES, "nodes", source, _TOO_LARGE)
    kind = "OcTree" if header["id"] == "1" else header["id"]  # octomap before 1.4 numbered its types
    return decode_octomap(
        memoryview(content)[start:], binary, kind, as_number(header["res"], f"{source}: res"), source, size
    )


def decode_octomap(
    data: bytes | memoryview, binary: bool, kind: str, resolution: float, where: str, stated_nodes: float | None = None
) -> Voxels:
    if kind not in _RECORD_SIZES:
        raise InputError(
            f"{where}: the id {kind!r} is no occupancy tree that is known; give {', '.join(_RECORD_SIZES)}"
        )
    if not resolution > 0:
        raise InputError(f"{where}: the resolution is {resolution:g}; give the side of the smallest cell in metres")
    record = 2 if binary else _RECORD_SIZES[kind]
    limits.check_count(len(data) // record, limits.OCTOMAP_NODES, "nodes", where, _TOO_LARGE)
    if len(data) % record:
        raise _damaged(where, f"its {len(data)} bytes are no whole number of {record}-byte nodes")
    records = np.frombuffer(data, dtype=np.uint8).reshape(-1, record)
    nodes = len(records)
    if binary and nodes:
        nodes = 1 + sum(int(_BIT_COUNTS[_children(records, code)].sum()) for code in (_FREE, _OCCUPIED, _INNER))
        limits.check_count(nodes, limits.OCTOMAP_NODES, "nodes", where, _TOO_LARGE)
    if stated_nodes not in (None, nodes):
        raise _damaged(where, f"it has {nodes} nodes where its header says {stated_nodes:.0f}")
    centres, sides = [np.empty((0, 3))], [np.empty(0)]
    if nodes:
        for depth, cells in (_binary_leaves if binary else _full_leaves)(records, where):
            width = 2 ** (_DEPTH - depth)
            centres.append(((cells + 0.5) * width - 2 ** (_DEPTH - 1)) * resolution)
            sides.append(np.full(len(cells), width * resolution))
    with blaming(where):
        return Voxels(np.concatenate(centres), np.concatenate(sides))


def _damaged(where: str, problem: str) -> InputError:
    return InputError(f"{where}: the octomap is damaged: {problem}; check that `binary` is right and the data whole")


def _children(records: Masks, code: int) -> Masks:
    """For each binary record, the mask of its children of one kind."""
    nibbles = np.array([sum((byte >> 2 * i & 3 == code) << i for i in range(4)) for byte in range(256)], dtype=np.uint8)
    return np.asarray(nibbles[records[:, 0]] | nibbles[records[:, 1]] << 4, dtype=np.uint8)


def _full_leaves(records: Masks, where: str) -> Iterator[tuple[int, NDArray[np.uint16]]]:
    masks = records[:, -1]
    log_odds = np.ascontiguousarray(records[:, :4]).view("<f4")[:, 0]
    if np.isnan(log_odds[masks == 0]).any():
        raise _damaged(where, "a cell's occupancy is NaN")
    for depth, nodes, cells in _levels(masks, _DEPTH, where):
        yield depth, cells[(masks[nodes] == 0) & (log_odds[nodes] >= 0)]


def _binary_leaves(records: Masks, where: str) -> Iterator[tuple[int, NDArray[np.uint16]]]:
    if not records[0].any():
        raise _damaged(where, "its root has no children, which octomap reads as all of space occupied")
    occupied = _children(records, _OCCUPIED)
    for depth, nodes, cells in _levels(_children(records, _INNER), _DEPTH - 1, where):
        yield depth + 1, _split(cells, occupied[nodes])


def _split(cells: NDArray[np.uint16], masks: Masks) -> NDArray[np.uint16]:
    """The cells one level down that `masks` pick, parent by parent."""
    picked = np.flatnonzero(np.unpackbits(masks, bitorder="little"))
    return np.asarray(2 * cells[picked >> 3] + _OCTANTS[picked & 7], dtype=np.uint16)


def _levels(masks: Masks, deepest: int, where: str) -> Iterator[tuple[int, Indices, NDArray[np.uint16]]]:
    """For each depth: its records, and the whole-number coordinates of their cubes at that depth."""
    counts = _BIT_COUNTS[masks]
    first_slot = np.cumsum(counts, dtype=np.int32) - counts
    record_in = _fill_slots(counts, first_slot, where)
    nodes, cells = np.zeros(1, dtype=np.int32), np.zeros((1, 3), dtype=np.uint16)
    for depth in range(deepest + 1):
        yield depth, nodes, cells
        cells = _split(cells, masks[nodes])
        if not len(cells):
            return
        own = counts[nodes]
        before = np.cumsum(own, dtype=np.int32) - own
        nodes = record_in[np.repeat(first_slot[nodes] - before, own) + np.arange(len(cells), dtype=np.int32)]
    raise _damaged(where, f"it is deeper than {_DEPTH} levels")


def _fill_slots(counts: NDArray[np.int8], first_slot: Indices, where: str) -> Indices:
    """The record that fills each child's slot, the slots being numbered parent by parent.

    A reader would keep a stack of open slots: each record takes the top one, then pushes its own, last child first.
    At any one height pushes and pops alternate, so the k-th slot pushed there goes to the k-th record popped there.
    Two stable sorts by height thus pair them all, with no loop over the records.
    """
    height = first_slot - np.arange(len(counts), dtype=np.int32)  # of the slot that each record takes, from 0
    if height.min() < 0:
        raise _damaged(where, "data follows the end of the tree")
    if height.max() > 7 * _DEPTH:
        raise _damaged(where, f"it is deeper than {_DEPTH} levels")
    if height[-1] + counts[-1] != 0:
        raise _damaged(where, "it ends before its last nodes")
    slots = np.arange(len(counts) - 1, dtype=np.int32)
    slot_height = np.repeat(height + first_slot + counts - 1, counts) - slots
    record_in = np.empty_like(slots)
    record_in[np.argsort(slot_height.astype(np.uint8), kind="stable")] = 1 + np.argsort(
        height[1:].astype(np.uint8), kind="stable"
    )
    return record_in
