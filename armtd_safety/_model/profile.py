"""The filter's settings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._model.arrays import COORDINATE_RANGE, settle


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

    def __post_init__(self) -> None:
        by_joint = isinstance(self.tracking_error, Mapping)
        settle(
            self,
            tracking_error=(_amounts if by_joint else _amount)(self.tracking_error, "tracking_error"),
            clearance=_amount(self.clearance, "clearance"),
            object_clearance=_amounts(self.object_clearance, "object_clearance"),
            plan_time=_amount(self.plan_time, "plan_time", least=1e-3),
            preferred_clearance=_amount(self.preferred_clearance, "preferred_clearance"),
            paper=_amounts(self.paper, "paper"),
        )
        if self.step_deadline is not None:
            settle(self, step_deadline=_amount(self.step_deadline, "step_deadline"))
        if not isinstance(self.check_jerk, bool):
            raise InputError(f"check_jerk is {self.check_jerk!r}; give true or false")
        if self.method not in ("default", "paper"):
            raise InputError(f"method is {self.method!r}; give default or paper")
        for key in ("solver", "cost"):
            if not isinstance(name := getattr(self, key), str) or not name:
                raise InputError(f"{key} is {name!r}; give a name that `armtd plugins` lists")

    @staticmethod
    def load(source: str | os.PathLike[str]) -> Profile:
        """Read a built-in profile (`default`, `paper`) or a YAML file."""
        from armtd_safety._formats.profile import load_profile

        return load_profile(source)


def _amount(value: object, key: str, least: float = 0.0) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not least <= value <= COORDINATE_RANGE
    ):
        raise InputError(f"{key} is {value!r}; give a number from {least:g} to {COORDINATE_RANGE:g}")
    return float(value)


def _amounts(values: object, key: str) -> dict[str, float]:
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{key} is {values!r}; give a mapping from names to numbers")
    return {name: _amount(value, f"{key}.{name}") for name, value in values.items()}
