"""One simulated controller's ROS interface: its action, and for ros2_control its state and parameters."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import rclpy
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future
from rclpy.time import Time

from armtd_adapters.ros._actions import RESULT_SECONDS, conclude
from armtd_adapters.ros._results import Code, GoalResult, Status
from armtd_adapters.ros._simulator.controller import ReceivedGoal, SimulatedController
from armtd_safety.extend import message_to_dict


class ControllerServer:
    """`record` names a JSON Lines file for every goal and every commanded position."""

    def __init__(self, node: Node, name: str, controller: SimulatedController, record: str) -> None:
        self.controller, self.fault, self._node = controller, "none", node
        self._record = Path(record).open("w", encoding="utf-8") if record else None  # noqa: SIM115 (see close)
        if self._record:
            controller.on_command = lambda time, position: self._log({"time": time, "command": position.tolist()})
        self._taken: ReceivedGoal | None = None
        self._running: dict[bytes, tuple[ReceivedGoal, Any, Future]] = {}
        self._own_node: Any = None
        self._states: Any = None
        if controller.parameters:
            self._serve_parameters(name)
            self._states = node.create_publisher(JointTrajectoryControllerState, f"{name}/controller_state", 1)
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            f"{name}/follow_joint_trajectory",
            self._execute,
            goal_callback=self._on_goal,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
            result_timeout=RESULT_SECONDS,
        )

    def close(self) -> None:
        if self._record:
            self._record.close()
        if self._own_node:
            self._own_node.destroy_node()

    def advance(self) -> int:
        now = int(self._node.get_clock().now().nanoseconds)
        self.controller.advance(now)
        return now

    def report(self, *, with_feedback: bool) -> None:
        arm = self.controller
        if self.fault == "abort":
            arm.end(Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED, "another controller took over")
        stamp = Time(nanoseconds=arm.cycle).to_msg()
        if self._states:
            state = JointTrajectoryControllerState(joint_names=arm.names)
            state.header.stamp, state.reference.positions = stamp, arm.command.position.tolist()
            if (scaling := arm.scaling()) and hasattr(state, "speed_scaling_factor"):
                state.speed_scaling_factor, elapsed, scaled = scaling
                state.feedback.time_from_start = Duration(nanoseconds=elapsed).to_msg()
                state.reference.time_from_start = Duration(nanoseconds=scaled).to_msg()
            self._states.publish(state)
        for goal, handle, future in list(self._running.values()):
            if goal.result and not future.done() and self.fault != "silent":
                future.set_result(goal.result)
            elif goal is arm.active and with_feedback:
                feedback = FollowJointTrajectory.Feedback(joint_names=arm.names)
                feedback.header.stamp = stamp
                feedback.desired.positions = arm.command.position.tolist()
                feedback.actual.positions = arm.measured.tolist()
                feedback.error.positions = (arm.command.position - arm.measured).tolist()
                handle.publish_feedback(feedback)
        if self._record:
            self._record.flush()

    def _serve_parameters(self, name: str) -> None:
        """As the real one does, from a node of its own name."""
        namespace, _, name = self._node.resolve_topic_name(name).rpartition("/")
        self._own_node = Node(name, namespace=namespace or "/", use_global_arguments=False, enable_rosout=False)
        for key, value in self.controller.parameters.items():
            self._own_node.declare_parameter(key, value)
        self._own_node.add_on_set_parameters_callback(self._on_parameters)
        rclpy.get_global_executor().add_node(self._own_node)

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        self.advance()
        self.controller.parameters |= {parameter.name: parameter.value for parameter in parameters}
        return SetParametersResult(successful=True)

    def _log(self, entry: Mapping[str, Any]) -> None:
        if self._record:
            self._record.write(json.dumps(entry) + "\n")

    def _on_goal(self, request: Any) -> GoalResponse:
        now, message = self.advance(), message_to_dict(request)
        self._taken = None if self.fault == "reject" else self.controller.submit(message, now)
        self._log({"time": now, "goal": message, "accepted": self._taken is not None})
        return GoalResponse.ACCEPT if self._taken else GoalResponse.REJECT

    def _on_accepted(self, handle: Any) -> None:
        assert self._taken
        self._running[bytes(handle.goal_id.uuid)] = (self._taken, handle, Future())
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        running = self._running.get(bytes(handle.goal_id.uuid))
        self._log({"time": self.advance(), "cancel": True})
        if running and running[0] is self.controller.active:
            self.controller.end(Status.CANCELED, Code.SUCCESSFUL)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        result: GoalResult = await self._running[key][2]
        del self._running[key]
        return conclude(handle, result)
