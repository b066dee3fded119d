"""Limits from joint_limits.yaml and from the user, laid over the URDF's."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from armtd_safety._errors import InputError
from armtd_safety._io.files import blaming
from armtd_safety._io.xml import refuse_misspelt
from armtd_safety._model.robot.parts import Joint, Tree
from armtd_safety._text import plain, some_of, suggestion

_RATES = ("velocity", "acceleration", "jerk", "deceleration")
_KEYS = {
    *(key for rate in (*_RATES, "effort") for key in (f"has_{rate}_limits", f"max_{rate}")),
    *("has_position_limits", "min_position", "max_position", "angle_wraparound"),
    *("has_soft_limits", "soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"),
}
_TOP_KEYS = ("joint_limits", "default_velocity_scaling_factor", "default_acceleration_scaling_factor")
#: The layers that a ROS 2 parameter file puts around the limits.
_WRAPPERS = ("/**", "move_group", "/move_group", "ros__parameters", "robot_description_planning")
_LISTS = {"maximum_velocities": "velocity", "maximum_accelerations": "acceleration"}
#: rad or m, and the same per second. Makers round one limit differently in different places, such as π to 3.14.
_ROUNDING = 0.01


class SetsNothing(InputError):
    """A document holds no limit for any joint of the robot."""


def with_limits(
    joints: Mapping[str, Joint], document: object, arguments: Mapping[str, str], warnings: list[str]
) -> dict[str, Joint]:
    """`arguments` are the xacro's, which Kinova's files use in the joints' names."""
    entries = {str(name): entry for name, entry in _entries(document, joints, arguments, warnings).items() if entry}
    limited, used = dict(joints), [name for name in entries if name in joints and joints[name].kind != "fixed"]
    if not used:
        named = f"it names {some_of(entries)}, and " if entries else ""
        movable = some_of(name for name, joint in joints.items() if joint.kind != "fixed")
        raise SetsNothing(f"it sets no limit: {named}the robot's joints are {movable or 'all fixed'}")
    for name in used:
        with blaming(f"joint {name!r}"):
            limited[name] = _limited(joints[name], entries[name], warnings)
    if unknown := [name for name, entry in entries.items() if name not in joints and _sets_any(entry)]:
        warnings.append(f"the joint limits name joints that this robot lacks: {', '.join(unknown)}")
    return limited


def with_accelerations(tree: Tree, given: float | Mapping[str, float], warnings: list[str]) -> dict[str, Joint]:
    """An acceleration limit for the joints that have none. In a mapping, "*" stands for those not named."""
    limits = given if isinstance(given, Mapping) else {"*": given}
    commanded = tree.commanded_joints
    for name in limits:
        if name != "*" and name not in commanded:
            raise InputError(f"{name!r} is no joint that can be commanded; {suggestion(str(name), commanded)}")
        if not _number(limits, name, label="it") > 0:
            raise InputError(f"it is {limits[name]!r}; give a limit above 0")
    joints, higher = dict(tree.joints), []
    for name in commanded:
        if (key := name if name in limits else "*") in limits:
            own, limit = joints[name].acceleration, _number(limits, key)
            joints[name] = replace(joints[name], acceleration=own or limit)
            higher += [name] * (own is not None and (own > limit or (key == name and own != limit)))
    if higher:
        warnings.append(
            f"max_acceleration is not applied to {', '.join(higher)}, whose files give another limit; to change that, "
            "give --joint-limits FILE (joint_limits in Python)"
        )
    return joints


def missing_limits(joints: Iterable[Joint]) -> str:
    """Every limit that these joints need in order to move and do not have, with the way to give it. Else empty."""
    movable = [joint for joint in joints if joint.kind != "fixed"]
    in_file = "under joint_limits.JOINT in a joint_limits.yaml, and give that with --joint-limits FILE"
    needs = [
        (
            "position",
            [joint for joint in movable if joint.kind != "continuous" and math.isinf(joint.upper - joint.lower)],
            f"set min_position and max_position {in_file}",
        ),
        (
            "velocity",
            [joint for joint in movable if joint.velocity is None],
            f"set has_velocity_limits: true and max_velocity {in_file}",
        ),
        (
            "acceleration",
            [joint for joint in movable if joint.acceleration is None],
            "give --max-acceleration A (max_acceleration in Python), or --joint-limits FILE with "
            "has_acceleration_limits: true and max_acceleration",
        ),
    ]
    return ". Also, ".join(
        f"there is no {kind} limit for {', '.join(plain(joint.name) for joint in lacking)}; {fix}"
        for kind, lacking, fix in needs
        if lacking
    )


def narrower_interfaces(urdf: Element, joints: Mapping[str, Joint]) -> list[str]:
    """Warnings of <ros2_control> command ranges that the limits exceed: there a driver may clip a proven command."""
    narrower = []
    for entry in urdf.findall("ros2_control/joint"):
        if (joint := joints.get(entry.get("name", ""))) is None or joint.kind == "fixed":
            continue
        reaches = {"velocity": (joint.velocity or 0.0,) * 2}
        reaches |= {} if joint.kind == "continuous" else {"position": (-joint.lower, joint.upper)}
        for kind, (down, up) in reaches.items():
            for end, sign, reach in (("min", -1, down), ("max", 1, up)):
                with suppress(ValueError):
                    bound = float(entry.findtext(f"command_interface[@name='{kind}']/param[@name='{end}']", ""))
                    narrower += [f"{joint.name} ({kind})"] * (sign * bound < reach - _ROUNDING)
    listed = ", ".join(dict.fromkeys(narrower))
    return [f"<ros2_control> has narrower ranges than the limits that are proven, for {listed}"] * bool(narrower)


def _sets_any(entry: object) -> bool:
    return not isinstance(entry, Mapping) or any(entry.values())


def _entries(
    document: object, joints: Mapping[str, Joint], arguments: Mapping[str, str], warnings: list[str]
) -> Mapping[Any, Any]:
    for wrapper in _WRAPPERS:
        if isinstance(document, Mapping) and "joint_limits" not in document:
            document = document.get(wrapper, document)
    if isinstance(document, Mapping) and "joint_names" in document:
        return _from_lists(document, arguments)
    if isinstance(document, Mapping):
        refuse_misspelt([str(key) for key in document], _TOP_KEYS, "it")
        if "joint_limits" in document:
            if astray := sorted(joints.keys() & document.keys()):
                raise InputError(f"joint {astray[0]!r} stands beside joint_limits; indent it under that key")
            if unread := [str(key) for key in document if key not in _TOP_KEYS]:
                warnings.append(f"the joint limits come with {', '.join(unread)}, which is not read and not proven")
        document = document.get("joint_limits", document) or {}
    if not isinstance(document, Mapping):
        raise InputError("joint_limits must map each joint's name to its limits")
    return document


def _from_lists(document: Mapping[str, Any], arguments: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Kinova's form: a list of names, and a list for each rate."""
    names, rates = document["joint_names"], {key: document[key] for key in document if key != "joint_names"}
    if unknown := [key for key in rates if key not in _LISTS]:
        raise InputError(f"it has the unknown key {unknown[0]!r}; beside joint_names, give {' or '.join(_LISTS)}")
    if not all(isinstance(each, list) and len(each) == len(names) for each in (names, *rates.values())):
        raise InputError("joint_names and the limits must be lists of the same length")
    entries: dict[str, dict[str, Any]] = {}
    for at, name in enumerate(names):
        entry = entries[re.sub(r"\$\(arg (\w+)\)", lambda found: arguments.get(found[1], ""), str(name))] = {}
        for key, values in rates.items():
            entry |= {f"has_{_LISTS[key]}_limits": True, f"max_{_LISTS[key]}": values[at]}
    return entries


def _limited(joint: Joint, entry: object, warnings: list[str]) -> Joint:
    if not isinstance(entry, Mapping):
        raise InputError("its limits must be keys such as has_velocity_limits and max_velocity")
    if unknown := [str(key) for key in entry if key not in _KEYS]:
        refuse_misspelt(unknown, _KEYS, "it")
        raise InputError(
            f"it has the unknown key {unknown[0]!r}; only MoveIt's keys are read: {', '.join(sorted(_KEYS))}"
        )
    rates: dict[str, Any] = {}
    for rate in _RATES:
        rates |= _rate(joint.name, entry, rate, warnings)
    try:
        # MoveIt reads no effort here, so a file that gives none does not mean to lift the URDF's.
        rates["effort"] = _rate(joint.name, entry, "effort", warnings).get("effort") or joint.effort
    except InputError as error:  # Only a proof of torque needs it, and that refuses a joint which has none.
        rates["effort"] = None
        warnings.append(f"{joint.name} has no effort limit, since its {error}")
    if braking := rates.pop("deceleration", None):
        rates["acceleration"] = min(braking, rates.get("acceleration", joint.acceleration) or braking)
    lower, upper = _position_range(joint, entry, warnings)
    return replace(joint, lower=lower, upper=upper, **rates)


def _rate(name: str, entry: Mapping[str, Any], rate: str, warnings: list[str]) -> dict[str, float | None]:
    """The limit by its name, if the entry sets or removes it."""
    flag, key = f"has_{rate}_limits", f"max_{rate}"
    if _flag(entry, flag) is False:
        return {rate: None}
    if key in entry and flag in entry:
        value = abs(_number(entry, key)) if rate == "deceleration" else _number(entry, key)
        if value < 0:
            raise InputError(f"{key} is {value:g}; give a limit above 0")
        return {rate: value or None}  # The Setup Assistant writes 0 for a limit that it does not know.
    if key in entry:
        warnings.append(f"{key} of {name} is ignored, as in MoveIt, since it lacks `{flag}: true`")
    elif flag in entry:
        warnings.append(f"{name} has `{flag}: true` but no {key}")
    return {}


def _position_range(joint: Joint, entry: Mapping[str, Any], warnings: list[str]) -> tuple[float, float]:
    soft = bool(entry.keys() & {"soft_lower_limit", "soft_upper_limit"})
    if soft and "has_soft_limits" not in entry:
        warnings.append(f"the soft limits of {joint.name} are ignored, since they lack `has_soft_limits: true`")
    if joint.kind == "continuous":
        hard = entry.keys() & {"min_position", "max_position"} and _flag(entry, "has_position_limits") is not False
        if hard or (soft and _flag(entry, "has_soft_limits")):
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


def _number(entry: Mapping[str, Any], key: str, default: float = math.nan, label: str = "") -> float:
    if key not in entry:
        return default
    try:
        value = math.nan if isinstance(entry[key], bool) else float(entry[key])
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{label or key} is {entry[key]!r}; give a finite number")
    return value
