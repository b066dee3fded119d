"""Checked access to a message's fields, whether it came from a file, a dict or ROS."""

from __future__ import annotations

import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._io.messages import fields_of
from armtd_safety._text import suggestion

_CUT_SHORT = (
    "was cut short by `topic echo`, so part of it is missing; save it again with --full-length "
    "and without --no-arr (--noarr in ROS 1)"
)


def keys(names: str) -> frozenset[str]:
    return frozenset(names.split())


HEADER = keys("seq stamp frame_id")
_TIME = keys("sec nanosec secs nsecs")
_NUMBER_TYPES = frozenset((int, float))


def describe(value: object) -> str:
    if value is None:
        return "empty"
    return repr(value)[:60] if isinstance(value, str | int | float) else f"a {type(value).__name__}"


def as_list(value: Any, where: str) -> Any:
    """`value` as something with a length and items. An array that `topic echo` shortened is refused."""
    if isinstance(value, list | tuple):
        if value and isinstance(value[-1], str) and value[-1] == "...":
            raise InputError(f"{where} {_CUT_SHORT}")
        return value
    if isinstance(value, array.array) or (isinstance(value, np.ndarray) and value.ndim):
        return value
    if isinstance(value, str) and value.startswith(("<sequence type", "<array type")):
        raise InputError(f"{where} {_CUT_SHORT}")
    raise InputError(f"{where} is {describe(value)}; give a list")


def as_numbers(value: Any, count: int, where: str, limit: float = COORDINATE_RANGE) -> Array:
    """A list of `count` (-1 is any) finite numbers."""
    items = as_list(value, where)
    if count >= 0 and len(items) != count:
        raise InputError(f"{where} has {len(items)} numbers; give {count}")
    if isinstance(items, list | tuple) and not _NUMBER_TYPES.issuperset(map(type, items)):
        items = [_as_float(item, where) for item in items]
    return frozen(items, (count,), where, limit)


def _as_float(value: Any, where: str) -> float:
    try:
        if not isinstance(value, bool | bytes | np.ndarray):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    comma = ", with a point for decimals" if isinstance(value, str) and "," in value else ""
    raise InputError(f"{where}: {describe(value)} is not a number; give a plain number{comma}")


def as_number(value: Any, where: str, limit: float = COORDINATE_RANGE) -> float:
    number = value if type(value) is float else _as_float(value, where)
    if not abs(number) <= limit:
        raise InputError(f"{where} is {number:g}; give a finite number within ±{limit:g}")
    return number


def as_text(value: Any, where: str) -> str:
    if isinstance(value, str) or type(value) is int:
        return str(value)
    raise InputError(f"{where} is {describe(value)}; give a name, in quotes if it looks like something else")


def as_flag(value: Any, where: str) -> bool:
    if isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
        return bool(value)
    raise InputError(f"{where} is {describe(value)}; give true or false")


def refuse_repeats(names: Iterable[str], where: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{where}: {name!r} is repeated, which would lose the first; give each name once")
        seen.add(name)


class Fields:
    """One message, and where it lies in its source. A key that is not `known` is an error, since a misspelt one would
    be read as absent. An absent field has ROS's default.
    """

    __slots__ = ("_prefix", "values", "where")

    def __init__(self, message: object, known: frozenset[str], where: str, *, top: bool = False) -> None:
        values = fields_of(message)
        if values is None:
            if isinstance(message, str) and message.startswith("<"):
                as_list(message, where)
            raise InputError(f"{where} is {describe(message)}; give a mapping with {', '.join(sorted(known))}")
        self.values: Mapping[str, Any] = values
        self.where = where
        self._prefix = where + (": " if top else ".")
        if not known.issuperset(values):
            unknown = next(key for key in values if key not in known)
            raise InputError(f"{self.at(unknown)} is an unknown key; {suggestion(str(unknown), known)}")

    def at(self, key: str) -> str:
        return f"{self._prefix}{key}"

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def require(self, *required: str) -> None:
        for key in required:
            if not self.has(key):
                raise InputError(f"{self.at(key)} is missing; give it")

    def child(self, key: str, known: frozenset[str]) -> Fields:
        value = self.values.get(key)
        return Fields({} if value is None else value, known, self.at(key))

    def items(self, key: str) -> Sequence[Any]:
        value = self.values.get(key)
        return () if value is None else as_list(value, self.at(key))

    def children(self, key: str, known: frozenset[str]) -> list[Fields]:
        where = self.at(key)
        return [Fields(item, known, f"{where}[{index}]") for index, item in enumerate(self.items(key))]

    def number(self, key: str, default: float = 0.0, limit: float = COORDINATE_RANGE) -> float:
        return as_number(self.values.get(key, default), self.at(key), limit)

    def length(self, key: str) -> float:
        """A number that cannot be negative."""
        value = self.number(key)
        if value < 0:
            raise InputError(f"{self.at(key)} is {value:g}; give 0 or more")
        return value

    def numbers(self, key: str, count: int = -1) -> Array:
        return as_numbers(self.items(key), count, self.at(key))

    def text(self, key: str) -> str:
        return as_text(self.values[key], self.at(key)) if self.has(key) else ""

    def texts(self, key: str) -> tuple[str, ...]:
        return tuple(as_text(item, self.at(key)) for item in self.items(key))

    def flag(self, key: str) -> bool:
        return as_flag(self.values.get(key, False), self.at(key))

    def choice(self, key: str, words: Mapping[int, str], default: int | None = None) -> str:
        """A constant, given as its number, its name, or the byte or character that ROS makes of it."""
        given = value = self.values.get(key, default)
        if isinstance(value, str) and value.lower() in words.values():
            return value.lower()
        if isinstance(value, str) and value in map(str, words):
            value = int(value)
        elif isinstance(value, str | bytes) and len(value) == 1:
            value = ord(value)
        if isinstance(value, int | float | np.integer) and not isinstance(value, bool) and value in words:
            return words[int(value)]
        options = ", ".join(f"{number} ({word})" for number, word in words.items())
        raise InputError(f"{self.at(key)} is {describe(given)}; give one of {options}")

    def frame(self) -> str:
        """The header's frame. Empty is the planning frame."""
        return self.child("header", HEADER).text("frame_id").removeprefix("/")

    def seconds(self, key: str) -> float:
        """A time or duration of ROS 2 or ROS 1, or plain seconds."""
        if isinstance(self.values.get(key), int | float | str | np.number):
            return self.number(key, limit=1e12)
        time = self.child(key, _TIME)
        ros1 = "secs" in time.values or "nsecs" in time.values
        if ros1 and ("sec" in time.values or "nanosec" in time.values):
            raise InputError(f"{time.where} mixes sec and nanosec with secs and nsecs; give one pair")
        whole, part = ("secs", "nsecs") if ros1 else ("sec", "nanosec")
        return time.number(whole, limit=1e12) + time.number(part, limit=2**32) / 1e9

    def raw(self, key: str) -> bytes:
        """An int8[] or uint8[] field. rosbridge writes one as base64."""
        value = self.values.get(key)
        if isinstance(value, bytes | bytearray | memoryview):
            return bytes(value)
        try:
            if isinstance(value, str) and not value.startswith("<"):
                import base64  # heavy

                return base64.b64decode(value, validate=True)
            items = self.items(key)
            numbers = np.asarray(items)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{self.at(key)} must be a list of bytes, or base64") from None
        if numbers.size and not (
            numbers.ndim == 1 and numbers.dtype.kind in "iu" and numbers.min() >= -128 and numbers.max() <= 255
        ):
            raise InputError(f"{self.at(key)} must be bytes: whole numbers from -128 to 255")
        return numbers.astype(np.uint8, copy=False).tobytes()


def check_version(document: Mapping[str, Any], newest: int, source: str) -> None:
    """A file of ours that states no version is of the first."""
    version = document.get("version", 1)
    if isinstance(version, str) and version.isascii() and version.isdigit() and len(version) < 9:
        version = int(version)  # some tools write every number as text
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{source}: version is {describe(version)}, and this release reads up to version {newest}; "
            "correct it, or upgrade armtd-safety"
        )
