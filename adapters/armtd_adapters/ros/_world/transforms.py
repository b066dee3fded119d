"""tf's tree of frames. Unlike tf2's buffer, it stops at whichever frame the caller can place: a link, say."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from armtd_adapters.ros._world.history import History, Unplaced
from armtd_safety.extend import Array

#: x, y, z, then a unit quaternion's x, y, z, w.
Pose = tuple[float, ...]


class Transforms:
    """One thread may add while others look up. `span` is the time remembered and `widest_gap` the most bridged."""

    def __init__(self, span: int, widest_gap: int) -> None:
        self._span, self._widest_gap = span, widest_gap
        self._parents: dict[str, tuple[str, Pose | History[Pose]]] = {}
        self._known: set[str] = set()

    def __contains__(self, frame: str) -> bool:
        return frame in self._known

    def add(self, message: Any, time: int | None) -> None:
        """A geometry_msgs/TransformStamped, which holds for ever if `time` is None."""
        parent, child = message.header.frame_id.removeprefix("/"), message.child_frame_id.removeprefix("/")
        shift, turn = message.transform.translation, message.transform.rotation
        length = math.hypot(turn.x, turn.y, turn.z, turn.w)
        self._known.update((parent, child))
        if not (abs(length - 1) < 0.01 and math.isfinite(shift.x + shift.y + shift.z)):
            self._parents[child] = parent, History(f"a valid transform to {child!r}", self._span)
            return
        pose = (shift.x, shift.y, shift.z, turn.x / length, turn.y / length, turn.z / length, turn.w / length)
        if time is None:
            self._parents[child] = parent, pose
            return
        last_parent, history = self._parents.get(child, ("", ()))
        if last_parent != parent or not isinstance(history, History):
            history = History(f"the transform from {parent!r} to {child!r}", self._span)
            self._parents[child] = parent, history
        history.add(time, pose)

    def ancestry(self, frame: str) -> Iterator[str]:
        """The frame, its parent and so on up. A loop, which only a faulty publisher makes, ends it."""
        seen = set()
        while frame not in seen:
            yield frame
            seen.add(frame)
            frame = self._parents.get(frame, (frame, ()))[0]

    def pose(self, frame: str, time: int, anchors: Callable[[str], Array | None], root: str) -> Array:
        """`frame` at `time`, by way of its nearest ancestor that `anchors` can place, or else of the anchor `root`."""
        above_root = set(self.ancestry(root))
        for ancestor in self.ancestry(frame):
            if (anchor := anchors(ancestor)) is not None:
                return anchor @ self._within(ancestor, frame, time)
            if ancestor in above_root:
                way_down = np.linalg.inv(self._within(ancestor, root, time)) @ self._within(ancestor, frame, time)
                return np.asarray(anchors(root) @ way_down)
        raise Unplaced(f"tf does not join the frame {frame!r} to the robot")

    def _within(self, ancestor: str, frame: str, time: int) -> Array:
        pose = np.eye(4)
        for name in self.ancestry(frame):
            if name == ancestor:
                return pose
            if (edge := self._parents.get(name)) is None:
                break
            known = edge[1]
            pose = (
                _matrix(_between(*known.around(time, self._widest_gap)) if isinstance(known, History) else known) @ pose
            )
        raise Unplaced(f"the frame {frame!r} has just changed its parent")


def _between(first: Pose, second: Pose, share: float) -> Pose:
    """At a steady speed, and turning the shorter way at a steady rate, as tf2 does."""
    start, end = np.array(first), np.array(second)
    cosine = float(start[3:] @ end[3:])
    angle = math.acos(min(abs(cosine), 1.0))
    weights = (math.sin((1 - share) * angle), math.sin(share * angle)) if angle > 1e-6 else (1 - share, share)
    turn = weights[0] * start[3:] + math.copysign(weights[1], cosine) * end[3:]
    return (*(start[:3] + share * (end[:3] - start[:3])), *(turn / np.linalg.norm(turn)))


def _matrix(pose: Pose) -> Array:
    x, y, z, w = pose[3:]
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * w * cross + 2 * cross @ cross
    matrix[:3, 3] = pose[:3]
    return matrix
