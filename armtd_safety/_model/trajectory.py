"""A JointTrajectory, and the curve that a controller makes of it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array, frozen, settle

#: Seconds. Up to here a float holds every nanosecond.
LONGEST_TIME = 1e6
_LARGEST_RATE = 1e12


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """Points (rows) of joints (columns), which a controller joins linearly, or by cubics given velocities, or by
    quintics given accelerations too.

    Times are seconds from the start, rounded to nanoseconds as a message holds them. With no times, or all zero, it is
    an untimed path.
    """

    joint_names: tuple[str, ...]
    positions: Array
    times: Array
    velocities: Array | None
    accelerations: Array | None

    def __init__(
        self,
        joint_names: Sequence[str],
        positions: ArrayLike,
        times: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> None:
        names = tuple(joint_names) if isinstance(joint_names, Iterable) else ()
        if not names or not all(isinstance(name, str) for name in names) or len(set(names)) != len(names):
            raise InputError(f"joint_names must name each joint once, not {list(names)}")
        points = frozen(positions, (-1, len(names)), "positions")
        if not len(points):
            raise InputError("the trajectory has no points")
        if velocities is None and accelerations is not None:
            raise InputError("accelerations without velocities make controllers misbehave; give both or neither")
        if velocities is not None:
            velocities = frozen(velocities, points.shape, "velocities", _LARGEST_RATE)
        if accelerations is not None:
            accelerations = frozen(accelerations, points.shape, "accelerations", _LARGEST_RATE)
        settle(self, joint_names=names, positions=points, times=_checked_times(times, len(points)))
        settle(self, velocities=velocities, accelerations=accelerations)

    def __reduce__(self) -> tuple[Any, ...]:
        return Trajectory, (self.joint_names, self.positions, self.times, self.velocities, self.accelerations)

    @staticmethod
    def load(path: str | os.PathLike[str], *, topic: str | None = None, index: int | None = None) -> Trajectory:
        """Read a JointTrajectory, bare or inside a RobotTrajectory, from YAML, JSON, CSV or `topic` of a ROS bag.

        `index` picks one message of a recording that holds several: 0 is the first and -1 the last.
        """
        from armtd_safety._formats.trajectory import load_trajectory

        return load_trajectory(path, topic=topic, index=index)

    @staticmethod
    def from_message(message: object) -> Trajectory:
        """Read a live ROS message, or the same as dicts and lists."""
        from armtd_safety._formats.trajectory import read_trajectory

        return read_trajectory(message)

    def to_message(self) -> dict[str, Any]:
        """The JointTrajectory message, as dicts and lists."""
        from armtd_safety._formats.trajectory import trajectory_message

        return trajectory_message(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write YAML or JSON, by the extension, atomically."""
        from armtd_safety._formats.trajectory import save_trajectory

        save_trajectory(self, path)

    @property
    def is_timed(self) -> bool:
        return len(self.times) == 1 or self.times.item(-1) > 0

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @cached_property
    def _knots(self) -> Array:
        """Rising times for the curve: an untimed path takes a second per edge, and a lone point stays put."""
        if len(self.times) == 1:
            return np.array([self.times[0], self.times[0] + 1.0])
        return self.times if self.is_timed else np.arange(len(self.times), dtype=np.float64)

    @cached_property
    def _control_points(self) -> Array:
        """Bernstein control points (segment, point, joint). Each segment lies in the convex hull of its own."""
        q, v, a = self.positions, self.velocities, self.accelerations
        if len(q) == 1:
            return np.stack([q, q], axis=1)
        if v is None or not self.is_timed:
            return np.stack([q[:-1], q[1:]], axis=1)
        degree = 3 if a is None else 5
        span = (self.times[1:] - self.times[:-1])[:, None]
        out = np.empty((len(span), degree + 1, q.shape[1]))
        leave, arrive = v[:-1] * (span / degree), v[1:] * (span / degree)
        out[:, 0], out[:, 1], out[:, -2], out[:, -1] = q[:-1], q[:-1] + leave, q[1:] - arrive, q[1:]
        if a is not None:
            bend = span * span / 20
            out[:, 2], out[:, 3] = out[:, 1] + leave + a[:-1] * bend, out[:, 4] - arrive + a[1:] * bend
        return out

    def sample(self, times: ArrayLike, derivative: int = 0) -> Array:
        """The controller's curve, or a derivative of it, at `times` (...): an array (..., joints).

        Times beyond the ends count as the ends. At a point, the segment that starts there is used.
        """
        knots = self._knots
        at = np.clip(np.asarray(times, dtype=np.float64), knots[0], knots[-1])
        segment = np.minimum(np.searchsorted(knots, at, side="right") - 1, len(knots) - 2)
        span = (knots[segment + 1] - knots[segment])[..., None, None]
        share = (at - knots[segment])[..., None, None] / span
        points = self._control_points[segment]
        degree = points.shape[-2] - 1
        if derivative > degree:
            return np.zeros_like(points[..., 0, :])
        points = np.diff(points, derivative, axis=-2) * math.perm(degree, derivative) / span**derivative
        while points.shape[-2] > 1:
            points = (1 - share) * points[..., :-1, :] + share * points[..., 1:, :]
        return np.asarray(points[..., 0, :])


def _checked_times(times: ArrayLike | None, count: int) -> Array:
    given = np.zeros(count) if times is None else frozen(times, (count,), "time_from_start", LONGEST_TIME)
    seconds = np.rint(given * 1e9) / 1e9
    if seconds[0] < 0:
        raise InputError(f"time_from_start of point 0 is {seconds[0]:g} s; it cannot be negative")
    rising = seconds[1:] > seconds[:-1]
    if not rising.all() and given.any():
        late = int(np.argmin(rising)) + 1
        raise InputError(
            f"time_from_start of point {late} is {seconds[late]:.9g} s, not after point {late - 1} at "
            f"{seconds[late - 1]:.9g} s; times must rise, or all be 0 for an untimed path"
        )
    seconds.flags.writeable = False
    return seconds
