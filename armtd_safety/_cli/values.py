"""The kinds of value that flags take."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from collections.abc import Callable


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number; write it like 0.01, with no unit")
    return value


def size(text: str) -> float:
    value = number(text)
    if value < 0:
        raise ArgumentTypeError(f"{text} is negative; give 0 or more")
    return value


def named_size(text: str) -> tuple[str, float]:
    """NAME=NUMBER. The name may hold an equals sign itself."""
    name, _, value = text.rpartition("=")
    if not name:
        raise ArgumentTypeError(f"{text!r} names nothing; write it like shelf=0.02")
    return name, size(value)


def contact(text: str) -> tuple[str, float]:
    if ":" not in text.rpartition("=")[0][1:-1]:
        raise ArgumentTypeError(f"{text!r} is not A:B=DEPTH; write it like part:table=0.001")
    return named_size(text)


def size_with_or_without_name(text: str) -> tuple[str | None, float]:
    return named_size(text) if "=" in text else (None, size(text))


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition(":=")
    if not (name and sign):
        raise ArgumentTypeError(f"{text!r} is not NAME:=VALUE; write it like ur_type:=ur5e")
    return name, value


def whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 40 and least <= int(text) <= most):
            raise ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return read
