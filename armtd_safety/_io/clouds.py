"""Point clouds: arrays, sensor_msgs/PointCloud2, and PCD and PLY files."""

from __future__ import annotations

import io
import os
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.documents import load_document
from armtd_safety._io.fields import Fields, as_number, keys, refuse_repeats
from armtd_safety._io.files import decode, read_bytes, suffix_of
from armtd_safety._io.messages import fields_of

TOO_MANY = "crop the cloud to the robot's reach, or thin it and give a larger radius"
_WANTED = ("x", "y", "z", "radius")
_MESSAGE = keys("header height width fields is_bigendian point_step row_step data is_dense")
_MESSAGE_TYPES = {1: "int8", 2: "uint8", 3: "int16", 4: "uint16", 5: "int32", 6: "uint32", 7: "float32", 8: "float64"}
_PCD_TYPES = {"F4", "F8", "I1", "I2", "I4", "I8", "U1", "U2", "U4", "U8"}
_PLY_ALIASES = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_PLY_TYPES = dict(zip(_PLY_ALIASES, _MESSAGE_TYPES.values(), strict=True)) | {t: t for t in _MESSAGE_TYPES.values()}
_PLY_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


class PointCloud(NamedTuple):
    """`points` (n, 3) still holds those with no return."""

    points: Array
    radii: Array | None = None
    frame: str = ""
    has_viewpoint: bool = False


class _Column(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    repeats: int = 1

    @property
    def size(self) -> int:
        return self.dtype.itemsize * self.repeats


def read_points(cloud: object) -> Array:
    """The x, y and z (n, 3) of a PointCloud2, a PCD or PLY file or an array, as they are: in the cloud's own frame,
    and with the points that had no return."""
    return read_cloud(cloud, "the point cloud").points


def read_cloud(source: object, where: str) -> PointCloud:
    if isinstance(source, str | os.PathLike):
        if suffix_of(source) in (".yaml", ".yml", ".json"):
            return _read_message(load_document(source), where)
        return parse_cloud_file(read_bytes(source), where)
    if fields_of(source) is not None:
        return _read_message(source, where)
    try:
        array = np.asarray(source)
    except ValueError:
        raise InputError(f"{where}: give rows of x, y and z") from None
    if array.dtype.names:
        limits.check_count(array.size, limits.CLOUD_POINTS, "points", where, TOO_MANY)
        return _gather({name: array[name] for name in array.dtype.names}, where)
    if array.dtype.kind not in "fiu" or (array.size and (array.ndim < 2 or array.shape[-1] != 3)):
        raise InputError(f"{where} is an array of {array.dtype} with shape {array.shape}; give rows of x, y and z")
    limits.check_count(array.size // 3, limits.CLOUD_POINTS, "points", where, TOO_MANY)
    return PointCloud(array.reshape(-1, 3).astype(np.float64, copy=False))


def _gather(columns: Mapping[str, NDArray[Any]], where: str) -> PointCloud:
    if not {"x", "y", "z"}.issubset(columns):
        raise InputError(f"{where}: give the fields x, y and z, of one number each")
    with np.errstate(invalid="ignore"):  # a signalling NaN is no return, like any other
        points = np.stack([columns[axis].reshape(-1) for axis in "xyz"], axis=1, dtype=np.float64)
        return PointCloud(points, columns["radius"].reshape(-1).astype(np.float64) if "radius" in columns else None)


def _whole(value: Any, where: str) -> int:
    number = as_number(value, where, 1e15)
    if number < 0 or number % 1:
        raise InputError(f"{where} is {number:g}; give a whole number, 0 or more")
    return int(number)


def _read_message(message: object, where: str) -> PointCloud:
    fields = Fields(message, _MESSAGE, where, top=True)
    height, width, point_step, row_step = (
        _whole(fields.values.get(key), fields.at(key)) for key in ("height", "width", "point_step", "row_step")
    )
    limits.check_count(max(height * width, height, width), limits.CLOUD_POINTS, "points", where, TOO_MANY)
    data = fields.raw("data")
    row_step = row_step or width * point_step
    if len(data) != height * row_step or row_step < width * point_step:
        raise InputError(
            f"{fields.at('data')} has {len(data)} bytes, which does not fit {height} rows of {width} points with "
            f"point_step {point_step} and row_step {row_step}; is it cut short?"
        )
    if not data:
        return PointCloud(np.empty((0, 3)), np.empty(0), fields.frame())
    described = fields.children("fields", keys("name offset datatype count"))
    wanted = [field for field in described if field.text("name") in _WANTED]
    refuse_repeats((field.text("name") for field in wanted), fields.at("fields"))
    columns = {}
    for field in wanted:
        order = ">" if fields.flag("is_bigendian") else "<"
        dtype = np.dtype(field.choice("datatype", _MESSAGE_TYPES)).newbyteorder(order)  # type: ignore[arg-type]
        offset = _whole(field.values.get("offset", 0), field.at("offset"))
        if offset + dtype.itemsize > min(point_step, row_step) or field.number("count") > 1:
            raise InputError(f"{field.where} must be one number that lies within point_step ({point_step} bytes)")
        columns[field.text("name")] = np.ndarray((height, width), dtype, data, offset, (row_step, point_step))
    return _gather(columns, where)._replace(frame=fields.frame())


def parse_cloud_file(content: bytes, source: str) -> PointCloud:
    """The first line tells the format, whatever the extension."""
    if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or (
        len(content) <= limits.TEXT_BYTES and b"\n" not in content
    ):
        content = decode(content, source).encode()  # text with a byte-order mark, or with \r for line ends
    return (_parse_ply if content.lstrip()[:3] == b"ply" else _parse_pcd)(content, source)


def _header_lines(content: bytes, source: str) -> Iterator[tuple[list[str], int]]:
    """Each line's words, and where the next line starts."""
    start = 0
    while (end := content.find(b"\n", start, 2**16)) >= 0:
        if words := content[start:end].decode("latin-1").split():
            yield words, end + 1
        start = end + 1
    raise InputError(f"{source}: the header does not end; give a whole PCD or PLY file")


def _parse_pcd(content: bytes, source: str) -> PointCloud:
    header: dict[str, list[str]] = {}
    lines = _header_lines(content, source)
    while "DATA" not in header:
        (key, *values), start = next(lines)
        if key.startswith("#"):
            continue
        if key in header or key not in keys("VERSION FIELDS SIZE TYPE COUNT WIDTH HEIGHT VIEWPOINT POINTS DATA"):
            raise InputError(f"{source}: {key[:20]!r} is repeated, or no part of a PCD header; give a PCD or PLY file")
        header[key] = values
    names = header.get("FIELDS", [])
    sizes, kinds, repeats = header.get("SIZE", []), header.get("TYPE", []), header.get("COUNT", ["1"] * len(names))
    if not len(names) == len(sizes) == len(kinds) == len(repeats):
        raise InputError(f"{source}: FIELDS, SIZE, TYPE and COUNT differ in length; give one entry for each field")
    columns = []
    for name, size, kind, repeat in zip(names, sizes, kinds, repeats, strict=True):
        if kind + size not in _PCD_TYPES:
            raise InputError(f"{source}: the field {name} has TYPE {kind} and SIZE {size}, which is no number type")
        columns.append(_Column(name, np.dtype(f"<{kind.lower()}{size}"), _whole(repeat, f"{source}: COUNT")))
    stated = {
        key: _whole(" ".join(header[key]), f"{source}: {key}") for key in ("WIDTH", "HEIGHT", "POINTS") if key in header
    }
    grid = stated["WIDTH"] * stated.get("HEIGHT", 1) if "WIDTH" in stated else stated.get("POINTS")
    count = stated.get("POINTS", grid)
    limits.check_count(count or 0, limits.CLOUD_POINTS, "points", source, TOO_MANY)
    if count is None or count != grid:
        raise InputError(f"{source}: POINTS must be given, and equal WIDTH times HEIGHT")

    body, encoding = memoryview(content)[start:], " ".join(header["DATA"])
    if encoding == "ascii":
        cloud = _read_rows(body, columns, count, source, alone=True)
    elif encoding == "binary":
        cloud = _read_records(body, columns, count, source, alone=True)
    elif encoding == "binary_compressed":
        unpacked = _unpack(body, count * sum(column.size for column in columns), source)
        cloud = _read_records(unpacked, columns, count, source, alone=True, by_column=True)
    else:
        raise InputError(f"{source}: DATA is {encoding!r}; give ascii, binary or binary_compressed")
    viewpoint = [as_number(word, f"{source}: VIEWPOINT") for word in header.get("VIEWPOINT", [])]
    return cloud._replace(has_viewpoint=viewpoint not in ([], [0, 0, 0, 1, 0, 0, 0]))


def _unpack(body: memoryview, size: int, source: str) -> memoryview:
    import lzf

    limits.check_count(size, limits.BINARY_BYTES, "unpacked bytes", source, TOO_MANY)
    if not size:
        return memoryview(b"")
    try:
        packed_size, stated_size = struct.unpack_from("<II", body)
        unpacked = (
            lzf.decompress(bytes(body[8 : 8 + packed_size]), size) if stated_size == size and packed_size else None
        )
    except (struct.error, ValueError):
        unpacked = None
    if unpacked is None:
        raise InputError(f"{source}: the compressed data does not match the header; is the file cut short?")
    return memoryview(unpacked)


def _parse_ply(content: bytes, source: str) -> PointCloud:
    encoding, start = "", 0
    elements: list[tuple[str, int, list[list[str]]]] = []
    for words, start in _header_lines(content, source):  # noqa: B007
        match words:
            case ["end_header"]:
                break
            case ["format", encoding, _] if encoding in _PLY_ORDERS:
                pass
            case ["element", name, number]:
                elements.append((name, _whole(number, f"{source}: element {name}"), []))
            case ["property", *described] if elements:
                elements[-1][2].append(described)
            case ["ply" | "comment" | "obj_info", *_]:
                pass
            case _:
                raise InputError(f"{source}: {' '.join(words)[:40]!r} is no part of a PLY header")
    used = [element for element in elements if element[1] or element[0] == "vertex"]
    refuse_repeats((name for name, _, _ in used), source)
    if encoding not in _PLY_ORDERS or not used or used[0][0] != "vertex":
        raise InputError(f"{source}: the header needs a format line, and vertex as its first element")
    (_, count, properties), *others = used
    limits.check_count(count, limits.CLOUD_POINTS, "points", source, TOO_MANY)
    if any(name in ("face", "tristrips") for name, _, _ in others):
        raise InputError(f"{source}: this is a mesh, whose corners do not cover its faces; add it as a mesh instead")
    columns = []
    for described in properties:
        if len(described) != 2 or described[0] not in _PLY_TYPES:
            raise InputError(f"{source}: the vertex property {' '.join(described)!r} is not one number; leave it out")
        columns.append(_Column(described[1], np.dtype(_PLY_TYPES[described[0]]).newbyteorder(_PLY_ORDERS[encoding])))  # type: ignore[arg-type]
    read = _read_rows if encoding == "ascii" else _read_records
    return read(memoryview(content)[start:], columns, count, source, alone=not others)


def _wanted(columns: Sequence[_Column], source: str) -> dict[str, int]:
    found = [(column.name, index) for index, column in enumerate(columns) if column.name in _WANTED]
    refuse_repeats((name for name, _ in found), source)
    if not {"x", "y", "z"}.issubset(dict(found)) or any(columns[index].repeats != 1 for _, index in found):
        raise InputError(f"{source}: give the fields x, y and z, of one number each")
    return dict(found)


def _read_rows(body: memoryview, columns: Sequence[_Column], count: int, source: str, *, alone: bool) -> PointCloud:
    """One line of text for each point. `alone` says that nothing may follow them."""
    wanted = _wanted(columns, source)
    if alone:  # whatever the header says
        lines = sum(bytes(body[start : start + 2**20]).count(b"\n") for start in range(0, len(body), 2**20))
        limits.check_count(lines, limits.CLOUD_POINTS, "lines", source, TOO_MANY)
    text = bytes(body).strip()
    width = sum(column.repeats for column in columns)
    table = np.empty((0, 0))
    if text:
        rows = (line for line in io.BytesIO(text) if not line.isspace())
        try:
            table = np.loadtxt(
                rows, ndmin=2, comments=None, max_rows=None if alone else max(count, 1), encoding="latin-1"
            )
        except ValueError as error:
            raise InputError(
                f"{source}: each point must be a line of {width} numbers ({str(error).split(';')[0]})"
            ) from None
    if not count and not (alone and text):
        return PointCloud(np.empty((0, 3)), np.empty(0))
    if table.shape != (count, width):
        raise InputError(
            f"{source}: has {len(table)} lines of {table.shape[1]} numbers where its header says {count} of {width}; "
            "is the file cut short?"
        )
    return _gather({name: table[:, sum(c.repeats for c in columns[:at])] for name, at in wanted.items()}, source)


def _read_records(
    body: memoryview, columns: Sequence[_Column], count: int, source: str, *, alone: bool, by_column: bool = False
) -> PointCloud:
    """Packed numbers, point after point or else field after field."""
    wanted = _wanted(columns, source)
    step = sum(column.size for column in columns)
    # PCL pads its files with zeros. Anything else after the points would be more points than the header admits.
    if len(body) < count * step or (alone and bytes(body[count * step :]).strip(b"\0\r\n")):
        raise InputError(
            f"{source}: has {len(body)} bytes of points where its header says {count * step}; is the file cut short?"
        )
    if not count:
        return PointCloud(np.empty((0, 3)), np.empty(0))
    found = {}
    for name, index in wanted.items():
        column, before = columns[index], sum(column.size for column in columns[:index])
        offset, stride = (before * count, column.size) if by_column else (before, step)
        found[name] = np.ndarray((count,), column.dtype, body, offset, (stride,))
    return _gather(found, source)
