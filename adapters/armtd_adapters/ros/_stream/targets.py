"""The targets that have come, on the ROS clock. One thread adds to them while another reads."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from armtd_adapters.ros._clock import nanoseconds, time_of
from armtd_adapters.ros._settings import Settings
from armtd_safety import Robot
from armtd_safety.extend import Array, whole_turns

#: Nanoseconds. A trajectory that ends sooner than this is a window such as Servo's, of which only the end is new.
_WINDOW = 250_000_000
#: Nanoseconds by which a stamp may wander from the time of receipt before the two are lined up again.
_WANDER = 50_000_000
#: Nanoseconds of past targets that are kept.
_KEPT = 5_000_000_000


class Timeline(NamedTuple):
    names: tuple[str, ...]
    times: list[int]
    positions: list[Array]


class Targets:
    def __init__(self, robot: Robot, settings: Settings) -> None:
        self._robot, self._order = robot, settings.stream_joints
        self._commanded = frozenset(robot.commanded_joints)
        self._timeout = nanoseconds(settings.stream_timeout)
        self._timeline = Timeline((), [], [])
        self._offset = 0
        #: Why the latest message was set aside; empty if it was taken.
        self.complaint = ""

    @property
    def names(self) -> tuple[str, ...]:
        """The joints of the stream. They stay the same for as long as it is fresh."""
        return self._timeline.names

    def is_fresh(self, now: int) -> bool:
        times = self._timeline.times
        return bool(times) and now - times[-1] <= self._timeout

    def at(self, time: int, names: tuple[str, ...]) -> Array | None:
        """Between two targets, the straight line. None if the stream is no longer for `names`."""
        known, times, positions = self._timeline
        if known != names or not times:
            return None
        later = min(bisect_left(times, time), len(times) - 1)
        if later == 0 or time >= times[later]:
            return positions[later]
        share, change = (
            (times[later] - time) / (times[later] - times[later - 1]),
            positions[later] - positions[later - 1],
        )
        wraps = np.array([self._robot.joints[name].kind == "continuous" for name in names])
        return np.asarray(positions[later] - share * (change - whole_turns(change, wraps)))

    def take_array(self, positions: Sequence[float], now: int) -> None:
        """A Float64MultiArray's data."""
        if self._order:
            self._take(self._order, [now], [positions], now)
        else:
            self.complaint = "an array of positions names no joints; set the parameter stream_joints"

    def take_state(self, message: Mapping[str, Any], now: int) -> None:
        """A JointState."""
        stamp = time_of(message.get("header", {}).get("stamp")) or now
        self._take(message["name"], [stamp], [message.get("position", ())], now)

    def take_trajectory(self, message: Mapping[str, Any], now: int, measured: Mapping[str, float]) -> None:
        """A JointTrajectory. One with no points stops the stream, as it stops a controller."""
        names, points = message["joint_names"], message.get("points", ())
        stamp = time_of(message.get("header", {}).get("stamp")) or now
        times = [stamp + time_of(point.get("time_from_start")) for point in points]
        rows = [point.get("positions", ()) for point in points]
        if not points:
            self._timeline, self.complaint = Timeline(self.names, [], []), ""
        elif times[-1] - now < _WINDOW:
            self._take(names, times[-1:], rows[-1:], now)
        else:
            if times[0] > now and set(names) <= measured.keys():
                times, rows = [now, *times], [self._present(names, now, measured), *rows]
            self._take(names, times, rows, now)

    def _present(self, names: Sequence[str], now: int, measured: Mapping[str, float]) -> list[float]:
        target = self.at(now, self.names) if self.is_fresh(now) else None
        known = {**measured, **dict(zip(self.names, () if target is None else target.tolist(), strict=False))}
        return [known[name] for name in names]

    def _take(self, names: Sequence[str], times: list[int], rows: Sequence[Sequence[float]], now: int) -> None:
        self.complaint = self._fault(names, times, rows, now)
        if self.complaint:
            return
        old = self._timeline if self.is_fresh(now) else Timeline(tuple(sorted(names)), [], [])
        if len(times) == 1:
            # A lone target counts from now. Its stamp only evens out the network's jitter.
            if not old.times or abs(times[0] + self._offset - now) > _WANDER:
                self._offset = now - times[0]
            times = [times[0] + self._offset]
        columns = [list(names).index(name) for name in old.names]
        kept = slice(bisect_left(old.times, now - _KEPT), bisect_left(old.times, times[0]))
        positions = np.array(rows, dtype=np.float64)[:, columns]
        self._timeline = Timeline(old.names, old.times[kept] + times, [*old.positions[kept], *positions])

    def _fault(self, names: Sequence[str], times: list[int], rows: Sequence[Sequence[float]], now: int) -> str:
        if unknown := [name for name in names if name not in self._commanded]:
            return f"{self._robot.name!r} has no joint {unknown[0]!r} that can be commanded"
        if not names or len(set(names)) < len(names) or any(len(row) != len(names) for row in rows):
            return "a target must name each joint once and give a position for each; velocities alone will not do"
        if self.is_fresh(now) and set(names) != set(self.names):
            return f"a target is for other joints than the stream under way, which has {', '.join(self.names)}"
        if sorted(set(times)) != times:
            return "the times of a trajectory's points must rise"
        if now - times[-1] > self._timeout:
            return f"a target is stale: by its stamp it is {(now - times[-1]) / 1e9:.2f} s old"
        if not np.isfinite(np.array(rows, dtype=np.float64)).all():
            return "a target is not finite"
        return ""
