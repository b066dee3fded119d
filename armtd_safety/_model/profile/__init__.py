"""The filter's settings."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, FrozenDict, settle
from armtd_safety._errors import InputError
from armtd_safety._io.files import blaming, name_of
from armtd_safety._model.profile.reader import read_settings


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

    #: Metres that any point of the arm or its load may end up from the given path. None is no bound.
    max_deviation: float | None = None
    #: rad or m by which a noisy curve may be moved to keep its pace.
    smoothing: float = 0.005
    #: Metres by which two bodies may overlap, by "A:B". A pair of names will do as a key.
    contacts: Mapping[str, float] = field(default_factory=dict)
    #: What is inside a margin or past a limit at the start may come out, and is proven to get no worse.
    recover: bool = False
    #: m/s for the origin of each link or carried object named.
    tool_speed: Mapping[str, float] = field(default_factory=dict)
    check_torque: bool = False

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
            smoothing=_amount(self.smoothing, "smoothing"),
            contacts=_depths(self.contacts),
            tool_speed=_amounts(self.tool_speed, "tool_speed", least=1e-6),
        )
        for key in ("step_deadline", "max_deviation"):
            if (value := getattr(self, key)) is not None:
                settle(self, **{key: _amount(value, key)})
        for key in ("check_jerk", "recover", "check_torque"):
            if not isinstance(value := getattr(self, key), bool | np.bool_):
                raise InputError(f"{key} is {value!r}; give true or false")
            settle(self, **{key: bool(value)})
        if self.method not in ("default", "paper"):
            raise InputError(f"method is {self.method!r}; give default or paper")
        for key in ("solver", "cost"):
            if not isinstance(name := getattr(self, key), str) or not name:
                raise InputError(f"{key} is {name!r}; give a name that `armtd plugins` lists")

    @staticmethod
    def load(source: str | os.PathLike[str]) -> Profile:
        """Read a built-in profile (`default`, `paper`) or a YAML file."""
        settings = read_settings(source, [setting.name for setting in fields(Profile)])
        with blaming(name_of(source)):
            return Profile(**settings)


def _amount(value: object, key: str, least: float = 0.0) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not least <= value <= COORDINATE_RANGE
    ):
        raise InputError(f"{key} is {value!r}; give a number from {least:g} to {COORDINATE_RANGE:g}")
    return float(value)


def _amounts(values: object, key: str, least: float = 0.0) -> Mapping[str, float]:
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{key} is {values!r}; give a mapping from names to numbers")
    return FrozenDict({str(name): _amount(value, f"{key}.{name}", least) for name, value in values.items()})


def _depths(contacts: object) -> Mapping[str, float]:
    if isinstance(contacts, Mapping):
        contacts = {":".join(map(str, k)) if isinstance(k, tuple | frozenset) else k: v for k, v in contacts.items()}
    depths = _amounts(contacts, "contacts")
    for pair in depths:
        if ":" not in pair[1:-1]:
            raise InputError(f"contacts has {pair!r}; name two bodies, like 'part:table'")
    return depths
