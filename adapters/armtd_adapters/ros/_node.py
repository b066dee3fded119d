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
from armtd_adapters.ros._displays import Displays
from armtd_adapters.ros._feeds import Feeds
from armtd_adapters.ros._gate import Gate
from armtd_adapters.ros._goal import Goal
from armtd_adapters.ros._link import ControllerLink, action_name
from armtd_adapters.ros._parameters import controller_joints, read_robot, read_settings
from armtd_adapters.ros._results import Status, Stop, Verdict
from armtd_adapters.ros._service import INVALID, answer
from armtd_adapters.ros._threads import Mailbox, NodeClock, Worker
from armtd_adapters.ros._world import LiveWorld
from armtd_msgs.srv import FilterTrajectory
from armtd_safety import SafetyFilter, Scene
from armtd_safety.extend import fill_message, message_to_dict


class GateNode(Node):
    def __init__(self) -> None:
        super().__init__("armtd", automatically_declare_parameters_from_overrides=True)
        settings = self._settings = read_settings(self)
        robot = read_robot(self, settings)
        self._safety = SafetyFilter(
            robot,
            profile=settings.profile,
            planner=settings.planner,
            tracking_error=settings.tracking_error or None,
            clearance=settings.clearance or None,
        )
        self._safety.check_plugins()
        scene = Scene.load(settings.scene_file) if settings.scene_file else None
        for warning in (*robot.warnings, *(scene.warnings if scene else ())):
            self.get_logger().warning(warning)
        self._world, self._time, mailbox = LiveWorld(self._safety, settings, scene), NodeClock(self), Mailbox(self)
        self._scene_worker, self._gate_worker, self._filter_worker = (
            Worker(name, mailbox) for name in ("scene", "gate", "filter")
        )
        self._feeds = Feeds(self, self._world, self._scene_worker, self._time, settings)
        self._links = [
            (controller_joints(self, name, robot), ControllerLink(self, name, self._time, mailbox, self._on_feedback))
            for name in settings.controllers
        ]
        self._gate = Gate(self._world, self._link_for, self._time, settings)
        self._gate.on_fault = self._log_fault
        self._displays = Displays(self, self._world, self._gate.report, mailbox)
        #: The goals that have no result yet, oldest first, with their handles.
        self._open: dict[bytes, tuple[Goal, Any]] = {}
        self._server = ActionServer(
            self,
            FollowJointTrajectory,
            action_name(self, "armtd"),
            self._execute,
            handle_accepted_callback=self._on_accepted,
            cancel_callback=self._on_cancel,
            result_timeout=RESULT_SECONDS,
        )
        self._outcomes: dict[bytes, Any] = {}
        # A callback that awaits would otherwise keep the rest of its group, joint states too, from running.
        self.create_service(FilterTrajectory, "armtd/filter", self._filter, callback_group=ReentrantCallbackGroup())
        if settings.mode == "replace":
            self._filter_worker.submit(lambda: import_module("ompl.geometric"))  # too slow to load in mid-motion
        self.get_logger().info(f"guarding {robot.name} in {settings.mode} mode on {action_name(self, 'armtd')}")

    def _link_for(self, names: Sequence[str]) -> ControllerLink:
        return next((link for joints, link in self._links if joints == set(names)), self._links[0][1])

    def _on_accepted(self, handle: Any) -> None:
        """Every goal is accepted, since a rejection cannot carry a reason. One that cannot be read replaces none."""
        key = bytes(handle.goal_id.uuid)
        try:
            goal = Goal.read(message_to_dict(handle.request), self._world.robot)
        except Stop as stop:
            self._outcomes[key] = Verdict(Status.ABORTED, stop.code, f"refused: {stop}")
        else:
            for earlier, _ in self._open.values():
                earlier.superseded = True
            self._open[key] = goal, handle
            self._time.wake()
            self._outcomes[key] = goal
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if entry := self._open.get(bytes(handle.goal_id.uuid)):
            entry[0].cancelled = True
            self._time.wake()
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        verdict = self._outcomes.pop(key)
        if isinstance(goal := verdict, Goal):
            await self._scene_worker.submit(lambda: None)  # scene changes that came before the goal count for it
            verdict = await self._gate_worker.submit(lambda: self._gate.run(goal))
            del self._open[key]
        if verdict.status is Status.ABORTED:
            self.get_logger().warning(verdict.text)
        else:
            self.get_logger().info(verdict.text)
        self._displays.publish()
        return conclude(handle, verdict)

    def _on_feedback(self, feedback: Any) -> None:
        if self._open:
            next(iter(self._open.values()))[1].publish_feedback(feedback)

    async def _filter(self, call: Any, response: Any) -> Any:
        try:
            values = await self._filter_worker.submit(lambda: answer(self._safety, self._settings.mode, call))
        except Exception as error:
            self._log_fault(error)
            values = {"outcome": INVALID, "reason": f"a fault in the node: {error!r}"}
        return fill_message(response, values)

    def _log_fault(self, error: Exception) -> None:
        self.get_logger().error("".join(traceback.format_exception(error)))
