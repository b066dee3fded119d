"""The way to one real controller: its action, its speed factor and its parameters."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Float64

from armtd_adapters.ros._execution.controller_parameters import ControllerParameters
from armtd_adapters.ros._execution.ports import Delivery, Scaling
from armtd_adapters.ros._results import GoalResult, Status
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._subscriptions import best_effort, nanoseconds_of, stamp_of
from armtd_adapters.ros._threads import Mailbox, NodeClock
from armtd_adapters.ros._wiring.parameter_reader import ParameterReader
from armtd_safety.extend import fill_message

#: Reports of the speed factor that are kept, for a gate that looks late.
REPORTS = 500


class _Polled(ReentrantCallbackGroup):  # type: ignore[misc]
    """The executor leaves these subscriptions alone. A controller reports at up to 1 kHz, and the newest will do."""

    def can_execute(self, entity: object) -> bool:
        return False


class ControllerClient:
    def __init__(
        self,
        node: Node,
        controller: str,
        clock: NodeClock,
        mailbox: Mailbox,
        settings: Settings,
        on_feedback: Callable[[Any], None],
    ) -> None:
        self.name = action_name(node, controller)
        self.scaling: deque[Scaling] = deque(maxlen=REPORTS)
        self._client = ActionClient(node, FollowJointTrajectory, self.name)
        self._clock, self._mailbox, self._on_feedback = clock, mailbox, on_feedback
        self._handles: dict[Delivery, Any] = {}
        self._state: Any = None
        self._logger, self._has_topic = node.get_logger(), bool(settings.speed_scaling_topic)
        # A controller is a node of the name that its action begins with.
        prefix = self.name.rpartition("/")[0] or self.name
        self._reader = ParameterReader(node, prefix, self.is_ready, self._on_parameters)
        newest = partial(
            node.create_subscription,
            callback=lambda message: None,
            qos_profile=best_effort(1),
            callback_group=_Polled(),
        )
        self._states = newest(JointTrajectoryControllerState, f"{prefix}/controller_state")
        self._percent = newest(Float64, settings.speed_scaling_topic) if self._has_topic else None

    @property
    def parameters(self) -> ControllerParameters | None:
        return self._reader.parameters

    @property
    def reference(self) -> Mapping[str, float]:
        state = self._state
        return dict(zip(state.joint_names, state.reference.positions, strict=False)) if state else {}

    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def poll(self) -> None:
        """Take the newest reports. To be called every POLL."""
        if state := _take(self._states):
            self._state = state
        if self._percent:
            if percent := _take(self._percent):
                self.scaling.append(Scaling(self._clock.now(), percent.data / 100))
        elif state and self._has_factor(state):
            time, scaled = stamp_of(state), nanoseconds_of(state.reference.time_from_start)
            elapsed = nanoseconds_of(state.feedback.time_from_start)
            self.scaling.append(Scaling(time, state.speed_scaling_factor, time - elapsed, elapsed - scaled))

    def send(self, goal: Mapping[str, Any], deadline: int, stamp_at: Callable[[int], int]) -> Delivery:
        delivery, message = Delivery(), fill_message(FollowJointTrajectory.Goal(), goal)
        self._mailbox.post(lambda: self._send(message, deadline, stamp_at, delivery))
        return delivery

    def cancel(self, delivery: Delivery) -> None:
        self._mailbox.post(lambda: (handle := self._handles.get(delivery)) and handle.cancel_goal_async())

    def _has_factor(self, state: Any) -> bool:
        """An old message lacks the field, and an old controller leaves it at 0."""
        factor = getattr(state, "speed_scaling_factor", None)
        return factor is not None and bool(
            factor or self.scaling or (self.parameters and self.parameters.reports_scaling)
        )

    def _on_parameters(self, parameters: ControllerParameters) -> None:
        if not parameters.values:
            self._logger.info(f"{parameters.controller} serves no parameters, so its settings cannot be checked")
        elif complaint := parameters.complaint(has_scaling_topic=self._has_topic):
            self._logger.warning(f"refusing goals: {complaint}")
        self._clock.wake()

    def _send(self, message: Any, deadline: int, stamp_at: Callable[[int], int], delivery: Delivery) -> None:
        # The last look at the clock: nothing slow may come between it and the sending.
        delivery.sent = self._clock.now()
        if delivery.sent > deadline:
            delivery.state = "dropped"
            self._clock.wake()
            return
        delivery.stamp, stamp = stamp_at(delivery.sent), message.trajectory.header.stamp
        stamp.sec, stamp.nanosec = divmod(delivery.stamp, 10**9)
        future = self._client.send_goal_async(message, lambda news: self._on_feedback(news.feedback))
        future.add_done_callback(partial(self._answered, delivery))

    def _answered(self, delivery: Delivery, future: Any) -> None:
        handle, now = future.result(), self._clock.now()
        if handle.accepted:
            # Not every server stamps its answer, and a stamp from outside the round trip is from another clock.
            stamp = Time.from_msg(handle.stamp).nanoseconds
            delivery.arrived = stamp if delivery.sent <= stamp <= now else now
            self._handles[delivery] = handle
            handle.get_result_async().add_done_callback(partial(self._ended, delivery))
        delivery.state = "accepted" if handle.accepted else "rejected"
        self._clock.wake()

    def _ended(self, delivery: Delivery, future: Any) -> None:
        response = future.result()
        status = Status(response.status) if response.status in list(Status) else Status.ABORTED
        delivery.result = GoalResult(status, response.result.error_code, response.result.error_string)
        del self._handles[delivery]
        self._clock.wake()


def action_name(node: Node, prefix: str) -> str:
    """rclpy does not apply remapping rules to an action's name, so it is done here."""
    return str(node.resolve_topic_name(f"{prefix}/follow_joint_trajectory"))


def _take(subscription: Any) -> Any:
    with subscription.handle:
        taken = subscription.handle.take_message(subscription.msg_type, False)
    return taken and taken[0]
