"""The subscriptions that keep the live world up to date."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from moveit_msgs.srv import GetPlanningScene
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState, PointCloud2

from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._threads import NodeClock, Worker
from armtd_adapters.ros._world import LiveWorld
from armtd_msgs.msg import MovingObstacles
from armtd_safety.extend import message_to_dict

EVERY_COMPONENT = 1023
#: A scene change that the queue drops would be missed for good.
SCENE_QUEUE = 1000
STATE_QUEUE = 200
#: Seconds between two looks at whether to ask MoveIt for its scene, and the looks after which it is asked regardless.
ASK_PERIOD = 0.25
REFRESH_LOOKS = 20


class Feeds:
    def __init__(self, node: Node, world: LiveWorld, worker: Worker, clock: NodeClock, settings: Settings) -> None:
        self._world, self._worker, self._clock = world, worker, clock
        self._newest: dict[str, Callable[[], None]] = {}
        #: Changes wait here until the joints are heard, since they may be given in a frame on the robot.
        self._early: list[Callable[[], None]] | None = []
        # Best effort matches every publisher, and a state that comes late is of no use.
        sensed = partial(QoSProfile, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._states = node.create_subscription(JointState, "joint_states", self._on_joints, sensed(depth=STATE_QUEUE))
        node.create_subscription(PointCloud2, "armtd/points", self._on_points, sensed(depth=1))
        node.create_subscription(MovingObstacles, "armtd/moving_obstacles", self._on_moving, sensed(depth=1))
        self._has_moveit = settings.scene_source == "moveit"
        if not self._has_moveit:
            node.create_subscription(PlanningScene, "planning_scene", self._on_scene, SCENE_QUEUE)
            node.create_subscription(CollisionObject, "collision_object", self._on_object, SCENE_QUEUE)
            node.create_subscription(
                AttachedCollisionObject, "attached_collision_object", self._on_attached, SCENE_QUEUE
            )
        else:
            self._diffs = node.create_subscription(
                PlanningScene, "monitored_planning_scene", self._on_scene, SCENE_QUEUE
            )
            self._service = node.create_client(GetPlanningScene, "get_planning_scene")
            self._looks = self._publishers = 0
            node.create_timer(ASK_PERIOD, self._ask)
        self._asking: Any = None
        self._overtaking: list[Any] = []

    def _apply(self, change: Callable[[], None]) -> None:
        def job() -> None:
            change()
            self._clock.wake()

        if self._early is None:
            self._worker.submit(job)
        else:
            self._early.append(job)

    def _apply_newest(self, topic: str, change: Callable[[], None]) -> None:
        """Of a sensor's messages that wait, only the newest matters."""
        waiting = self._early is not None and topic in self._newest
        self._newest[topic] = change
        if not waiting:
            self._apply(lambda: self._newest.pop(topic, lambda: None)())

    def _time(self, stamp: Any) -> int:
        now = self._clock.now()
        return min(int(stamp.sec * 10**9 + stamp.nanosec) or now, now)

    def _on_joints(self, message: Any) -> None:
        """Takes all that wait. One for each turn of the executor, a fast publisher would crowd out a slow one."""
        messages = [message]
        with self._states.handle:
            while len(messages) < STATE_QUEUE and (taken := self._states.handle.take_message(JointState, False)):
                messages.append(taken[0])
        for state in messages:
            time, now = self._time(state.header.stamp), self._clock.now()
            self._world.joints.update(state.name, state.position, state.velocity, time, now)
        if self._early is not None and self._world.knows_joints:
            for job in self._early:
                self._worker.submit(job)
            self._early = None

    def _on_points(self, message: Any) -> None:
        self._apply_newest("points", partial(self._world.apply_points, message, self._time(message.header.stamp)))

    def _on_moving(self, message: Any) -> None:
        now = self._clock.now()
        self._apply_newest("moving_obstacles", lambda: self._world.apply_moving(message_to_dict(message), now))

    def _on_object(self, message: Any) -> None:
        self._apply(partial(self._world.apply_object, message, message.id, _replaces(message)))

    def _on_attached(self, message: Any) -> None:
        self._apply(partial(self._world.apply_object, message, message.object.id, _replaces(message.object), True))

    def _on_scene(self, message: Any) -> None:
        if self._early is not None and self._has_moveit:
            return  # it is asked for the whole scene later
        if self._asking:
            self._overtaking.append(message)
        self._apply(partial(self._world.apply_scenes, [message], message.is_diff))

    def _ask(self) -> None:
        """Diffs are not latched and may be switched off, so the whole scene is fetched whenever one may be missed."""
        if self._early is not None:
            return
        self._looks += 1
        overdue, publishers = self._looks >= REFRESH_LOOKS, self._diffs.get_publisher_count()
        if self._asking and not overdue:
            return
        if not (overdue or self._world.needs_whole_scene or not publishers or publishers != self._publishers):
            return
        if self._service.service_is_ready():
            if self._asking:
                self._service.remove_pending_request(self._asking)
            request = GetPlanningScene.Request()
            request.components.components = EVERY_COMPONENT
            self._looks, self._publishers, self._overtaking = 0, publishers, []
            self._asking = self._service.call_async(request)
            self._asking.add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        if future is not self._asking:
            return
        # A diff that came while we waited may be newer than the answer. It holds whole objects, so may be repeated.
        messages, self._asking, self._overtaking = [future.result().scene, *self._overtaking], None, []
        self._apply(partial(self._world.apply_scenes, messages, messages[0].is_diff))


def _replaces(message: Any) -> bool:
    return message.operation in (CollisionObject.ADD, CollisionObject.REMOVE)
