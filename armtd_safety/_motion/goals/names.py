"""The groups, states, joints and links that a request names."""

from __future__ import annotations

from collections.abc import Iterable

from armtd_safety._errors import InputError
from armtd_safety._model.request import Constraints, JointConstraint, Request
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.robot.parts import joints_between
from armtd_safety._proof.constraints.joints import named_joint
from armtd_safety._text import quoted


def goal_joints(robot: Robot, request: Request) -> tuple[str, ...]:
    """The joints that may move: the group's, or with no group, those that the goals name or need."""
    goals = spelled_out(robot, request)
    joints = [named_joint(robot, constraint.joint) for goal in goals for constraint in goal.joints]
    if request.group and robot.groups:
        if request.group not in robot.groups:
            raise InputError(
                f"{request.source}: group_name {quoted(request.group)} is not in the SRDF; "
                f"it has {_listed(robot.groups)}"
            )
        names = robot.groups[request.group]
    else:
        for goal in goals:
            for link, frame in [(c.link, c.frame) for c in goal.positions] + [
                (c.link, c.frame) for c in goal.orientations
            ]:
                joints += _moving(robot, request, link.removeprefix("/"), frame.removeprefix("/"))
        needed = {joint.mimic.source if joint.mimic else joint.name for joint in joints}
        names = tuple(name for name, joint in robot.joints.items() if name in needed and joint.kind != "fixed")
    if not names:
        raise InputError(f"{request.source}: no joint can move toward the goal; give a group_name with joints")
    return names


def spelled_out(robot: Robot, request: Request) -> list[Constraints]:
    """The request's goals, with each named state replaced by its joint values."""
    if not request.goals:
        raise InputError(f"{request.source}: goal_constraints is empty; give joints, a pose or a state's name")
    return [goal if goal else _named_state(robot, request, goal.name) for goal in request.goals]


def _named_state(robot: Robot, request: Request, name: str) -> Constraints:
    if not name:
        raise InputError(f"{request.source}: one of goal_constraints is empty; give joints, a pose or a state's name")
    groups = [group for group, state in robot.named_states if state == name]
    if not groups:
        known = _listed(dict.fromkeys(state for _, state in robot.named_states))
        raise InputError(f"{request.source}: the goal {quoted(name)} is no state of the SRDF; it has {known}")
    if request.group in groups:
        groups = [request.group]
    if len(groups) > 1:
        raise InputError(
            f"{request.source}: the groups {_listed(groups)} each have a state {quoted(name)}; give one as group_name"
        )
    values = robot.named_states[groups[0], name]
    return Constraints(tuple(JointConstraint(joint, value) for joint, value in values.items()), name=name)


def _moving(robot: Robot, request: Request, link: str, frame: str) -> list[Joint]:
    if link not in robot.links:
        raise InputError(
            f"{request.source}: a goal names {quoted(link)}, which is no link; for an attached object give group_name. "
            f"The links are {_listed(robot.links)}"
        )
    return [joint for joint, _ in joints_between(robot, frame if frame in robot.links else robot.root, link)]


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names)) or "none"
