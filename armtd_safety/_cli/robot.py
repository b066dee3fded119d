"""From flags to the robot, and `armtd robot`, which shows what was read."""

from __future__ import annotations

import math
import os
import shlex
from argparse import Namespace
from typing import Any

from armtd_safety._cli.outputs import prepared
from armtd_safety._cli.terminal import announce, print_json, say, warn
from armtd_safety._errors import InputError
from armtd_safety._io.files import write_atomically
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.robot.description import Description
from armtd_safety._model.robot.limits import missing_limits
from armtd_safety._model.robot.srdf import format_srdf
from armtd_safety._model.robot.touching import touching_at
from armtd_safety._proof.tolerances import TOO_CLOSE
from armtd_safety._text import counted, suggestion

_LIMITS = ("lower", "upper", "velocity", "acceleration", "jerk", "effort")


def load_robot(args: Namespace) -> Robot:
    for flag, pairs in (("--xacro-arg", args.xacro_arg), ("--max-acceleration", args.max_acceleration)):
        for name, value in pairs:
            if dict(pairs)[name] != value:
                warn(f"{flag} is given twice{f' for {name}' if name else ''}; the later one holds")
    robot = Robot.load(
        args.robot,
        package_paths=args.package_path,
        xacro_arguments=dict(args.xacro_arg),
        srdf=args.srdf,
        joint_limits=args.joint_limits,
        max_acceleration={name or "*": limit for name, limit in args.max_acceleration} or None,
        allow_collisions=args.allow_collision,
    )
    for warning in robot.warnings:
        warn(warning)
    return robot


def run(args: Namespace) -> int:
    robot = load_robot(args)
    assert robot.description
    record = _record(robot, robot.description, _pose(robot, args.pose))
    if args.save_srdf:
        _save_srdf(robot, robot.description, args.save_srdf)
    if args.json:
        print_json(record)
    else:
        _show(robot, record)
        if args.save_srdf:
            say(f"wrote {args.save_srdf}; use it with --srdf {shlex.quote(args.save_srdf)}")
    return 0


def _pose(robot: Robot, words: list[str]) -> dict[str, float]:
    """Each word is JOINT=POSITION or a named state. The other joints are at 0, or as near as their limits allow."""
    pose = {name: min(max(0.0, robot.joints[name].lower), robot.joints[name].upper) for name in robot.commanded_joints}
    for word in words:
        name, sign, text = word.rpartition("=")
        states = [state for (_, known), state in robot.named_states.items() if known == word]
        for state in states:
            pose |= state
        if states:
            continue
        if not sign:
            known = suggestion(word, {name for _, name in robot.named_states})
            raise InputError(f"--pose {word} is neither JOINT=POSITION nor one of the SRDF's named states; {known}")
        if name not in pose:
            raise InputError(f"--pose {word} names no joint that can be commanded; {suggestion(name, pose)}")
        try:
            pose[name] = float(text)
        except ValueError:
            pose[name] = math.nan
        if not abs(pose[name]) < 1e3:
            raise InputError(f"--pose {word}: give the position as a number, in radians or metres")
    return pose


def _record(robot: Robot, description: Description, pose: dict[str, float]) -> dict[str, Any]:
    touching = touching_at(robot, pose, TOO_CLOSE)
    return {
        "version": 1,
        "name": robot.name,
        "urdf": description.urdf_source,
        "srdf": description.srdf_source,
        "joint_limits": description.limit_sources,
        "planning_frame": robot.planning_frame,
        "joints": {name: _joint_record(joint) for name, joint in robot.joints.items() if joint.kind != "fixed"},
        "shapes": {name: len(link.shapes) for name, link in robot.links.items()},
        "groups": robot.groups,
        "named_states": [{"group": group, "name": name} for group, name in robot.named_states],
        "guessed_pairs": description.guessed_pairs,
        "missing": missing_limits(robot.joints[name] for name in robot.commanded_joints),
        "pose": pose,
        "touching": [{"links": pair, "allowed": robot.allowed.allows(*pair)} for pair in touching],
        "warnings": robot.warnings,
    }


def _joint_record(joint: Joint) -> dict[str, Any]:
    limits = {name: None if (value := getattr(joint, name)) is None or math.isinf(value) else value for name in _LIMITS}
    return {"type": joint.kind, **limits, "mimics": joint.mimic and joint.mimic.source}


def _show(robot: Robot, record: dict[str, Any]) -> None:
    solid = sum(map(bool, record["shapes"].values()))
    say(f"{robot.name}: {counted(len(robot.links), 'link')}, {solid} with collision shapes, in {robot.planning_frame}")
    say(f"  URDF:   {record['urdf']}")
    guess = f"none; {counted(len(record['guessed_pairs']), 'pair')} guessed, which --save-srdf FILE keeps"
    say(f"  SRDF:   {record['srdf'] or guess}")
    for source in record["joint_limits"] or ["only the URDF's"]:
        say(f"  limits: {source}")
    say()
    rows = [["joint", "type", *_LIMITS]]
    for name, joint in record["joints"].items():
        kind = f"mimics {joint['mimics']}" if joint["mimics"] else joint["type"]
        rows.append([name, kind, *("-" if joint[key] is None else f"{joint[key]:.4g}" for key in _LIMITS)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(f"{cell:{'<' if at < 2 else '>'}{widths[at]}}" for at, cell in enumerate(row)))
    say()
    for group, joints in robot.groups.items():
        states = ", ".join(name for owner, name in robot.named_states if owner == group)
        say(f"group {group}: {', '.join(joints) or 'no joints'}{states and f' (named states: {states})'}")
    if record["missing"]:
        announce("missing", "yellow", f"{record['missing']}. Only joints that move need limits")
    _show_touching(record)


def _show_touching(record: dict[str, Any]) -> None:
    moved = [f"{name}={position:.4g}" for name, position in record["pose"].items() if position]
    say(f"at {', '.join(moved) + ' and the rest at 0' if moved else 'all zeros'} (choose another with --pose):")
    for each in record["touching"]:
        if each["allowed"]:
            say(f"  {' and '.join(each['links'])} touch, and may")
    refused = [each["links"] for each in record["touching"] if not each["allowed"]]
    for pair in refused:
        announce("  touching", "red", " and ".join(pair))
    if refused:
        flags = " ".join(f"--allow-collision {shlex.quote(':'.join(pair))}" for pair in refused)
        say(f"  This pose is refused. Only if those links cannot harm each other at any pose, add: {flags}")
    else:
        announce("  clear", "green", "no links touch that may not")


def _save_srdf(robot: Robot, description: Description, path: str) -> None:
    if not path.lower().endswith(".srdf"):
        raise InputError(f"--save-srdf {path}: end the name with .srdf")
    if os.path.lexists(path):
        raise InputError(f"--save-srdf {path} exists, and may hold what a guess would lose; choose another name")
    guessed = {frozenset(pair) for pair in description.guessed_pairs}
    reasons = {pair: "Always" if pair in guessed else "User" for pair, may in robot.allowed.pairs.items() if may}
    write_atomically(prepared(path), format_srdf(robot.name, description.srdf, reasons))
