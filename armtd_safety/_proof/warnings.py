"""What was given and is not proven, or had to be assumed. What is routine goes among the assumptions instead."""

from __future__ import annotations

from collections.abc import Sequence

from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.limits import Limits
from armtd_safety._text import plain, quoted

#: Metres and m/s beyond which a depth of contact and a tool speed were more likely meant in millimetres.
_DEEP, _FAST = 0.02, 20.0


def input_warnings(
    robot: Robot, world: World, profile: Profile, request: Request | None, limits: Limits
) -> tuple[str, ...]:
    found = [*robot.warnings, *world.warnings, *(request.warnings if request else ())]
    found += [
        f"the {held.weight:g} kg of {quoted(held.name)} are not proven to be within the effort limits; "
        "ask for that with check_torque (--check-torque)"
        for held in world.attachments
        if held.weight and not profile.check_torque
    ]
    if profile.check_jerk and not limits.bounds_jerk:
        found.append("check_jerk is on, but no joint that moves has a jerk limit; set max_jerk in joint_limits.yaml")
    found += [
        f"contacts lets {quoted(pair)} overlap by {depth * 1e3:g} mm, so one may pass through; depths are in metres"
        for pair, depth in profile.contacts.items()
        if depth > _DEEP
    ]
    found += [
        f"the tool speed of {quoted(name)} is {speed:g} m/s, which no arm reaches; speeds are in metres a second"
        for name, speed in profile.tool_speed.items()
        if speed > _FAST
    ]
    return tuple(found)


def motion_warnings(world: World, fixed: Sequence[int], trajectory: Trajectory, is_late: bool) -> tuple[str, ...]:
    """`fixed` has the columns that are fixed joints. A controller drives to a first point that `is_late`."""
    names, found = trajectory.joint_names, trajectory.warnings
    for column in fixed:
        if position := trajectory.positions.item(column):
            found += (
                f"{plain(names[column])} is a fixed joint in the robot's model, so its {position:.4g} moves nothing",
            )
    if is_late and (
        unknown := [n for column, n in enumerate(names) if n not in world.positions and column not in fixed]
    ):
        found += (
            f"the first point is due later, and nothing says where {', '.join(map(plain, unknown))} start; the way "
            "there is not proven, so give the arm's state in the scene or the request",
        )
    return found
