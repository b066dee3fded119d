"""The pose of one frame in another, as a function of the moving joints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, inverse
from armtd_safety._errors import InputError
from armtd_safety._kernel import Linkage
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.robot.parts import joints_between
from armtd_safety._model.scene.world import World
from armtd_safety._text import quoted


class UnprovableError(Exception):
    """A constraint is valid, but of a kind that the proof does not cover. The message says which, and the fix."""


class Drive(NamedTuple):
    """A joint's position is multiplier * q[column] + offset, or just the offset if `column` is None."""

    column: int | None
    multiplier: float
    offset: float

    @staticmethod
    def of(joint: Joint, world: World, joint_names: Sequence[str]) -> Drive:
        mimic = joint.mimic
        source, multiplier, offset = (mimic.source, mimic.multiplier, mimic.offset) if mimic else (joint.name, 1.0, 0.0)
        if source in joint_names and multiplier != 0 and joint.kind != "fixed":
            return Drive(joint_names.index(source), multiplier, offset)
        return Drive(None, 0.0, multiplier * world.positions.get(source, 0.0) + offset)


def locate(robot: Robot, world: World, name: str) -> tuple[str, Array]:
    """The link that carries the frame `name`, and the frame's pose in it. The root carries what stands still."""
    name = name.removeprefix("/")
    if name in robot.links:
        return name, IDENTITY
    if name in ("", robot.planning_frame):
        return robot.root, inverse(world.base)
    if name in world.carried_frames:
        return world.carried_frames[name]
    for obstacle in world.obstacles:
        if obstacle.movement and f"{name}/".startswith(f"{obstacle.name}/"):
            raise UnprovableError(f"the frame {quoted(name)} belongs to a moving obstacle; use one that stands still")
    if name in world.frames:
        return robot.root, inverse(world.base) @ world.frames[name]
    known = ", ".join(map(quoted, dict.fromkeys([robot.planning_frame, *robot.links, *world.carried_frames])))
    raise InputError(
        f"a constraint names the unknown link or frame {quoted(name)}; use an object's id or one of {known}"
    )


def linkage_of(robot: Robot, world: World, joint_names: Sequence[str], frame: str, link: str, tip: Array) -> Linkage:
    """The pose of `link` · `tip` in `frame`. A joint passed from child to parent is one that moves the other way."""
    (first, first_pose), (last, last_pose) = locate(robot, world, frame), locate(robot, world, link)
    fixed, stages = inverse(first_pose), []
    parts = [world.base, first_pose, last_pose, tip]
    for joint, forward in joints_between(robot, first, last):
        column, multiplier, offset = Drive.of(joint, world, joint_names)
        parts.append(held := joint.transform(offset) if offset else joint.origin)
        if forward:
            fixed = fixed @ held
        if column is not None:
            drive = multiplier if forward else -multiplier, column, joint.kind == "prismatic"
            stages.append([*fixed[:3].ravel(), *joint.axis, *drive])
            fixed = IDENTITY
        if not forward:
            fixed = fixed @ inverse(held)
    extent = float(np.abs(np.array(parts)[:, :3, 3]).sum())
    return Linkage(len(joint_names), np.array(stages).reshape(-1, 18), fixed @ last_pose @ tip, extent)
