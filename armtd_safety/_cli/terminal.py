"""Writing to the terminal. Names from users' files pass through here, and must not be able to steer it."""

from __future__ import annotations

import json
import os
import sys
from typing import Literal, TextIO

from armtd_safety._text import escaped

Colour = Literal["green", "yellow", "red"]
_CODES = {"green": 32, "yellow": 33, "red": 31}


def say(text: str = "") -> None:
    _write(sys.stdout, escaped(text))


def announce(word: str, colour: Colour, text: str) -> None:
    """A verdict: one coloured word, then the rest."""
    _write(sys.stdout, f"{_coloured(sys.stdout, word, colour)}: {escaped(text)}")


def warn(text: str) -> None:
    _write(sys.stderr, f"armtd: {_coloured(sys.stderr, 'warning', 'yellow')}: {escaped(text)}")


def complain(text: str) -> None:
    _write(sys.stderr, f"armtd: {_coloured(sys.stderr, 'error', 'red')}: {escaped(text)}")


def print_json(record: object) -> None:
    _write(sys.stdout, json.dumps(record, indent=2, allow_nan=False))


def _coloured(stream: TextIO, word: str, colour: Colour) -> str:
    wanted = stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return f"\033[1;{_CODES[colour]}m{word}\033[0m" if wanted else word


def _write(stream: TextIO, line: str) -> None:
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
