"""The world as last heard: the scene, what sensors add to it, and the joints. When it is not known, it says why."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from armtd_adapters.ros._joints import Joints
from armtd_adapters.ros._motion import nanoseconds, time_message, time_of
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._settings import Settings
from armtd_safety import ArmtdError, InputError, SafetyFilter, Scene
from armtd_safety.extend import Prover

CLOUD = "<points>"
#: The subject of a fault that only a whole new scene can mend.
WHOLE_SCENE = "the scene"


@dataclass(frozen=True, eq=False)
class View:
    """One moment's world, for the joints of one goal."""

    #: These two know what stands still, which is all that a whole plan can be proven against.
    safety: SafetyFilter
    standing: Prover
    #: This one knows the moving obstacles too. It is `standing` if there are none.
    prover: Prover


class LiveWorld:
    """One thread may apply changes while another takes views.

    A change that cannot be read has been missed, so the world is unknown until a later message makes up for it.
    """

    def __init__(self, safety: SafetyFilter, settings: Settings, scene: Scene | None = None) -> None:
        self.robot, self.joints = safety.robot, Joints(safety.robot)
        self._safety, self._settings = safety, settings
        self._has_scene = scene is not None
        self._scene = (scene or Scene()).settled(self.robot)
        self._moving: tuple[Any, ...] = ()
        self._faults: dict[str, str] = {}
        self._heard: dict[str, int | None] = dict.fromkeys(settings.required_sensors)
        self._view: tuple[tuple[Any, ...], object, View] | None = None

    @property
    def needs_whole_scene(self) -> bool:
        return not self._has_scene or WHOLE_SCENE in self._faults

    @property
    def knows_joints(self) -> bool:
        """Until it does, a frame on the robot cannot be looked up."""
        known = self.joints.readings.keys() | set(self._settings.unmeasured_joints)
        return known.issuperset(self.joints.relevant)

    def apply_scenes(self, messages: Sequence[object], is_diff: bool) -> None:
        """Apply PlanningScenes as one change, so that no view falls between them. `is_diff` is the first one's."""
        if is_diff and not self._has_scene and self._settings.scene_source == "moveit":
            return  # a change to a scene that we have not seen
        if self._change(WHOLE_SCENE, lambda scene: reduce(Scene.apply, messages, scene)):
            self._has_scene = True
            if not is_diff:
                self._mend(lambda subject: subject not in self._heard)

    def apply_object(self, message: object, name: str, replaces: bool, attached: bool = False) -> None:
        """`replaces` is for ADD and REMOVE, after which it no longer matters what was missed of that object."""
        kind = "the attached object" if attached else "the collision object"
        subject = f"{kind} {name!r}"
        if self._change(subject, lambda scene: (scene.apply_attached if attached else scene.apply_object)(message)):
            self._has_scene = self._has_scene or not attached
            if replaces:
                self._mend(lambda known: known == subject if name else known.startswith(kind))

    def apply_points(self, cloud: object, stamp: int) -> None:
        radius, padding = self._settings.point_radius, self._settings.robot_padding
        self._heard = {"points": None} | self._heard
        if self._change("points", lambda scene: scene.with_points(CLOUD, cloud, radius, remove_robot=padding), stamp):
            self._hear("points", stamp)

    def apply_moving(self, message: Mapping[str, Any], now: int) -> None:
        """An armtd_msgs/MovingObstacles, received at `now`, which is also its time if it has no stamp."""
        stamp = time_of(message.get("stamp")) or now

        def apply() -> None:
            scene = self._scene.with_positions(self.joints.positions())
            scene = scene.with_moving({**message, "stamp": time_message(stamp)})
            moving = tuple(obstacle for obstacle in scene.resolve(self.robot).obstacles if obstacle.movement)
            seen = max([stamp / 1e9, *(obstacle.movement.observed for obstacle in moving if obstacle.movement)])
            if seen > now / 1e9 + self._settings.sensor_timeout:
                raise InputError(f"it is stamped {seen - now / 1e9:.3g} s in the future; use the node's clock")
            self._moving = moving

        self._heard = {"moving_obstacles": None} | self._heard
        if self._attempt("moving_obstacles", apply):
            self._hear("moving_obstacles", min(stamp, now))

    def complaint(self, moving: Sequence[str], now: int) -> str:
        """Why nothing can be proven now; empty if something can."""
        settings = self._settings
        for subject, fault in self._faults.items():
            return f"the world is unknown, since a message about {subject} could not be read: {fault}"
        if complaint := self.joints.complaint(moving, settings.unmeasured_joints, now, settings.joint_state_timeout):
            return complaint
        if not self._has_scene:
            if settings.scene_source == "moveit":
                return "no scene yet from get_planning_scene; start move_group, or set scene_file or scene_source"
            return "no scene yet; publish on planning_scene or collision_object, or set scene_file"
        for topic, heard in self._heard.items():
            if heard is None:
                return f"nothing yet on armtd/{topic}"
            if now - heard > nanoseconds(settings.sensor_timeout):
                return f"armtd/{topic} is stale: {(now - heard) / 1e9:.2f} s old"
        return ""

    def view(self, names: tuple[str, ...], now: int) -> View:
        """The same object for as long as nothing changes. Raises Stop if the world is not known."""
        if complaint := self.complaint(names, now):
            raise Stop(complaint)
        scene, moving, positions = self._scene, self._moving, self.joints.positions()
        key = (names, scene, [positions.get(name) for name in self.joints.relevant if name not in names])
        if self._view and self._view[0] == key:
            _, seen, view = self._view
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
        self._view = key, moving, View(safety, standing, prover)
        return self._view[2]

    def _change(self, subject: str, change: Callable[[Scene], Scene], time: int | None = None) -> bool:
        def apply() -> None:
            # A frame on the robot is looked up where the robot is.
            scene = change(self._scene.with_positions(self.joints.positions(time))).settled(self.robot)
            self._scene = self._safety.with_scene(scene).scene  # builds the cover trees here, not in a renewal's time

        return self._attempt(subject, apply)

    def _attempt(self, subject: str, action: Callable[[], object]) -> bool:
        try:
            action()
        except Exception as error:  # whatever went wrong, the change was missed
            self._faults = self._faults | {subject: str(error) if isinstance(error, ArmtdError) else repr(error)}
            return False
        return True

    def _mend(self, is_mended: Callable[[str], bool]) -> None:
        self._faults = {subject: fault for subject, fault in self._faults.items() if not is_mended(subject)}

    def _hear(self, topic: str, stamp: int) -> None:
        self._heard = self._heard | {topic: stamp}
        self._mend(topic.__eq__)
