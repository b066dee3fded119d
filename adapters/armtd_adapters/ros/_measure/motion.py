"""Measuring on a live arm: listen to it at rest, then move it out and back through the gate, which proves the move."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import rclpy
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState

from armtd_adapters.ros._measure.estimate import Series, command_of, following_of, noise_of, reading_of
from armtd_adapters.ros._results import Status
from armtd_adapters.ros._subscriptions import best_effort, waiting
from armtd_safety import ArmtdError, InputError, Trajectory
from armtd_safety.extend import Array, fill_message

GATE = "armtd/follow_joint_trajectory"
#: Seconds: how long the arm is listened to at rest, and how long anything is waited for that should be there.
REST, PATIENCE = 2.0, 20.0
#: Seconds for any other controller to show itself.
DISCOVERY = 1.0
QUEUE = 2000


def from_motion(
    distance: float, seconds: float, joints: Sequence[str] | None, topic: str | None, ros_arguments: Sequence[str]
) -> Iterator[str]:
    # ROS must outlast a Ctrl-C, to cancel the goal.
    rclpy.init(args=["armtd", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
    node = Measurer()
    try:
        names = joints if joints and not topic else node.follow_controller(topic)
        still = node.listen(names, REST)
        yield from noise_of([still]).settings()
        start = np.median(still.positions, axis=0)
        node.move(names, start, start + distance, seconds)
        node.move(names, start + distance, start, seconds)
        commands = Series.of(names, node.states or node.feedback, "the controller")
        yield from following_of(commands, Series.of(names, node.readings, "joint_states")).settings()
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


class Measurer(Node):
    def __init__(self) -> None:
        super().__init__("armtd_measure")
        self.readings: list[Any] = []
        #: The commands. Feedback is sparser, and so only for a controller that publishes no state.
        self.states: list[Any] = []
        self.feedback: list[Any] = []
        self._record(JointState, "joint_states", reading_of, self.readings)
        self._gate = ActionClient(self, FollowJointTrajectory, GATE)

    def follow_controller(self, topic: str | None) -> list[str]:
        """Returns its joints."""

        def topics() -> list[str]:
            names = (name for name, _ in self.get_topic_names_and_types() if name.endswith("/controller_state"))
            return [name for name in names if self.count_publishers(name)]

        if topic is None:
            self._wait(topics, "a controller's state; name its joints with --joints")
            self._pass(DISCOVERY)
            if len(found := topics()) > 1:
                raise InputError(f"there are several controllers; give --topic one of {', '.join(sorted(found))}")
            topic = found[0]
        self._record(JointTrajectoryControllerState, topic, command_of, self.states)
        self._wait(lambda: self.states, f"{topic}; is that controller active?")
        return list(self.states[0][1])

    def listen(self, names: Sequence[str], seconds: float) -> Series:
        wanted = set(names)
        self._wait(lambda: self.readings and wanted <= set(self.readings[-1][1]), f"joint_states with {sorted(wanted)}")
        self._pass(seconds)
        return Series.of(names, self.readings, "joint_states")

    def move(self, names: Sequence[str], start: Array, end: Array, seconds: float) -> None:
        self._wait(self._gate.server_is_ready, f"{GATE}; start the gate with `armtd ros`")
        rest = np.zeros((2, len(names)))
        message = Trajectory(names, [start, end], [0, seconds], rest, rest).to_message()
        goal = fill_message(FollowJointTrajectory.Goal(), {"trajectory": message})
        taken = self._gate.send_goal_async(goal, self._on_feedback)
        try:
            self._wait(taken.done, "the gate to take the goal")
            result = taken.result().get_result_async()
            while not result.done():
                self._wait(self._gate.server_is_ready, "the gate, which has gone")
                rclpy.spin_once(self, timeout_sec=0.05)
        except KeyboardInterrupt:
            self._wait(taken.done, "the gate to take the goal")
            self._wait(taken.result().cancel_goal_async().done, "the gate to cancel the goal")
            raise
        if result.result().status != Status.SUCCEEDED:
            fix = "if it is about rest, restart the gate with the settings above; else try another --move"
            raise ArmtdError(f"the gate says: {result.result().result.error_string} ({fix})")

    def _pass(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self._wait(lambda: time.monotonic() > until, "time to pass")

    def _wait(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise ArmtdError(f"waited {PATIENCE:g} s for {what}")
            rclpy.spin_once(self, timeout_sec=0.05)

    def _record(self, kind: type, topic: str, row_of: Callable[[Any], Any], rows: list[Any]) -> None:
        def on_message(first: Any) -> None:
            rows.extend(map(row_of, waiting(subscription, first, QUEUE)))

        subscription = self.create_subscription(kind, topic, on_message, best_effort(QUEUE))

    def _on_feedback(self, news: Any) -> None:
        self.feedback.append(command_of(news.feedback))
