"""The waypoints that ARMTD's resting point follows, and how far along them it is."""

from __future__ import annotations

import math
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
    """A step, the waypoint that comes next after its resting point, and the guide's length from that point on."""

    step: Step
    index: int  # type: ignore[assignment]
    remaining: float


class Guide:
    """The line from the current resting point to waypoint `index`, then on through the later waypoints."""

    def __init__(self, waypoints: Array) -> None:
        self.waypoints = waypoints
        self.index = 0
        lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
        self._beyond: list[float] = [*np.cumsum(lengths[::-1])[::-1].tolist(), 0.0]

    def remaining(self, rest: Array, index: int | None = None) -> float:
        """The length of the guide from `rest` on."""
        index = self.index if index is None else index
        offset = self.waypoints[index] - rest
        return self._beyond[index] + math.sqrt(offset @ offset)

    def on_edge(self, point: Array) -> bool:
        """Whether `point` lies on the line from the last waypoint to the next."""
        if self.index == 0:
            return False
        back = point - self.waypoints[self.index - 1]
        return math.sqrt(back @ back) + self.remaining(point) < self._beyond[self.index - 1] + 1e-9

    def ahead(self, point: Array, distance: float, index: int | None = None) -> tuple[Array, int]:
        """The guide's point that far beyond `point`, and the waypoint at the end of its edge."""
        for at in range(self.index if index is None else index, len(self.waypoints)):
            edge = self.waypoints[at] - point
            length = math.sqrt(edge @ edge)
            if length > distance:
                return point + edge * (distance / length), at
            point, distance = self.waypoints[at], distance - length
        return point, len(self.waypoints) - 1

    def farthest(self, rest: Array, envelope: Envelope, distance: float = math.inf) -> Aim | None:
        """The step that puts the resting point as far along as the limits allow, up to `distance`, and brakes soonest.

        It passes only waypoints that are within a step's reach, so it never skips a part of the guide.
        """
        found = envelope.boxes.farthest(self.waypoints, self.index, rest, distance)
        if found is None:
            return None
        acceleration, brake_time, index, left = found
        return Aim(envelope.step(acceleration, brake_time), index, left + self._beyond[index])


def margins_along(prover: Prover, waypoints: Array, metres: float) -> Array:
    """For each pair, `metres` of extra clearance, or less where the lines between `waypoints` have not that."""
    margins = np.full(len(prover.pairs), metres)
    if len(waypoints) > 1 and metres > 0:
        travel = np.abs(np.diff(waypoints, axis=0)).sum(axis=1)
        parts = np.clip(np.ceil(travel / _SURVEY_TRAVEL), 1, 4096).astype(int).tolist()
        near = prover.distances_along(waypoints, parts, 1.2 * metres, metres / 2)
        np.minimum.at(margins, near.pair, np.maximum(0.7 * near.distance - TOO_CLOSE, 0.0))
    return margins
