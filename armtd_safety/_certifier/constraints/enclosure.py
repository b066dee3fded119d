"""Sets of configurations, and sets that enclose a smooth function of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from armtd_safety._model.arrays import Array


class Pieces(NamedTuple):
    """Piece i is `middle[i]` + the convex hull of `offsets[i]` + the box ±`error`.

    That holds a stretch of the curve and its tracking tube when `middle + offsets` are its Bernstein control points.
    """

    middle: Array  # (pieces, joints)
    offsets: Array  # (pieces, points, joints)
    error: Array  # (joints,)

    @staticmethod
    def at(configurations: Array, error: Array) -> Pieces:
        return Pieces(configurations, np.zeros_like(configurations)[:, None], error)


class Enclosure(NamedTuple):
    """Set i is the convex hull of `vertices[i]` + Σ ±`generators[i]` + a ball of `radius[i]`."""

    vertices: Array  # (sets, points, dimensions)
    generators: Array  # (sets, joints, dimensions)
    radius: Array  # (sets,)

    @staticmethod
    def of(pieces: Pieces, value: Array, tangent: Array, remainder: Array) -> Enclosure:
        """Taylor's theorem: f(m + d) is within `remainder` of `value` + d · `tangent`, which is linear in d."""
        return Enclosure(value[:, None] + pieces.offsets @ tangent, pieces.error[:, None] * tangent, remainder)

    def support(self, directions: Array) -> Array:
        """The most (sets, directions) that each set reaches along each unit column of `directions`."""
        hull = (self.vertices @ directions).max(axis=1)
        return np.asarray(hull + np.abs(self.generators @ directions).sum(axis=1) + self.radius[:, None])

    def farthest(self, dimensions: int) -> Array:
        """At least the greatest length (sets,) of the first `dimensions` coordinates.

        Length is convex, so a vertex v has the most. With d = Σ ±g, |v + d|² ≤ |v|² + 2 Σ |v · g| + (Σ |g|)².
        """
        vertices, generators = self.vertices[..., :dimensions], self.generators[..., :dimensions]
        across = np.abs(vertices @ generators.transpose(0, 2, 1)).sum(axis=2)
        spread = np.sqrt((generators * generators).sum(axis=2)).sum(axis=1)
        squared = ((vertices * vertices).sum(axis=2) + 2 * across).max(axis=1) + spread * spread
        return np.asarray(np.sqrt(squared) + self.radius)
