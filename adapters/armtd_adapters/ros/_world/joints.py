"""The latest state of each joint, from any number of publishers."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from armtd_adapters.ros._world.rest import RecentReadings, Trend
from armtd_safety import Robot

#: Nanoseconds over which a speed is worked out from positions. Drivers often publish no velocity, or zero.
SPEED_WINDOW = 35_000_000


class Reading(NamedTuple):
    position: float
    time: int
    #: The greater of what was reported and what the positions show; inf until they can show anything.
    speed: float


class Joints:
    """One thread may update it while others read."""

    def __init__(self, robot: Robot) -> None:
        self._joints = {name: robot.joints[name] for name in robot.commanded_joints}
        self._anchors: dict[str, Reading] = {}
        self._recent = {name: RecentReadings() for name in self._joints}
        self.readings: dict[str, Reading] = {}
        #: The joints whose position bears on the proof.
        self.relevant = _joints_with_geometry(robot)

    def update(
        self, names: Sequence[str], positions: Sequence[float], speeds: Sequence[float], stamp: int, now: int
    ) -> None:
        """A message that cannot be used is left out, so that its joints go stale."""
        if len(positions) != len(names):
            return
        time = min(stamp, now) if stamp else now
        readings = dict(self.readings)
        for index, (name, position) in enumerate(zip(names, positions, strict=True)):
            last = readings.get(name)
            if name not in self._joints or not math.isfinite(position) or (last and time < last.time <= now):
                continue
            velocity = speeds[index] if len(speeds) == len(names) and math.isfinite(speeds[index]) else 0.0
            self._recent[name].add(time, position, velocity)
            shown = self._shown_speed(name, position, time)
            readings[name] = Reading(position, time, max(shown, abs(velocity)))
        self.readings = readings

    def positions(self) -> dict[str, float]:
        return {name: reading.position for name, reading in self.readings.items()}

    def trend(self, name: str) -> Trend | None:
        return self._recent[name].trend(self._joints[name].kind == "continuous")

    def complaint(self, moving: Sequence[str], known: Container[str], now: int, timeout: float) -> str:
        """Why the robot's state is not known, if it is not. A joint outside `moving` may be `known` instead."""
        readings = self.readings
        needed = dict.fromkeys([*moving, *self.relevant])
        if unheard := [name for name in needed if name not in readings and (name in moving or name not in known)]:
            return f"no joint state yet for {', '.join(unheard)}; publish it, or see the parameter unmeasured_joints"
        ages = {name: (now - readings[name].time) / 1e9 for name in needed if name in readings}
        if stale := [name for name, age in ages.items() if age > timeout]:
            more = f" and {len(stale) - 1} more" if len(stale) > 1 else ""
            return f"the joint state of {stale[0]}{more} is stale: {max(ages.values()):.2f} s old"
        return ""

    def _shown_speed(self, name: str, position: float, time: int) -> float:
        anchor = self._anchors.get(name)
        if anchor and 0 <= time - anchor.time < SPEED_WINDOW:
            return anchor.speed
        speed = math.inf
        if anchor and time > anchor.time:
            moved = position - anchor.position
            moved = math.remainder(moved, math.tau) if self._joints[name].kind == "continuous" else moved
            speed = abs(moved) / (time - anchor.time) * 1e9
        self._anchors[name] = Reading(position, time, speed)
        return speed


def _joints_with_geometry(robot: Robot) -> tuple[str, ...]:
    solid = {name for name, link in robot.links.items() if link.shapes}
    found = []
    for joint in reversed(list(robot.joints.values())):
        if joint.child in solid:
            solid.add(joint.parent)
            if joint.kind != "fixed":
                found.append(joint.mimic.source if joint.mimic else joint.name)
    return tuple(dict.fromkeys(reversed(found)))
