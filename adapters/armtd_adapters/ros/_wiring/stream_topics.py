"""The stream's topics, and the thread that runs it for as long as targets come."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from armtd_adapters.ros._clock import POLL, Clock
from armtd_adapters.ros._gate import Gate
from armtd_adapters.ros._results import GoalResult
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._stream.targets import Targets
from armtd_adapters.ros._subscriptions import best_effort
from armtd_adapters.ros._threads import Mailbox, in_thread
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety.extend import message_to_dict


class StreamTopics:
    def __init__(
        self, node: Node, gate: Gate, world: LiveWorld, clock: Clock, mailbox: Mailbox, settings: Settings
    ) -> None:
        self._gate, self._clock, self._mailbox, self._logger = gate, clock, mailbox, node.get_logger()
        self._targets = targets = Targets(world.robot, settings)
        self._running: Any = None
        self._told = ""
        readers: dict[str, tuple[type, Callable[[Any], None]]] = {
            "joint_trajectory": (
                JointTrajectory,
                lambda message: targets.take_trajectory(
                    message_to_dict(message), clock.now(), world.joints.positions()
                ),
            ),
            "joint_targets": (JointState, lambda message: targets.take_state(message_to_dict(message), clock.now())),
            "commands": (Float64MultiArray, lambda message: targets.take_array(message.data, clock.now())),
        }
        # Best effort hears both kinds of publisher, and a target that waited in a queue is of no use.
        for topic, (kind, read) in readers.items():
            node.create_subscription(kind, f"armtd/stream/{topic}", read, best_effort(1))
        self._reasons = node.create_publisher(String, "armtd/stream/reason", 10)
        node.create_timer(POLL / 1e9, self._poll)

    def _poll(self) -> None:
        if self._running and self._running.done():
            result: GoalResult = self._running.result()
            self._running = None
            if result.succeeded:
                self._logger.info(result.text)
            else:
                self._logger.warning(result.text)
        if not self._running and self._targets.is_fresh(self._clock.now()):
            self._running = in_thread(lambda: self._gate.stream(self._targets), self._mailbox)
        reason = self._targets.complaint or self._gate.status.stream_reason
        if reason != self._told:
            self._told = reason
            self._reasons.publish(String(data=reason))
            if self._targets.complaint:
                self._logger.warning(reason, throttle_duration_sec=5.0)
