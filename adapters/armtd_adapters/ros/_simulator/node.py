"""`armtd ros simulator`: the simulated controller as a ROS node."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, TextIO

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time
from sensor_msgs.msg import JointState

from armtd_adapters.ros._actions import RESULT_SECONDS, conclude
from armtd_adapters.ros._results import Code, Status, Verdict
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._simulator.controller import Goal
from armtd_safety import InputError, Robot
from armtd_safety.extend import Array, message_to_dict

FAULTS = ("none", "reject", "abort", "silent", "no_joint_states")
PARAMETERS: dict[str, tuple[Any, str]] = {
    "robot": ("fetch", "as for --robot"),
    "group": ("arm", "the SRDF group whose joints the controller drives"),
    "controller": ("arm_controller", "serves <controller>/follow_joint_trajectory"),
    "behaviour": ("fetch_ros2", " or ".join(BEHAVIOURS)),
    "record": ("", "a JSON Lines file for every goal and every commanded position"),
    "report_period": (0.02, "seconds between two joint states"),
    "positions": ("", "where to put joints, as 'name=value name=value'; may be set at any time"),
    "error": ("", "a tracking error to add to what is measured, in the same form; may be set at any time"),
    "fault": ("none", f"{' or '.join(FAULTS)}; may be set at any time"),
}
LIVE = ("positions", "error", "fault")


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
        for key, known in (("group", robot.groups), ("behaviour", BEHAVIOURS)):
            if given[key] not in known:
                raise InputError(f"parameter {key} is {given[key]!r}; give one of {', '.join(known)}")
        if not 0 < given["report_period"] <= 1:
            raise InputError(f"parameter report_period is {given['report_period']}; give over 0 and up to 1 second")
        names = robot.groups[given["group"]]
        movable = [joint for joint in robot.joints.values() if joint.kind != "fixed" and not joint.mimic]
        self._others = {joint.name: 0.0 for joint in movable if joint.name not in names}
        continuous = [robot.joints[name].kind == "continuous" for name in names]
        self._controller = BEHAVIOURS[given["behaviour"]](names, continuous, np.zeros(len(names)), self._now())
        self._fault = "none"
        for name in LIVE:
            self._set(name, given[name])
        self._record: TextIO | None = None
        if given["record"]:
            self._record = open(given["record"], "w", encoding="utf-8")  # noqa: SIM115 (closed in destroy_node)
            self._controller.on_command = self._record_command
        self._taken: Goal | None = None
        self._running: dict[bytes, tuple[Goal, Any, Future]] = {}
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._server = ActionServer(
            self,
            FollowJointTrajectory,
            f"{given['controller']}/follow_joint_trajectory",
            self._execute,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
            result_timeout=RESULT_SECONDS,
        )
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_timer(given["report_period"], self._report)
        self._reports = 0

    def destroy_node(self) -> None:
        if self._record:
            self._record.close()
        super().destroy_node()

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _log(self, entry: Mapping[str, Any]) -> None:
        if self._record:
            self._record.write(json.dumps(entry) + "\n")

    def _record_command(self, time: int, position: Array) -> None:
        self._log({"time": time, "command": position.tolist()})

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            self._controller.advance(self._now())
            for parameter in parameters:
                self._set(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _set(self, name: str, text: str) -> None:
        arm = self._controller
        if name == "fault":
            if text not in FAULTS:
                raise InputError(f"parameter fault is {text!r}; give one of {', '.join(FAULTS)}")
            self._fault = text
        elif name == "error":
            given = _joint_values(name, text, arm.names)
            arm.error = np.array([given.get(joint, 0.0) for joint in arm.names])
        elif name == "positions":
            given = _joint_values(name, text, [*arm.names, *self._others])
            self._others = {joint: given.get(joint, value) for joint, value in self._others.items()}
            if given.keys() & set(arm.names):
                arm.place(np.array([given.get(*now) for now in zip(arm.names, arm.command.position, strict=True)]))

    def _on_goal(self, request: Any) -> GoalResponse:
        message, now = message_to_dict(request), self._now()
        self._taken = None if self._fault == "reject" else self._controller.submit(message, now)
        self._log({"time": now, "goal": message, "accepted": self._taken is not None})
        return GoalResponse.ACCEPT if self._taken else GoalResponse.REJECT

    def _on_accepted(self, handle: Any) -> None:
        assert self._taken
        self._running[bytes(handle.goal_id.uuid)] = (self._taken, handle, Future())
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        running = self._running.get(bytes(handle.goal_id.uuid))
        self._controller.advance(self._now())
        self._log({"time": self._now(), "cancel": True})
        if running and running[0] is self._controller.active:
            self._controller.end(Status.CANCELED, Code.SUCCESSFUL)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        verdict: Verdict = await self._running[key][2]
        del self._running[key]
        return conclude(handle, verdict)

    def _report(self) -> None:
        arm = self._controller
        arm.advance(self._now())
        if self._fault == "abort":
            arm.end(Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED, "another controller took over")
        stamp = Time(nanoseconds=arm.cycle).to_msg()
        self._reports += 1
        if self._fault != "no_joint_states":
            self._publish_states(stamp)
        for goal, handle, future in list(self._running.values()):
            if goal.verdict and not future.done() and self._fault != "silent":
                future.set_result(goal.verdict)
            elif goal is arm.active and self._reports % 2:
                feedback = FollowJointTrajectory.Feedback(joint_names=arm.names)
                feedback.header.stamp = stamp
                feedback.desired.positions = arm.command.position.tolist()
                feedback.actual.positions = arm.measured.tolist()
                feedback.error.positions = (-arm.error).tolist()
                handle.publish_feedback(feedback)
        if self._record:
            self._record.flush()

    def _publish_states(self, stamp: Any) -> None:
        """The arm's joints and the others go out apart, as they do from a real robot's drivers."""
        arm = self._controller
        state = JointState(name=arm.names, position=arm.measured.tolist())
        state.header.stamp = stamp
        if arm.command.velocity is not None:
            state.velocity = arm.command.velocity.tolist()
        self._states.publish(state)
        if self._others and self._reports % 2:
            others = JointState(name=list(self._others), position=list(self._others.values()))
            others.header.stamp = stamp
            self._states.publish(others)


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
