"""Whether a caller of the filter service means the robot that the node has."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from armtd_safety import ArmtdError, Robot
from armtd_safety.extend import Shape

#: Metres or radians: what writing a URDF out again may round away.
ROUNDING = 1e-7


def robot_difference(robot: Robot, identity: Mapping[str, Any], allow_collisions: tuple[str, ...] = ()) -> str:
    """The first way in which an armtd_msgs/RobotIdentity differs from `robot`; empty if there is none.

    `allow_collisions` are the pairs that the node was told to add, which the caller need not know of.
    """
    frames = (robot.planning_frame, robot.root)  # MoveIt plans in the root's frame if the virtual joint is fixed
    if (name := identity.get("name")) and name != robot.name:
        return f"the caller's robot is {name!r}, the node's {robot.name!r}"
    if (frame := identity.get("planning_frame", "").lstrip("/")) and frame not in frames:
        return f"the caller plans in the frame {frame!r}, the node in {robot.planning_frame!r}"
    urdf, srdf = identity.get("urdf", ""), identity.get("srdf", "")
    if (urdf or srdf) and (difference := _description_difference(robot, urdf, srdf, allow_collisions)):
        return difference
    return next((text for limits in identity.get("joint_limits", ()) for text in _looser(robot, limits)), "")


@lru_cache(maxsize=4)
def _description_difference(robot: Robot, urdf: str, srdf: str, pairs: tuple[str, ...]) -> str:
    ours = robot.description
    assert ours
    folders = [*ours.package_paths, *([ours.folder] if ours.folder else [])]
    try:
        other = Robot.from_strings(urdf or ours.urdf, srdf or ours.srdf, package_paths=folders, allow_collisions=pairs)
    except ArmtdError as error:
        return f"the caller's robot cannot be read for comparison: {error}"
    return next(_differences(robot, other), "")


def _differences(robot: Robot, other: Robot) -> Iterator[str]:
    for kind, ours, theirs in (("link", robot.links, other.links), ("joint", robot.joints, other.joints)):
        for name in sorted(ours.keys() ^ theirs.keys()):
            yield f"only the {'node' if name in ours else 'caller'}'s robot has the {kind} {name!r}"
    for name, joint in robot.joints.items():
        twin = other.joints[name]
        if (
            (joint.kind, joint.parent, joint.child, joint.mimic) != (twin.kind, twin.parent, twin.child, twin.mimic)
            or not _near(joint.origin, twin.origin)
            or not (joint.kind == "fixed" or _near(joint.axis, twin.axis))
        ):
            yield f"the joint {name!r} is not the same"
    for name, link in robot.links.items():
        shapes = other.links[name].shapes
        if len(shapes) != len(link.shapes) or not all(map(_same_shape, link.shapes, shapes)):
            yield f"the collision geometry of {name!r} is not the same"
    for first, second in combinations([name for name, link in robot.links.items() if link.shapes], 2):
        if robot.allowed.allows(first, second) and not other.allowed.allows(first, second):
            yield f"the node lets {first!r} touch {second!r}, and the caller's SRDF does not"


def _same_shape(ours: Shape, theirs: Shape) -> bool:
    first, second = ours.geometry, theirs.geometry
    return (
        type(first) is type(second)
        and _near(ours.pose, theirs.pose)
        and all(_near(getattr(first, field.name), getattr(second, field.name)) for field in fields(first))
    )


def _near(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=0, atol=ROUNDING))


def _looser(robot: Robot, limits: Mapping[str, Any]) -> Iterator[str]:
    name = limits.get("joint_name", "")
    joint = robot.joints.get(name)
    if joint is None:
        yield f"only the caller's robot has the joint {name!r}"
        return
    # MoveIt gives a continuous joint the range ±π, with its flag down.
    if limits.get("has_position_limits") and joint.kind != "continuous":
        low, high = limits["min_position"], limits["max_position"]
        if not (joint.lower >= low - ROUNDING and joint.upper <= high + ROUNDING):
            yield f"the node lets {name} range over {joint.lower:g} to {joint.upper:g}, the caller {low:g} to {high:g}"
    for kind, ours in (("velocity", joint.velocity), ("acceleration", joint.acceleration)):
        # With no limit of its own the node refuses to move the joint at all.
        if limits.get(f"has_{kind}_limits") and ours is not None and not ours <= limits[f"max_{kind}"] + ROUNDING:
            yield f"the node's {kind} limit for {name} is {ours:g}, the caller's only {limits[f'max_{kind}']:g}"
