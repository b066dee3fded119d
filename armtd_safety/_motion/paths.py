"""Searching for waypoints and shortening them. _native/planning/paths has the algorithms."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from armtd_safety import _kernel
from armtd_safety._arrays import Array
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.tolerances import EDGE_GIVE_UP, EDGE_MARGIN, WORK_PER_SEGMENT

#: Metres taken for what the last joint of a chain carries.
_HAND = 0.2
#: Stands for no limit, in the kernel's finite numbers.
_UNBOUNDED = 1e6
#: Random targets between two chances for Python to act on a signal.
_TARGETS_PER_TRY = 50


class PathSearch:
    """The tools of the built-in planners, for one query on one thread. Each path that they give is proven free.

    They keep `margins`, one for each of the prover's pairs, where they can, and do no more once `seconds` have passed.
    """

    def __init__(self, prover: Prover, start: Array, goal: Array, margins: Array, seconds: float) -> None:
        limits, constraints = prover.limits, prover.constraints
        #: About how many metres the arm's farthest point moves per unit of each joint.
        self.reach = _reach(prover)
        lower, upper = (
            np.minimum(limits.lower, np.minimum(start, goal)),
            np.maximum(limits.upper, np.maximum(start, goal)),
        )
        joints = np.array([start, goal, lower, upper, limits.velocity, limits.acceleration, self.reach])

        def project(q: list[float]) -> list[float] | None:
            projected = constraints.project(np.array(q)) if constraints else None
            return None if projected is None else np.clip(projected, lower, upper).tolist()

        self._space = _kernel.PathSpace(
            prover.assembly,
            joints.clip(-_UNBOUNDED, _UNBOUNDED),
            margins,
            prover.own_pairs,
            prover.profile.preferred_clearance,
            seconds,
            EDGE_MARGIN + EDGE_GIVE_UP,  # so that `is_free_between` is sure to agree
            EDGE_GIVE_UP,
            WORK_PER_SEGMENT,
            constraints.holds_between if constraints else None,
            project if constraints else None,
        )

    def tries(self, goal: Array, lower: Array, upper: Array, seed: int) -> Iterator[Array | None]:
        """Grow trees from the start and from `goal` toward more and more targets in a box: a path, or None yet."""
        trees = _kernel.SlidingTrees(self._space, np.array([goal, lower, upper]).clip(-_UNBOUNDED, _UNBOUNDED), seed)
        while True:
            yield trees.search(_TARGETS_PER_TRY)

    def shorten(self, path: Array) -> Array:
        """A free path, made quick to run and given clearance."""
        return self._space.shorten(np.ascontiguousarray(path, np.float64))


def _reach(prover: Prover) -> Array:
    chain = prover.chain
    lengths, reach = [_HAND] * len(chain), [0.01] * len(prover.joint_names)
    for index in reversed(range(len(chain))):
        joint = chain[index]
        if joint.parent >= 0:
            lengths[joint.parent] = max(lengths[joint.parent], lengths[index] + math.hypot(*joint.origin[:3, 3]))
        lever = 1.0 if joint.prismatic else lengths[index]
        reach[joint.column] = max(reach[joint.column], abs(joint.multiplier) * lever)
    return np.array(reach)
