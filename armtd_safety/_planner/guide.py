"""The waypoints that ARMTD's resting point follows, and how far along them it is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from armtd_safety._certifier.prover import Prover
from armtd_safety._certifier.tolerances import TOO_CLOSE
from armtd_safety._model.arrays import Array
from armtd_safety._planner.envelope import Envelope
from armtd_safety._planner.step import Step

#: rad of all joints together in an interval over which the guide's clearance is estimated.
_SURVEY_TRAVEL = 0.12


class Aim(NamedTuple):
    """A step whose resting point lies on the guide, `share` of the way along the edge that ends at waypoint `index`."""

    step: Step
    index: int
    share: float


class Guide:
    """The line from the current resting point to waypoint `index`, then on through the later waypoints."""

    def __init__(self, waypoints: Array) -> None:
        self.waypoints = waypoints
        self.index = 0
        lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
        self._beyond = np.append(np.cumsum(lengths[::-1])[::-1], 0.0)

    def remaining(self, rest: Array, index: int | None = None) -> float:
        """The length of the guide from `rest` on."""
        index = self.index if index is None else index
        offset = self.waypoints[index] - rest
        return float(self._beyond[index] + np.sqrt(offset @ offset))

    def ahead(self, point: Array, distance: float, index: int | None = None) -> tuple[Array, int]:
        """The guide's point that far beyond `point`, and the waypoint at the end of its edge."""
        for at in range(self.index if index is None else index, len(self.waypoints)):
            length = float(np.linalg.norm(self.waypoints[at] - point))
            if length > distance:
                return point + (self.waypoints[at] - point) * (distance / length), at
            point, distance = self.waypoints[at], distance - length
        return point, len(self.waypoints) - 1

    def farthest(self, rest: Array, envelope: Envelope, distance: float = np.inf) -> Aim | None:
        """The step that puts the resting point as far along as the limits allow, up to `distance`, and brakes soonest.

        It passes a waypoint only if it could rest there, so it never skips a part of the guide.
        """
        low, high = (envelope.coast + bound * envelope.levers for bound in (envelope.low, envelope.high))
        usable = (low <= high + 1e-12).all(axis=1)
        best, start = None, rest
        for index in range(self.index, len(self.waypoints)):
            edge = self.waypoints[index] - start
            length = float(np.sqrt(edge @ edge))
            most = 1.0 if length <= distance else distance / length
            slope = 1 / np.where(edge == 0, 1e-300, edge)
            with np.errstate(over="ignore"):
                first, second = (low - (start + 1e-12)) * slope, (high - (start - 1e-12)) * slope
            enter = np.minimum(first, second).max(axis=1, initial=0.0)
            leave = np.maximum(first, second).min(axis=1, initial=most)
            shares = np.where(usable & (enter <= leave), leave, -1.0)
            choice = int(shares.argmax())
            share = float(shares[choice])
            if share < 0 and best:
                break
            if share >= 0:
                best = (self.waypoints[index] if share == 1 else start + edge * share), choice, index, share
            if 0 <= share < 1 or most < 1 or (share < 0 and length > np.linalg.norm(high[-1] - low[-1])):
                break
            start, distance = self.waypoints[index], distance - length
        if best is None:
            return None
        point, choice, index, share = best
        return Aim(envelope.step_to(point, float(envelope.brake_times[choice])), index, share)


def margins_along(prover: Prover, waypoints: Array, metres: float) -> Array:
    """For each pair, `metres` of extra clearance, or less where the straight lines between `waypoints` have not that."""
    margins = np.full(len(prover.pairs), metres)
    if len(waypoints) > 1 and metres > 0:
        travel = np.abs(np.diff(waypoints, axis=0)).sum(axis=1)
        parts = np.clip(np.ceil(travel / _SURVEY_TRAVEL), 1, 4096).astype(int).tolist()
        times = np.arange(len(waypoints), dtype=np.float64)
        rows = prover.assembly.contacts(times, waypoints, None, None, None, parts, None, 1.2 * metres, metres / 2)
        np.minimum.at(margins, rows[:, 1].astype(np.intp), np.maximum(0.7 * rows[:, 2] - TOO_CLOSE, 0.0))
    return margins
