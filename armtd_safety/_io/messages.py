"""Live ROS messages to and from dicts and lists. They are known by their shape, so ROS is never imported."""

from __future__ import annotations

import array
import dataclasses
import re
from collections.abc import Mapping
from importlib import import_module
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._io import limits

Message = TypeVar("Message")


def fields_of(message: Any) -> Mapping[str, Any] | None:
    """The fields of a mapping or of a message from rclpy, rospy or rosbags, one level deep. None for anything else."""
    if type(message) is dict or isinstance(message, Mapping):
        return message
    if hasattr(message, "get_fields_and_field_types"):
        names = list(message.get_fields_and_field_types())
    elif hasattr(message, "_slot_types"):
        names = list(message.__slots__)
    elif hasattr(message, "nsecs"):
        names = ["secs", "nsecs"]
    elif dataclasses.is_dataclass(message):
        names = [field.name for field in dataclasses.fields(message) if field.name[0].islower()]
    elif isinstance(message, SimpleNamespace):
        return vars(message)
    else:
        return None
    return {name: getattr(message, name) for name in names}


def message_to_dict(message: object) -> dict[str, Any]:
    """A copy of a live or plain message as dicts, lists, numbers and text, ready for JSON."""
    if fields_of(message) is None:
        raise InputError(f"give a ROS message or a mapping, not a {type(message).__name__}")
    return dict(_plain(message, "", 0))


def _plain(value: Any, name: str, depth: int) -> Any:
    if depth > limits.NESTING:
        raise InputError(f"the message's nesting is deeper than the limit of {limits.NESTING} levels")
    if isinstance(value, np.ndarray | np.generic | array.array):
        return value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, bytes | bytearray | memoryview):
        # rclpy holds a lone `byte` field, such as an operation, as bytes too.
        return value[0] if len(value) == 1 and name != "data" else list(value)
    if isinstance(value, list | tuple):
        return [_plain(item, "", depth + 1) for item in value]
    fields = fields_of(value)
    if fields is None:
        raise InputError(f"{name or 'an item'} is a {type(value).__name__}, which no message holds")
    return {key: _plain(item, key, depth + 1) for key, item in fields.items()}


def fill_message(message: Message, values: Mapping[str, Any]) -> Message:
    """Set the fields of a live rclpy message from dicts and lists, and return it."""
    kinds = message.get_fields_and_field_types()  # type: ignore[attr-defined]
    for name, value in values.items():
        if name not in kinds:
            raise InputError(f"{type(message).__name__} has no field {name!r}; it has {', '.join(kinds)}")
        listed = re.fullmatch(r"sequence<(.+?)(?:, *\d+)?>|(.+)\[\d*\]", kinds[name])
        try:
            if listed:
                setattr(message, name, [_live(listed[1] or listed[2], item) for item in value])
            else:
                setattr(message, name, _live(kinds[name], value))
        except (AssertionError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"{type(message).__name__}.{name} must be {kinds[name]}: {error}") from None
    return message


def _live(kind: str, value: Any) -> Any:
    if "/" in kind:
        package, *_, name = kind.split("/")
        message = getattr(import_module(f"{package}.msg"), name)()
        if isinstance(value, list | tuple):
            value = dict(zip(message.get_fields_and_field_types(), value, strict=True))
        return fill_message(message, value) if isinstance(value, Mapping) else value
    if kind in ("double", "float"):
        return float(value)
    return bytes([value]) if kind == "octet" and isinstance(value, int) else value
