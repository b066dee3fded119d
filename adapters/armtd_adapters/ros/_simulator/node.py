"""`armtd ros simulator`: the simulated controller as a ROS node."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS, RELEASES, Ros2Control
from armtd_adapters.ros._simulator.controller import LONGEST_LAG
from armtd_adapters.ros._simulator.server import ControllerServer
from armtd_safety import InputError, Robot

FAULTS = ("none", "reject", "abort", "silent", "no_joint_states")
PARAMETERS: dict[str, tuple[Any, str]] = {
    "robot": ("fetch", "as for --robot"),
    "group": ("arm", "the SRDF group whose joints the controller drives"),
    "controller": ("arm_controller", "serves <controller>/follow_joint_trajectory"),
    "behaviour": ("fetch_ros2", " or ".join(BEHAVIOURS)),
    "release": ("jazzy", f"for ros2_control, {' or '.join(RELEASES)}"),
    "more_controllers": ("", "others of the same behaviour, as 'name=joint,joint name=joint'"),
    "record": ("", "a JSON Lines file for every goal and every commanded position"),
    "report_period": (0.02, "seconds between two joint states"),
    "positions": ("", "where to put joints, as 'name=value name=value'; may be set at any time"),
    "error": ("", "a tracking error to add to what is measured, in the same form; may be set at any time"),
    "fault": ("none", f"{' or '.join(FAULTS)}; may be set at any time"),
    "speed_factor": (1.0, "for ros2_control, the speed slider: 0 is a pause; may be set at any time"),
    "lag": (0.0, "seconds by which the arm follows its command; may be set at any time"),
    "position_noise": (0.0, "the most by which a published position is off; may be set at any time"),
    "velocity_noise": (0.0, "the most by which a published velocity is off; may be set at any time"),
}
#: The controller's own name for each, and the most that it may be.
NUMBERS = {
    "speed_factor": ("factor", math.inf),
    "lag": ("lag", LONGEST_LAG),
    "position_noise": ("position_noise", math.inf),
    "velocity_noise": ("velocity_noise", math.inf),
}
LIVE = ("positions", "error", "fault", *NUMBERS)


class SimulatorNode(Node):
    def __init__(self) -> None:
        super().__init__("simulator")
        given: dict[str, Any] = {
            name: self.declare_parameter(
                name, default, ParameterDescriptor(description=text, read_only=name not in LIVE)
            ).value
            for name, (default, text) in PARAMETERS.items()
        }
        robot = Robot.load(given["robot"])
        for key, known in (("group", robot.groups), ("behaviour", BEHAVIOURS), ("release", RELEASES)):
            if given[key] not in known:
                raise InputError(f"parameter {key} is {given[key]!r}; give one of {', '.join(known)}")
        if not 0 < given["report_period"] <= 1:
            raise InputError(f"parameter report_period is {given['report_period']}; give over 0 and up to 1 second")
        self._others = dict.fromkeys(robot.commanded_joints, 0.0)
        self._others |= _joint_values("positions", given["positions"], list(self._others))
        self._servers: list[ControllerServer] = []
        self._serve(given["controller"], list(robot.groups[given["group"]]), given["record"], robot, given)
        for word in given["more_controllers"].split():
            name, _, joints = word.partition("=")
            self._serve(name, joints.split(","), given["record"] and f"{given['record']}.{name}", robot, given)
        for name in LIVE:
            self._set(name, given[name])
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._percent = None
        if given["release"] == "ur_humble":
            self._percent = self.create_publisher(Float64, "speed_scaling_state_broadcaster/speed_scaling", 1)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_timer(given["report_period"], self._report)
        self._reports = 0

    def destroy_node(self) -> None:
        for server in self._servers:
            server.close()
        super().destroy_node()

    def _serve(self, name: str, joints: list[str], record: str, robot: Robot, given: dict[str, Any]) -> None:
        positions = np.array([self._others.get(joint, 0.0) for joint in joints])
        for joint in joints:
            if self._others.pop(joint, None) is None:
                raise InputError(
                    f"the controller {name} names {joint!r}; the free joints are {', '.join(self._others)}"
                )
        continuous, now = [robot.joints[joint].kind == "continuous" for joint in joints], self.get_clock().now()
        # They share their cycles, as under one controller manager.
        start = self._servers[0].controller.cycle if self._servers else now.nanoseconds
        controller = BEHAVIOURS[given["behaviour"]](joints, continuous, positions, start)
        if isinstance(controller, Ros2Control):
            controller.be_release(given["release"])
        self._servers.append(ControllerServer(self, name, controller, record))

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            for parameter in parameters:
                self._set(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _set(self, name: str, value: Any) -> None:
        driven = [joint for server in self._servers for joint in server.controller.names]
        given = {}
        if name == "fault" and value not in FAULTS:
            raise InputError(f"parameter fault is {value!r}; give one of {', '.join(FAULTS)}")
        if name in NUMBERS and not 0 <= value <= NUMBERS[name][1]:
            raise InputError(f"parameter {name} is {value!r}; give a number from 0 to {NUMBERS[name][1]}")
        if name in ("error", "positions"):
            given = _joint_values(name, value, driven if name == "error" else [*driven, *self._others])
            self._others = {joint: given.get(joint, position) for joint, position in self._others.items()}
        for server in self._servers:
            server.advance()
            arm = server.controller
            if name == "fault":
                server.fault = value
            elif name in NUMBERS:
                setattr(arm, NUMBERS[name][0], value)
            elif name == "error":
                arm.error = np.array([given.get(joint, 0.0) for joint in arm.names])
            elif given.keys() & set(arm.names):
                arm.place(np.array([given.get(*now) for now in zip(arm.names, arm.command.position, strict=True)]))

    def _report(self) -> None:
        """Each controller's joints and the others go out apart, as they do from a real robot's drivers."""
        self._reports += 1
        states = []
        for server in self._servers:
            server.advance()
            position, velocity = server.controller.reading()
            states.append(JointState(name=server.controller.names, position=position.tolist()))
            states[-1].velocity = [] if velocity is None else velocity.tolist()
            states[-1].header.stamp = Time(nanoseconds=server.controller.cycle).to_msg()
        if self._others and self._reports % 2:
            states.append(JointState(name=list(self._others), position=list(self._others.values())))
            states[-1].header.stamp = states[0].header.stamp
        for state in states if self._servers[0].fault != "no_joint_states" else ():
            self._states.publish(state)
        for server in self._servers:
            server.report(with_feedback=bool(self._reports % 2))
        if self._percent:
            self._percent.publish(Float64(data=100 * self._servers[0].controller.factor))


def _joint_values(parameter: str, text: str, known: list[str]) -> dict[str, float]:
    values = {}
    for word in text.split():
        name, _, value = word.partition("=")
        if name not in known:
            raise InputError(f"parameter {parameter} names {name!r}; the joints are {', '.join(known)}")
        try:
            values[name] = float(value)
        except ValueError:
            raise InputError(f"parameter {parameter} holds {word!r}; write name=number") from None
    return values
