"""A JointTrajectory, and the curve that a controller makes of it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen, settle
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.documents import save_document, write_text
from armtd_safety._io.fields import as_number
from armtd_safety._io.files import blaming, name_of, suffix_of
from armtd_safety._io.points import DELIMITERS, Points
from armtd_safety._model.trajectory.reader import TrajectoryParts, load_trajectories, read_trajectory
from armtd_safety._text import counted, some_of

#: Seconds. Up to here a float holds every nanosecond.
LONGEST_TIME = 1e6
_LARGEST_RATE = 1e12
#: Seconds past an end that are put down to rounding.
_SAME_TIME = 1e-6
#: Times, positions, velocities and accelerations.
Curve = tuple[Array, Array, "Array | None", "Array | None"]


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
    #: What its file or message held that bears on safety and is not kept, such as efforts.
    warnings: tuple[str, ...] = field(default=(), init=False)
    if TYPE_CHECKING:
        _is_timed: bool
        #: The kernel's arguments for the controller's curve. An untimed path is its straight lines, a second each.
        _curve: Curve

    def __init__(
        self,
        joint_names: Sequence[str],
        positions: ArrayLike,
        times: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> None:
        if isinstance(joint_names, str) and len(joint_names) > 1:
            raise InputError(f"joint_names is the text {joint_names!r}; give a list of names")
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
        self._hold(tuple(map(str, names)), points, _checked_times(times, len(points)), velocities, accelerations)

    def _hold(
        self, names: tuple[str, ...], positions: Array, times: Array, velocities: Any, accelerations: Any
    ) -> None:
        is_timed = len(times) == 1 or times.item(-1) > 0
        curve: Curve = times, positions, velocities, accelerations
        if not is_timed:
            curve = np.arange(len(times), dtype=np.float64), positions, None, None
        settle(self, joint_names=names, positions=positions, times=times, velocities=velocities)
        settle(self, accelerations=accelerations, _is_timed=is_timed, _curve=curve)

    @staticmethod
    def _of_states(joint_names: tuple[str, ...], times: Array, states: Array) -> Trajectory:
        """A quicker way for a control loop whose names are checked. `states` is (derivative, point, joint).

        It is left to the kernel to refuse times that do not rise, and positions that are out of range.
        """
        made, seconds = object.__new__(Trajectory), np.rint(times * 1e9) / 1e9
        rows = frozen(states, (-1, len(times), len(joint_names)), "the motion", _LARGEST_RATE)
        seconds.flags.writeable = False
        made._hold(joint_names, rows[0], seconds, rows[1], rows[2] if len(rows) > 2 else None)
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Trajectory, tuple(self._points), {"warnings": self.warnings}

    def __repr__(self) -> str:
        timing = f"{self.duration:.4g} s" if self.is_timed else "untimed"
        return f"<Trajectory: {counted(len(self.times), 'point')}, {timing}, of {some_of(self.joint_names, 3)}>"

    @property
    def _points(self) -> Points:
        times = self.times if self.is_timed else None
        return Points(self.joint_names, self.positions, times, self.velocities, self.accelerations)

    @staticmethod
    def load(path: str | os.PathLike[str], *, topic: str | None = None, index: int | None = None) -> Trajectory:
        """Read a JointTrajectory, bare or inside a RobotTrajectory, from YAML, JSON, CSV or `topic` of a ROS bag.

        `index` picks one message of a recording that holds several: 0 is the first and -1 the last.
        """
        first, *others = map(_assemble, load_trajectories(path, topic, index))
        # A recording may repeat its trajectory, but which of two different ones will run is not ours to guess.
        if any(other.to_message() != first.to_message() for other in others):
            raise InputError(
                f"{name_of(path)}: holds {len(others) + 1} messages with different trajectories; "
                "choose one by its index"
            )
        return first

    @staticmethod
    def from_message(message: object) -> Trajectory:
        """Read a live ROS message, or the same as dicts and lists."""
        return _assemble(read_trajectory(message, "the trajectory"))

    def to_message(self) -> dict[str, Any]:
        """The JointTrajectory message, as dicts and lists."""
        arrays = {key: getattr(self, key) for key in ("positions", "velocities", "accelerations")}
        columns = {key: values.tolist() for key, values in arrays.items() if values is not None}
        points = []
        for index, time in enumerate(self.times.tolist()):
            sec, nanosec = divmod(round(time * 1e9), 10**9)
            point = {key: rows[index] for key, rows in columns.items()}
            points.append(point | {"time_from_start": {"sec": sec, "nanosec": nanosec}})
        return {"joint_names": list(self.joint_names), "points": points}

    def save(self, path: str | os.PathLike[str], *, rate: float | None = None) -> None:
        """Write YAML, JSON, CSV or TSV, by the extension, atomically. With a `rate`, write `resampled(rate)`."""
        trajectory, suffix = self if rate is None else self.resampled(rate), suffix_of(path)
        if suffix in DELIMITERS:
            from armtd_safety._io.table import format_table  # heavy

            with blaming(name_of(path)):
                text = format_table(trajectory._points, DELIMITERS[suffix])
            write_text(path, text)
        elif suffix in (".yaml", ".yml", ".json"):
            save_document(trajectory.to_message(), path)
        else:
            raise InputError(
                f"{name_of(path)}: the extension chooses the format; end the name with .csv, .yaml or .json"
            )

    def resampled(self, rate: float) -> Trajectory:
        """Points of the same curve at `rate` Hz, for a driver that takes one each cycle. The last is the end.

        Between the points a controller draws a slightly different curve, which needs a certificate of its own.
        """
        if not (hertz := as_number(rate, "the rate", 1e6)) > 0:
            raise InputError(f"the rate is {hertz:g}; give points a second, above 0")
        if not self.is_timed:
            raise InputError("an untimed path has no rate; time it with `filter` first")
        steps = math.ceil((self.duration - self.times[0]) * hertz - 1e-9)
        limits.check_count(steps + 1, limits.TRAJECTORY_POINTS, "points", "the trajectory", "give a lower rate")
        times = self.times[0] + np.arange(steps + 1) / hertz
        if self.velocities is not None and self.velocities[-1].any():
            times[-1] = self.duration  # it does not rest there, so it cannot wait for the next cycle
        rates = [self.sample(times, 1) if self.velocities is not None else None]
        rates += [self.sample(times, 2) if self.accelerations is not None else None]
        return Trajectory(self.joint_names, self.sample(times), times, *rates)

    @property
    def is_timed(self) -> bool:
        return self._is_timed

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @cached_property
    def _knots(self) -> Array:
        """Rising times for the curve: an untimed path takes a second per edge, and a lone point stays put."""
        if len(self.times) == 1:
            return np.array([self.times[0], self.times[0] + 1.0])
        return self._curve[0]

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

        Beyond its ends it stands still at them. At a point, the segment that starts there is used.
        """
        knots = self._knots
        asked = np.asarray(times, dtype=np.float64)
        at = np.clip(asked, knots[0], knots[-1])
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
        if derivative:
            points[np.abs(asked - at) > _SAME_TIME] = 0.0
        return np.asarray(points[..., 0, :])


def _assemble(parts: TrajectoryParts) -> Trajectory:
    with blaming(parts.source):
        trajectory = Trajectory(*parts.points)
    settle(trajectory, warnings=parts.warnings)
    return trajectory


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
