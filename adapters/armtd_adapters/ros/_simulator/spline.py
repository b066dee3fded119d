"""Hermite segments in the power basis, as the real controllers compute them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from armtd_safety.extend import Array


@dataclass(frozen=True, eq=False)
class Point:
    time: float
    position: Array
    velocity: Array | None = None
    acceleration: Array | None = None


def wrapped(angles: Array, continuous: Array) -> Array:
    """`angles` with the continuous ones brought within ±π."""
    return np.where(continuous, (angles + math.pi) % math.tau - math.pi, angles)


class Segment:
    """Linear, cubic or quintic, by the fields that both ends have."""

    def __init__(self, start: Point, end: Point) -> None:
        self.start, self.end = start, end
        h, rise = end.time - start.time, end.position - start.position
        v0, v1, a0, a1 = start.velocity, end.velocity, start.acceleration, end.acceleration
        if h == 0:
            terms = [end.position, 0 * rise]
        elif v0 is None or v1 is None:
            terms = [start.position, rise / h]
        elif a0 is None or a1 is None:
            terms = [start.position, v0, (3 * rise - (2 * v0 + v1) * h) / h**2, ((v0 + v1) * h - 2 * rise) / h**3]
        else:
            terms = [
                *(start.position, v0, a0 / 2),
                (20 * rise - (12 * v0 + 8 * v1) * h - (3 * a0 - a1) * h**2) / (2 * h**3),
                (-30 * rise + (16 * v0 + 14 * v1) * h + (3 * a0 - 2 * a1) * h**2) / (2 * h**4),
                (12 * rise - 6 * (v0 + v1) * h - (a0 - a1) * h**2) / (2 * h**5),
            ]
        self._terms = np.array(terms)
        self._orders = np.arange(len(terms))

    def at(self, time: float) -> Point:
        """Past its end a segment gives its end."""
        if time >= self.end.time:
            return Point(time, self.end.position, 0 * self.end.position)
        powers = (time - self.start.time) ** self._orders
        return Point(time, powers @ self._terms, (powers[:-1] * self._orders[1:]) @ self._terms[1:])


class Sampler:
    """Runs through points in rising time, and never looks back."""

    def __init__(self, points: list[Point]) -> None:
        self.points = points if len(points) > 1 else points * 2
        self._index = -1
        self._segment: Segment | None = None

    def at(self, time: float) -> Point | None:
        """None until the first point is due."""
        index = self._index
        while index + 2 < len(self.points) and self.points[index + 1].time <= time:
            index += 1
        if index != self._index:
            self._index, self._segment = index, Segment(self.points[index], self.points[index + 1])
        return self._segment.at(time) if self._segment else None
