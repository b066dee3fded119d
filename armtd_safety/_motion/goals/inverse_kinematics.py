"""Inverse kinematics for a point, by the same descent as for a request's pose goals."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import IDENTITY, Array, frozen
from armtd_safety._kernel import PoseConstraint, descend
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.constraints.linkage import linkage_of

_STEPS = 25
#: The faces of a box of no size.
_POINT = np.vstack([np.eye(3, 4), -np.eye(3, 4)])


def inverse_kinematics(prover: Prover, link: str, points: ArrayLike, seeds: ArrayLike) -> Array:
    """Each row of `seeds`, moved within the joint limits until the origin of `link` is as near as it gets to that row
    of `points`, in the planning frame. Obstacles are not looked at."""
    targets = frozen(points, (-1, 3), "the points")
    found = frozen(seeds, (len(targets), len(prover.joint_names)), "the seeds").copy()
    linkage, limits = linkage_of(prover.robot, prover.world, prover.joint_names, "", link, IDENTITY), prover.limits
    for row, target in enumerate(targets):
        pose = IDENTITY.copy()
        pose[:3, 3] = target
        aim = PoseConstraint.position(linkage, [(pose, _POINT, 0, 0.0)]), 0.0, 0.0
        found[row] = descend([aim], found[row][None], limits.lower, limits.upper, _STEPS)[0]
    return found
