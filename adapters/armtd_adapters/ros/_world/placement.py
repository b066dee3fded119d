"""Where the robot and any frame were at a sensor's stamp."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.history import History, Unplaced
from armtd_adapters.ros._world.joints import Joints
from armtd_adapters.ros._world.transforms import Transforms
from armtd_safety import Robot
from armtd_safety.extend import Array, World


class RecordedJoints(Joints):
    """Joints that remember where they were, for `span` nanoseconds."""

    def __init__(self, robot: Robot, span: int) -> None:
        super().__init__(robot)
        self.histories: dict[str, History[float]] = {name: History(name, span) for name in robot.joints}

    def update(
        self, names: Sequence[str], positions: Sequence[float], speeds: Sequence[float], stamp: int, now: int
    ) -> None:
        super().update(names, positions, speeds, stamp, now)
        for name in names:
            if reading := self.readings.get(name):
                self.histories[name].add(reading.time, reading.position)


class Placement:
    """Its methods raise Unplaced rather than guess."""

    def __init__(self, robot: Robot, settings: Settings) -> None:
        self._robot, self._settings = robot, settings
        self._parent_joints = {joint.child: joint for joint in robot.joints.values()}
        # A frame is of no use once it is stale, and needs one reading from before it.
        self._widest_gap = nanoseconds(settings.joint_state_timeout)
        span = nanoseconds(settings.sensor_timeout) + 2 * self._widest_gap
        self.transforms, self.joints = Transforms(span, self._widest_gap), RecordedJoints(robot, span)

    def positions(self, names: Iterable[str], time: int, world: World) -> dict[str, float]:
        """Between the readings on either side of `time`. An unmeasured joint is where the proof has it."""
        positions = {}
        for name in names:
            if name in self._settings.unmeasured_joints and name not in self.joints.readings:
                positions[name] = world.positions.get(name, 0.0)
                continue
            before, after, share = self.joints.histories[name].around(time, self._widest_gap)
            wraps = self._robot.joints[name].kind == "continuous"
            positions[name] = before + share * (math.remainder(after - before, math.tau) if wraps else after - before)
        return positions

    def pose(self, frame: str, time: int, world: World) -> Array:
        """`frame` in the root link's frame. A link is placed by the joints, which come more often than tf does."""
        robot, frame = self._robot, frame.removeprefix("/")
        joined = robot.planning_frame in self.transforms.ancestry(robot.root)

        def anchors(name: str) -> Array | None:
            if name in robot.links:
                return self._link(name, time, world)
            if name == "" or (name == robot.planning_frame and not joined):
                return np.asarray(np.linalg.inv(world.base))
            return None

        if frame not in robot.links and frame not in self.transforms:
            if frame in world.carried_frames:
                link, offset = world.carried_frames[frame]
                return self.pose(link, time, world) @ offset
            if frame in world.frames and self._stands_still(frame, world):
                return np.asarray(np.linalg.inv(world.base) @ world.frames[frame])
        return self.transforms.pose(frame, time, anchors, robot.root)

    def _link(self, link: str, time: int, world: World) -> Array | None:
        """None if a joint above it has never been heard, which leaves the link to tf."""
        names, name = [], link
        while joint := self._parent_joints.get(name):
            names += [] if joint.kind == "fixed" else [joint.mimic.source if joint.mimic else joint.name]
            name = joint.parent
        known = self.joints.readings.keys() | set(self._settings.unmeasured_joints)
        if unheard := [name for name in names if name not in known]:
            if link in self.transforms:
                return None
            raise Unplaced(f"the frame {link!r} moves with {unheard[0]}, which has never been heard")
        return self._robot.link_poses(self.positions(names, time, world))[link]

    def _stands_still(self, frame: str, world: World) -> bool:
        """MoveIt's "fixed" frames are a snapshot of all of tf, moving frames too, so only its objects' frames count."""
        objects = (obstacle.name for obstacle in world.obstacles)
        return self._settings.scene_source != "moveit" or any(f"{frame}/".startswith(f"{name}/") for name in objects)
