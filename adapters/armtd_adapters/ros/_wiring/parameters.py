"""The node's settings and its robot, from ROS parameters and topics."""

from __future__ import annotations

import difflib
import time
from dataclasses import fields
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from armtd_adapters.ros._settings import Settings
from armtd_safety import InputError, Robot

URDF, SRDF = "robot_description", "robot_description_semantic"
LIMITS = "robot_description_planning.joint_limits"
#: Seconds to wait for an SRDF once the URDF has come.
SRDF_WAIT = 5.0


def read_settings(node: Node) -> Settings:
    """The node must have declared whatever it was given."""
    known = {item.name: item for item in fields(Settings)}
    # Launch files pass all of MoveIt's parameters, so strangers are normal. One that is nearly ours is a slip.
    for name in node.get_parameters_by_prefix("").keys() - known.keys():
        if meant := difflib.get_close_matches(name, known, n=1, cutoff=0.85):
            raise InputError(f"there is no parameter {name!r}; did you mean {meant[0]!r}?")
    values = {}
    for name, item in known.items():
        default: Any = item.default
        if node.has_parameter(name):
            values[name] = _typed(name, node.get_parameter(name).value, default)
        else:
            shown = (list(default) or [""]) if isinstance(default, tuple) else default
            node.declare_parameter(name, shown, ParameterDescriptor(description=item.metadata["description"]))
    if values.get("scene_file"):
        if values.get("scene_source") == "moveit":
            node.get_logger().warning("the parameter scene_file is set, so MoveIt's scene will not be read")
        values["scene_source"] = "topics"

    def refuse(parameters: list[Any]) -> Any:
        fixed = any(parameter.name in known for parameter in parameters)
        return SetParametersResult(successful=not fixed, reason="it is read once, at start-up" if fixed else "")

    node.add_on_set_parameters_callback(refuse)
    return Settings(**values)


def _typed(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, tuple):
        words = [value] if type(value) in (str, int, float) else value or []
        if isinstance(words, list) and all(type(word) in (str, int, float) for word in words):
            return tuple(filter(None, map(str, words)))
    elif isinstance(default, float) and type(value) in (int, float):
        return float(value)
    elif type(value) is type(default):
        return value
    wanted = {tuple: "a list of names", float: "a number", str: "text", bool: "true or false"}[type(default)]
    raise InputError(f"parameter {name} is {value!r}; give {wanted}")


def controller_joints(node: Node, controller: str, robot: Robot) -> frozenset[str]:
    """Those of the parameter <controller>.joints, or else of the SRDF group that the controller is named after."""
    if node.has_parameter(name := f"{controller}.joints"):
        return frozenset(_typed(name, node.get_parameter(name).value, ()))
    return frozenset(robot.groups.get(controller.rpartition("/")[2].removesuffix("_controller"), ()))


def read_robot(node: Node, settings: Settings) -> Robot:
    """From files, or else from the descriptions as parameters, or else as topics, for which it waits."""
    options: dict[str, Any] = {
        "package_paths": settings.package_paths,
        "xacro_arguments": settings.pairs("xacro_arguments") or None,
        "max_acceleration": {key or "*": value for key, value in settings.numbers("max_acceleration").items()} or None,
        "allow_collisions": settings.allow_collisions,
    }
    limits: dict[str, Any] = {}
    for name, parameter in node.get_parameters_by_prefix(LIMITS).items():
        joint, _, key = name.rpartition(".")
        limits.setdefault(joint, {})[key] = parameter.value
    texts = {
        name: _typed(name, node.get_parameter(name).value, "") for name in (URDF, SRDF) if node.has_parameter(name)
    }
    if settings.robot:
        if unused := [*texts, *([LIMITS] if limits else [])]:
            node.get_logger().warning(f"the parameter robot is set, so {' and '.join(unused)} will not be read")
        return Robot.load(settings.robot, srdf=settings.srdf or None, joint_limits=settings.joint_limits, **options)
    if settings.srdf:
        texts[SRDF] = settings.srdf
    _await_descriptions(node, texts)
    return Robot.from_strings(texts[URDF], texts.get(SRDF), [limits, *settings.joint_limits], **options)


def _await_descriptions(node: Node, texts: dict[str, str]) -> None:
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    subscriptions = [
        node.create_subscription(String, name, lambda message, name=name: texts.setdefault(name, message.data), latched)
        for name in (URDF, SRDF)
        if name not in texts
    ]
    began = time.monotonic()
    while URDF not in texts:
        rclpy.spin_once(node, timeout_sec=0.1)
        if time.monotonic() - began > 1:
            node.get_logger().warning(f"waiting for {URDF}; or set the parameter robot", throttle_duration_sec=5)
    deadline = time.monotonic() + SRDF_WAIT
    while SRDF not in texts and time.monotonic() < deadline:
        rclpy.spin_once(node, timeout_sec=0.1)
    for subscription in subscriptions:
        node.destroy_subscription(subscription)
