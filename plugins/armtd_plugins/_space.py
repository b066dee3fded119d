"""A query's joint space, measured in two ways: by how far the arm sweeps, and by how long it takes."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from armtd_safety.extend import Array, Query

#: Metres taken for what the last joint of a chain carries.
_HAND = 0.2


class Space:
    """What every part of a search shares: the ends, the two measures, the random numbers and the deadline."""

    def __init__(self, query: Query, margins: Array | None = None) -> None:
        self.prover, self.start, self.goal = query.prover, query.start, query.goal
        self.limits = query.prover.limits
        self.random = np.random.default_rng(query.seed % 2**64)
        self.deadline = time.monotonic() + query.seconds
        #: About how many metres the arm's farthest point moves per unit of each joint.
        self.reach = _reach(query)
        #: Seconds of the fastest move that ignores obstacles.
        self.least_time = float(self.move_times(self.goal - self.start).max())
        #: Each joint's mean speed over a move of about that duration.
        horizon = max(self.least_time, 1.0)
        self.pace = self.travel(horizon) / horizon
        self.margins = preferred_margins(query) if margins is None else margins

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    @cached_property
    def own_pairs(self) -> NDArray[np.bool_]:
        """Which pairs are two of the robot's own links. Some of those are never far apart, whatever the joints do."""
        is_link = np.array([body.name in self.prover.robot.links for body in self.prover.bodies], dtype=bool)
        return np.asarray(is_link[self.prover.pairs[:, 1]])

    def next_seed(self) -> int:
        return int(self.random.integers(2**31))

    def move_times(self, change: Array) -> Array:
        """Seconds that each joint needs for `change`, from rest to rest."""
        distance = np.abs(change)
        peak = np.maximum(np.minimum(self.limits.velocity, np.sqrt(distance * self.limits.acceleration)), 1e-12)
        return np.asarray(distance / peak + peak / self.limits.acceleration)

    def travel(self, seconds: float) -> Array:
        """How far each joint gets in `seconds`, from rest to rest."""
        peak = np.minimum(self.limits.velocity, self.limits.acceleration * seconds / 2)
        return np.asarray(peak * (seconds - peak / self.limits.acceleration))

    def box(self, goal: Array) -> tuple[Array, Array]:
        """The limits. A continuous joint gets a whole turn around the middle of its move, and room beyond its ends."""
        middle, half = (self.start + goal) / 2, np.maximum(np.abs(goal - self.start) / 2 + math.pi / 2, math.pi)
        turning = self.limits.continuous
        return np.where(turning, middle - half, self.limits.lower), np.where(turning, middle + half, self.limits.upper)

    def goal_turn(self, attempt: int) -> Array:
        """The goal. In every second later attempt, some continuous joints go the other way round to it."""
        if attempt < 2 or attempt % 2 or not self.limits.continuous.any():
            return self.goal
        turning = np.flatnonzero(self.limits.continuous)
        other_way = np.zeros(len(self.goal))
        other_way[turning] = self.random.random(len(turning)) < 1 / 3
        other_way[self.random.choice(turning)] = 1.0
        return np.asarray(self.goal - other_way * np.copysign(math.tau, self.goal - self.start))


def preferred_margins(query: Query) -> Array:
    """For each pair, the profile's preferred clearance, or less if the start or the goal has not that much."""
    return query.prover.margins(query.prover.profile.preferred_clearance, query.start, query.goal)


def _reach(query: Query) -> Array:
    chain = query.prover.chain
    lengths, reach = [_HAND] * len(chain), np.full(len(query.start), 0.01)
    for index in reversed(range(len(chain))):
        joint = chain[index]
        if joint.parent >= 0:
            lengths[joint.parent] = max(lengths[joint.parent], lengths[index] + math.hypot(*joint.origin[:3, 3]))
        lever = 1.0 if joint.prismatic else lengths[index]
        reach[joint.column] = max(reach[joint.column], abs(joint.multiplier) * lever)
    return reach
