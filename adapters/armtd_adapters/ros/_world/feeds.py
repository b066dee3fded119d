"""The subscriptions that keep the live world up to date."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from rclpy.node import Node
from sensor_msgs.msg import JointState

from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._subscriptions import best_effort, stamp_of, waiting
from armtd_adapters.ros._threads import NodeClock, Worker
from armtd_adapters.ros._world.live import LiveWorld
from armtd_adapters.ros._world.move_group import SCENE_QUEUE, MoveGroupFeed
from armtd_adapters.ros._world.sensor_feeds import SensorFeeds

STATE_QUEUE = 200
#: The most seconds that a goal waits for news that is on its way, and the seconds between two looks.
CATCH_UP, CATCH_UP_POLL = 1.0, 0.002


class Feeds:
    def __init__(self, node: Node, world: LiveWorld, worker: Worker, clock: NodeClock, settings: Settings) -> None:
        self._world, self._worker, self._clock = world, worker, clock
        #: Changes wait here until the joints are heard, since they may be given in a frame on the robot.
        self._early: list[Callable[[], None]] | None = []
        self._submit(world.place_first_scene, is_news=False)
        self._states = node.create_subscription(JointState, "joint_states", self._on_joints, best_effort(STATE_QUEUE))
        self._sensors = SensorFeeds(node, world, clock, settings)
        self._move_group = None
        if settings.scene_source == "moveit":
            self._move_group = MoveGroupFeed(node, world, self._submit, clock, settings)
        else:
            node.create_subscription(PlanningScene, "planning_scene", self._on_scene, SCENE_QUEUE)
            node.create_subscription(CollisionObject, "collision_object", self._on_object, SCENE_QUEUE)
            node.create_subscription(
                AttachedCollisionObject, "attached_collision_object", self._on_attached, SCENE_QUEUE
            )

    async def caught_up(self) -> None:
        """Returns once all that has come so far is part of the world, so that it counts for the next goal.

        move_group is asked too, since its diffs are throttled and a goal can overtake them.
        """
        received, deadline = {inbox: inbox.received for inbox in self._world.inboxes}, time.monotonic() + CATCH_UP
        answered = self._move_group.refresh() if self._move_group else lambda: True
        while time.monotonic() < deadline:
            if answered() and all(inbox.handled >= count for inbox, count in received.items()):
                break
            await self._worker.submit(partial(time.sleep, CATCH_UP_POLL))
        await self._worker.submit(lambda: None)

    def _submit(self, change: Callable[[], None], is_news: bool = True) -> None:
        def job() -> None:
            change()
            if is_news:
                self._world.backlog.popleft()
            self._clock.wake()

        if is_news:
            self._world.backlog.append(self._clock.now())
        if self._early is None:
            self._worker.submit(job)
        else:
            self._early.append(job)

    def _on_joints(self, message: Any) -> None:
        for state in waiting(self._states, message, STATE_QUEUE):
            self._world.joints.update(state.name, state.position, state.velocity, stamp_of(state), self._clock.now())
        if self._early is not None and self._world.knows_joints:
            for job in self._early:
                self._worker.submit(job)
            self._early = None
            if self._move_group:
                self._move_group.start()

    def _on_object(self, message: Any) -> None:
        self._submit(partial(self._world.apply_object, message, message.id, _replaces(message)))

    def _on_attached(self, message: Any) -> None:
        self._submit(partial(self._world.apply_object, message, message.object.id, _replaces(message.object), True))

    def _on_scene(self, message: Any) -> None:
        self._submit(partial(self._world.apply_scenes, [message], message.is_diff))


def _replaces(message: Any) -> bool:
    return message.operation in (CollisionObject.ADD, CollisionObject.REMOVE)
