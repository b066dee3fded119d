"""Phrases that the terminal, the reports and the viewer share."""

from __future__ import annotations

import math

from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.certificate import Certificate
from armtd_safety._text import counted

MEANINGS = {
    "certified": "Proven safe as it is",
    "refused": "Not proven safe",
    "retimed": "Slowed, smoothed or timed, and proven",
    "replaced": "A proven way around",
    "planned": "A proven motion to the goal",
    "stopped": "A proven motion that rests short of the goal",
    "rejected": "No motion could be proven",
}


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
