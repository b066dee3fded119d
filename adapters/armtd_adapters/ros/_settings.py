"""The node's parameters. docs/node.md and configs/ros/armtd.yaml list them for users."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any

from armtd_safety import InputError

CHOICES = {"mode": ("certify", "retime", "replace"), "scene_source": ("moveit", "topics")}
SENSOR_TOPICS = ("points", "moving_obstacles")
MAY_BE_ZERO = ("clearance", "tracking_error", "patience", "point_radius", "robot_padding")


def _parameter(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    robot: str = _parameter("", "as for --robot; empty reads robot_description and robot_description_semantic")
    joint_limits: str = _parameter("", "a joint_limits.yaml to go with robot_description")
    package_paths: tuple[str, ...] = _parameter((), "folders in which to look for package:// meshes")
    controllers: tuple[str, ...] = _parameter(
        ("arm_controller", "arm_with_torso_controller"), "a goal goes to the one with its joints, or else to the first"
    )
    mode: str = _parameter("replace", "certify, retime or replace: the most that may be done to a goal")
    profile: str = _parameter("default", "as for --profile")
    planner: str = _parameter("auto", "as for --planner")
    clearance: float = _parameter(0.0, "metres to keep from obstacles; 0 leaves it to the profile")
    patience: float = _parameter(10.0, "seconds by which a hindered goal may run late")

    scene_source: str = _parameter("moveit", "moveit, or topics when there is none")
    scene_file: str = _parameter("", "a scene to start from; it implies scene_source topics")
    unmeasured_joints: tuple[str, ...] = _parameter((), "joints that nothing publishes, and that stay at 0")
    joint_state_timeout: float = _parameter(0.5, "seconds after which a joint's state is stale")
    required_sensors: tuple[str, ...] = _parameter((), "of points and moving_obstacles, those that must be heard")
    sensor_timeout: float = _parameter(1.0, "seconds after which either of those topics is stale")
    point_radius: float = _parameter(0.01, "metres: the ball around each point of a cloud")
    robot_padding: float = _parameter(0.02, "metres from the robot within which a cloud's points are its own")

    renewal_period: float = _parameter(0.2, "seconds of motion that each renewal adds")
    delivery_time: float = _parameter(0.1, "seconds that a goal may take to reach the controller")
    clock_skew: float = _parameter(0.02, "seconds by which the controller's clock may lag the node's")
    controller_timeout: float = _parameter(2.0, "seconds to wait for the controller, its answer or its result")

    tracking_error: float = _parameter(0.0, "rad or m by which a joint may stray; 0 leaves it to the profile")
    brake_fraction: float = _parameter(0.5, "the share of that bound, or of a goal's path tolerance, at which to brake")
    deviation_limit: float = _parameter(0.1, "rad or m of error at which to brake a joint that has neither")
    start_tolerance: float = _parameter(0.01, "rad or m from the arm within which a plan starts where the arm is")
    rest_speed: float = _parameter(0.01, "rad/s or m/s under which a measured joint is at rest")

    def __post_init__(self) -> None:
        for item in fields(self):
            name, value = item.name, getattr(self, item.name)
            if name in CHOICES and value not in CHOICES[name]:
                raise InputError(f"parameter {name} is {value!r}; give one of {', '.join(CHOICES[name])}")
            if isinstance(item.default, float) and not (0 < value < math.inf or (value == 0 and name in MAY_BE_ZERO)):
                least = "0 or more" if name in MAY_BE_ZERO else "more than 0"
                raise InputError(f"parameter {name} is {value}; give a finite number, {least}")
        if self.brake_fraction >= 1:
            raise InputError("parameter brake_fraction must be under 1, or the controller would stop the arm first")
        if not self.controllers:
            raise InputError("parameter controllers is empty; name the arm's controller")
        if unknown := set(self.required_sensors) - set(SENSOR_TOPICS):
            raise InputError(f"parameter required_sensors names {sorted(unknown)}; give {' or '.join(SENSOR_TOPICS)}")
