"""A guess that a joint's position was given in the wrong unit."""

from __future__ import annotations

import math

from armtd_safety._model.robot.parts import Joint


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
