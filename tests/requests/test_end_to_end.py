"""Requests through SafetyFilter on the built-in Fetch, judged by Pinocchio and SciPy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from support.timing import along, assert_runnable, peak_loads
from support.trees import Tree

ROOT = Path(__file__).resolve().parents[2]
FETCH = Robot.load("fetch")
ARM = FETCH.groups["arm"]
SCENE = Scene.load(ROOT / "configs/demo/scene.yaml")
SAFETY = SafetyFilter(FETCH, SCENE)
CUP = {**yaml.safe_load((ROOT / "examples/cup_request.yaml").read_text()), "allowed_planning_time": 120}
START = np.array(CUP["start_state"]["joint_state"]["position"])
#: The mirror image of the start, with the shelf in between; and a point on this side of the shelf.
ACROSS, NEARBY = START * [-1, 1, 1, 1, 1, 1, 1], START + np.array([0.3, -0.2, 0, 0, 0, 0.2, 0])


def request(goal=None, **changes):
    if goal is not None:
        joints = [{"joint_name": name, "position": float(value)} for name, value in zip(ARM, goal, strict=True)]
        changes["goal_constraints"] = [{"joint_constraints": joints}]
    return Request.from_message({**CUP, **changes})


def gripper_poses(configurations):
    tree = Tree.of(FETCH)
    positions = ({"torso_lift_joint": 0.2, **dict(zip(ARM, q, strict=True))} for q in configurations)
    return np.array([tree.poses(values, ["gripper_link"])[0] for values in positions])


def greatest_tilt(trajectory, disturbance=0.0):
    samples = along(trajectory, 400)
    samples = samples + disturbance * np.random.default_rng(0).choice([-1, 1], samples.shape)
    return np.abs(Rotation.from_matrix(gripper_poses(samples)[:, :3, :3]).as_euler("XYZ")[:, :2]).max()


def resting(*points, seconds=10.0):
    return Trajectory(ARM, points, seconds * np.arange(len(points)), np.zeros((len(points), len(ARM))))


@pytest.mark.parametrize("error", [0.0, 0.004])
def test_the_cup_reaches_its_place_upright_and_at_half_speed(error):
    safety, cup = SafetyFilter(FETCH, SCENE, tracking_error=error), request()
    result = safety.plan(cup)
    assert result.outcome == "planned", result.reason
    assert_runnable(safety.prover(ARM, cup), result.trajectory)
    assert peak_loads(SAFETY.prover(ARM), result.trajectory).max() <= 0.5 + 1e-6
    assert greatest_tilt(result.trajectory, error) < 0.05
    place = gripper_poses(result.trajectory.positions[-1:])[0] @ [0.02, 0, 0, 1]
    np.testing.assert_allclose(place[:3], [0.85, 0.55, 0.78], atol=1e-3)


def test_a_clear_plan_that_spills_is_refused_and_replaced_by_one_that_does_not():
    tipped = START + np.array([0.15, -0.1, 0, 0, 0, 0.1, 0.2])
    passing = np.array([np.zeros(7), (NEARBY - START) / 10, np.zeros(7)])
    assert "use plan" in SAFETY.filter(resting(START, tipped, NEARBY), request=request()).reason
    spilling = Trajectory(ARM, [START, tipped, NEARBY], [0, 10, 20], passing)
    assert SAFETY.certify(spilling, request=request(path_constraints={}))
    certificate = SAFETY.certify(spilling, request=request())
    assert [violation.kind for violation in certificate.violations] == ["path_constraint"]
    result = SAFETY.filter(spilling, request=request())
    assert result.outcome == "replaced"
    assert greatest_tilt(result.trajectory) < 0.05
    np.testing.assert_allclose(result.trajectory.positions[-1], NEARBY, atol=1e-9)


def test_a_replacement_goes_round_the_shelf_with_a_joint_locked_and_the_hand_in_a_slab():
    height = gripper_poses([START])[0, 2, 3]
    slab = {
        "primitives": [{"type": "box", "dimensions": [4, 4, 0.04]}],
        "primitive_poses": [{"position": [0, 0, float(height)]}],
    }
    constraints = {
        "joint_constraints": [{"joint_name": "wrist_roll_joint", "position": 0.0}],
        "position_constraints": [{"link_name": "gripper_link", "constraint_region": slab}],
    }
    result = SAFETY.filter(resting(START, ACROSS), request=request(path_constraints=constraints))
    assert result.outcome == "replaced", result.reason
    samples = along(result.trajectory, 400)
    assert np.abs(samples[:, 6]).max() <= 1e-9
    assert np.abs(gripper_poses(samples)[:, 2, 3] - height).max() < 0.02


def test_an_end_that_breaks_a_path_constraint_is_rejected_with_the_reason():
    tipped = NEARBY + np.array([0, 0, 0, 0, 0, 0.3, 0])
    for result in (SAFETY.plan(request(tipped)), SAFETY.filter(resting(START, tipped), request=request())):
        assert (result.outcome, result.trajectory) == ("rejected", None)
        assert "at the goal" in result.reason
        assert 'orientation constraint on "gripper_link" is broken: it is 0.228 rad off about y' in result.reason


def test_a_kind_that_cannot_be_proven_is_rejected_by_name():
    watched = request(NEARBY, path_constraints={"visibility_constraints": [{"target_radius": 0.1}]})
    safe = resting(START, NEARBY)
    for answer in (SAFETY.plan(watched), SAFETY.filter(safe, request=watched), SAFETY.certify(safe, request=watched)):
        assert not answer
        assert "visibility_constraints cannot be proven" in answer.reason


def test_a_goal_in_collision_is_rejected_naming_both_bodies_unless_there_is_an_alternative():
    into_the_shelf = request(START * [0.1, 1, 1, 1, 1, 1, 1])
    result = SAFETY.plan(into_the_shelf)
    assert result.outcome == "rejected"
    assert 'hits "shelf"' in result.reason
    either = replace(into_the_shelf, goals=into_the_shelf.goals + request(NEARBY).goals)
    np.testing.assert_allclose(SAFETY.plan(either).trajectory.positions[-1], NEARBY, atol=1e-9)


@pytest.mark.parametrize(("velocity", "acceleration"), [(0.1, 1.0), (1.0, 0.1)])
def test_scaling_factors_slow_a_proven_plan_down_along_its_curve(velocity, acceleration):
    plan = resting(START, NEARBY, seconds=2.0)
    assert SAFETY.filter(plan).outcome == "certified"
    scaled = request(max_velocity_scaling_factor=velocity, max_acceleration_scaling_factor=acceleration)
    result = SAFETY.filter(plan, request=scaled)
    assert result.outcome == "retimed"
    times = np.linspace(0, plan.duration, 500)
    np.testing.assert_allclose(result.trajectory.sample(result.time_of(times)), plan.sample(times), atol=1e-3)
    shares = (along(result.trajectory) - START) / np.linalg.norm(NEARBY - START) ** 2 @ (NEARBY - START)
    np.testing.assert_allclose(along(result.trajectory), START + np.outer(shares, NEARBY - START), atol=1e-7)
    assert (peak_loads(SAFETY.prover(ARM), result.trajectory)[:2] / [velocity, acceleration]).max() == pytest.approx(
        1, abs=0.02
    )


@pytest.mark.parametrize("way", ["planned", "replaced", "retimed", "untimed"])
def test_with_jerk_limits_every_output_is_smooth_and_still_upright(way):
    joints = {name: replace(joint, jerk=5.0) for name, joint in FETCH.joints.items()}
    safety, cup = SafetyFilter(replace(FETCH, joints=joints), SCENE, check_jerk=True), request()
    plans = {
        "replaced": resting(START, ACROSS),
        "retimed": resting(START, NEARBY),
        "untimed": Trajectory(ARM, [START, NEARBY]),
    }
    result = safety.plan(cup) if way == "planned" else safety.filter(plans[way], request=cup)
    assert result.outcome == way.replace("untimed", "retimed"), result.reason
    assert result.certificate.jerk_checked
    assert not result.trajectory.accelerations[[0, -1]].any()
    assert_runnable(safety.prover(ARM, cup), result.trajectory)
    assert greatest_tilt(result.trajectory) < 0.05
