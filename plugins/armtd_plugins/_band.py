"""An elastic band: a path pulled toward the least duration and pushed off obstacles, by one small QP at a time.

Its waypoints are taken to be evenly spaced in time, so first differences are velocities and second differences are
accelerations. The QP only proposes a move; the band takes as much of it as leaves every edge proven.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise

import daqp
import numpy as np
from numpy.typing import NDArray

from armtd_plugins._space import Space
from armtd_safety.extend import Array

#: Metres within which an obstacle pushes. ARMTD cuts corners, and has to slow down where there is no room for that.
_ROOM = 0.06
#: The same for the robot's own links.
_OWN_ROOM = 0.02
#: The weight of that push against the duration, and the share of it that stiffens the QP.
_PUSH, _STIFFNESS = 0.05, 0.3
#: A pair is held at this many times its preferred clearance, by a spring of this stiffness per square metre.
_NEAREST, _SPRING = 1.5, 1000.0
#: The share of a gap that one move may use up.
_CLOSING = 0.8
#: Metres of sweep: the most that a joint moves in one pull, and the piece of an edge that gets its own contacts.
_TRUST, _PIECE = 0.6, 0.5
_GENTLE_TRUST = 0.06
#: A contact is left out of the QP if this share of the worst move within the trust would not reach it.
_LIKELY = 0.7
#: The weight of a joint with time to spare, against the slowest joint's 1.
_SPARE = 0.05
#: A band with more edges than this would make the dense QP slower than it is worth.
_MOST_EDGES = 60


def estimate(space: Space, path: Array) -> float:
    """About how many seconds the path takes."""
    return float(_durations(space, path).max())


def _durations(space: Space, path: Array) -> Array:
    """The duration at which each joint's velocity (row 0) and acceleration (row 1) come near their limits."""
    speed, acceleration = np.sqrt(np.abs((path * (_energies(len(path) - 1) @ path)).sum(axis=1)) + 1e-12)
    # Root mean squares understate the peaks by about these factors.
    return np.array([1.25 * speed / space.limits.velocity, np.sqrt(1.15 * acceleration / space.limits.acceleration)])


@cache
def _energies(edges: int) -> Array:
    """The quadratic forms of the mean squares of velocity and of acceleration, from rest to rest in unit time."""
    velocity = np.diff(np.eye(edges + 1), axis=0) * edges
    acceleration = np.diff(velocity, axis=0, prepend=0.0, append=0.0) * edges
    return np.array([velocity.T @ velocity, acceleration.T @ acceleration]) / edges


class Band:
    def __init__(self, space: Space, path: Array) -> None:
        self.path = path
        self._space = space
        self._trust = _TRUST
        #: The least distance on each edge when it was last measured.
        self._gaps = np.full(len(path) - 1, _ROOM)
        preferred = space.prover.profile.preferred_clearance
        self._room = max(_ROOM, 3 * preferred)
        self._rooms = np.where(space.own_pairs, max(_OWN_ROOM, 2 * preferred), self._room)

    def pull(self, gently: bool = False) -> bool:
        """Whether the path moved. A gentle pull is short, so that its distances come out as predicted."""
        if gently:
            self._trust = min(self._trust, _GENTLE_TRUST)
        if not 2 <= len(self.path) - 1 <= _MOST_EDGES or (move := self._propose()) is None:
            return False
        for share in (1.0, 0.5, 0.25, 0.1):
            path = self._moved(move * share)
            if all(self._space.prover.is_free_between(a, b) for a, b in pairwise(path)):
                self.path, self._trust = path, min(self._trust * max(1.3 * share, 0.5), _TRUST)
                return True
        self._trust *= 0.2
        return False

    def _moved(self, move: Array) -> Array:
        path = self.path.copy()
        path[1:-1] += move
        if constraints := self._space.prover.constraints:
            for index in range(1, len(path) - 1):
                projected = constraints.project(path[index])
                path[index] = self.path[index] if projected is None else projected
        return path

    def _propose(self) -> Array | None:
        """The move of the inner waypoints. The QP's variables are those moves in metres of sweep."""
        inner, reach, limits = self.path[1:-1], self._space.reach, self._space.limits
        hessian, gradient = self._duration_cost()
        pairs, distances, slopes = self._contacts()
        rooms, spare = self._rooms[pairs], distances - _NEAREST * self._space.margins[pairs]

        near = distances < rooms
        pushes, weight = slopes[near] / rooms[near, None], _PUSH / len(self.path)
        hessian += weight * _STIFFNESS * pushes.T @ pushes
        gradient -= weight * (1 - np.maximum(distances[near], -0.02) / rooms[near]) @ pushes
        hessian += _SPRING * slopes[spare < 0].T @ slopes[spare < 0]
        gradient += _SPRING * np.maximum(spare[spare < 0], -self._room / 3) @ slopes[spare < 0]

        # No row asks for more distance than there is, so not moving is always feasible.
        losses = np.maximum(np.minimum(spare, _CLOSING * distances), 0.0) + 1e-6
        binding = losses < _LIKELY * self._trust * np.abs(slopes).sum(axis=1)
        lower = np.concatenate([np.maximum((limits.lower - inner) * reach, -self._trust).ravel(), -losses[binding]])
        upper = np.full(len(lower), np.inf)
        upper[: inner.size] = np.minimum((limits.upper - inner) * reach, self._trust).ravel()
        move, _, status, _ = daqp.solve(hessian, gradient, slopes[binding], upper, lower)
        return np.asarray(move).reshape(inner.shape) / reach if status > 0 else None

    def _duration_cost(self) -> tuple[Array, Array]:
        """Mean squares of the shares of each limit, reweighted so that the slowest joints count most."""
        space, energies = self._space, _energies(len(self.path) - 1)
        durations = _durations(space, self.path)
        seconds = durations.max()
        limits = np.array([space.limits.velocity * seconds / 1.25, space.limits.acceleration * seconds**2 / 0.8])
        weights = ((durations / seconds) ** 2 + _SPARE) / limits**2
        gradient = (energies[:, 1:-1] @ self.path * weights[:, None]).sum(axis=0) / space.reach
        inner, joints = gradient.shape
        hessian, each = np.zeros((inner, joints, inner, joints)), np.arange(joints)
        hessian[:, each, :, each] = np.einsum("kj,kab->jab", weights / space.reach**2, energies[:, 1:-1, 1:-1])
        return hessian.reshape(gradient.size, -1), gradient.ravel()

    def _contacts(self) -> tuple[NDArray[np.intp], Array, Array]:
        """For each near place along the edges: its pair, its distance, and the slope by the QP's variables."""
        path, reach = self.path, self._space.reach
        sweeps = np.abs(path[1:] - path[:-1]) @ reach
        # A piece's slack grows with the square of its length, and must stay under the gap.
        pieces = np.ceil(sweeps / (_PIECE * np.sqrt(np.clip(self._gaps / 0.03, 0.05, 1.0))))
        parts = np.clip(pieces, 1, 60).astype(int).tolist()
        time, pair, distances, gradients, _ = self._space.prover.distances_along(path, parts, self._room)
        self._gaps[:] = _ROOM
        np.minimum.at(self._gaps, np.minimum(time.astype(int), len(sweeps) - 1), distances)
        shares = np.maximum(1 - np.abs(time[:, None] - np.arange(1, len(sweeps))), 0.0)
        slopes = shares[:, :, None] * (gradients / reach)[:, None]
        return pair, distances, slopes.reshape(len(time), path[1:-1].size)
