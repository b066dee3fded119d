"""A query's joint space: where targets may lie, and in which turn the goal is sought."""

from __future__ import annotations

import math
import time
from functools import cached_property

import numpy as np

from armtd_safety.extend import Array, PathSearch, Query


class Space:
    """What every part of a search shares: the ends, the tools, the random numbers and the deadline."""

    def __init__(self, query: Query, margins: Array | None = None) -> None:
        self.prover, self.start, self.goal = query.prover, query.start, query.goal
        self.limits, self.seed = query.prover.limits, query.seed % 2**64
        self.deadline = time.monotonic() + query.seconds
        self.margins = preferred_margins(query) if margins is None else margins
        self.search = PathSearch(query.prover, query.start, query.goal, self.margins, query.seconds)

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    def next_seed(self) -> int:
        return int(self.random.integers(2**31))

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
