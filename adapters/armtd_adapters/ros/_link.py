"""The action client of one real controller."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.time import Time

from armtd_adapters.ros._ports import Delivery
from armtd_adapters.ros._results import Status, Verdict
from armtd_adapters.ros._threads import Mailbox, NodeClock
from armtd_safety.extend import fill_message


class ControllerLink:
    def __init__(
        self, node: Node, controller: str, clock: NodeClock, mailbox: Mailbox, on_feedback: Callable[[Any], None]
    ) -> None:
        self.name = action_name(node, controller)
        self._client = ActionClient(node, FollowJointTrajectory, self.name)
        self._clock, self._mailbox, self._on_feedback = clock, mailbox, on_feedback

    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, goal: Mapping[str, Any], deadline: int) -> Delivery:
        delivery, message = Delivery(), fill_message(FollowJointTrajectory.Goal(), goal)
        self._mailbox.post(lambda: self._send(message, deadline, delivery))
        return delivery

    def _send(self, message: Any, deadline: int, delivery: Delivery) -> None:
        # The last look at the clock: nothing slow may come between it and the sending.
        sent = self._clock.now()
        if sent > deadline:
            delivery.state = "dropped"
            self._clock.wake()
            return
        future = self._client.send_goal_async(message, lambda news: self._on_feedback(news.feedback))
        future.add_done_callback(partial(self._answered, delivery, sent))

    def _answered(self, delivery: Delivery, sent: int, future: Any) -> None:
        handle, now = future.result(), self._clock.now()
        if handle.accepted:
            # Not every server stamps its answer, and a stamp from outside the round trip is from another clock.
            stamp = Time.from_msg(handle.stamp).nanoseconds
            delivery.arrived = stamp if sent <= stamp <= now else now
            handle.get_result_async().add_done_callback(partial(self._ended, delivery))
        delivery.state = "accepted" if handle.accepted else "rejected"
        self._clock.wake()

    def _ended(self, delivery: Delivery, future: Any) -> None:
        response = future.result()
        status = Status(response.status) if response.status in list(Status) else Status.ABORTED
        delivery.verdict = Verdict(status, response.result.error_code, response.result.error_string)
        self._clock.wake()


def action_name(node: Node, prefix: str) -> str:
    """rclpy does not apply remapping rules to an action's name, so it is done here."""
    return str(node.resolve_topic_name(f"{prefix}/follow_joint_trajectory"))
