"""h_obs (Sec. IV-B.2) and h_self (App. C), with their subgradients.

An obstacle is a rotatotope with nothing to slice, so h_obs is the case of h_self in which one of the two stands still.
Both are given with the sign of `Program`: -h, the metres between the two sets along the best facet, is to be ≥ 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.paper.reach_set import compose_frames, outer_bounds, split
from armtd_safety._motion.paper.rotatotope import Rotatotope
from armtd_safety._motion.paper.workspace import Workspace
from armtd_safety._motion.paper.zonotope import Indices, half_spaces, support

#: Of the sum of two boxes, which has six generators.
_FACETS = 15


@dataclass(frozen=True, eq=False)
class CollisionConstraints:
    """One row for each pair of boxes and time interval that some k in K might bring together."""

    #: Each row's index into the workspace's pairs, and its interval. Rows are sorted by both.
    pair: Indices
    interval: Indices
    #: The V_slc, and the two (row, 2) that each row is about.
    sliceable: Rotatotope
    sides: Indices
    #: (A, b) of the two V_buf added up. A is (row, facet, 3), and each facet stands for its opposite too.
    normals: Array
    offsets: Array

    @staticmethod
    def from_tables(space: Workspace, rows: Array, sets: Array) -> CollisionConstraints:
        """From what a device made in place of `make_constraints`; see `Device.paper_constraints`."""
        pair, interval = rows[:, :2].astype(np.int64).T
        normals, offsets = np.split(rows[:, 2:], [3 * _FACETS], axis=1)
        names, terms, factors = np.split(sets, [1, 1 + 3 * (1 + space.generators)], axis=1)
        used, sides = _sets_of(space, pair, interval)
        if not np.array_equal(used, names[:, 0]):
            raise ValueError("its reach sets are not those of its constraints")
        sliceable = Rotatotope(terms.reshape(-1, 1 + space.generators, 3, 1), factors.astype(np.int64))
        return CollisionConstraints(pair, interval, sliceable, sides, normals.reshape(-1, _FACETS, 3), offsets)

    def __getitem__(self, rows: Indices) -> CollisionConstraints:
        used, sides = np.unique(self.sides[rows], return_inverse=True)
        rest = self.sliceable[used], sides.reshape(-1, 2), self.normals[rows], self.offsets[rows]
        return CollisionConstraints(self.pair[rows], self.interval[rows], *rest)

    def values(self, kappa: Array) -> Array:
        return np.asarray((np.abs(self._along_normals(kappa)) - self.offsets).max(axis=1))

    def linearise(self, kappa: Array) -> tuple[Array, Array]:
        """The values and their subgradients by κ. A maximum has the gradient of whichever facet attains it."""
        along = self._along_normals(kappa)
        gaps = np.abs(along) - self.offsets
        best = np.arange(len(gaps)), gaps.argmax(axis=1)
        outward = self.normals[best] * np.where(along[best] < 0, -1.0, 1.0)[:, None]
        slopes = self.sliceable.jacobian(kappa)
        return gaps[best], (outward[:, None] @ (slopes[self.sides[:, 0]] - slopes[self.sides[:, 1]]))[:, 0]

    def _along_normals(self, kappa: Array) -> Array:
        points = self.sliceable.evaluate(kappa)
        return np.asarray((self.normals @ (points[self.sides[:, 0]] - points[self.sides[:, 1]])[..., None])[..., 0])


def make_constraints(space: Workspace, position: Array, velocity: Array, spread: Array) -> CollisionConstraints:
    """composeRS and makeCons (Alg. 3, lines 1 and 2). The arguments are by joint of the chain."""
    frames = compose_frames(space, position, velocity, spread)
    pair, interval = _near(space, *outer_bounds(space, frames))
    used, sides = _sets_of(space, pair, interval)
    sets = split(space, frames, *np.divmod(used, space.intervals))

    directions = sets.directions[sides].reshape(-1, 6, 3)
    normals, offsets = half_spaces(directions, sets.buffer[sides].reshape(-1, 6))
    rows = CollisionConstraints(pair, interval, sets.sliceable, sides, normals, offsets + space.gaps[pair, None])
    # A row that one facet satisfies for every k cannot change the answer.
    apart = sets.sliceable.centre[sides[:, 0]] - sets.sliceable.centre[sides[:, 1]]
    least = np.abs(normals @ apart)[..., 0] - support(normals, directions, sets.sway[sides].reshape(-1, 6))
    return rows[np.flatnonzero(~(least > rows.offsets).any(axis=1))]


def _sets_of(space: Workspace, pair: Indices, interval: Indices) -> tuple[Indices, Indices]:
    """The reach sets that these rows are about, each as box * intervals + interval, and each row's two among them."""
    boxes = space.pairs[pair]
    moves = space.frames[boxes] > 0  # a fixed box is the same in every interval
    used, sides = np.unique(boxes * space.intervals + interval[:, None] * moves, return_inverse=True)
    return used, sides.reshape(-1, 2)


def _near(space: Workspace, low: Array, high: Array) -> tuple[Indices, Indices]:
    """The pairs and intervals whose outer bounds come within the pair's gap: first over the whole step, then singly."""

    def meet(low: Array, high: Array, pairs: Indices) -> tuple[Indices, ...]:
        first, second = space.pairs[pairs].T
        x, y, z = np.maximum(low[first] - high[second], low[second] - high[first]).transpose(2, 0, 1)
        return np.nonzero(np.maximum(np.maximum(x, y), z) <= space.gaps[pairs, None])

    pairs, _ = meet(low.min(axis=1, keepdims=True), high.max(axis=1, keepdims=True), np.arange(len(space.pairs)))
    which, interval = meet(low, high, pairs)
    return pairs[which], interval
