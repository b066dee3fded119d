"""`armtd ros`: the gate and the filter service as a ROS node."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from armtd_adapters.ros._actions import RESULT_SECONDS, conclude
from armtd_adapters.ros._clock import POLL
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._gate import Gate
from armtd_adapters.ros._results import GoalResult, Status, Stop
from armtd_adapters.ros._threads import Mailbox, NodeClock, Worker, in_thread
from armtd_adapters.ros._wiring.controller_client import ControllerClient, action_name
from armtd_adapters.ros._wiring.displays import Displays
from armtd_adapters.ros._wiring.parameters import controller_joints, read_robot, read_settings
from armtd_adapters.ros._wiring.service import INVALID, answer
from armtd_adapters.ros._wiring.stream_topics import StreamTopics
from armtd_adapters.ros._world.feeds import Feeds
from armtd_adapters.ros._world.live import LiveWorld
from armtd_msgs.srv import FilterTrajectory
from armtd_safety import Scene
from armtd_safety.extend import fill_message, message_to_dict


class GateNode(Node):
    def __init__(self) -> None:
        super().__init__("armtd", automatically_declare_parameters_from_overrides=True)
        settings = self._settings = read_settings(self)
        robot = read_robot(self, settings)
        self._safety = settings.safety_filter(robot)
        self._safety.check_plugins()
        scene = Scene.load(settings.scene_file) if settings.scene_file else None
        for warning in (*robot.warnings, *(scene.warnings if scene else ())):
            self.get_logger().warning(warning)
        self._world, self._time, mailbox = LiveWorld(self._safety, settings, scene), NodeClock(self), Mailbox(self)
        self._mailbox, self._filter_worker = mailbox, Worker("filter", mailbox)
        self._feeds = Feeds(self, self._world, Worker("scene", mailbox), self._time, settings)
        self._controllers = {
            ControllerClient(self, name, self._time, mailbox, settings, self._on_feedback): controller_joints(
                self, name, robot
            )
            for name in settings.controllers
        }
        self.create_timer(POLL / 1e9, self._poll)
        self._gate = Gate(self._world, self._controller_for, self._time, settings)
        self._gate.on_fault, self._gate.expects_parts = self._log_fault, self._has_other_controller
        self._displays = Displays(self, self._world, self._gate.status, mailbox)
        self._stream = StreamTopics(self, self._gate, self._world, self._time, mailbox, settings)
        #: The goals that have no result yet, oldest first, with their handles; and those that could not be read.
        self._open: dict[bytes, tuple[Goal, Any]] = {}
        self._unread: dict[bytes, GoalResult] = {}
        # MoveIt wants an action for each controller that it drives. They all take any goal.
        prefixes = dict.fromkeys(["armtd", *(f"armtd/{name.rpartition('/')[2]}" for name in settings.controllers)])
        self._servers = [
            ActionServer(
                self,
                FollowJointTrajectory,
                action_name(self, prefix),
                self._execute,
                handle_accepted_callback=self._on_accepted,
                cancel_callback=self._on_cancel,
                result_timeout=RESULT_SECONDS,
            )
            for prefix in prefixes
        ]
        # A callback that awaits would otherwise keep the rest of its group, joint states too, from running.
        self.create_service(FilterTrajectory, "armtd/filter", self._filter, callback_group=ReentrantCallbackGroup())
        if settings.mode == "replace":
            self._filter_worker.submit(lambda: import_module("ompl.geometric"))  # too slow to load in mid-motion
        self.get_logger().info(f"guarding {robot.name} in {settings.mode} mode on {action_name(self, 'armtd')}")

    def _poll(self) -> None:
        for controller in self._controllers:
            controller.poll()

    def _joints_of(self, controller: ControllerClient) -> frozenset[str]:
        """What it says itself, or else what the node was told."""
        return (controller.parameters and controller.parameters.joints) or self._controllers[controller]

    def _controller_for(self, names: Sequence[str]) -> ControllerClient:
        """The one with just these joints. Failing that, the likeliest, so that the refusal is about the right one."""

        def fit(controller: ControllerClient) -> tuple[bool, bool]:
            joints = self._joints_of(controller)
            return joints == set(names), joints >= set(names) and controller.is_ready()

        return max(self._controllers, key=fit)

    def _has_other_controller(self, names: Sequence[str]) -> bool:
        ready = [self._joints_of(controller) for controller in self._controllers if controller.is_ready()]
        return any(joints and joints.isdisjoint(names) for joints in ready)

    def _on_accepted(self, handle: Any) -> None:
        """Every goal is accepted, since a rejection cannot carry a reason. One that cannot be read replaces none."""
        key = bytes(handle.goal_id.uuid)
        try:
            goal = Goal.read(message_to_dict(handle.request), self._world.robot)
        except Stop as stop:
            self._unread[key] = GoalResult(Status.ABORTED, stop.code, f"refused: {stop}")
        else:
            goal.awaits_scene = True
            self._open[key] = goal, handle
            self._gate.submit(goal)
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if entry := self._open.get(bytes(handle.goal_id.uuid)):
            entry[0].cancelled = True
            self._time.wake()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        if not (result := self._unread.pop(key, None)):
            goal = self._open[key][0]
            running = in_thread(lambda: self._gate.run(goal), self._mailbox)
            await self._feeds.caught_up()
            goal.awaits_scene = False
            self._time.wake()
            result = await running
            del self._open[key]
        if result.status is Status.ABORTED or "warning: " in result.text:
            self.get_logger().warning(result.text)
        else:
            self.get_logger().info(result.text)
        self._displays.publish()
        return conclude(handle, result)

    def _on_feedback(self, feedback: Any) -> None:
        for goal, handle in self._open.values():
            if not set(feedback.joint_names).isdisjoint(goal.plan.joint_names):
                handle.publish_feedback(feedback)
                return

    async def _filter(self, call: Any, response: Any) -> Any:
        try:
            values = await self._filter_worker.submit(lambda: answer(self._safety, self._settings, call))
        except Exception as error:
            self._log_fault(error)
            values = {"outcome": INVALID, "reason": f"a fault in the node: {error!r}"}
        return fill_message(response, values)

    def _log_fault(self, error: Exception) -> None:
        self.get_logger().error("".join(traceback.format_exception(error)))
