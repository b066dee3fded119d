"""The world as last heard: the scene, what sensors add to it, and the joints. When it is not known, it says why."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.inbox import Inbox
from armtd_adapters.ros._world.sensors import Frame, Sensors, described
from armtd_safety import SafetyFilter, Scene
from armtd_safety.extend import Prover, Shape

#: Sets of joints whose snapshot is kept: each goal under way needs two.
VIEWS_KEPT = 8
#: The subject of a fault that only a whole new scene can mend.
WHOLE_SCENE = "the scene"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One moment's world, for the joints of one goal."""

    #: These two know what stands still, which is all that a whole plan can be proven against.
    safety: SafetyFilter
    standing: Prover
    #: This one knows the moving obstacles too. It is `standing` if there are none.
    prover: Prover


class LiveWorld:
    """One thread may change the scene, and one for each sensor bring its news, while another takes views.

    A change that cannot be read has been missed, so the world is unknown until a later message makes up for it.
    """

    def __init__(self, safety: SafetyFilter, settings: Settings, scene: Scene | None = None) -> None:
        self.sensors = Sensors(safety, settings)
        self.robot, self.joints = safety.robot, self.sensors.placement.joints
        self._safety, self._settings = safety, settings
        self._first_scene, self._has_scene = scene, scene is not None
        #: The scene without the clouds; and the last one with them, after what it was made of.
        self._modelled = (scene or Scene()).settled(self.robot)
        self._sensed: tuple[object, Scene] = None, self._modelled
        self._faults: dict[str, str] = {}
        #: When each change came that has yet to be applied, oldest first.
        self.backlog: deque[int] = deque()
        self.inboxes: list[Inbox] = []
        self._views: dict[tuple[str, ...], tuple[Scene, dict[str, float], object, Snapshot]] = {}

    @property
    def needs_whole_scene(self) -> bool:
        return not self._has_scene or WHOLE_SCENE in self._faults

    @property
    def pending_since(self) -> int | None:
        """When the oldest scene change or sensor's message came that is not yet part of the world."""
        return min(filter(None, [*self.backlog.copy(), *(inbox.pending_since for inbox in self.inboxes)]), default=None)

    @property
    def knows_joints(self) -> bool:
        """Until it does, a frame on the robot cannot be looked up."""
        known = self.joints.readings.keys() | set(self._settings.unmeasured_joints)
        return known.issuperset(self.joints.relevant)

    def place_first_scene(self) -> None:
        """Once the joints are heard: what the scene file puts on a link goes where that link is, by default."""
        if (first := self._first_scene) is not None:
            self._change(WHOLE_SCENE, lambda _: first.settled(self.robot, self.joints.positions()))

    def apply_scenes(self, messages: Sequence[object], is_diff: bool) -> None:
        """Apply PlanningScenes as one change, so that no view falls between them. `is_diff` is the first one's."""
        if is_diff and not self._has_scene and self._settings.scene_source == "moveit":
            return  # a change to a scene that we have not seen
        if self._change(WHOLE_SCENE, lambda scene: reduce(Scene.apply, messages, scene)):
            self._has_scene = True
            if not is_diff:
                self._faults = {}

    def apply_object(self, message: object, name: str, replaces: bool, attached: bool = False) -> None:
        """`replaces` is for ADD and REMOVE, after which it no longer matters what was missed of that object."""
        kind = "the attached object" if attached else "the collision object"
        subject = f"{kind} {name!r}"
        if self._change(subject, lambda scene: (scene.apply_attached if attached else scene.apply_object)(message)):
            self._has_scene = self._has_scene or not attached
            if replaces:
                self._mend(lambda known: known == subject if name else known.startswith(kind))

    def lose_scene(self, why: str) -> None:
        """Changes may have been missed."""
        self._faults = self._faults | {WHOLE_SCENE: why}

    def apply_frame(self, topic: str, frame: Frame, now: int) -> bool:
        """A cloud or a depth image, received at `now`. False if it cannot be placed, or not yet."""
        return self.sensors.take_frame(topic, frame, self._modelled, now)

    def apply_moving(self, message: Mapping[str, Any], now: int) -> bool:
        """Likewise, an armtd_msgs/MovingObstacles."""
        return self.sensors.take_moving(message, self._modelled, now)

    def complaint(self, moving: Sequence[str], now: int) -> str:
        """Why nothing can be proven now; empty if something can."""
        settings = self._settings
        for fault in self._faults.values():
            return f"the world is unknown, since {fault}"
        if complaint := self.joints.complaint(moving, settings.unmeasured_joints, now, settings.joint_state_timeout):
            return complaint
        if not self._has_scene:
            if settings.scene_source == "moveit":
                return "no scene yet from get_planning_scene; start move_group, or set scene_file or scene_source"
            return "no scene yet; publish on planning_scene or collision_object, or set scene_file"
        if now - min(self.backlog.copy(), default=now) > nanoseconds(settings.scene_timeout):
            return f"a change to the scene has waited for over {settings.scene_timeout:g} s; send fewer or simpler ones"
        return self.sensors.complaint(now)

    def view(self, names: tuple[str, ...], now: int, others: Mapping[str, float] | None = None) -> Snapshot:
        """The same object for as long as nothing changes. Raises Stop if the world is not known.

        The joints outside `names` are at `others`, or else where they were heard; a change within noise is none.
        """
        if complaint := self.complaint(names, now):
            raise Stop(complaint)
        scene, moving, positions = self._scene, self._moving, self.joints.positions() | dict(others or {})
        still = {name: positions[name] for name in self.joints.relevant if name in positions and name not in names}
        known, noise = self._views.get(names), 2 * self._settings.position_noise
        if known and known[0] is scene and all(abs(known[1].get(n, math.inf) - q) <= noise for n, q in still.items()):
            _, still, seen, view = known
            if seen is moving:
                return view
            safety, standing = view.safety, view.standing
        else:
            safety = self._safety.with_scene(scene.with_positions(positions))
            standing = safety.prover(names)
        prover = standing
        if moving:
            world = replace(standing.world, obstacles=standing.world.obstacles + moving)
            prover = Prover(self.robot, world, names, standing.profile)
        view = Snapshot(safety, standing, prover)
        kept = [entry for entry in self._views.items() if entry[0] != names][-VIEWS_KEPT:]
        self._views = dict([*kept, (names, (scene, still, moving, view))])
        return view

    @property
    def _scene(self) -> Scene:
        """All that stands still: the same object for as long as none of it changes."""
        scene = self._modelled
        clouds = self.sensors.clouds(scene)
        parts, sensed = (scene, clouds), self._sensed
        if sensed[0] != parts:
            for name, balls in clouds.items():
                scene = scene.with_shapes(name, [Shape(balls)], self.robot.root)
            self._sensed = sensed = parts, scene
        return sensed[1]

    @property
    def _moving(self) -> tuple[Any, ...]:
        return self.sensors.moving

    def _change(self, subject: str, change: Callable[[Scene], Scene]) -> bool:
        try:
            # A frame on the robot is looked up where the robot is.
            scene = change(self._modelled.with_positions(self.joints.positions())).settled(self.robot)
            self._modelled = self._safety.with_scene(scene).scene  # builds the cover trees here, not in a renewal
        except Exception as error:  # whatever went wrong, the change was missed
            self._faults = self._faults | {subject: f"a message about {subject} could not be read: {described(error)}"}
            return False
        return True

    def _mend(self, is_mended: Callable[[str], bool]) -> None:
        self._faults = {subject: fault for subject, fault in self._faults.items() if not is_mended(subject)}
