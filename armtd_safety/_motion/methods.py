"""The ways to choose ARMTD's steps, by the name that a profile's `method` gives."""

from __future__ import annotations

from numpy.typing import ArrayLike

from armtd_safety._motion.armtd.default_follower import DefaultFollower
from armtd_safety._motion.armtd.follower import Follower
from armtd_safety._motion.armtd.optimiser import StepOptimiser
from armtd_safety._motion.paper.follower import PaperFollower

_FOLLOWERS: dict[str, type[Follower]] = {"default": DefaultFollower, "paper": PaperFollower}


def follower_for(optimiser: StepOptimiser, waypoints: ArrayLike) -> Follower:
    return _FOLLOWERS[optimiser.prover.profile.method](optimiser, waypoints)
