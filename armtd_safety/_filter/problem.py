"""Reads the arguments of `plan` as one request, the joints that move, and where they start."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._filter.columns import plannable
from armtd_safety._model.request import Constraints, JointConstraint, Request
from armtd_safety._model.robot import Robot
from armtd_safety._motion.goals import goal_joints
from armtd_safety._motion.prover import Prover
from armtd_safety._text import counted, quoted, suggestion

#: Positions by joint name or in the group's order, or the name of one of the SRDF's states.
State = Mapping[str, float] | ArrayLike | str
#: Metres and radians within which a pose goal is met.
_POSITION_TOLERANCE, _ANGLE_TOLERANCE = 1e-4, 1e-3


#: A link, its position and its orientation.
PoseGoal = tuple[str | None, ArrayLike | None, ArrayLike | None]


class Problem(NamedTuple):
    request: Request
    joint_names: tuple[str, ...]
    #: The start, as far as it was given apart from the request.
    positions: Mapping[str, float]


def problem_of(
    robot: Robot,
    start: State | Request | None,
    goal: State | None,
    pose: PoseGoal,
    group: str | Sequence[str] | None,
    request: Request | None,
) -> Problem:
    has_pose = any(part is not None for part in pose)
    if isinstance(start, Request) and goal is None and request is None and group is None and not has_pose:
        return Problem(start, goal_joints(robot, start), {})
    if isinstance(start, Request) or has_pose == (goal is not None) or (isinstance(goal, Mapping) and not goal):
        raise InputError(
            "plan takes a start and a goal (each a mapping from joint names to positions, an array or a named state), "
            "a start and a link's position or orientation, or one Request"
        )
    if not isinstance(request, Request | None):
        raise InputError(f"request must be a Request, not a {type(request).__name__}; see Request.load")
    names = _joints_of(robot, group)
    if goal is None:
        wanted = _pose_constraints(pose)
    else:
        ends = _positions(robot, goal, names, "goal")
        joints = (JointConstraint(name, float(frozen(at, (), f"the goal of {name}"))) for name, at in ends.items())
        wanted = Constraints(tuple(joints))
    request = replace(request or Request(source="the goal"), group=group if isinstance(group, str) else "")
    request = replace(request, goals=(wanted,))
    needed = goal_joints(robot, request) if names is None or goal is not None else ()
    # An array is in the order of the group, or of the goal if that is as long.
    order = names or (
        needed if isinstance(start, Sized) and len(start) == len(needed) and not isinstance(goal, Mapping) else None
    )
    names = names or needed
    return Problem(request, names, {} if start is None else _positions(robot, start, order, "start"))


def start_of(prover: Prover) -> Array:
    """Where the prover's joints are. Raises if one that has to move lacks a limit."""
    names, goals = prover.joint_names, prover.request.goals if prover.request else ()
    first = np.array([prover.world.positions.get(name, 0.0) for name in names])
    asked = [(joint.joint, joint.position) for wanted in goals for joint in wanted.joints]
    for column, complaint in prover.missing_limits.items():
        own = [position for name, position in asked if name == names[column]]
        if not own or any(position != first[column] for position in own) or not plannable(prover):
            raise InputError(complaint)
    return first


def _joints_of(robot: Robot, group: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if not isinstance(group, str):
        return None if group is None else tuple(group)
    if group not in robot.groups:
        raise InputError(f"group {quoted(group)} is not in the SRDF; {suggestion(group, robot.groups)}")
    return robot.groups[group]


def _positions(robot: Robot, state: State, names: tuple[str, ...] | None, what: str) -> Mapping[str, float]:
    if isinstance(state, Mapping):
        return state
    if isinstance(state, str):
        return _named_state(robot, state, names, what)
    values = frozen(state, (-1,), f"the {what}")
    if names is None:
        fitting = {joints for joints in (*robot.groups.values(), robot.commanded_joints) if len(joints) == len(values)}
        if len(fitting) != 1:
            known = ", ".join(f"{quoted(name)} ({len(joints)})" for name, joints in robot.groups.items()) or "none"
            raise InputError(
                f"the {what} has {counted(len(values), 'number')}, and it is not clear for which joints; "
                f"give group= a list of joint names or one of the SRDF's groups: {known}"
            )
        (names,) = fitting
    if len(values) != len(names):
        raise InputError(f"the {what} has {counted(len(values), 'number')}; give one for each of {', '.join(names)}")
    return dict(zip(names, values.tolist(), strict=True))


def _named_state(robot: Robot, name: str, names: tuple[str, ...] | None, what: str) -> Mapping[str, float]:
    states = {group: values for (group, state), values in robot.named_states.items() if state == name}
    if not states:
        known = {state for _, state in robot.named_states}
        raise InputError(f"the {what} {quoted(name)} is no state of the SRDF; {suggestion(name, known)}")
    own = [values for group, values in states.items() if len(states) == 1 or robot.groups.get(group) == names]
    if not own:
        raise InputError(f"the groups {', '.join(map(quoted, states))} each have a state {quoted(name)}; give group=")
    return own[0]


def _pose_constraints(pose: PoseGoal) -> Constraints:
    """Through the message's own reader, so that both ways to ask mean the same."""
    link, position, orientation = pose
    if not isinstance(link, str) or (position is None and orientation is None):
        raise InputError("a pose goal needs link= the name of a link, and its position=, its orientation= or both")
    goal: dict[str, object] = {}
    if position is not None:
        centre = {"position": frozen(position, (3,), "position").tolist(), "orientation": [0, 0, 0, 1]}
        region = {"primitives": [{"type": 2, "dimensions": [_POSITION_TOLERANCE]}], "primitive_poses": [centre]}
        goal["position_constraints"] = [{"link_name": link, "constraint_region": region}]
    if orientation is not None:
        quaternion = frozen(orientation, (4,), "orientation, a quaternion (x, y, z, w),").tolist()
        tolerances = {f"absolute_{axis}_axis_tolerance": _ANGLE_TOLERANCE for axis in "xyz"}
        goal["orientation_constraints"] = [{"link_name": link, "orientation": quaternion, **tolerances}]
    return Request.from_message({"goal_constraints": [goal]}).goals[0]
