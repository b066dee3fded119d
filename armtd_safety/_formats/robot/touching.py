"""For a robot with no SRDF: the pairs of links that touch wherever the joints are, and so cannot be checked."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from armtd_safety._formats.robot.srdf import commanded_joints
from armtd_safety._model.arrays import Array
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot import Joint, Link, Robot
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere
from armtd_safety._model.world import World

SAMPLES = 200
#: Metres. Links this near count as touching. Across one joint the gap of a bearing counts too, since coarse meshes
#: graze each other there as they turn.
TOUCHING = 0.001
TOUCHING_ACROSS_A_JOINT = 0.005


def without_srdf(robot: Robot) -> Robot:
    pairs = _always_touching(robot)
    listed = ", ".join(f"{first} and {second}" for first, second in pairs)
    found = f"these links, which always touch, are not checked against each other: {listed}"
    warning = f"there is no SRDF, so {found if pairs else 'every pair of links is checked; none always touches'}"
    allowed = CollisionMatrix({frozenset(pair): True for pair in pairs})
    return replace(robot, allowed=allowed, warnings=(*robot.warnings, warning))


def _always_touching(robot: Robot) -> list[tuple[str, str]]:
    positions = _sample(robot)
    poses = robot.link_poses(positions)
    balls = {name: _ball(link, poses[name]) for name, link in robot.links.items() if link.shapes}
    above: dict[str, frozenset[Joint]] = {robot.root: frozenset()}
    for joint in robot.joints.values():
        above[joint.child] = above[joint.parent] | ({joint} if joint.kind != "fixed" else set())
    found = []
    for first, second in itertools.combinations(balls, 2):
        between = above[first] ^ above[second]
        within = TOUCHING_ACROSS_A_JOINT if len(between) == 1 else TOUCHING
        (centres, radius), (other_centres, other_radius) = balls[first], balls[second]
        if between and np.linalg.norm(centres - other_centres, axis=-1).max() <= radius + other_radius + within:
            drivers = {joint.mimic.source if joint.mimic else joint.name for joint in between}
            if _always_within(robot, (first, second), {name: positions[name] for name in sorted(drivers)}, within):
                found.append((first, second))
    return found


def _sample(robot: Robot) -> dict[str, Array]:
    """Both ends of every joint's range, and then the same random positions on every run."""
    random, positions = np.random.default_rng(0), {}
    for name in commanded_joints(robot):
        joint = robot.joints[name]
        lower = joint.lower if math.isfinite(joint.lower) else min(joint.upper, math.pi) - math.tau
        upper = joint.upper if math.isfinite(joint.upper) else lower + math.tau
        positions[name] = np.r_[lower, upper, random.uniform(lower, upper, SAMPLES - 2)]
    return positions


def _ball(link: Link, poses: Array) -> tuple[Array, float]:
    """The centre, at each pose, and the radius of a ball around the link."""
    corners = np.concatenate([_corners(shape) for shape in link.shapes])
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return poses[..., :3, :3] @ centre + poses[..., :3, 3], float(np.linalg.norm(corners - centre, axis=1).max())


def _corners(shape: Shape) -> Array:
    geometry, signs = shape.geometry, np.array([*itertools.product((-1.0, 1.0), repeat=3)])
    if isinstance(geometry, Mesh):
        points = geometry.vertices
    elif isinstance(geometry, Box):
        points = signs * geometry.size / 2
    else:
        assert isinstance(geometry, Sphere | Cylinder)
        height = geometry.length / 2 if isinstance(geometry, Cylinder) else geometry.radius
        points = signs * [geometry.radius, geometry.radius, height]
    return np.asarray(points @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def _always_within(robot: Robot, pair: tuple[str, str], positions: dict[str, Array], within: float) -> bool:
    # The one place where a reader needs the kernel's distances.
    from armtd_safety._certifier.prover import Prover

    links = {name: link if name in pair else Link(name) for name, link in robot.links.items()}
    # Nothing moves in time here, so limits that the robot lacks must not stop it from loading.
    joints = {
        name: replace(joint, lower=max(joint.lower, -1e3), upper=min(joint.upper, 1e3), velocity=1.0, acceleration=1.0)
        for name, joint in robot.joints.items()
    }
    prover = Prover(replace(robot, links=links, joints=joints), World(), [*positions])
    rows = np.column_stack([*positions.values()])
    return all(len(prover.distances(row[None], within).pair) for row in rows)
