"""Pairs that may overlap by a stated depth: against Coal's signed distances, and geometry known by hand."""

from dataclasses import replace

import coal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from armtd_safety import InputError, Profile
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._motion.prover import Prover
from support.coal_judge import Cell, coal_parts, pairs_of
from support.gantry import RADIUS, at, cube, gantry, glide, joined, kinds
from support.trees import dense_times, spline

#: Metres by which Coal's own depths may be off.
COAL = 2e-5
#: Its face is at x = 1, which the probe touches at x = 1 - RADIUS.
WALL = Obstacle("wall", (at(Box([1, 4, 4]), 1.5),))
TOUCH = 1 - RADIUS
MM = {"probe:wall": 1e-3}


def convex_geometry(rng, still=False):
    a, b, c = rng.uniform(0.03, 0.3, 3)
    points = rng.normal(size=(rng.choice([8, 80]), 3))
    points *= [a, b, c] / np.linalg.norm(points, axis=1, keepdims=True) / 2
    mesh = Mesh(points, ConvexHull(points).simplices)
    return [Box([a, b, c]), Sphere(a / 2), Cylinder(a / 2, b), Cone(a / 2, b), mesh, mesh][rng.integers(6)]


def signed_distances(cell, obstacle, times):
    """Of the held object from the obstacle at each time, and the way in which the obstacle would get farther."""

    def solid(shape):
        ((part, pose),) = coal_parts(shape)
        if isinstance(shape.geometry, Mesh):
            part.buildConvexRepresentation(False)
            return part.convex.clone(), pose
        return part, pose

    (held, own), (other, fixed) = solid(cell.world.attachments[0].shapes[0]), solid(obstacle)
    request, found = coal.DistanceRequest(), []
    request.gjk_tolerance, request.epa_tolerance, request.epa_max_iterations = 1e-9, 1e-7, 1000
    for q in spline(cell.curve)(times):
        poses = (coal.Transform3s(p[:3, :3].copy(), p[:3, 3].copy()) for p in (cell.poses(q)["held"] @ own, fixed))
        result = coal.DistanceResult()
        found.append((coal.distance(held, next(poses), other, next(poses), request, result), result.normal.copy()))
    return found


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.05]))
def test_no_overlap_is_proven_shallower_than_it_is_and_all_are_proven_nearly_that_shallow(seed, error):
    cell = Cell(seed, size=0.02, error=error, geometry=convex_geometry)
    others = [pair for pair in pairs_of(cell.prover()) if set(pair) != {"held", "o0"}]
    if len(others) == len(cell.prover().pairs):
        return  # no joint that moves carries it
    shape, times = cell.world.obstacles[0].shapes[0], dense_times(cell.curve, 30)
    for _ in range(3):  # slide the obstacle until the deepest overlap is about 3 mm
        distance, away = min(signed_distances(cell, shape, times[::6]), key=lambda found: found[0])
        pose = shape.pose.copy()
        pose[:3, 3] -= away * (distance + 3e-3)
        shape = Shape(shape.geometry, pose)
    cell.world = replace(cell.world, obstacles=(Obstacle("o0", (shape,)), *cell.world.obstacles[1:]))
    distances = np.array([distance for distance, _ in signed_distances(cell, shape, times)])
    deepest, missed = -distances.min(), np.abs(np.diff(distances)).max()

    def proven(depth):
        return cell.prover(others, contacts={"held:o0": depth}, clearance=0.1).certify(cell.curve).collision_free

    assert deepest > COAL
    assert not proven(deepest - COAL)
    assert proven(deepest + missed + 1e-4)


@pytest.mark.parametrize(
    "wall", [WALL.shapes[0], at(cube(4), 3), at(Plane([1, 0, 0], 1)), at(Cylinder(2, 1), 3), at(Sphere(2), 3)]
)
@pytest.mark.parametrize("probe", [Sphere(RADIUS), Box([2 * RADIUS] * 3), cube(2 * RADIUS), Cylinder(RADIUS, 0.1)])
def test_the_depth_is_held_at_the_ends_and_between_the_points(wall, probe):
    prover = gantry(Obstacle("wall", (wall,)), probe=at(probe), contacts=MM)
    assert prover.certify(glide((TOUCH + 8e-4, 0), (0, 0), (TOUCH, 0)))
    assert kinds(prover.certify(glide((0, 0), (TOUCH + 1.01e-3, 0)))) == ["collision"]
    ends = glide((TOUCH, 0), (TOUCH, 0))
    for peak, safe in ((8e-4, True), (1.01e-3, False)):  # a cubic with these velocities bulges by v T / 4
        bulge = replace(ends, velocities=[[0.4 * peak, 0, 0], [-0.4 * peak, 0, 0]])
        assert prover.certify(bulge).certified == prover.is_clear(bulge) == safe


def test_a_body_deep_inside_the_other_is_refused():
    """Neither box's centre is outside the other box here, so the boxes offer no direction."""
    certificate = gantry(WALL, contacts=MM).certify(glide((1.5, 0), (1.5, 0.001)))
    assert certificate.reason.startswith('probe may sink deeper into "wall" than the 1 mm allowed')
    assert certificate.violations[0].limit == 1e-3


def test_the_depth_replaces_clearance_padding_tracking_error_and_leave_to_overlap_for_that_pair_alone():
    world = World(allowed=CollisionMatrix({frozenset(("probe", "wall")): True}), padding={"probe": 0.02})
    post = Obstacle("post", (at(Sphere(0.1), 0.5, 1),))
    prover = gantry(WALL, post, world=world, contacts=MM, clearance=0.05, tracking_error=0.01)
    certificate = prover.certify(glide((TOUCH, -1), (TOUCH, 1)), tight_clearance=True)
    assert (certificate.certified, certificate.clearance) == (True, 0)
    assert '"probe" and "wall" may touch, and overlap by at most 1 mm.' in certificate.to_dict()["proven"]
    assert kinds(prover.certify(glide((TOUCH, 0), (TOUCH + 0.015, 0)))) == ["collision"]
    assert kinds(prover.certify(glide((TOUCH, 1), (0.68, 1)))) == ["clearance"]


def test_the_planners_queries_honour_it():
    prover = gantry(WALL, probe=at(cube(2 * RADIUS)), contacts=MM)
    sunk, deep = np.array([TOUCH + 4e-4, 0, 0]), np.array([TOUCH + 3e-3, 0, 0])
    assert prover.is_free_between(sunk, np.zeros(3), prover.margins(0.01, sunk))
    assert not prover.is_free(deep)
    near = prover.distances([sunk, deep], 0.01)
    np.testing.assert_allclose(near.distance, [6e-4, -2e-3], atol=1e-6)
    np.testing.assert_allclose(near.gradient[:, :2], [[-1, 0], [-1, 0]], atol=1e-6)
    assert {box.body for box in prover.reach_sets(glide((0, 0), (1, 0)))} == {"probe"}


@pytest.mark.parametrize(
    ("geometry", "says"),
    [
        (Mesh(np.random.default_rng(0).normal(size=(5001, 3)), np.arange(5001).reshape(-1, 3)), "5000 vertices"),
        (Balls(np.eye(3), np.full(3, 0.1)), "point cloud"),
        (Voxels(np.eye(3), np.full(3, 0.1)), "voxels"),
    ],
)
def test_what_cannot_be_proven_is_refused_by_name(geometry, says):
    with pytest.raises(InputError, match=f'"wall", which is .*{says}'):
        gantry(Obstacle("wall", (at(geometry, 3),)), contacts=MM)


def test_a_mesh_that_is_not_convex_counts_as_its_hull_and_a_refusal_names_it():
    gate = joined(cube(centre=(1.5, -1, 0)), cube(centre=(1.5, 1, 0)))
    prover = gantry(Obstacle("wall", (at(gate),)), probe=at(cube(2 * RADIUS)), contacts=MM)
    assert prover.certify(glide((0, 1), (TOUCH + 5e-4, 1)))
    reason = prover.certify(glide((0, 0), (1.5, 0))).reason
    assert '"wall" is not a closed convex mesh' in reason
    assert '"probe" is not' not in reason


def test_names_are_checked_and_may_hold_colons():
    with pytest.raises(InputError, match=r"\"wal\".*did you mean 'wall'"):
        gantry(WALL, contacts={"probe:wal": 1e-3})
    with pytest.raises(InputError, match="two bodies"):
        gantry(WALL, contacts={"wall:wall": 1e-3})
    prover = gantry(replace(WALL, name="cell:wall"), contacts={"cell:wall:probe": 1e-3, "probe:cell:wall": 1.0})
    assert prover.required.tolist() == [-1e-3]


def test_a_touching_start_or_goal_suggests_the_flag_and_a_collision_on_the_way_does_not():
    prover = gantry(WALL)
    for motion in (glide((TOUCH, 0), (0, 0)), glide((0, 0), (TOUCH, 0))):
        assert "--contact probe:wall=0.001" in prover.certify(motion).reason
    assert "--contact" in str(prover.refusal([TOUCH, 0, 0]))
    assert "--contact" not in prover.certify(glide((0, 0), (1, 0), (0, 0))).reason


def test_it_is_a_setting_of_the_certificate():
    plain, motion = gantry(WALL), glide((0, 0), (0.5, 0))
    first, second = (
        Prover(plain.robot, plain.world, plain.joint_names, Profile(contacts={key: 1e-3})).certify(motion)
        for key in ("probe:wall", "wall:probe")
    )
    assert first.differences(plain.certify(motion)) == ("settings",)
    assert first.differences(second) == ()


def test_a_depth_that_looks_like_millimetres_is_warned_of():
    motion = glide((0, 0), (0.5, 0))
    assert gantry(WALL, contacts=MM).certify(motion).warnings == ()
    assert "depths are in metres" in gantry(WALL, contacts={"probe:wall": 1}).certify(motion).warnings[0]
