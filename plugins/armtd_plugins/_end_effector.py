"""The paper's high-level planner: RRT* for the end effector's position alone, then inverse kinematics.

The rest of the arm is ignored, so the waypoints are hints, and ARMTD keeps the arm clear while it follows them.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from armtd_plugins._ompl import Problem, search
from armtd_safety import Robot
from armtd_safety.extend import Array, Prover, Query, inverse_kinematics

#: Metres: the ball that stands for the end effector, the tree's longest edge, and the spacing of the waypoints.
_RADIUS = 0.15
_RANGE = 0.3
_SPACING = 0.1
_FIRST_EFFORT = 2000
_SWEEPS = 30
_PROBE_JOINTS = ("x", "y", "z")

_Tip = Callable[[Array], Array]


def end_effector_rrt_star(query: Query) -> Array | None:
    deadline = time.monotonic() + query.seconds
    link = _last_link(query)
    tip = _tip_of(query, link)
    points = _search_workspace(query, link, tip, deadline)
    return None if points is None else _follow(query, link, tip, points)


def _last_link(query: Query) -> str:
    """The end effector: the link that the most moving joints carry, at the end of the fixed joints from there."""
    robot = query.robot
    depth = {robot.root: (0, 0)}
    for joint in robot.joints.values():
        moving, fixed = depth[joint.parent]
        if joint.name in query.joint_names:
            depth[joint.child] = (moving + 1, 0)
        else:
            depth[joint.child] = (moving, fixed + (joint.kind == "fixed"))
    return max(depth, key=lambda link: (depth[link][0], bool(robot.links[link].shapes), depth[link][1]))


def _tip_of(query: Query, link: str) -> _Tip:
    """Configurations (m, n) to positions (m, 3) of `link`."""
    world = query.prover.world

    def tip(configurations: Array) -> Array:
        positions = {**world.positions, **dict(zip(query.joint_names, configurations.T, strict=True))}
        return query.robot.link_poses(positions, world.base)[link][..., :3, 3]

    return tip


def _probe(query: Query, link: str) -> Prover:
    """The same obstacles, met by a point that slides along x, y and z and may touch what `link` may."""
    slides = "".join(
        f'<link name="{axis}"/><joint name="{axis}" type="prismatic"><parent link="{parent}"/><child link="{axis}"/>'
        f'<axis xyz="{direction}"/><limit lower="-1000" upper="1000" velocity="1" effort="1"/></joint>'
        for axis, parent, direction in zip(
            _PROBE_JOINTS, ("origin", "x", "y"), ("1 0 0", "0 1 0", "0 0 1"), strict=True
        )
    )
    point = (
        '<link name="point"><collision><geometry><sphere radius="0.001"/></geometry></collision></link>'
        '<joint name="point" type="fixed"><parent link="z"/><child link="point"/></joint>'
    )
    limits = {axis: {"has_acceleration_limits": True, "max_acceleration": 1.0} for axis in _PROBE_JOINTS}
    robot = Robot.from_strings(f'<robot name="probe"><link name="origin"/>{slides}{point}</robot>', None, limits)
    world = query.prover.world
    solid = tuple(replace(o, movement=None) for o in world.obstacles if not world.allowed.allows(link, o.name))
    return Prover(robot, type(world)(obstacles=solid), _PROBE_JOINTS)


def _search_workspace(query: Query, link: str, tip: _Tip, deadline: float) -> Array | None:
    probe = _probe(query, link)
    start, goal = tip(np.array([query.start, query.goal]))
    if not (probe.is_free(start) and probe.is_free(goal)):
        return None
    margins = probe.margins(_RADIUS, start, goal)
    limits = query.prover.limits
    lower, upper = (np.where(limits.continuous, math.pi * s, b) for s, b in ((-1, limits.lower), (1, limits.upper)))
    reached = tip(np.random.default_rng(0).uniform(lower, upper, (500, len(lower))))
    problem = Problem(
        start,
        goal,
        reached.min(axis=0),
        reached.max(axis=0),
        np.ones(3),
        lambda p: probe.is_free(p, margins),
        lambda a, b: probe.is_free_between(a, b, margins),
        _RANGE,
    )
    for attempt in count():
        points = search("RRTstar", problem, _FIRST_EFFORT << min(attempt, 8), deadline, query.seed + attempt)
        if points is not None or time.monotonic() >= deadline:
            break
        if attempt:  # the ball may be wider than the only way in
            margins /= 2
    return points


def _follow(query: Query, link: str, tip: _Tip, points: Array) -> Array:
    """Inverse kinematics for evenly spaced points, solved together so that the joints go smoothly to the goal."""
    along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    stations = np.linspace(0.0, along[-1], int(along[-1] / _SPACING) + 2)
    targets = np.stack([np.interp(stations, along, axis) for axis in points.T], axis=1)
    path = np.linspace(query.start, query.goal, len(stations))
    # Each point starts again from between its neighbours, which brings them all onto one branch of the kinematics.
    for pull in np.linspace(0.1, 1.0, _SWEEPS):
        between = (path[:-2] + path[2:]) / 2
        reached = tip(between)
        path[1:-1] = inverse_kinematics(query.prover, link, reached + pull * (targets[1:-1] - reached), between)
    return path
