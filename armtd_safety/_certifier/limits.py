"""The limits on a trajectory's joints, and the proof that its curve keeps them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from armtd_safety import _kernel
from armtd_safety._certifier.certificate import Kind, Violation, quoted
from armtd_safety._certifier.chain import Chain
from armtd_safety._certifier.tolerances import POSITION_NOISE, RATE_EXCESS, REST_SPEED
from armtd_safety._certifier.wording import plain, when
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array
from armtd_safety._model.hints import suggestion, unit_hint
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory

_RATES: tuple[tuple[Kind, str], ...] = (("velocity", "/s"), ("acceleration", "/s²"), ("jerk", "/s³"))


@dataclass(frozen=True, eq=False)
class Limits:
    """One entry for each joint; infinite where there is no limit. Positions leave room for the tracking error."""

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    continuous: NDArray[np.bool_]

    @cached_property
    def table(self) -> Array:
        table = np.array([self.lower, self.upper, self.velocity, self.acceleration, self.jerk])
        table.flags.writeable = False
        return table

    @cached_property
    def bounds_jerk(self) -> bool:
        return bool(np.isfinite(self.jerk).any())


class JointRules(NamedTuple):
    tracking_error: Array
    limits: Limits
    #: The rows of lower and upper positions that a configuration is held to: finite, and with room for noise.
    bounds: Array
    missing_limits: dict[int, str]


_recent: WeakKeyDictionary[Chain, tuple[object, JointRules]] = WeakKeyDictionary()


def joint_rules(
    robot: Robot, names: tuple[str, ...], chain: Chain, profile: Profile, request: Request | None
) -> JointRules:
    """The last ones are kept with their chain, since they do not change with the scene."""
    scales = (request.velocity_scale, request.acceleration_scale) if request else (1.0, 1.0)
    error = tracking_bounds(robot, names, profile)
    key = error.tobytes(), profile.check_jerk, scales
    known, rules = _recent.get(chain, (None, None))
    if rules is None or known != key:
        limits = _limits_of(robot, names, chain, error, profile.check_jerk, scales)
        bounds = np.clip([limits.lower - POSITION_NOISE, limits.upper + POSITION_NOISE], -1e5, 1e5)
        error.flags.writeable = bounds.flags.writeable = False
        rules = JointRules(error, limits, bounds, _missing_limits(robot, names))
        _recent[chain] = key, rules
    return rules


def tracking_bounds(robot: Robot, names: tuple[str, ...], profile: Profile) -> Array:
    given = profile.tracking_error
    if not isinstance(given, Mapping):
        return np.full(len(names), given)
    for name in given:
        if name not in robot.joints:
            raise InputError(
                f"tracking_error names {quoted(name)}, which is no joint; {suggestion(name, robot.joints)}"
            )
    for name in names:
        if given and name not in given and robot.joints[name].kind != "fixed":
            raise InputError(f"tracking_error has no bound for {quoted(name)}, which moves; give one, if only 0")
    return np.array([given.get(name, 0.0) for name in names])


def _limits_of(
    robot: Robot, names: tuple[str, ...], chain: Chain, error: Array, check_jerk: bool, scales: tuple[float, float]
) -> Limits:
    """A column must keep the limits of its own joint and of each joint that mimics it."""
    columns = [[-math.inf, math.inf, math.inf, math.inf, math.inf] for _ in names]
    for moving in chain.joints:
        joint, column, gain = robot.joints[moving.name], columns[moving.column], moving.multiplier
        if gain == 0:
            continue
        low, high = sorted([(joint.lower - moving.offset) / gain, (joint.upper - moving.offset) / gain])
        column[:2] = max(column[0], low), min(column[1], high)
        for row, rate in enumerate((joint.velocity, joint.acceleration, joint.jerk if check_jerk else None), 2):
            if rate is not None:
                column[row] = min(column[row], rate / abs(gain))
    lower, upper, velocity, acceleration, jerk = np.array(columns).T
    continuous = np.array([robot.joints[name].kind == "continuous" for name in names])
    rows = np.array([lower + error, upper - error, velocity * scales[0], acceleration * scales[1], jerk])
    rows.flags.writeable = continuous.flags.writeable = False
    return Limits(rows[0], rows[1], rows[2], rows[3], rows[4], continuous)


def _missing_limits(robot: Robot, names: tuple[str, ...]) -> dict[int, str]:
    """For each column that lacks a limit, the error to raise if it moves."""
    missing = {}
    for column, name in enumerate(names):
        joint = robot.joints[name]
        if joint.kind == "fixed":
            continue
        if joint.kind != "continuous" and not math.isfinite(joint.upper - joint.lower):
            kind, keys = "position", "min_position and max_position"
        elif joint.velocity is None or joint.acceleration is None:
            kind = "velocity" if joint.velocity is None else "acceleration"
            keys = f"has_{kind}_limits: true and max_{kind}"
        else:
            continue
        missing[column] = (
            f"{robot.source}: joint {quoted(name)} moves but has no {kind} limit; "
            f"set {keys} under joint_limits.{plain(name)} in joint_limits.yaml"
        )
    return missing


def limit_violations(robot: Robot, limits: Limits, trajectory: Trajectory, starts_moving: bool) -> Iterator[Violation]:
    """The worst breach of each kind. Each comparison is written so that NaN is a breach."""
    timed = trajectory.is_timed
    velocities, accelerations = (trajectory.velocities, trajectory.accelerations) if timed else (None, None)
    times = trajectory.times if timed else trajectory._knots
    position, *rates = _kernel.peaks(times, trajectory.positions, velocities, accelerations, limits.table)

    def breach(kind: Kind, time: float, column: int, value: float, limit: float, text: str) -> Violation:
        joint = robot.joints[trajectory.joint_names[column]]
        unit = "m" if joint.kind == "prismatic" else "rad"
        message = f"{plain(joint.name)} {text.format(value=value, limit=limit, unit=unit)}{when(trajectory, time)}"
        message = message.rstrip(",")
        # A swing between points that are in range is no slip of units.
        if kind == "position" and (hint := unit_hint(joint, max(trajectory.positions[:, column].tolist(), key=abs))):
            message += f" ({hint})"
        return Violation(kind, time, message, joint=joint.name, value=value, limit=limit)

    excess, time, column, sign = position
    if not excess <= POSITION_NOISE:
        limit = float((limits.upper if sign > 0 else limits.lower)[column])
        joint = robot.joints[trajectory.joint_names[column]]
        own = limit in (joint.lower, joint.upper)
        whose = "its limit of {limit:.6g}," if own else "the {limit:.6g} that tracking error and mimic joints leave it,"
        yield breach(
            "position", time, column, limit + sign * excess, limit, "reaches {value:.6g} {unit}, past " + whose
        )
    if not timed:
        yield Violation("untimed", 0.0, "the path has no times, so it has no speeds to prove; filter gives it some")
        return
    if velocities is None and (trajectory.positions != trajectory.positions[0]).any():
        yield Violation("no_velocities", 0.0, "positions alone make the velocity jump at the points; give velocities")
    for row, ((kind, per), (load, time, column, sign)) in enumerate(zip(_RATES, rates, strict=True), 2):
        if not load <= 1 + RATE_EXCESS:
            limit = float(limits.table[row, column])
            text = "reaches {value:.4g} {unit}" + per + f", over its {kind} limit of " + "{limit:.4g},"
            yield breach(kind, time, column, sign * load * limit, limit, text)
    if velocities is None:
        return
    for index, end in ((0, "starts"), (-1, "ends"))[starts_moving:]:
        speeds = velocities[index].tolist()
        if not abs(speed := max(speeds, key=abs)) <= REST_SPEED:
            text = end + " at {value:.3g} {unit}/s, not at rest,"
            yield breach("not_at_rest", float(times[index]), speeds.index(speed), speed, REST_SPEED, text)
    if limits.bounds_jerk and (jump := _acceleration_jump(limits, trajectory, starts_moving)):
        point, column, size = jump
        text = "jumps in acceleration by {value:.3g} {unit}/s², which breaks any jerk limit,"
        yield breach("jerk", float(times[point]), column, size, float(limits.jerk[column]), text)


def _acceleration_jump(limits: Limits, trajectory: Trajectory, starts_moving: bool) -> tuple[int, int, float] | None:
    """The largest jump at a point or an end, among the joints with a jerk limit, if it is more than rounding."""
    if trajectory.velocities is None or len(trajectory.times) == 1:
        return None
    jumps = np.zeros_like(trajectory.positions)
    if trajectory.accelerations is not None:  # quintics meet in the given accelerations
        jumps[[0, -1]] = trajectory.accelerations[[0, -1]]
    else:
        span = np.diff(trajectory.times)[:, None]
        slope, v = np.diff(trajectory.positions, axis=0) / span, trajectory.velocities
        jumps[:-1] += (6 * slope - 4 * v[:-1] - 2 * v[1:]) / span
        jumps[1:] -= (2 * v[:-1] + 4 * v[1:] - 6 * slope) / span
    if starts_moving:
        jumps[0] = 0
    # What the jerk limit allows in RATE_EXCESS seconds is rounding; an infinite limit allows anything.
    shares = np.abs(jumps) / (RATE_EXCESS * limits.jerk)
    point, column = np.unravel_index(np.argmax(shares), shares.shape)
    return None if shares[point, column] <= 1 else (int(point), int(column), float(jumps[point, column]))
