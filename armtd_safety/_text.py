"""Users' names in our messages. They stay text: no control character reaches a terminal or a log."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import lru_cache


def escaped(text: str) -> str:
    """`text` on one line, with its control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@lru_cache(maxsize=1024)
def quoted(name: str) -> str:
    return escaped(json.dumps(name, ensure_ascii=False))


def plain(name: str) -> str:
    """A link's or joint's name as it is, or in quotes if it is more than one plain word."""
    return name if name.replace("-", "_").replace("/", "_").isidentifier() else quoted(name)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def some_of(names: Iterable[str], most: int = 6) -> str:
    """The first few names, for a repr."""
    listed = [plain(name[:40]) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a list of them."""
    from difflib import get_close_matches  # heavy

    names = sorted(known)
    if close := get_close_matches(name[:100], names, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}?"
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"the known ones are {', '.join(names[:20])}{more}" if names else "there are none"
