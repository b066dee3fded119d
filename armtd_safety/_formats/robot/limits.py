"""MoveIt's joint_limits.yaml, laid over the URDF's limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from armtd_safety._errors import InputError
from armtd_safety._formats.files import blaming
from armtd_safety._formats.robot.files import refuse_misspelt
from armtd_safety._model.robot import Joint, Robot

_RATES = ("velocity", "acceleration", "jerk", "deceleration")
_KEYS = {
    *(key for rate in (*_RATES, "effort") for key in (f"has_{rate}_limits", f"max_{rate}")),
    *("has_position_limits", "min_position", "max_position", "angle_wraparound"),
    *("has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
}
_TOP_KEYS = ("joint_limits", "default_velocity_scaling_factor", "default_acceleration_scaling_factor")
#: The layers that a ROS 2 parameter file puts around the limits.
_WRAPPERS = ("/**", "move_group", "/move_group", "ros__parameters", "robot_description_planning")


def with_limits(robot: Robot, document: object) -> Robot:
    joints, warnings = dict(robot.joints), list(robot.warnings)
    for name, entry in _entries(document, robot).items():
        if (joint := joints.get(str(name))) is None:
            if isinstance(entry, Mapping) and any(entry.get(f"has_{rate}_limits") for rate in _RATES):
                warnings.append(f"the joint limits name {name}, which is no joint of this robot")
        elif joint.kind != "fixed" and entry is not None:
            with blaming(f"joint {name!r}"):
                joints[joint.name] = _limited(joint, entry, warnings)
    return replace(robot, joints=joints, warnings=tuple(warnings))


def _entries(document: object, robot: Robot) -> Mapping[Any, Any]:
    for wrapper in _WRAPPERS:
        if isinstance(document, Mapping) and "joint_limits" not in document:
            document = document.get(wrapper, document)
    if isinstance(document, Mapping):
        refuse_misspelt([str(key) for key in document], _TOP_KEYS, "it")
        if "joint_limits" in document and (astray := sorted(robot.joints.keys() & document.keys())):
            raise InputError(f"joint {astray[0]!r} stands beside joint_limits; indent it under that key")
        document = document.get("joint_limits", document) or {}
    if not isinstance(document, Mapping):
        raise InputError("joint_limits must map each joint's name to its limits")
    return document


def _limited(joint: Joint, entry: object, warnings: list[str]) -> Joint:
    if not isinstance(entry, Mapping):
        raise InputError("its limits must be keys such as has_velocity_limits and max_velocity")
    if unknown := [str(key) for key in entry if key not in _KEYS]:
        refuse_misspelt(unknown, _KEYS, "it")
        raise InputError(f"it has the unknown key {unknown[0]!r}; the keys are {', '.join(sorted(_KEYS))}")
    rates: dict[str, Any] = {}
    for rate in _RATES:
        flag, key = f"has_{rate}_limits", f"max_{rate}"
        if _flag(entry, flag) is False:
            rates[rate] = None
        elif key in entry and flag not in entry:
            warnings.append(f"{key} of {joint.name} is ignored, as in MoveIt, since it lacks `{flag}: true`")
        elif key in entry:
            value = abs(_number(entry, key)) if rate == "deceleration" else _number(entry, key)
            if value < 0:
                raise InputError(f"{key} is {value:g}; give a limit above 0")
            # The Setup Assistant writes 0 for a limit that it does not know.
            rates[rate] = value or None
        elif flag in entry:
            warnings.append(f"{joint.name} has `{flag}: true` but no {key}")
    if braking := rates.pop("deceleration", None):
        rates["acceleration"] = min(braking, rates.get("acceleration", joint.acceleration) or braking)
    lower, upper = _position_range(joint, entry)
    return replace(joint, lower=lower, upper=upper, **rates)


def _position_range(joint: Joint, entry: Mapping[str, Any]) -> tuple[float, float]:
    if joint.kind == "continuous":
        if entry.keys() & {"min_position", "max_position"} and _flag(entry, "has_position_limits") is not False:
            raise InputError("a continuous joint has no position limits; remove them, or make it revolute in the URDF")
        return joint.lower, joint.upper
    lower, upper = _number(entry, "min_position", joint.lower), _number(entry, "max_position", joint.upper)
    if _flag(entry, "has_soft_limits"):
        lower = max(lower, _number(entry, "soft_lower_limit", lower))
        upper = min(upper, _number(entry, "soft_upper_limit", upper))
    if lower > upper:
        raise InputError(f"min_position, {lower:g}, is above max_position, {upper:g}")
    return lower, upper


def _flag(entry: Mapping[str, Any], key: str) -> bool | None:
    if key in entry and entry[key] not in (True, False):
        raise InputError(f"{key} is {entry[key]!r}; give true or false")
    return bool(entry[key]) if key in entry else None


def _number(entry: Mapping[str, Any], key: str, default: float = math.nan) -> float:
    if key not in entry:
        return default
    try:
        value = math.nan if isinstance(entry[key], bool) else float(entry[key])
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{key} is {entry[key]!r}; give a finite number")
    return value
