"""Reads the robot from the parameters that a user gives MoveIt. It needs no ROS."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from armtd_safety import InputError, Robot

_LIMITS = "robot_description_planning.joint_limits."
_HOW = "pass config= the dict that MoveItPy got as config_dict, or its parameter files"


class _LaunchLoader(yaml.SafeLoader):
    """launch_ros writes lists as Python tuples."""


_LaunchLoader.add_constructor("tag:yaml.org,2002:python/tuple", _LaunchLoader.construct_sequence)  # type: ignore[type-var]


def robot_from_config(config: Any = None, package_paths: Sequence[str | os.PathLike[str]] = ()) -> Robot:
    """`config` is a dict of parameters, a MoveItConfigs, or parameter files; None means the command line's files."""
    parameters = _parameters(config)
    for name in ("robot_description", "robot_description_semantic"):
        text = parameters.get(name)
        if not isinstance(text, str) or not text.strip():
            found = f"is a {type(text).__name__}, not XML text" if text else "is missing"
            raise InputError(f"{name} {found} in MoveIt's configuration; {_HOW}")
    limits: dict[str, dict[str, Any]] = {}
    for name, value in parameters.items():
        if name.startswith(_LIMITS):
            joint, _, field = name.removeprefix(_LIMITS).rpartition(".")
            limits.setdefault(joint, {})[field] = value
    urdf, srdf = parameters["robot_description"], parameters["robot_description_semantic"]
    return Robot.from_strings(urdf, srdf, {"joint_limits": limits}, package_paths=package_paths)


def _parameters(config: Any) -> dict[str, Any]:
    if config is None:
        config = [path for flag, path in pairwise(sys.argv) if flag == "--params-file"]
    elif isinstance(config, str | os.PathLike):
        config = [config]
    elif hasattr(config, "to_dict"):
        config = config.to_dict()
    if isinstance(config, Mapping):
        return dict(_flattened(config))
    if not isinstance(config, Sequence):
        raise InputError(f"config is a {type(config).__name__}; {_HOW}")
    return _from_files([Path(path) for path in config])


def _flattened(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """ROS takes nested and dotted names alike."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _from_files(paths: list[Path]) -> dict[str, Any]:
    """Later files win, as in ROS. MoveItPy does not tell its node's name, so sections must agree on the robot."""
    sections: dict[str, dict[str, Any]] = {}
    for path in paths:
        try:
            document = yaml.load(path.read_bytes(), _LaunchLoader)
        except (OSError, yaml.YAMLError) as error:
            raise InputError(f"{path}: cannot read it as a ROS parameter file: {error}") from error
        if not isinstance(document, Mapping):
            raise InputError(f"{path}: a ROS parameter file maps node names to ros__parameters")
        for key, value in _flattened(document):
            node, _, name = key.partition(".ros__parameters.")
            if name.startswith("robot_description"):
                sections.setdefault(node.lstrip("/"), {})[name] = value
    merged: dict[str, Any] = {}
    for node, parameters in sections.items():
        for name, value in parameters.items():
            if merged.setdefault(name, value) != value:
                raise InputError(f"the parameter files give {name} another value for '{node}' than elsewhere; {_HOW}")
    return merged
