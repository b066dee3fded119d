"""Which of a robot's links touch: at one pose, or wherever the joints are, so that they cannot be checked."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from armtd_safety._arrays import IDENTITY, Array
from armtd_safety._kernel import Assembly
from armtd_safety._model.covers import cover_of, cover_pose
from armtd_safety._model.robot.parts import Joint, Link, Tree
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere

SAMPLES = 200
#: Metres. Links this near count as touching. Across one joint the gap of a bearing counts too, since coarse meshes
#: graze each other there as they turn.
TOUCHING = 0.001
TOUCHING_ACROSS_A_JOINT = 0.005
#: The kernel's findings that two bodies touch, lie one inside the other, or come within the margin.
_FOUND_NEAR = (1, 2, 3)
_MOST_CONVEX_TESTS = 2_000_000
#: The kernel checks only bodies that a joint moves against each other. This one turns about z, and stays at 0.
_IDLE_JOINT = np.array([[-1, 0, 0, *IDENTITY[:3].flat, 0, 0, 1, 1, 0, 0]], dtype=np.float64)


def always_touching(tree: Tree) -> list[tuple[str, str]]:
    return [*_touching(tree, _sample(tree), TOUCHING, TOUCHING_ACROSS_A_JOINT)]


def touching_at(tree: Tree, positions: Mapping[str, float], within: float) -> list[tuple[str, str]]:
    """The pairs that are within that many metres at one pose. As in a proof, links that no joint parts are left out."""
    return [*_touching(tree, {name: np.array([value]) for name, value in positions.items()}, within, within)]


def _touching(tree: Tree, positions: Mapping[str, Array], within: float, across: float) -> Iterator[tuple[str, str]]:
    """The pairs that are `within` reach at every one of the positions, or `across` if one joint lies between them."""
    poses = tree.link_poses(positions)
    balls = {name: _ball(link, poses[name]) for name, link in tree.links.items() if link.shapes}
    above: dict[str, frozenset[Joint]] = {tree.root: frozenset()}
    for joint in tree.joints.values():
        above[joint.child] = above[joint.parent] | ({joint} if joint.kind != "fixed" else set())
    for first, second in itertools.combinations(balls, 2):
        between = above[first] ^ above[second]
        reach = across if len(between) == 1 else within
        (centres, radius), (other_centres, other_radius) = balls[first], balls[second]
        if between and np.linalg.norm(centres - other_centres, axis=-1).max() <= radius + other_radius + reach:
            relative = np.asarray(np.linalg.solve(poses[first], poses[second]), np.float64).reshape(-1, 4, 4)
            if always_within(tree.links[first].shapes, tree.links[second].shapes, relative, reach):
                yield first, second


def _sample(tree: Tree) -> dict[str, Array]:
    """Both ends of every joint's range, and then the same random positions on every run."""
    random, positions = np.random.default_rng(0), {}
    for name in tree.commanded_joints:
        joint = tree.joints[name]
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


def always_within(first: Sequence[Shape], second: Sequence[Shape], poses: Array, reach: float) -> bool:
    """With `second` at each of `poses` in `first`'s frame. One inside a closed mesh counts, as in a proof."""
    shapes, count = (*first, *second), len(first)
    placed = np.tile([cover_pose(shape) for shape in shapes], (len(poses), 1, 1, 1))
    placed[:, count:] = poses[:, None] @ placed[:, count:]
    tables = np.zeros((len(poses), len(shapes), 19))
    tables[:, :count, 0], tables[..., 1:13] = -1, placed[..., :3, :].reshape(len(poses), -1, 12)
    pairs = np.array([*itertools.product(range(count, len(shapes)), range(count))], dtype=np.int32)
    trees, required = [cover_of(shape.geometry) for shape in shapes], np.zeros(len(pairs))
    query = np.zeros(1), np.zeros((1, 1)), None, None, None, None, reach, reach / 1000, _MOST_CONVEX_TESTS, False
    return all(
        Assembly(1, _IDLE_JOINT, trees, bodies, pairs, required).prove(*query)[0] in _FOUND_NEAR for bodies in tables
    )
