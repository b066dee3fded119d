"""Trajectories as CSV: a row for each point, under a header that names the time and the joints."""

from __future__ import annotations

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import check_readable, refuse_code_fence
from armtd_safety._io.points import TOO_LONG, Points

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
#: A spreadsheet would run a name that begins with one of the first four, and the rest are lost in reading. Such a name
#: is written after an apostrophe, which spreadsheets take to mean text.
_GUARDED = tuple("=+-@#%'\t ")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(text: str, source: str) -> Points:
    limits.check_count(sum(map(text.count, ",;\t\n")), limits.TEXT_VALUES, "values", source, TOO_LONG)
    limits.check_count(text.count("\n"), 2 * limits.TRAJECTORY_POINTS + _TITLE_ROWS, "lines", source, TOO_LONG)
    refuse_code_fence(text, source)
    if text.startswith("%time,field."):
        raise InputError(f"{source}: `rostopic echo -p` puts a whole message on one row; save it without -p, as .yaml")
    delimiter, header = _find_header(text, source)
    points = len(re.findall(r"([0-9]).*", text.split("\n", header.line)[-1]))  # lines with a digit, counted unparsed
    limits.check_count(points, limits.TRAJECTORY_POINTS, "points", source, TOO_LONG)
    rows = [row for row in _rows(text, delimiter, source) if row.line > header.line]
    columns = _read_numbers(header, rows, delimiter, source)
    return _build(columns, f"{source}: line {header.line}")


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


def _build(columns: list[tuple[str, Array]], header: str) -> Points:
    found: dict[str, dict[str, Array]] = {"time": {}, "pos": {}, "vel": {}, "acc": {}}
    if len(columns) > 1 and all(_ONLY_A_UNIT(title) for title, _ in columns):
        raise InputError(f"{header} holds units; remove it, and put each unit after its name, as in time (ms)")
    for title, values in columns:
        check_readable(title, header)
        if not 0 < len(title) <= _NAME_LENGTH:
            raise InputError(f"{header}: a column of numbers has no usable name; name it, or remove it")
        name, unit = match.groups() if (match := _WITH_UNIT(title)) else (title, "")
        name = name[1:] if name.startswith("'") and name[1:].startswith(_GUARDED) else name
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
    return Points(joints, arrays["pos"], found["time"].get("time"), arrays.get("vel"), arrays.get("acc"))


def format_table(points: Points, delimiter: str) -> str:
    """The table that `parse_table` reads as `points`, to the last bit."""
    given = {"": points.positions, "_vel": points.velocities, "_acc": points.accelerations}
    blocks = {suffix: block for suffix, block in given.items() if block is not None}
    names = ["'" + name if name.startswith(_GUARDED) else name for name in points.joint_names]
    rows = np.column_stack([*([] if points.times is None else [points.times]), *blocks.values()]).tolist()
    # A name such as "t" or "lift_vel" is taken for a joint's only with a suffix.
    for bare in ("", "_pos"):
        header = ["time"] * (points.times is not None) + [name + (end or bare) for end in blocks for name in names]
        with suppress(InputError):
            if list(parse_table(_as_text([header, rows[0]], delimiter), "").joint_names) == list(points.joint_names):
                text = _as_text([header, *rows], delimiter)
                return text if text.isascii() else "\ufeff" + text  # or Excel takes it for a code page
    raise InputError("a joint's name cannot be a column's; save the trajectory as YAML or JSON")


def _as_text(rows: Sequence[Sequence[object]], delimiter: str) -> str:
    text = io.StringIO()
    # Any of the three delimiters in a name would split it in some spreadsheet.
    quoting: Any = csv.QUOTE_NONNUMERIC if re.search("[,;\t]", "".join(map(str, rows[0]))) else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue()
