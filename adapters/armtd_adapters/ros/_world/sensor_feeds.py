"""The sensors' subscriptions. Each has a thread and keeps only its newest message, so that none can hold up another,
the scene or a goal, however fast it publishes.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import CameraInfo, Image, PointCloud2
from tf2_msgs.msg import TFMessage

from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._subscriptions import best_effort, stamp_of, waiting
from armtd_adapters.ros._threads import NodeClock
from armtd_adapters.ros._world.depth import depth_points
from armtd_adapters.ros._world.history import Unplaced
from armtd_adapters.ros._world.inbox import Inbox, Offer
from armtd_adapters.ros._world.live import LiveWorld
from armtd_adapters.ros._world.sensors import MOVING, POINTS, Frame
from armtd_msgs.msg import MovingObstacles
from armtd_safety.extend import message_to_dict, read_points

TF_QUEUE = 200


class SensorFeeds:
    def __init__(self, node: Node, world: LiveWorld, clock: NodeClock, settings: Settings) -> None:
        self._node, self._world, self._clock, self._settings = node, world, clock, settings
        self._infos: dict[str, Any] = {}
        self._tf: Any = None
        clouds = dict.fromkeys([POINTS, *settings.point_clouds])
        # However many cameras there are, together they get a third of one core.
        rest = 3 * max(len(clouds) - 1 + len(settings.depth_images), 1) - 1
        for topic in clouds:
            self._subscribe(PointCloud2, topic, self._cloud, rest)
        for topic in dict.fromkeys(settings.depth_images):
            folder, _, name = node.resolve_topic_name(topic).rpartition("/")
            self._subscribe(Image, topic, partial(self._depth, "rect" in name), rest)
            remember = partial(self._infos.__setitem__, topic)
            node.create_subscription(CameraInfo, f"{folder}/camera_info", remember, best_effort(1))
        self._subscribe(MovingObstacles, MOVING, self._moving, 0)
        latched = QoSProfile(depth=TF_QUEUE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "/tf_static", self._on_static, latched)

    def _subscribe(self, kind: type, topic: str, read: Callable[[str, Any, int], Offer], rest: float) -> None:
        def opened(data: bytes, received: int) -> Offer:
            try:
                return read(topic, deserialize_message(data, kind), received)
            except Exception as error:
                return partial(self._world.sensors.attempt, topic, partial(_raise, error), None)

        def on_message(data: bytes) -> None:
            # tf is busy on a real robot, so it is followed only once there is something to place.
            self._tf = self._tf or self._node.create_subscription(TFMessage, "/tf", self._on_tf, best_effort(TF_QUEUE))
            now = self._clock.now()
            inbox.put(partial(opened, data, now), now)

        inbox = Inbox(topic, self._settings.sensor_timeout, rest, self._clock.wake)
        self._world.inboxes.append(inbox)
        # Raw, so that a frame that is overtaken costs the executor no more than a copy.
        self._node.create_subscription(kind, topic, on_message, best_effort(1), raw=True)

    def _cloud(self, topic: str, cloud: Any, received: int) -> Offer:
        frame = Frame(stamp_of(cloud) or received, cloud.header.frame_id, partial(read_points, cloud))
        return partial(self._world.apply_frame, topic, frame, received)

    def _depth(self, rectified: bool, topic: str, image: Any, received: int) -> Offer:
        def points() -> Any:
            if topic not in self._infos:
                raise Unplaced("no camera_info has come beside it")
            return depth_points(image, self._infos[topic], rectified)

        frame = Frame(stamp_of(image) or received, image.header.frame_id, points)
        return partial(self._world.apply_frame, topic, frame, received)

    def _moving(self, topic: str, message: Any, received: int) -> Offer:
        return partial(self._world.apply_moving, message_to_dict(message), received)

    def _on_tf(self, message: Any) -> None:
        for news in waiting(self._tf, message, TF_QUEUE):
            for transform in news.transforms:
                self._world.sensors.placement.transforms.add(transform, stamp_of(transform))

    def _on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._world.sensors.placement.transforms.add(transform, None)


def _raise(error: Exception) -> None:
    raise error
