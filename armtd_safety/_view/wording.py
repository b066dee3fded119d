"""Phrases that the terminal, the reports and the viewer share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from armtd_safety._certifier.certificate import Certificate
    from armtd_safety._model.trajectory import Trajectory

MEANINGS = {
    "certified": "Proven safe as it is",
    "refused": "Not proven safe",
    "retimed": "The same path, timed anew and proven",
    "replaced": "A proven motion to the same goal",
    "planned": "A proven motion to the goal",
    "stopped": "A proven motion that rests short of the goal",
    "rejected": "No motion could be proven",
}


def plain(text: str) -> str:
    """`text` on one line, with its control characters spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def extent_text(trajectory: Trajectory) -> str:
    points = counted(len(trajectory.times), "point")
    return f"{points} over {trajectory.duration:.2f} s" if trajectory.is_timed else f"{points}, untimed"


def clearance_text(certificate: Certificate) -> str:
    """The figure is rounded down, so that it stays a lower bound."""
    if not certificate.collision_free:
        return "not proven clear"
    if not 1e-4 <= certificate.clearance < math.inf:
        return "proven clear"
    return f"proven clear by at least {math.floor(certificate.clearance * 1e4) / 10:g} mm"
