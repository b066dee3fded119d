"""The waypoints that ARMTD's resting point follows: how far a step gets along them, and how clear they are."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.armtd.envelope import Envelope
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.collisions import Finding
from armtd_safety._proof.tolerances import EDGE_GIVE_UP, EDGE_MARGIN, TOO_CLOSE, WORK_PER_SEGMENT

#: Waypoints must have this many times the margins that steps along them keep.
_SPARE = 1.25


class Advance(NamedTuple):
    """A step, the waypoint that comes next after its resting point, and the path's length from that point on."""

    step: Step
    index: int  # type: ignore[assignment]
    remaining: float

    @staticmethod
    def of(found: tuple[list[float], float, int, float] | None, envelope: Envelope) -> Advance | None:
        """From what the kernel found."""
        return found and Advance(envelope.step(*found[:2]), *found[2:])


def is_free_along(prover: Prover, waypoints: Array) -> bool:
    """`is_free_between` each waypoint and the next, in one proof. That is quicker if they are, and slower if not."""
    return _is_allowed(prover, waypoints) and not _obstruction(prover, waypoints, None, EDGE_GIVE_UP)


def margins_along(prover: Prover, waypoints: Array, metres: float) -> tuple[Array, bool]:
    """For each pair, `metres` of extra clearance, or less where the ends have not that, or the lines between free
    `waypoints`. And whether they are free."""
    at_ends = prover.margins(metres, waypoints[0], waypoints[-1])
    if len(waypoints) == 1 or not _is_allowed(prover, waypoints):
        return at_ends, len(waypoints) == 1
    margins = at_ends.copy()
    while found := _obstruction(prover, waypoints, _SPARE * margins, EDGE_GIVE_UP + 0.1 * margins.min(initial=metres)):
        pair, edge = found
        if pair < 0 or not margins[pair] or _obstruction(prover, waypoints[edge : edge + 2], None, EDGE_GIVE_UP):
            return at_ends, False
        # By small cuts first, since most such pairs lack only a little.
        margins[pair] *= 0.6 if margins[pair] > at_ends[pair] / 4 else 0.25 * (margins[pair] > TOO_CLOSE)
        waypoints = waypoints[edge:]
    return margins, True


def _is_allowed(prover: Prover, waypoints: Array) -> bool:
    (lower, upper), constraints = prover.position_bounds, prover.constraints
    return bool(((waypoints >= lower) & (waypoints <= upper)).all()) and not (
        constraints and not all(constraints.holds_between(a, b) for a, b in pairwise(waypoints))
    )


def _obstruction(prover: Prover, waypoints: Array, margins: Array | None, give_up: float) -> tuple[int, int] | None:
    """The first pair that is not proven apart, and the edge on which."""
    times = np.arange(len(waypoints), dtype=np.float64)
    finding, _, pair, time, _ = prover.assembly.prove(
        times, waypoints, None, None, None, margins, EDGE_MARGIN, give_up, WORK_PER_SEGMENT, False, False
    )
    return None if finding == Finding.CLEAR else (pair, int(time))
