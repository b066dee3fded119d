"""Following move_group's scene, and noticing when it has died or hangs."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from moveit_msgs.msg import AttachedCollisionObject, CollisionObject, PlanningScene
from moveit_msgs.srv import GetPlanningScene
from rclpy.node import Node

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._threads import NodeClock
from armtd_adapters.ros._world.live import LiveWorld

#: The second costs move_group next to nothing, and shows that it could have answered the first.
EVERY_COMPONENT, SETTINGS_ONLY = 1023, 1
#: A scene change that the queue drops would be missed for good.
SCENE_QUEUE = 1000
#: Seconds between two looks at what to ask, and the looks after which the whole scene is asked for regardless.
ASK_PERIOD = 0.25
REFRESH_LOOKS = 20
#: Unanswered calls for a sign of life that are kept open.
OPEN_CALLS = 8


class MoveGroupFeed:
    """`submit` queues a change of the world, and is told whether it is news or most likely a repeat."""

    def __init__(
        self,
        node: Node,
        world: LiveWorld,
        submit: Callable[[Callable[[], None], bool], None],
        clock: NodeClock,
        settings: Settings,
    ) -> None:
        self._node, self._world, self._submit, self._clock = node, world, submit, clock
        self._timeout = settings.scene_timeout
        self._diffs = node.create_subscription(PlanningScene, "monitored_planning_scene", self._on_diff, SCENE_QUEUE)
        node.create_subscription(AttachedCollisionObject, "attached_collision_object", self._on_attached, SCENE_QUEUE)
        #: Kilograms by id. MoveIt drops them from its scene, so they are heard where MoveIt hears them.
        self._weights: dict[str, float] = {}
        self._service = node.create_client(GetPlanningScene, "get_planning_scene")
        self._looks = self._publishers = self._answers = 0
        self._started = False
        self._asking: Any = None
        self._overtaking: list[Any] = []
        self._calls: deque[Any] = deque()
        self._unanswered_since: int | None = None
        #: The diffs that wait to be applied, oldest first.
        self._waiting: deque[Any] = deque()

    def refresh(self) -> Callable[[], bool]:
        """Ask for the whole scene now. What is returned says whether the answer, or a later one, has come."""
        answers = self._answers
        if not (self._started and self._service.service_is_ready()):
            return lambda: True
        self._ask()
        return lambda: self._answers > answers

    def start(self) -> None:
        self._started = True
        self._node.create_timer(ASK_PERIOD, self._look)

    def _on_attached(self, message: Any) -> None:
        name, operation = message.object.id, message.object.operation
        if message.weight and operation in (CollisionObject.ADD, CollisionObject.APPEND):
            self._weights[name] = message.weight + self._weights.get(name, 0.0) * (operation == CollisionObject.APPEND)
            self._looks = REFRESH_LOOKS  # its diff may have come first
        elif operation == CollisionObject.ADD:
            self._weights.pop(name, None)

    def _weighed(self, scene: Any) -> Any:
        for body in scene.robot_state.attached_collision_objects:
            body.weight = body.weight or self._weights.get(body.object.id, 0.0)
        return scene

    def _on_diff(self, message: Any) -> None:
        if not self._started:
            return  # it is asked for the whole scene later
        if self._asking:
            self._overtaking.append(message)
        if message.world.octomap.octomap.id:
            # A map is slow to read and each replaces the last, so those that still wait are left out.
            for earlier in self._waiting.copy():
                if earlier.is_diff:
                    earlier.world.octomap = type(message.world.octomap)()
        self._waiting.append(self._weighed(message))
        self._submit(self._apply_diff, True)

    def _apply_diff(self) -> None:
        message = self._waiting.popleft()
        self._world.apply_scenes([message], message.is_diff)

    def _look(self) -> None:
        """Diffs are not latched and may be switched off, so the whole scene is fetched whenever one may be missed."""
        now, needed = self._clock.now(), self._world.needs_whole_scene
        self._looks += 1
        if self._unanswered_since is None:
            self._unanswered_since = now
        elif not needed and now - self._unanswered_since > nanoseconds(self._timeout):
            why = f"move_group has not answered get_planning_scene for {self._timeout:g} s; is it running?"
            self._submit(partial(self._world.lose_scene, why), False)
        if not self._service.service_is_ready():
            return
        publishers = self._node.count_publishers(self._diffs.topic_name)
        missed = needed or not publishers or publishers != self._publishers
        if self._looks >= REFRESH_LOOKS or (missed and not self._asking):
            self._publishers = publishers
            self._ask()
        else:
            self._calls.append(self._call(SETTINGS_ONLY, self._on_sign_of_life))
            if len(self._calls) > OPEN_CALLS and not (oldest := self._calls.popleft()).done():
                self._service.remove_pending_request(oldest)

    def _ask(self) -> None:
        if self._asking:
            self._service.remove_pending_request(self._asking)
        self._looks, self._overtaking = 0, []
        self._asking = self._call(EVERY_COMPONENT, self._on_scene)

    def _call(self, components: int, on_answer: Callable[[Any], None]) -> Any:
        request = GetPlanningScene.Request()
        request.components.components = components
        future = self._service.call_async(request)
        future.add_done_callback(on_answer)
        return future

    def _on_sign_of_life(self, future: Any) -> None:
        self._unanswered_since = None
        if self._asking and self._looks > OPEN_CALLS and self._world.needs_whole_scene:
            self._looks = REFRESH_LOOKS  # that request went to a move_group that has since been restarted

    def _on_scene(self, future: Any) -> None:
        if future is not self._asking:
            return
        self._unanswered_since = None
        self._answers += 1
        # A diff that came while we waited may be newer than the answer. It holds whole objects, so may be repeated.
        messages, self._asking, self._overtaking = [self._weighed(future.result().scene), *self._overtaking], None, []
        self._submit(partial(self._world.apply_scenes, messages, messages[0].is_diff), False)
