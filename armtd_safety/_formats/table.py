"""Trajectories as CSV: a row for each point, under a header that names the time and the joints."""

from __future__ import annotations

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._formats import limits
from armtd_safety._formats.files import blaming, check_readable
from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import Trajectory

_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?").fullmatch
_MAYBE_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}").fullmatch
_WITH_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]").fullmatch
_QUANTITY = re.compile(r"(.+)[._/: ](pos|position|vel|velocity|acc|accel|acceleration)", re.IGNORECASE).fullmatch
_ONLY_A_UNIT = re.compile(r"[(\[]?(-|[mn]?s|sec|(rad|m|mm|deg|°)(/s.{0,2})?)[)\]]?").fullmatch
_TIME_NAMES = ("t", "time", "time_from_start", "time from start", "time_s", "seconds")
_TIME_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "ns": 1e-9}
_JOINT_UNITS = {"": 1.0, "rad": 1.0, "m": 1.0, "deg": math.pi / 180, "°": math.pi / 180, "mm": 1e-3}
_PER_TIME = {"pos": ("",), "vel": ("/s",), "acc": ("/s^2", "/s2", "/s²")}
#: Rows that may stand above the header, and characters in a column's name.
_TITLE_ROWS, _NAME_LENGTH = 100, 500


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(text: str, source: str) -> Trajectory:
    fix = "split the trajectory, or sample it less often"
    limits.check_count(sum(map(text.count, ",;\t\n")), limits.TEXT_VALUES, "values", source, fix)
    limits.check_count(text.count("\n"), 2 * limits.TRAJECTORY_POINTS + _TITLE_ROWS, "lines", source, fix)
    if text.startswith("%time,field."):
        raise InputError(f"{source}: `rostopic echo -p` puts a whole message on one row; save it without -p, as .yaml")
    delimiter, header = _find_header(text, source)
    points = len(re.findall(r"([0-9]).*", text.split("\n", header.line)[-1]))  # lines with a digit, counted unparsed
    limits.check_count(points, limits.TRAJECTORY_POINTS, "points", source, fix)
    rows = [row for row in _rows(text, delimiter, source) if row.line > header.line]
    columns = _read_numbers(header, rows, delimiter, source)
    return _build(columns, f"{source}: line {header.line}", source)


def _rows(text: str, delimiter: str, source: str) -> Iterator[_Row]:
    """Those that are not blank, without their empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num} is not CSV ({error}); check its quotes") from None


def _find_header(text: str, source: str) -> tuple[str, _Row]:
    """The delimiter that gives the widest header: a row of names with a row of numbers, mostly, straight under it."""
    found = []
    for delimiter in ",;\t":
        rows = list(itertools.islice(_rows(text[: 2**20], delimiter, source), _TITLE_ROWS))
        for above, row in itertools.pairwise(rows):
            if all(map(_NUMBER, above.cells)) and len(above.cells) > 1:
                break  # a header further down would lose this point
            numbers = sum(1 for cell in row.cells if _NUMBER(cell))
            if not any(map(_NUMBER, above.cells)) and numbers and 2 * numbers >= len(row.cells):
                found.append((len(above.cells), delimiter, above))
    # A lone name with a delimiter in it is a row that was split by the wrong one.
    found = [item for item in found if item[0] > 1 or not re.search("[,;\t]", item[2].cells[0])]
    if not found:
        raise InputError(
            f"{source}: found no header with rows of numbers under it; begin with a row such as time,joint_a,joint_b "
            "and set cells apart by commas, semicolons or tabs"
        )
    return max(found, key=lambda candidate: candidate[0])[1:]


def _read_numbers(header: _Row, rows: list[_Row], delimiter: str, source: str) -> list[tuple[str, Array]]:
    names = [header.cells[0].lstrip("#% "), *header.cells[1:]]
    kept = [
        index for index, name in enumerate(names) if name or any(row.cells[index : index + 1] != [""] for row in rows)
    ]
    comma = point = None
    surely_decimal = delimiter == ";"
    table = np.empty((len(rows), len(kept)))
    for out, (line, cells) in zip(table, rows, strict=True):
        if len(cells) != len(names):
            commas = (
                "; with decimal commas, set cells apart by semicolons"
                if delimiter == "," and len(cells) > len(names)
                else ""
            )
            raise InputError(f"{source}: line {line} has {len(cells)} cells where the header has {len(names)}{commas}")
        for place, index in enumerate(kept):
            cell = cells[index]
            if not _NUMBER(cell):
                raise InputError(
                    f"{source}: line {line}, column {names[index]!r}: {cell[:30]!r} is not a plain number; "
                    "give one such as -1234.5, or remove the column if it is neither the time nor a joint"
                )
            if "," in cell:
                comma, surely_decimal = (line, cell), surely_decimal or not _MAYBE_THOUSANDS(cell)
            elif "." in cell:
                point = line, cell
            out[place] = float(cell.replace(",", ".").replace("−", "-"))
    if comma and (point or not surely_decimal):
        beside = f", beside {point[1]} on line {point[0]}," if point else ""
        raise InputError(
            f"{source}: line {comma[0]}: {comma[1]}{beside} may hold a decimal comma or a thousands separator; "
            "write all numbers with a decimal point and no separator"
        )
    columns = [(names[index], table[:, place]) for place, index in enumerate(kept)]
    first, values = columns[0]
    counts_rows = not first and values[0] in (0, 1) and (np.diff(values) == 1).all()  # as pandas and R write
    return columns[1:] if counts_rows else columns


def _build(columns: list[tuple[str, Array]], header: str, source: str) -> Trajectory:
    found: dict[str, dict[str, Array]] = {"time": {}, "pos": {}, "vel": {}, "acc": {}}
    if len(columns) > 1 and all(_ONLY_A_UNIT(title) for title, _ in columns):
        raise InputError(f"{header} holds units; remove it, and put each unit after its name, as in time (ms)")
    for title, values in columns:
        check_readable(title, header)
        if not 0 < len(title) <= _NAME_LENGTH:
            raise InputError(f"{header}: a column of numbers has no usable name; name it, or remove it")
        name, unit = match.groups() if (match := _WITH_UNIT(title)) else (title, "")
        if name.lower() in _TIME_NAMES:
            name, quantity, units = "time", "time", _TIME_UNITS
        else:
            name, quantity = (match[1], match[2][:3].lower()) if (match := _QUANTITY(name)) else (name, "pos")
            units = {base and base + per: size for base, size in _JOINT_UNITS.items() for per in _PER_TIME[quantity]}
        if unit.strip() not in units:
            raise InputError(f"{header}: the unit of {title!r} is unknown; give {', '.join(filter(None, units))}")
        if name in found[quantity]:
            raise InputError(f"{header}: the column {title!r} is repeated; keep one")
        found[quantity][name] = values * units[unit.strip()]
    joints = list(found["pos"])
    if not joints:
        raise InputError(f"{header}: no column holds a joint's positions; name one for each joint")
    arrays = {}
    for quantity, word in (("pos", "position"), ("vel", "velocity"), ("acc", "acceleration")):
        if found[quantity]:
            if odd := set(joints).symmetric_difference(found[quantity]):
                raise InputError(
                    f"{header}: {min(odd)} needs both a position and a {word} column, as the other joints have"
                )
            arrays[quantity] = np.column_stack([found[quantity][joint] for joint in joints])
    with blaming(source):
        return Trajectory(joints, arrays["pos"], found["time"].get("time"), arrays.get("vel"), arrays.get("acc"))
