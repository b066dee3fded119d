"""Robots as they ship: a URDF or xacro file, an SRDF, joint_limits.yaml and meshes."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from armtd_safety._configs import CONFIGS
from armtd_safety._errors import InputError
from armtd_safety._formats.documents import load_document
from armtd_safety._formats.files import blaming
from armtd_safety._formats.robot.files import parse_robot, read_description
from armtd_safety._formats.robot.limits import with_limits
from armtd_safety._formats.robot.locate import locate
from armtd_safety._formats.robot.packages import Packages
from armtd_safety._formats.robot.srdf import with_srdf
from armtd_safety._formats.robot.urdf import read_urdf
from armtd_safety._model.robot import Description, Robot

_Paths = Sequence[str | os.PathLike[str]]
_BUILT_IN = ("fetch",)


class _Xml(NamedTuple):
    source: str
    text: str
    root: Element
    warnings: Sequence[str] = ()


def load_robot(
    source: str | os.PathLike[str], *, package_paths: _Paths = (), xacro_arguments: Mapping[str, str] | None = None
) -> Robot:
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"the robot must be `fetch` or a path, not {source!r}")
    path = CONFIGS / str(source) if source in _BUILT_IN else Path(os.path.abspath(os.path.expanduser(source)))
    files = locate(path, package_paths)
    packages = Packages(files.urdf.parent, package_paths)
    arguments = {**files.xacro_arguments, **(xacro_arguments or {})}
    urdf = _read_xml(files.urdf, packages, arguments)
    srdf = _read_xml(files.srdf, packages, arguments) if files.srdf else None
    robot = _assemble(urdf, srdf, packages)
    if files.limits:
        document = load_document(files.limits)
        with blaming(str(files.limits)):
            robot = with_limits(robot, document)
    return replace(robot if srdf else _with_touching_pairs(robot), source=os.fspath(source))


def robot_from_strings(urdf: str, srdf: str | None, joint_limits: object, package_paths: _Paths) -> Robot:
    given = [
        _Xml(name, text, parse_robot(text, name)) for name, text in [("the URDF", urdf), ("the SRDF", srdf)] if text
    ]
    if not urdf:
        raise InputError("the URDF is empty")
    for xml in given:
        if _is_xacro(xml.root):
            raise InputError(f"{xml.source} is still xacro; expand it, or give its file to Robot.load")
    robot = _assemble(given[0], given[1] if srdf else None, Packages(None, package_paths))
    with blaming("the joint limits"):
        robot = robot if joint_limits is None else with_limits(robot, joint_limits)
    return robot if srdf else _with_touching_pairs(robot)


def _with_touching_pairs(robot: Robot) -> Robot:
    """Call it once the limits are final: links that always touch in the URDF's range may part in a wider one."""
    from armtd_safety._formats.robot.touching import without_srdf

    return without_srdf(robot)


def _assemble(urdf: _Xml, srdf: _Xml | None, packages: Packages) -> Robot:
    with blaming(urdf.source):
        robot = read_urdf(urdf.root, packages)
    description = Description(urdf.text, srdf.text if srdf else None, packages.folder, tuple(packages.given))
    warnings = *urdf.warnings, *(srdf.warnings if srdf else ()), *robot.warnings
    robot = replace(robot, description=description, warnings=warnings)
    if srdf is None:
        return robot
    with blaming(srdf.source):
        return with_srdf(robot, srdf.root)


def _read_xml(path: Path, packages: Packages, arguments: Mapping[str, str]) -> _Xml:
    text = read_description(path)
    root = parse_robot(text, str(path))
    warnings: list[str] = []
    if path.suffix == ".xacro" or _is_xacro(root):
        from armtd_safety._formats.robot.macros import expand_xacro

        text = expand_xacro(path, packages, arguments, warnings)
        root = parse_robot(text, str(path))
    return _Xml(str(path), text, root, warnings)


def _is_xacro(root: Element) -> bool:
    return any(element.tag.startswith("xacro:") for element in root.iter())
