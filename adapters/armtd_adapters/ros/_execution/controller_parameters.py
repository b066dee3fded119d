"""What a joint_trajectory_controller's own parameters mean for the proof."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from armtd_safety.extend import Array


@dataclass(frozen=True)
class ControllerParameters:
    """`values` is empty for a controller that serves no parameters, as Fetch's."""

    controller: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def joints(self) -> frozenset[str]:
        return frozenset(self.values.get("joints") or ())

    @property
    def reports_scaling(self) -> bool:
        """Whether its controller_state has the speed factor. An older one leaves that field at 0."""
        return "speed_scaling.initial_scaling_factor" in self.values

    def path_tolerance(self, names: Sequence[str]) -> Array:
        """What it takes in place of a goal's zeros."""
        tolerances = np.array([float(self.values.get(f"constraints.{name}.trajectory") or 0) for name in names])
        return np.where(tolerances > 0, tolerances, math.inf)

    def complaint(self, names: Sequence[str] = (), *, has_scaling_topic: bool) -> str:
        """Why it would not run what is proven for the joints `names`, and the fix; empty if it would."""
        values, name = self.values, self.controller
        if (method := values.get("interpolation_method", "splines")) != "splines":
            return (
                f"the controller {name} has interpolation_method {method!r}, so it would jump from point to point; "
                "set it to splines in the controller's configuration"
            )
        if values.get("allow_trajectory_replacement"):
            return (
                f"the controller {name} has allow_trajectory_replacement on, so each renewal would jump back; "
                f"run `ros2 param set {name} allow_trajectory_replacement false`, and put that in its configuration"
            )
        if values.get("speed_scaling_interface_name") and not has_scaling_topic:
            return (
                f"the controller {name} scales its speed and does not report by how much; set the gate's parameter "
                "speed_scaling_topic to speed_scaling_state_broadcaster/speed_scaling"
            )
        if names and self.joints and self.joints != set(names):
            return (
                f"the controller {name} has the joints {sorted(self.joints)}, and the goal {sorted(names)}; "
                "name exactly a controller's joints, and list that controller in the gate's parameter controllers"
            )
        if len(commanded := values.get("command_joints") or ()) not in (0, len(self.joints)):
            return (
                f"the controller {name} commands only {list(commanded)}, so its other joints would not follow the "
                "proof; take them out of its parameter joints"
            )
        return ""
