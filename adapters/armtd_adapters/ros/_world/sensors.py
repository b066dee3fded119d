"""What each sensor last saw, and whether that is fresh enough to move by."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from armtd_adapters.ros._clock import nanoseconds, time_message, time_of
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.envelope import Envelope
from armtd_adapters.ros._world.history import Unplaced
from armtd_adapters.ros._world.placement import Placement
from armtd_adapters.ros._world.thinning import cropped, thinned
from armtd_safety import ArmtdError, InputError, SafetyFilter, Scene
from armtd_safety.extend import Array, Balls, Shape, World

POINTS, MOVING = "armtd/points", "armtd/moving_obstacles"
#: Metres kept beyond the reach and the clearance, for a sliding joint that strays past its limit.
SLACK = 0.1
#: So many balls take long enough to index that it should not be left to a renewal.
MANY_BALLS = 5000


class Frame(NamedTuple):
    """One cloud or depth image. `points` reads it, which is worth doing only once it can be placed."""

    stamp: int
    frame_id: str
    points: Callable[[], Array]


@dataclass(frozen=True, eq=False)
class Cloud:
    """A frame as an obstacle in the root link's frame, with all that is needed to make it again for another load."""

    points: Array
    pose: Array
    positions: Mapping[str, float]
    envelope: Envelope
    balls: Balls


class Status(NamedTuple):
    #: Of the last message that was used.
    stamp: int | None = None
    #: Why the last message could not be placed, and why it could not be read.
    unplaced: str = ""
    fault: str = ""


class Sensors:
    """Each topic may have a thread of its own. The methods that take a message say whether it is done with: one that
    cannot be placed may be offered again once tf and the joint states have caught up.
    """

    def __init__(self, safety: SafetyFilter, settings: Settings) -> None:
        self._safety, self._robot, self._settings = safety, safety.robot, settings
        self.placement = Placement(self._robot, settings)
        required = [*(f"armtd/{name}" for name in settings.required_sensors), *settings.point_clouds]
        self._statuses = dict.fromkeys([*required, *settings.depth_images], Status())
        self._clouds: dict[str, Cloud] = {}
        self._fitted: dict[str, tuple[Cloud, Cloud]] = {}
        self._last_envelope: Envelope | None = None
        profile = safety.profile
        self._margin = max([profile.clearance, *profile.object_clearance.values()]) + settings.point_radius + SLACK
        #: The moving obstacles, in the planning frame.
        self.moving: tuple[Any, ...] = ()

    def take_frame(self, topic: str, frame: Frame, scene: Scene, now: int) -> bool:
        def use() -> None:
            world, stamp = scene.resolve(self._robot), self._checked(frame.stamp, now)
            pose = self.placement.pose(frame.frame_id, stamp, world)
            positions = self.placement.positions(self.placement.joints.relevant, stamp, world)
            points = frame.points()
            if 2 * np.count_nonzero(points[:, 2] == -np.inf) > len(points):
                raise InputError("most of its readings are too close to measure; uncover the sensor")
            self._clouds[topic] = self._cloud(points, pose, positions, self._envelope(world))

        return self.attempt(topic, use, min(frame.stamp, now))

    def take_moving(self, message: Mapping[str, Any], scene: Scene, now: int) -> bool:
        """An armtd_msgs/MovingObstacles, received at `now`, which is also its time if it has no stamp."""
        stamp = time_of(message.get("stamp")) or now

        def use() -> None:
            world, framed, entries = scene.resolve(self._robot), scene, []
            for index, entry in enumerate(message["obstacles"]):
                header = entry["object"].get("header", {})
                seen = self._checked(time_of(header.get("stamp")) or stamp, now)
                if header.get("frame_id", "") not in ("", self._robot.planning_frame):
                    # An obstacle with no points is just a frame.
                    name, pose = f"<frame {index}>", world.base @ self.placement.pose(header["frame_id"], seen, world)
                    framed = framed.with_points(name, np.empty((0, 3)), 0.0, pose=pose)
                    entry = {**entry, "object": {**entry["object"], "header": {**header, "frame_id": name}}}
                entries.append(entry)
            self._checked(stamp, now)
            framed = framed.with_moving({**message, "stamp": time_message(stamp), "obstacles": entries})
            self.moving = tuple(obstacle for obstacle in framed.resolve(self._robot).obstacles if obstacle.movement)

        return self.attempt(MOVING, use, min(stamp, now))

    def attempt(self, topic: str, use: Callable[[], object], stamp: int | None) -> bool:
        status = self._statuses.setdefault(topic, Status())
        try:
            use()
        except Unplaced as error:
            self._statuses[topic] = status._replace(unplaced=str(error))
            return False
        except Exception as error:  # whatever went wrong, the sensor's news was missed
            self._statuses[topic] = status._replace(fault=described(error))
        else:
            self._statuses[topic] = Status(stamp)
        return True

    def complaint(self, now: int) -> str:
        for topic, (stamp, unplaced, fault) in self._statuses.copy().items():
            why = f"; its last frame could not be placed: {unplaced}" if unplaced else ""
            if fault:
                return f"the world is unknown, since a message on {topic} could not be read: {fault}"
            if stamp is None:
                return f"{topic} is stale{why}" if why else f"nothing yet on {topic}"
            if now - stamp > nanoseconds(self._settings.sensor_timeout):
                return f"{topic} is stale: {(now - stamp) / 1e9:.2f} s old{why}"
        return ""

    def clouds(self, scene: Scene) -> dict[str, Balls]:
        """By obstacle name. Each is made again if the robot has taken up or put down a load, or reaches farther."""
        clouds = {}
        for topic, cloud in sorted(self._clouds.copy().items()):
            source, fitted = self._fitted.get(topic, (None, cloud))
            fitted, envelope = fitted if source is cloud else cloud, self._envelope(scene.resolve(self._robot))
            if not fitted.envelope.covers(envelope):
                fitted = self._cloud(cloud.points, cloud.pose, cloud.positions, envelope)
            self._fitted[topic] = cloud, fitted
            if len(fitted.balls.radii):
                clouds["<points>" if topic == POINTS else f"<{topic}>"] = fitted.balls
        return clouds

    def _cloud(self, points: Array, pose: Array, positions: Mapping[str, float], envelope: Envelope) -> Cloud:
        settings, near_robot = self._settings, partial(envelope.near, self._robot.link_poses(positions))
        columns = cropped(points, pose, envelope.box + np.array([[-self._margin], [self._margin]]))
        balls = thinned(columns, settings.cell_size, settings.point_radius, near_robot, settings.robot_padding)
        if len(balls.radii) > MANY_BALLS:
            self._safety.with_scene(Scene().with_shapes("<points>", [Shape(balls)]))  # builds its cover tree here
        return Cloud(points, pose, positions, envelope, balls)

    def _envelope(self, world: World) -> Envelope:
        envelope = self._last_envelope
        if envelope is None or envelope.world is not world:
            envelope = self._last_envelope = Envelope(self._robot, world)
        return envelope

    def _checked(self, stamp: int, now: int) -> int:
        if stamp > now + nanoseconds(self._settings.sensor_timeout):
            raise InputError(f"it is stamped {(stamp - now) / 1e9:.3g} s in the future; use the node's clock")
        return min(stamp, now)


def described(error: Exception) -> str:
    return str(error) if isinstance(error, ArmtdError) else repr(error)
