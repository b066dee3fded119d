"""The joints that a trajectory moves, with every other joint folded into fixed poses."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import IDENTITY, Array
from armtd_safety._errors import InputError
from armtd_safety._model.robot import Mimic, Robot
from armtd_safety._model.scene.world import World
from armtd_safety._text import quoted, suggestion

#: The kernel's limit.
MOST_JOINTS = 64


@dataclass(frozen=True, eq=False)
class MovingJoint:
    """At multiplier * the trajectory's `column` + offset. `origin` is in the moving joint `parent` (-1: the world)."""

    name: str
    parent: int
    origin: Array
    axis: Array
    prismatic: bool
    column: int
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Chain:
    joints: tuple[MovingJoint, ...]
    #: For each of the robot's links, the last moving joint that carries it (-1: none), and its pose there.
    link_frames: NDArray[np.intp]
    link_poses: Array
    assumed_zero: tuple[str, ...]
    #: The joints as the kernel takes them, with no tracking bound yet.
    table: Array


_recent: WeakKeyDictionary[Robot, tuple[object, Chain]] = WeakKeyDictionary()


def fold_chain(robot: Robot, world: World, joint_names: tuple[str, ...]) -> Chain:
    """The last one is kept, since scenes change more often than the joints that stand still."""
    still = {name: position for name, position in world.positions.items() if name not in joint_names}
    key = joint_names, still, world.base.tobytes()
    known, chain = _recent.get(robot, (None, None))
    if chain is None or known != key:
        _check_names(robot, joint_names)
        chain = _folded(robot, joint_names, still, world.base)
        _recent[robot] = key, chain
    return chain


def _folded(robot: Robot, joint_names: tuple[str, ...], still: dict[str, float], base: Array) -> Chain:
    columns = {name: column for column, name in enumerate(joint_names) if robot.joints[name].kind != "fixed"}
    moving: list[MovingJoint] = []
    mounts = {robot.root: (-1, base)}
    assumed_zero = []
    for joint in robot.joints.values():
        frame, pose = mounts[joint.parent]
        drive = joint.mimic or Mimic(joint.name)
        if joint.kind == "fixed":
            mounts[joint.child] = frame, pose @ joint.origin
        elif drive.source in columns:
            origin, prismatic, column = pose @ joint.origin, joint.kind == "prismatic", columns[drive.source]
            mounts[joint.child] = len(moving), IDENTITY
            moving.append(
                MovingJoint(joint.name, frame, origin, joint.axis, prismatic, column, drive.multiplier, drive.offset)
            )
        else:
            if not joint.mimic and joint.name not in still:
                assumed_zero.append(joint.name)
            position = drive.multiplier * still.get(drive.source, 0.0) + drive.offset
            mounts[joint.child] = frame, pose @ (joint.transform(position) if position else joint.origin)
    if max(len(moving), len(joint_names)) > MOST_JOINTS:
        raise InputError(f"more than {MOST_JOINTS} joints move at once; leave out those that stay still")
    frames, poses = zip(*(mounts[link] for link in robot.links), strict=True)
    rows = [[j.parent, j.column, j.prismatic, *j.origin[:3].flat, *j.axis, j.multiplier, j.offset, 0] for j in moving]
    table = np.array(rows, dtype=np.float64).reshape(-1, 21)
    return Chain(tuple(moving), np.array(frames), np.array(poses), tuple(assumed_zero), table)


def _check_names(robot: Robot, joint_names: tuple[str, ...]) -> None:
    if not joint_names or len(set(joint_names)) != len(joint_names):
        raise InputError(f"joint_names must name each joint once, not {list(joint_names)}")
    for name in joint_names:
        joint = robot.joints.get(name)
        if joint is None:
            movable = robot.commanded_joints
            raise InputError(f"{robot.source} has no joint {quoted(str(name))}; {suggestion(str(name), movable)}")
        if joint.mimic and joint.kind != "fixed":
            raise InputError(
                f"{quoted(name)} mimics {quoted(joint.mimic.source)} and cannot be commanded; leave it out"
            )
