"""The filter's settings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Profile:
    """What must be proven, and how ARMTD plans. The defaults are the `default` profile."""

    #: How far (rad or m) a moving joint may stray from its command: one bound for all, or one for each by name.
    tracking_error: float | Mapping[str, float] = 0.0
    #: Metres that the robot must keep from every obstacle, and from the obstacles named.
    clearance: float = 0.0
    object_clearance: Mapping[str, float] = field(default_factory=dict)
    check_jerk: bool = False

    method: Literal["default", "paper"] = "default"
    solver: str = "daqp"
    cost: str = "waypoint"
    #: Seconds for which a step holds its acceleration before it brakes: the paper's t_plan.
    plan_time: float = 0.2
    #: Seconds of wall-clock time that a step's solver may take. None is no deadline.
    step_deadline: float | None = None
    #: Metres that ARMTD keeps beyond what is required, where the goal allows.
    preferred_clearance: float = 0.01
    #: The `paper` method's own parameters.
    paper: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def load(source: str | os.PathLike[str]) -> Profile:
        """Read a built-in profile (`default`, `paper`) or a YAML file."""
        from armtd_safety._formats.profile import load_profile

        return load_profile(source)
