"""The question put to a planner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen, settle, whole_turns
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._motion.prover import Prover


@dataclass(frozen=True, eq=False)
class Query:
    """Find waypoints from `start` to `goal` within `seconds`. The same `seed` should give the same waypoints."""

    #: For more than the two checks below: limits, distances with gradients, and proofs with a margin.
    prover: Prover
    scene: Scene
    start: Array
    #: A continuous joint's goal is given within half a turn of its start; any other turn of it will do as well.
    goal: Array
    seconds: float = 5.0
    seed: int = 0

    def __post_init__(self) -> None:
        shape = (len(self.joint_names),)
        start, goal = frozen(self.start, shape, "the start"), frozen(self.goal, shape, "the goal")
        goal = goal - whole_turns(goal - start, self.prover.limits.continuous)
        settle(self, start=start, goal=frozen(goal, shape, "the goal"))

    def __repr__(self) -> str:
        return f"<Query: {self.start.round(3).tolist()} to {self.goal.round(3).tolist()} in {self.seconds:.3g} s>"

    @property
    def joint_names(self) -> tuple[str, ...]:
        return tuple(self.prover.joint_names)

    @property
    def robot(self) -> Robot:
        return self.prover.robot

    def is_free(self, q: ArrayLike) -> bool:
        """Whether `q` is proven clear, within the position limits and within the path constraints."""
        return bool(self.prover.is_free(np.asarray(q, dtype=np.float64)))

    def is_free_between(self, a: ArrayLike, b: ArrayLike) -> bool:
        """The same for every point of the straight line between the numbers as given: a proof, not a sampling."""
        return bool(self.prover.is_free_between(np.asarray(a, dtype=np.float64), np.asarray(b, dtype=np.float64)))


Planner = Callable[[Query], ArrayLike | None]
