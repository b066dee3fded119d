"""The node's parameters. docs/node.md and configs/ros/armtd.yaml list them for users."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from armtd_safety import InputError, Profile, Robot, SafetyFilter

CHOICES = {"mode": ("certify", "retime", "replace"), "scene_source": ("moveit", "topics")}
SENSOR_TOPICS = ("points", "moving_obstacles")
#: ROS has no None, and for these 0 means something.
UNSET = -1.0
MAY_BE_ZERO = (
    "max_deviation",
    "smoothing",
    "lag",
    "position_noise",
    "clearance",
    "tracking_error",
    "patience",
    "point_radius",
    "robot_padding",
)


def _parameter(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class Settings:
    robot: str = _parameter("", "as for --robot; empty reads robot_description and robot_description_semantic")
    srdf: str = _parameter("", "as for --srdf: a file, or none; empty takes the robot's own")
    joint_limits: tuple[str, ...] = _parameter((), "joint_limits.yaml files; a later one lies over an earlier one")
    max_acceleration: tuple[str, ...] = _parameter((), "each A or JOINT=A, for joints to which no file gives one")
    allow_collisions: tuple[str, ...] = _parameter((), "each A:B, two links that may touch")
    xacro_arguments: tuple[str, ...] = _parameter((), "each NAME=VALUE, for a robot that is a xacro file")
    package_paths: tuple[str, ...] = _parameter((), "folders in which to look for package:// meshes")
    controllers: tuple[str, ...] = _parameter(
        ("arm_controller", "arm_with_torso_controller"), "a goal goes to the one with its joints, or else to the first"
    )
    mode: str = _parameter("replace", "certify, retime or replace: the most that may be done to a goal")
    profile: str = _parameter("default", "as for --profile")
    planner: str = _parameter("auto", "as for --planner")
    clearance: float = _parameter(0.0, "metres to keep from obstacles; 0 leaves it to the profile")
    check_jerk: bool = _parameter(False, "prove the jerk limits too; false leaves it to the profile")
    check_torque: bool = _parameter(False, "prove the effort limits too; false leaves it to the profile")
    tool_speed: tuple[str, ...] = _parameter((), "each LINK=M/S, a cap on the speed of a link or carried object")
    contacts: tuple[str, ...] = _parameter((), "each A:B=DEPTH, two bodies that may overlap by that many metres")
    recover: bool = _parameter(False, "let an arm that starts inside a margin or past a limit come out")
    max_deviation: float = _parameter(
        UNSET, "metres by which the arm may leave a plan's path; -1 leaves it to the profile"
    )
    smoothing: float = _parameter(UNSET, "rad or m by which a noisy plan may be moved; -1 leaves it to the profile")
    patience: float = _parameter(10.0, "seconds by which a hindered goal may run late")

    scene_source: str = _parameter("moveit", "moveit, or topics when there is none")
    scene_file: str = _parameter("", "a scene to start from; it implies scene_source topics")
    unmeasured_joints: tuple[str, ...] = _parameter((), "joints that nothing publishes, and that stay at 0")
    joint_state_timeout: float = _parameter(0.5, "seconds after which a joint's state is stale")
    required_sensors: tuple[str, ...] = _parameter((), "of points and moving_obstacles, those that must be heard")
    sensor_timeout: float = _parameter(1.0, "seconds after which either of those topics is stale")
    point_radius: float = _parameter(0.01, "metres: the ball around each point of a cloud")
    robot_padding: float = _parameter(0.02, "metres from the robot within which a cloud's points are its own")
    point_clouds: tuple[str, ...] = _parameter((), "more PointCloud2 topics, each of which must be heard")
    depth_images: tuple[str, ...] = _parameter(
        (), "depth Image topics, each with a camera_info beside it; each must be heard"
    )
    cell_size: float = _parameter(
        0.02, "metres: a cloud's points in a cube of this side become one ball around them all"
    )
    scene_timeout: float = _parameter(
        3.0, "seconds that move_group may leave the gate unanswered, or a scene change may wait"
    )

    renewal_period: float = _parameter(0.2, "seconds of motion that each renewal adds")
    delivery_time: float = _parameter(0.1, "seconds that a goal may take to reach the controller")
    clock_skew: float = _parameter(0.02, "seconds by which the controller's clock may lag the node's")
    controller_timeout: float = _parameter(2.0, "seconds to wait for the controller, its answer or its result")
    speed_scaling_topic: str = _parameter("", "a Float64 in percent, for a controller that does not report its factor")

    stream_timeout: float = _parameter(
        0.25, "seconds without a target after which a stream is stale, and the arm brakes"
    )
    stream_joints: tuple[str, ...] = _parameter((), "the joints of the arrays on armtd/stream/commands, in their order")
    slide: bool = _parameter(True, "let a stream move the arm along what is in its way; false stops it there")

    lag: float = _parameter(0.0, "seconds by which the arm may run behind its command, at most")
    position_noise: float = _parameter(0.0, "rad or m by which the reading of a joint may be off, at most")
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
            if value == item.default:
                continue
            if isinstance(item.default, float) and not (0 < value < math.inf or (value == 0 and name in MAY_BE_ZERO)):
                least = "0 or more" if name in MAY_BE_ZERO else "more than 0"
                raise InputError(f"parameter {name} is {value}; give a finite number, {least}")
        if self.brake_fraction >= 1:
            raise InputError("parameter brake_fraction must be under 1, or the controller would stop the arm first")
        if not self.controllers:
            raise InputError("parameter controllers is empty; name the arm's controller")
        if self.cell_size < 1e-3:
            raise InputError(f"parameter cell_size is {self.cell_size}; give 0.001 m or more")
        if both := set(self.depth_images) & {"armtd/points", *self.point_clouds}:
            raise InputError(f"parameter depth_images names {sorted(both)}, which is a topic of point clouds")
        if unknown := set(self.required_sensors) - set(SENSOR_TOPICS):
            raise InputError(f"parameter required_sensors names {sorted(unknown)}; give {' or '.join(SENSOR_TOPICS)}")

    def safety_filter(self, robot: Robot) -> SafetyFilter:
        """Its profile has the parameters that were given laid over it."""
        profile = Profile.load(self.profile)
        plain = "tracking_error", "clearance", "check_jerk", "check_torque", "recover", "max_deviation", "smoothing"
        given = {name: getattr(self, name) for name in plain if getattr(self, name) != getattr(Settings, name)}
        given |= {name: {**getattr(profile, name), **self.numbers(name)} for name in ("contacts", "tool_speed")}
        return SafetyFilter(robot, profile=replace(profile, **given), planner=self.planner)

    def pairs(self, name: str) -> dict[str, str]:
        """A parameter whose entries are KEY=VALUE. A bare value, as in max_acceleration, has the key ""."""
        pairs = {}
        for entry in getattr(self, name):
            key, value = entry.split("=", 1) if "=" in entry else ("", entry)
            if (key := key.removesuffix(":")) in pairs:  # xacro's own form is NAME:=VALUE
                raise InputError(f"parameter {name} gives {key or 'a value for all'!r} twice")
            if not key and name != "max_acceleration":
                raise self._misshapen(name)
            pairs[key] = value
        return pairs

    def numbers(self, name: str) -> dict[str, float]:
        pairs = self.pairs(name)
        try:
            return {key: float(value) for key, value in pairs.items()}
        except ValueError:
            raise self._misshapen(name) from None

    def _misshapen(self, name: str) -> InputError:
        form = next(item.metadata["description"] for item in fields(self) if item.name == name)
        return InputError(f"parameter {name} is {list(getattr(self, name))}; give {form}")
