"""Small runs of the sensed_worlds and uncertainty benchmarks, on the built-in Fetch."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import CONFIGS, Box, Cylinder, Shape
from support.scene_messages import box, scene_with

FETCH = Robot.load("fetch")
SCENE, REQUEST = Scene.load(CONFIGS / "demo/scene.yaml"), Request.load(CONFIGS / "demo/request.yaml")
WORLD = SCENE.resolve(FETCH, REQUEST.start_state)
ARM = Trajectory.load(CONFIGS / "demo/plan.yaml").joint_names


def benchmark(name):
    pytest.importorskip("pinocchio", reason="needs the pip package pin")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2])
        return importlib.import_module(f"benchmarks.{name}")


@pytest.mark.parametrize("geometry", [Box([0.1, 0.06, 0.08]), Cylinder(0.03, 0.08)])
def test_the_sensed_worlds_cover_the_true_shape_and_little_more(tmp_path, geometry):
    sensed = benchmark("sensed_worlds")
    pose = np.eye(4)
    pose[:3] = np.column_stack([Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix(), [0.4, -0.2, 0.01]])
    local = np.random.default_rng(0).uniform(-1, 1, (3000, 3)) * [0.05, 0.03, 0.04]
    local = local if isinstance(geometry, Box) else local[np.hypot(local[:, 0], local[:, 1]) <= 0.03]
    inside = local @ pose[:3, :3].T + pose[:3, 3]
    assert KDTree(sensed.covering_points(Shape(geometry, pose))).query(inside)[0].max() <= sensed.RADIUS

    (tmp_path / "map.bt").write_bytes(sensed.covering_octomap([Shape(geometry, pose)]))
    voxels = Scene.load(tmp_path / "map.bt").resolve(FETCH).obstacles[0].shapes[0].geometry
    gaps = [
        KDTree(voxels.centres[voxels.sides == side]).query(inside, p=np.inf)[0] - side / 2 for side in set(voxels.sides)
    ]
    assert np.min(gaps, axis=0).max() <= 0
    assert KDTree(inside).query(voxels.centres)[0].max() < 0.02


@pytest.mark.parametrize("kind", ["octomap", "cloud"])
def test_a_plan_in_a_sensed_world_clears_the_true_one(tmp_path, kind):
    sensed, uncertainty = benchmark("sensed_worlds"), benchmark("uncertainty")
    safety = SafetyFilter(FETCH, sensed.replace_obstacles(SCENE, WORLD, sensed.sense(WORLD, kind, tmp_path)))
    assert not safety.certify(Trajectory.load(CONFIGS / "demo/plan.yaml")).collision_free
    motion = safety.plan(REQUEST).trajectory
    judge = uncertainty.Judge(CONFIGS / "fetch", WORLD, motion.joint_names)
    assert not judge.collides(judge.configurations(uncertainty.every(0.002, motion.sample, motion.duration)))


def test_a_declared_tracking_bound_holds_where_an_undeclared_one_does_not():
    """The stretched arm swings 3 mm above a post, which 0.01 rad at the shoulder more than uses up."""
    uncertainty = benchmark("uncertainty")
    ends = np.outer([-0.6, 0.6], np.array(ARM) == "shoulder_pan_joint")
    swing = Trajectory(ARM, ends, [0, 5], 0 * ends)

    def post(top):
        scene = Scene.from_message(scene_with(box("post", (0.9, 0, top - 0.1), size=(0.1, 0.1, 0.2))))
        return scene, uncertainty.Judge(CONFIGS / "fetch", scene.resolve(FETCH), ARM)

    scene, judge = post(0.6 + post(0.6)[1].clearance(ends.mean(axis=0)) - 0.003)
    careless = SafetyFilter(FETCH, scene).filter(swing)
    careful = SafetyFilter(FETCH, scene, tracking_error=uncertainty.BOUND).filter(swing)
    assert (careless.outcome, careful.outcome) == ("certified", "replaced")
    assert uncertainty.disturbed_collisions([(judge, careless.trajectory)], 12) > 0
    assert uncertainty.disturbed_collisions([(judge, careful.trajectory)], 12) == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_crossing_box_touches_the_moving_arm_only_if_the_filter_is_not_told(seed):
    uncertainty = benchmark("uncertainty")
    crossing = uncertainty.Crossing.seeded(CONFIGS / "fetch", SafetyFilter(FETCH), seed)
    motions = {told: drive(crossing) for told, drive in uncertainty.DRIVERS.items()}
    assert [told for told, motion in motions.items() if crossing.touch(motion) == "moving"] == ["nothing"]
    assert crossing.reached(motions["its velocity, step by step"])
    assert crossing.reached(motions["only its speed, step by step"])
