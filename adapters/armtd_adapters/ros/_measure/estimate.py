"""Lag, tracking error and noise from what an arm was commanded and what it reported. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from armtd_adapters.ros._settings import Settings
from armtd_safety import InputError
from armtd_safety.extend import Array, whole_turns

#: Seconds: the longest lag that is looked for, and the step in which it is.
LONGEST_LAG, LAG_STEP = 0.4, 0.001
#: Seconds without a command over which the command is not guessed, unless it stood still.
LONGEST_GAP = 0.25
#: Seconds that the arm gets to settle after a motion, and the least rest after that which shows its noise.
SETTLING, LEAST_REST = 0.6, 0.3
#: Rad or m. A smaller motion shows no lag.
LEAST_MOTION = 0.02
#: What was seen is a sample, so each setting leaves room. The gate brakes at half of `tracking_error`.
LAG_ROOM, ERROR_ROOM, NOISE_ROOM = 1.25, 3.0, 1.5


#: A message's stamp, joint names, positions and velocities.
Row = tuple[Any, Sequence[str], Any, Any]


def reading_of(state: Any) -> Row:
    """From a sensor_msgs/JointState."""
    return state.header.stamp, state.name, state.position, state.velocity


def command_of(state: Any) -> Row:
    """From a controller's state or feedback. Older states fill in `desired`, newer ones `reference`."""
    point = state.reference if hasattr(state, "reference") and len(state.reference.positions) else None
    point = point or getattr(state, "desired", None) or state.reference
    return state.header.stamp, state.joint_names, point.positions, ()


class Series(NamedTuple):
    """A row for each time, in seconds, and a column for each joint."""

    times: Array
    positions: Array
    speeds: Array

    @staticmethod
    def of(names: Sequence[str], rows: Iterable[Row], what: str) -> Series:
        """Rows for other joints are passed over."""
        table = {}
        for stamp, given, positions, speeds in rows:
            given = list(given)
            if len(positions) == len(given) and set(names) <= set(given):
                columns = [given.index(name) for name in names]
                speeds = speeds if len(speeds) == len(given) else np.zeros(len(given))
                table[stamp.sec + stamp.nanosec / 1e9] = np.take(positions, columns), np.take(speeds, columns)
        if len(table) < 2:
            raise InputError(f"{what} has no series of stamped positions for all of {', '.join(names)}")
        times = sorted(table)
        positions, speeds = np.array([table[time] for time in times]).swapaxes(0, 1)
        if not np.isfinite(positions).all():
            raise InputError(f"{what} has a position that is not a number")
        return Series(np.array(times), np.unwrap(positions, axis=0), np.nan_to_num(speeds))

    def during(self, start: float, end: float) -> Series:
        return Series(*(values[(self.times >= start) & (self.times <= end)] for values in self))

    def at(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self.times, column) for column in self.positions.T])


class Noise(NamedTuple):
    #: Half of a still joint's range of readings, and the greatest speed that it reports.
    position: float
    speed: float

    def settings(self) -> list[str]:
        rest_speed = max(_rounded_up(NOISE_ROOM * self.speed), Settings.rest_speed)
        return [
            f"position_noise: {_rounded_up(NOISE_ROOM * self.position):.6f}  # measured {self.position:.3g}",
            f"rest_speed: {rest_speed:.6f}  # a still joint reports up to {self.speed:.3g}",
        ]


class Following(NamedTuple):
    #: The one delay that fits best, and the range of delays to allow for.
    delay: float
    lag: float
    #: The greatest error that is left with `lag` allowed for, and the greatest with none.
    error: float
    plain_error: float
    top_speed: float

    def settings(self) -> list[str]:
        error = _rounded_up(max(ERROR_ROOM * self.error, 0.001))
        return [
            f"# Measured at up to {self.top_speed:.2g} rad/s. Errors grow with speed and load: measure at yours.",
            f"lag: {self.lag:.3f}  # measured {self.delay:.3f} s",
            f"tracking_error: {error:.6f}  # measured {self.error:.3g}; with no lag allowed, {self.plain_error:.3g}",
        ]


def rests(commands: Series, readings: Series) -> list[Series]:
    """The readings from each time that the arm had settled under a still command."""
    moves = np.flatnonzero(np.diff(commands.positions, axis=0).any(axis=1))
    starts = commands.times[np.concatenate([[0], moves + 1])] + SETTLING
    ends = commands.times[np.concatenate([moves, [-1]])]
    return [readings.during(start, end) for start, end in zip(starts, ends, strict=True) if end - start >= LEAST_REST]


def noise_of(still: Sequence[Series]) -> Noise:
    still = [series for series in still if len(series.times) > 2]
    if not still:
        raise InputError(f"the arm never rests; record at least {SETTLING + LEAST_REST:g} s with it standing still")
    spread = max(float(np.ptp(series.positions, axis=0).max()) for series in still)
    return Noise(spread / 2, max(float(np.abs(series.speeds).max()) for series in still))


def following_of(commands: Series, readings: Series) -> Following:
    """As the gate judges it: each reading against the nearest command of the last `lag` seconds, all joints at once."""
    readings = readings.during(commands.times[0] + LONGEST_LAG, commands.times[-1])
    steps, gaps = np.abs(np.diff(commands.positions, axis=0)).max(axis=1), np.diff(commands.times)
    known = np.ones(len(readings.times), bool)
    for gap in np.flatnonzero((gaps > LONGEST_GAP) & (steps > 0)):
        known &= (readings.times <= commands.times[gap]) | (readings.times >= commands.times[gap + 1] + LONGEST_LAG)
    times, positions = readings.times[known], readings.positions[known]
    if not len(times) or np.ptp(commands.at(times), axis=0).max() < LEAST_MOTION:
        raise InputError(f"no joint moves by {LEAST_MOTION:g} while it is both commanded and heard; record a motion")
    positions = positions - whole_turns(positions[0] - commands.at(times[:1]))

    delays, nearest = np.arange(0, LONGEST_LAG + LAG_STEP / 2, LAG_STEP), np.full(len(times), np.inf)
    misfits, errors = np.empty(len(delays)), np.empty(len(delays))
    for index, delay in enumerate(delays):
        differences = positions - commands.at(times - delay)
        nearest = np.minimum(nearest, np.abs(differences).max(axis=1))
        misfits[index], errors[index] = differences.var(axis=0).sum(), nearest.max()
    best = int(misfits.argmin())
    if best == len(delays) - 1:
        raise InputError(f"the arm lags by over {LONGEST_LAG:g} s, or its stamps come from another clock")
    # A servo's delay varies along a motion. The range is widened, to twice the best at most, while that pays.
    least = errors[min(2 * best, len(delays) - 1)]
    enough = max(best, int(np.argmax(errors <= 1.25 * least + 0.02 * errors[0])))
    allowed = min(math.ceil(LAG_ROOM * enough), len(delays) - 1)
    top_speed = float((steps / gaps)[gaps > gaps.mean() / 2].max())
    return Following(float(delays[best]), float(delays[allowed]), float(errors[allowed]), float(errors[0]), top_speed)


def _rounded_up(value: float) -> float:
    """To two figures, and to a millionth at least."""
    unit = max(10.0 ** (math.floor(math.log10(value)) - 1), 1e-6) if value else 1.0
    return math.ceil(value / unit - 1e-9) * unit
