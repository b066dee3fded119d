"""Guesses at what was meant, for messages."""

from __future__ import annotations

import math
from collections.abc import Iterable

from armtd_safety._model.robot import Joint


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a list of them."""
    from difflib import get_close_matches

    names = sorted(known)
    if close := get_close_matches(name[:100], names, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}?"
    more = f" and {len(names) - 20} more" if len(names) > 20 else ""
    return f"the known ones are {', '.join(names[:20])}{more}" if names else "there are none"


def unit_hint(joint: Joint, position: float) -> str:
    """A hint if `position` is far out of the joint's range, but inside it as degrees or millimetres. Else empty."""
    sliding = joint.kind == "prismatic"
    meant = position / 1000 if sliding else math.radians(position)
    if joint.kind == "continuous":
        odd = 4 * math.pi < abs(position) <= 360
    else:
        reach = max(abs(joint.lower), abs(joint.upper), 0.25 if sliding else 2.0)
        odd = abs(position) > 2 * reach and joint.lower - 1e-3 <= meant <= joint.upper + 1e-3
    if not odd:
        return ""
    return f"{position:g} looks like {'millimetres; give metres' if sliding else 'degrees; give radians'} ({meant:.4g})"
