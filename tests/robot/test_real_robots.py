"""Robots as their makers ship them, against Pinocchio and Coal."""

import importlib.metadata

import coal
import numpy as np
import pinocchio as pin
import pytest

from armtd_safety import Robot
from armtd_safety._io.meshes import read_mesh_file
from armtd_safety._model.shapes import Box, Mesh
from support.robot_files import triangles_of


@pytest.fixture(scope="module")
def examples():
    package = importlib.metadata.distribution("example-robot-data")
    return package.locate_file(next(file for file in package.files if file.name == "panda.urdf")).parents[2]


def random_positions(robot, random):
    joints = [joint for joint in robot.joints.values() if joint.kind != "fixed"]
    positions = {joint.name: random.uniform(max(joint.lower, -7), min(joint.upper, 7)) for joint in joints}
    mimics = {joint.name: joint.mimic for joint in joints if joint.mimic}
    return positions | {name: m.multiplier * positions[m.source] + m.offset for name, m in mimics.items()}


def extent(points, pose):
    placed = points @ pose[:3, :3].T + pose[:3, 3]
    return placed.min(0), placed.max(0)


def assert_matches_pinocchio(robot, urdf, packages):
    model = pin.buildModelFromUrdf(str(urdf))
    shapes = pin.buildGeomFromUrdf(model, str(urdf), pin.GeometryType.COLLISION, package_dirs=[str(packages)])
    data, random = model.createData(), np.random.default_rng(0)
    for _ in range(10):
        positions = random_positions(robot, random)
        values = [(positions[name], joint.nq) for name, joint in zip(model.names[1:], model.joints[1:], strict=True)]
        pin.framesForwardKinematics(
            model, data, np.hstack([[np.cos(q), np.sin(q)] if n == 2 else q for q, n in values])
        )
        poses = robot.link_poses(positions)
        assert len(poses) == sum(frame.type == pin.BODY for frame in model.frames)
        for link, pose in poses.items():
            np.testing.assert_allclose(pose, data.oMf[model.getFrameId(link, pin.BODY)].homogeneous, rtol=0, atol=1e-9)
    ours = {name: list(link.shapes) for name, link in robot.links.items()}
    for theirs in shapes.geometryObjects:
        link = model.frames[theirs.parentFrame].name
        shape, pose = ours[link].pop(0), (data.oMi[theirs.parentJoint] * theirs.placement).homogeneous
        np.testing.assert_allclose(poses[link] @ shape.pose, pose, rtol=0, atol=1e-9)
        if isinstance(shape.geometry, Mesh):
            expected = extent(theirs.geometry.vertices(), pose)
            np.testing.assert_allclose(extent(shape.geometry.vertices, pose), expected, atol=1e-6)
    assert not any(ours.values())


@pytest.mark.parametrize(
    "name",
    [
        "panda_description/urdf/panda.urdf",
        "ur_description/urdf/ur5_robot.urdf",
        "ur_description/urdf/ur10_robot.urdf",
        "talos_data/robots/talos_reduced.urdf",
        "talos_data/robots/talos_full_v2.urdf",
    ],
)
def test_example_robots(examples, name):
    assert_matches_pinocchio(Robot.load(examples / name), examples / name, examples.parents[1])


@pytest.mark.parametrize("name", ["fetch", "panda", "ur5"])
def test_shared_robots(shared, name):
    folder = shared / "robots" / name
    robot = Robot.load(folder)
    assert not robot.warnings
    assert_matches_pinocchio(robot, folder / f"{name}.urdf", folder)


def test_collada_files_match_assimp(examples):
    paths = sorted((examples / "ur_description/meshes/ur5/visual").glob("*.dae"))[:3]
    assert paths
    for path in paths:
        expected = extent(coal.MeshLoader().load(str(path)).vertices(), np.eye(4))
        np.testing.assert_allclose(extent(read_mesh_file(path).vertices, np.eye(4)), expected, atol=1e-6)


def test_the_built_in_fetch_moves_as_the_real_one(shared):
    ours, real = Robot.load("fetch"), Robot.load(shared / "robots/fetch")
    assert (ours.groups, ours.warnings) == (real.groups, ())
    fields = ("name", "kind", "parent", "child", "lower", "upper", "velocity", "acceleration", "jerk")
    for joint, expected in zip(ours.joints.values(), real.joints.values(), strict=True):
        assert [getattr(joint, field) for field in fields] == [getattr(expected, field) for field in fields]
        np.testing.assert_allclose(joint.transform(0.3), expected.transform(0.3), rtol=0, atol=1e-11)
    assert all(real.allowed.allows(*pair) for pair in ours.allowed.pairs)


def holds(shape, points):
    local, solid = (points - shape.pose[:3, 3]) @ shape.pose[:3, :3], shape.geometry
    if isinstance(solid, Box):
        return (np.abs(local) <= solid.size / 2).all(-1)
    return (np.hypot(local[..., 0], local[..., 1]) <= solid.radius) & (np.abs(local[..., 2]) <= solid.length / 2)


@pytest.mark.slow
def test_the_built_in_fetch_encloses_the_real_meshes(shared):
    """A convex shape that holds a triangle's corners holds it all. Any other triangle is halved and tried again."""
    ours = Robot.load("fetch")
    for link in Robot.load(shared / "robots/fetch").links.values():
        for shape in link.shapes:
            covers, left = ours.links[link.name].shapes, triangles_of(shape.geometry)
            left = left @ shape.pose[:3, :3].T + shape.pose[:3, 3]
            while len(left):
                inside = np.array([holds(cover, left) for cover in covers])
                assert inside.any(0).all(), f"{link.name} sticks out"
                left = left[~inside.all(-1).any(0)]
                longest = np.linalg.norm(left - np.roll(left, -1, 1), axis=-1).argmax(1)
                a, b, c = (left[np.arange(len(left)), (longest + turn) % 3] for turn in range(3))
                left = np.concatenate([np.stack([a, (a + b) / 2, c], 1), np.stack([(a + b) / 2, b, c], 1)])
