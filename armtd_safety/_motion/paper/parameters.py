"""The paper's hyperparameters (Sec. V-A.5), and the range K of accelerations that a step chooses from."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.profile import Profile

#: Beyond these, one step's arrays take gigabytes.
_MOST_INTERVALS = 2000
_MOST = {"generators": 256, "link_boxes": 64, "obstacle_boxes": 4096}


@dataclass(frozen=True)
class Parameters:
    """A profile's `paper` section sets any of these but `plan_time`, which is the profile's own."""

    #: t_plan, t_f - t_plan and Δt, in seconds.
    plan_time: float = 0.5
    brake_time: float = 0.5
    time_step: float = 0.01
    #: q̇_lim and q̈_lim. The robot's own limits hold where they are lower.
    speed_limit: float = math.pi
    acceleration_limit: float = math.pi / 3
    #: r_a1 (1/s) and r_a2 (rad/s²).
    range_per_speed: float = 1 / 3
    least_range: float = math.pi / 24
    #: How far ahead the waypoint lies, in rad.
    lookahead: float = 0.3
    #: n_red: the generators that `reduce` keeps.
    generators: int = 24
    #: The most boxes that cover one moving shape, and one fixed shape.
    link_boxes: int = 8
    obstacle_boxes: int = 32

    @staticmethod
    def of(profile: Profile) -> Parameters:
        known = [field.name for field in fields(Parameters) if field.name != "plan_time"]
        values: dict[str, Any] = {}
        for name, value in profile.paper.items():
            if name not in known:
                raise InputError(f"the profile has no setting paper.{name}; choose from {', '.join(known)}")
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
                raise InputError(f"the profile's paper.{name} is {value!r}; give a number above 0")
            if name in _MOST and (value != int(value) or value > _MOST[name]):
                raise InputError(f"the profile's paper.{name} is {value:g}; give a whole number up to {_MOST[name]}")
            values[name] = int(value) if name in _MOST else float(value)
        parameters = Parameters(plan_time=profile.plan_time, **values)
        if (least := (parameters.plan_time + parameters.brake_time) / _MOST_INTERVALS) > parameters.time_step:
            raise InputError(f"the profile's paper.time_step is {parameters.time_step:g} s; give at least {least:g}")
        return parameters

    def times(self) -> Array:
        """The ends of the time intervals. t_plan is one of them, so the motion is one parabola in each."""
        held, braked = (max(1, math.ceil(span / self.time_step - 1e-9)) for span in (self.plan_time, self.brake_time))
        braking = self.plan_time + np.linspace(0, self.brake_time, braked + 1)
        return np.concatenate([np.linspace(0, self.plan_time, held + 1)[:-1], braking])

    def acceleration_range(self, velocity: Array, limit: Array) -> Array:
        """Δk^a for each joint: K^a is ±Δk^a. It grows with the speed, up to the joint's acceleration `limit`."""
        return np.asarray(np.minimum(np.maximum(self.least_range, self.range_per_speed * np.abs(velocity)), limit))
