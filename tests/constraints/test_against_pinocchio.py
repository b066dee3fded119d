"""The proof of pose constraints, against Pinocchio's kinematics and SciPy's angles on random trees."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from armtd_safety import Trajectory
from armtd_safety._model.request import Constraints, OrientationConstraint, PositionConstraint
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere
from armtd_safety._motion.constraints import ConstraintQueries
from support.trees import dense_times, random_curve, random_pose, random_tree, spline

seeds = st.integers(0, 2**32 - 1)


class Case:
    """A curve, and a frame that a link carries seen from another that a link, or the world, carries."""

    def __init__(self, seed, size=0.2):
        self.rng = rng = np.random.default_rng(seed)
        self.tree = random_tree(rng)
        self.names = self.tree.names[: max(1, len(self.tree.names) - 1)]
        self.links = f"l{rng.choice([0, 0, 1, 2, 3, 4, 5])}", f"l{rng.integers(6, 8)}"
        self.carried = random_pose(rng), random_pose(rng)
        self.frame = "table" if self.links[0] == "l0" else "tray"
        base = random_pose(rng)
        self.world = World(
            positions={self.tree.names[-1]: 0.4},
            base=base,
            frames={"table": base @ self.carried[0]},
            carried_frames={"tray": (self.links[0], self.carried[0]), "cup": (self.links[1], self.carried[1])},
        )
        self.centre = rng.uniform(-2, 2, len(self.names))
        self.curve = random_curve(rng, self.names, self.centre, size)
        self.error = rng.uniform(0, 0.01, len(self.names)) * rng.integers(2)

    def poses(self, configurations):
        poses = []
        for q in configurations:
            frame, link = self.tree.poses({**self.world.positions, **dict(zip(self.names, q, strict=True))}, self.links)
            poses.append(np.linalg.inv(frame @ self.carried[0]) @ link @ self.carried[1])
        return np.array(poses)

    def tube(self):
        """Poses along the curve, at random corners of the tracking error."""
        samples = np.tile(spline(self.curve)(dense_times(self.curve, 60)), (4 if self.error.any() else 1, 1))
        return self.poses(samples + self.error * self.rng.choice([-1, 1], samples.shape))

    def prove(self, **kinds):
        constraints = ConstraintQueries(self.tree.robot, self.world, self.names, Constraints(**kinds), self.error)
        return constraints.violation(self.curve)

    @property
    def spare(self):
        """What sampling misses of the curve, and of the corners of its tube."""
        return 2e-3 + 4 * self.error.sum()


def angles(rotations, desired, rotation_vector):
    if rotation_vector:
        return Rotation.from_matrix(rotations @ desired.T).as_rotvec()
    return Rotation.from_matrix(desired.T @ rotations).as_euler("XYZ")


@pytest.mark.slow
@pytest.mark.parametrize("rotation_vector", [False, True])
@settings(max_examples=40)
@given(seeds)
def test_a_tolerance_is_refused_just_under_the_largest_angle_and_proven_just_over(rotation_vector, seed):
    case = Case(seed, 0.1)
    desired = case.poses([case.centre])[0, :3, :3] @ Rotation.from_rotvec(case.rng.normal(size=3) * 0.8).as_matrix()
    sizes = np.abs(angles(case.tube()[:, :3, :3], desired, rotation_vector))
    largest, axis = sizes.max(axis=0), case.rng.integers(3)

    def prove(tolerances):
        return case.prove(
            orientations=(OrientationConstraint("cup", case.frame, desired, tolerances, rotation_vector),)
        )

    tight = np.where(np.arange(3) == axis, largest - 1e-6, case.rng.choice([math.pi, 10.0], 3))
    assert prove(tight).kind == "path_constraint"
    # Near the singular poses the angles change faster than the samples follow.
    if (np.linalg.norm(sizes, axis=1).max() < 2.8) if rotation_vector else (largest[1] < 1):
        assert prove(largest + 2 * case.spare) is None


def _region(rng, points):
    """A random kind of region as a function of its size, and the size that just holds the points."""
    kind = rng.integers(4)
    proportions = rng.uniform(0.5, 1, 3)
    if kind == 0:
        return lambda size: Box(2 * size * proportions), np.abs(points / proportions).max()
    if kind == 1:
        return Sphere, np.linalg.norm(points, axis=1).max()
    if kind == 2:
        needed = max(np.hypot(*points[:, :2].T).max(), np.abs(points[:, 2]).max() / proportions[0])
        return lambda size: Cylinder(size, 2 * size * proportions[0]), needed
    hull = ConvexHull(np.vstack([np.eye(3), -np.eye(3), rng.uniform(-1, 1, (8, 3))]))
    normals, corners = hull.equations[:, :3], hull.points[hull.simplices]
    outward = (np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) * normals).sum(axis=1) > 0
    triangles = np.where((outward == bool(rng.integers(2)))[:, None], hull.simplices, hull.simplices[:, ::-1])
    return lambda size: Mesh(size * hull.points, triangles), (points @ normals.T / -hull.equations[:, 3]).max()


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_a_region_is_refused_just_under_the_size_needed_and_proven_just_over(seed):
    case = Case(seed)
    offset, pose = case.rng.uniform(-0.2, 0.2, 3), random_pose(case.rng, 0.1)
    points = (case.tube() @ [*offset, 1])[:, :3]
    pose[:3, 3] += points.mean(axis=0)
    geometry, needed = _region(case.rng, (points - pose[:3, 3]) @ pose[:3, :3])

    def prove(size):
        return case.prove(positions=(PositionConstraint("cup", case.frame, offset, (Shape(geometry(size), pose),)),))

    assert prove(needed - 1e-6).kind == "path_constraint"
    assert prove(needed + 4 * case.spare) is None


@pytest.mark.parametrize("kind", ["position", "euler", "rotation vector"])
@settings(max_examples=60)
@given(seeds, st.sampled_from([0.02, 0.3]), st.sampled_from([0.0, 0.3]))
def test_no_bound_passes_over_an_end_or_a_corner_that_is_outside(kind, seed, size, error):
    """Only one far point of one wide piece is outside, and barely: the first order alone would often miss it."""
    case = Case(seed)
    rng, count = case.rng, len(case.names)
    case.error = error * rng.random(count) ** 3
    step = size * rng.uniform(-1, 1, count)
    case.curve = Trajectory(case.names, [case.centre - step, case.centre + step])
    corners = case.centre + step * rng.choice([-1, 1], (40, 1)) + case.error * rng.choice([-1, 1], (40, count))
    poses = case.poses(corners)
    for _ in range(10):
        pose = random_pose(rng, 2.0)
        if kind == "position":
            reach = np.abs((poses[:, :3, 3] - pose[:3, 3]) @ pose[:3, 0]).max()
            slab = Shape(Box([2 * reach, 99, 99]), pose)
            assert case.prove(positions=(PositionConstraint("cup", case.frame, np.zeros(3), (slab,)),))
        else:
            largest = np.abs(angles(poses[:, :3, :3], pose[:3, :3], kind != "euler")).max(axis=0)
            tolerances = np.where(np.arange(3) == rng.integers(3), largest - 1e-9, math.pi)
            constraint = OrientationConstraint("cup", case.frame, pose[:3, :3], tolerances, kind != "euler")
            assert case.prove(orientations=(constraint,))


@pytest.mark.parametrize("rotation_vector", [False, True])
@settings(max_examples=25)
@given(seeds)
def test_the_room_to_steer_by_and_its_gradients_are_scipys(rotation_vector, seed):
    case = Case(seed)
    desired = random_pose(case.rng)[:3, :3]
    wanted = Constraints(orientations=(OrientationConstraint("cup", case.frame, desired, np.ones(3), rotation_vector),))
    rows = ConstraintQueries(case.tree.robot, case.world, case.names, wanted, 0 * case.error).sides([case.centre], 9.0)
    nudged = case.centre + np.vstack([np.zeros(len(case.names)), 1e-7 * np.eye(len(case.names))])
    expected = angles(case.poses(nudged)[:, :3, :3], desired, rotation_vector)
    np.testing.assert_allclose(rows[:, 1], 1 - np.outer(expected[0], [1, -1]).ravel(), atol=1e-9)
    np.testing.assert_allclose(rows[1::2, 2:].T, (expected[1:] - expected[0]) / 1e-7, atol=1e-4, rtol=1e-4)
