"""The limits on a trajectory's joints, and the proof that its curve keeps them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.limits import missing_limits
from armtd_safety._model.robot.parts import Joint
from armtd_safety._model.robot.units import unit_hint
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.chain import Chain
from armtd_safety._proof.tolerances import POSITION_NOISE, RATE_EXCESS, REST_SPEED
from armtd_safety._proof.violation import Kind, Violation, told_apart, when
from armtd_safety._text import plain, quoted, suggestion

#: The bound, time, column and sign of the worst position, velocity, acceleration and jerk; see `_kernel.peaks`.
Peaks = list[tuple[float, float, int, float]]
_RATES: tuple[tuple[Kind, str], ...] = (("velocity", "/s"), ("acceleration", "/s²"), ("jerk", "/s³"))
_UNTIMED = Violation("untimed", 0.0, "the path has no times, so it has no speeds to prove; filter gives it some")
_NO_VELOCITIES = Violation(
    "no_velocities", 0.0, "positions alone make the velocity jump at the points; give velocities"
)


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
    def position_bounds(self) -> Array:
        """The rows of lower and upper positions that a configuration is held to: finite, and with room for noise."""
        bounds = np.clip([self.lower - POSITION_NOISE, self.upper + POSITION_NOISE], -1e5, 1e5)
        bounds.flags.writeable = False
        return bounds

    @cached_property
    def wraps(self) -> bool:
        return bool(self.continuous.any())

    @cached_property
    def bounds_jerk(self) -> bool:
        return bool(np.isfinite(self.jerk).any())


class JointRules(NamedTuple):
    #: For each column, and for each of the chain's joints.
    tracking_error: Array
    tube: Array
    #: The mimic joints whose own tracking bound is more than their source's gives them.
    loose_mimics: tuple[str, ...]
    limits: Limits
    #: For each column that lacks a limit, the error to raise if it moves.
    missing_limits: dict[int, str]
    #: The columns that are fixed joints.
    fixed: tuple[int, ...]


_recent: WeakKeyDictionary[Chain, tuple[object, JointRules]] = WeakKeyDictionary()


def joint_rules(
    robot: Robot, names: tuple[str, ...], chain: Chain, profile: Profile, request: Request | None
) -> JointRules:
    """The last ones are kept with their chain, since they do not change with the scene."""
    scales = (request.velocity_scale, request.acceleration_scale) if request else (1.0, 1.0)
    key = profile.tracking_error, profile.check_jerk, scales
    known, rules = _recent.get(chain, (None, None))
    if rules is None or known != key:
        error = tracking_bounds(robot, names, profile)
        own = profile.tracking_error if isinstance(profile.tracking_error, Mapping) else {}
        inherited = {joint.name: abs(joint.multiplier) * error[joint.column] for joint in chain.joints}
        tube = np.array([max(bound, own.get(name, 0.0)) for name, bound in inherited.items()])
        loose = tuple(name for name, bound in inherited.items() if own.get(name, 0.0) > bound)
        limits = _limits_of(robot, names, chain, tube, profile.check_jerk, scales)
        error.flags.writeable = False
        joints = dict(enumerate(robot.joints[name] for name in names))
        fixed = tuple(column for column, joint in joints.items() if joint.kind == "fixed")
        lacks = {column: missing_limits([joint]) for column, joint in joints.items() if column not in fixed}
        missing = {column: f"{robot.source}: {complaint}" for column, complaint in lacks.items() if complaint}
        rules = JointRules(error, tube, loose, limits, missing, fixed)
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
    robot: Robot, names: tuple[str, ...], chain: Chain, tube: Array, check_jerk: bool, scales: tuple[float, float]
) -> Limits:
    """A column must keep the limits of its own joint and of each joint that mimics it."""
    columns = [[-math.inf, math.inf, math.inf, math.inf, math.inf] for _ in names]
    for moving, error in zip(chain.joints, tube.tolist(), strict=True):
        joint, column, gain = robot.joints[moving.name], columns[moving.column], moving.multiplier
        if gain == 0:
            continue
        low, high = (joint.lower + error - moving.offset) / gain, (joint.upper - error - moving.offset) / gain
        low, high = (low, high) if gain > 0 else (high, low)
        column[:2] = max(column[0], low), min(column[1], high)
        for row, rate in enumerate((joint.velocity, joint.acceleration, joint.jerk if check_jerk else None), 2):
            if rate is not None:
                column[row] = min(column[row], rate / abs(gain))
    lower, upper, velocity, acceleration, jerk = np.array(columns).T
    continuous = np.array([robot.joints[name].kind == "continuous" for name in names])
    rows = np.array([lower, upper, velocity * scales[0], acceleration * scales[1], jerk])
    rows.flags.writeable = continuous.flags.writeable = False
    return Limits(rows[0], rows[1], rows[2], rows[3], rows[4], continuous)


def limit_violations(
    robot: Robot,
    limits: Limits,
    trajectory: Trajectory,
    peaks: Peaks,
    continues: bool = False,
    has_start_velocity: bool = False,
) -> list[Violation]:
    """The worst breach of each kind. Each comparison is written so that NaN is a breach.

    A motion that `continues` another may start with any velocity and acceleration.
    """
    times, positions, velocities, _ = trajectory._curve
    position, *rates = peaks
    found = [] if position[0] <= POSITION_NOISE else [_past_limit(robot, limits, trajectory, *position)]
    if not trajectory._is_timed:
        return [*found, _UNTIMED]
    if velocities is None and (positions != positions[0]).any():
        found.append(_NO_VELOCITIES)
    for order, peak in enumerate(rates):
        if not peak[0] <= 1 + RATE_EXCESS:
            found.append(_too_fast(robot, limits, trajectory, order, *peak))
    if velocities is None:
        return found
    for index in (-1,) if continues or has_start_velocity else (0, -1):
        if any(speeds := velocities[index].tolist()) and not abs(speed := max(speeds, key=abs)) <= REST_SPEED:
            text = ("ends" if index else "starts") + " at {value} {unit}/s, not at rest,"
            where = times.item(index), speeds.index(speed)
            found.append(_breach(robot, trajectory, "not_at_rest", *where, speed, REST_SPEED, text))
    if limits.bounds_jerk and (jump := _acceleration_jump(limits, trajectory, continues)):
        point, column, size = jump
        text = "jumps in acceleration by {value} {unit}/s², which breaks any jerk limit,"
        found.append(
            _breach(robot, trajectory, "jerk", times.item(point), column, size, limits.jerk.item(column), text)
        )
    return found


def _past_limit(
    robot: Robot, limits: Limits, trajectory: Trajectory, excess: float, time: float, column: int, sign: float
) -> Violation:
    joint, points = robot.joints[trajectory.joint_names[column]], trajectory.positions[:, column].tolist()
    limit = (limits.upper if sign > 0 else limits.lower).item(column)
    whose = (
        "the {limit} at which it starts"
        if limit == points[0]
        else "the {limit} that tracking error and mimic joints leave it"
    )
    text = (
        f"reaches {{value}} {{unit}}, past {'its limit of {limit}' if limit in (joint.lower, joint.upper) else whose},"
    )
    violation = _breach(robot, trajectory, "position", time, column, limit + sign * excess, limit, text)
    # A swing between points that are in range is no slip of units.
    hint = unit_hint(joint, max(points, key=abs))
    return replace(violation, message=f"{violation} ({hint})") if hint else violation


def _too_fast(
    robot: Robot, limits: Limits, trajectory: Trajectory, order: int, load: float, time: float, column: int, sign: float
) -> Violation:
    (kind, per), limit = _RATES[order], limits.table.item(2 + order, column)
    text = f"reaches {{value}} {{unit}}{per}, over its {kind} limit of {{limit}},"
    return _breach(robot, trajectory, kind, time, column, sign * load * limit, limit, text)


def _breach(
    robot: Robot, trajectory: Trajectory, kind: Kind, time: float, column: int, value: float, limit: float, text: str
) -> Violation:
    joint = robot.joints[trajectory.joint_names[column]]
    sentence = partial(_sentence, joint, trajectory, kind, time, value, limit, text)
    return Violation(kind, time, sentence, None, joint.name, value, limit)


def _sentence(
    joint: Joint, trajectory: Trajectory, kind: Kind, time: float, value: float, limit: float, text: str
) -> str:
    shown = told_apart(value, limit, 6 if kind == "position" else 4)
    fact = text.format(value=shown[0], limit=shown[1], unit="m" if joint.kind == "prismatic" else "rad")
    return f"{plain(joint.name)} {fact}{when(trajectory, time)}".rstrip(",")


def _acceleration_jump(limits: Limits, trajectory: Trajectory, continues: bool) -> tuple[int, int, float] | None:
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
    if continues:
        jumps[0] = 0
    # What the jerk limit allows in RATE_EXCESS seconds is rounding; an infinite limit allows anything.
    shares = np.abs(jumps) / (RATE_EXCESS * limits.jerk)
    point, column = np.unravel_index(np.argmax(shares), shares.shape)
    return None if shares[point, column] <= 1 else (int(point), int(column), float(jumps[point, column]))
