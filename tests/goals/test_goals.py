"""From a request to goal configurations on the built-in Fetch, judged by Pinocchio."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from armtd_safety import InputError, Request, Robot
from armtd_safety._model.request import Constraints, JointConstraint, OrientationConstraint, PositionConstraint
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Box, Sphere
from armtd_safety._motion.goals import goal_configurations, goal_joints
from armtd_safety._motion.prover import Prover
from support.gantry import at
from support.trees import Tree

FETCH = Robot.load("fetch")
ARM = FETCH.groups["arm"]
START = np.array([0.5, -0.3, 0.0, 0.8, 3.0, 0.5, 0.0])
BALL = at(Sphere(0.05), 0.9, 0.0, 0.79)  # where the outstretched forearm is


def solve(*goals, obstacles=(), start=START, deadline=math.inf, frames=None, **fields):
    request = Request(**{"group": "arm", "goals": goals, **fields})
    world = World((Obstacle("ball", obstacles),), allowed=FETCH.allowed, **(frames or {}))
    prover = Prover(FETCH, world, goal_joints(FETCH, request), request=request)
    found, reason = goal_configurations(prover, request, start, np.random.default_rng(0), deadline)
    assert bool(found) != bool(reason)
    assert all(map(prover.is_free, found))
    return found or reason


def joints(tolerance=0.0, **positions):
    return Constraints(
        tuple(JointConstraint(f"{name}_joint", value, tolerance, tolerance) for name, value in positions.items())
    )


def everything(q, tolerance=0.0):
    return joints(tolerance, **{name.removesuffix("_joint"): value for name, value in zip(ARM, q, strict=True)})


def pose_of(q):
    return Tree.of(FETCH).poses(dict(zip(ARM, q, strict=True)), ["gripper_link"])[0]


def posed(pose, radius=1e-3, angle=0.01, link="gripper_link", frame="base_link"):
    position = PositionConstraint(link, frame, np.zeros(3), (at(Sphere(radius), *pose[:3, 3]),))
    orientation = OrientationConstraint(link, frame, pose[:3, :3], np.full(3, angle))
    return Constraints(positions=(position,), orientations=(orientation,))


def test_joints_that_a_goal_leaves_out_stay_where_they_are():
    assert solve(joints(0.1, elbow_flex=1.0))[0].tolist() == [0.5, -0.3, 0.0, 1.0, 3.0, 0.5, 0.0]


def test_a_continuous_joint_goes_the_short_way_unless_a_path_constraint_is_in_that_way():
    assert solve(joints(forearm_roll=-3.0))[0][4] == pytest.approx(math.tau - 3.0)
    assert solve(joints(wrist_roll=20.0))[0][6] == pytest.approx(20.0 - 3 * math.tau)
    fenced = Constraints((JointConstraint("forearm_roll_joint", 0.0, 3.1, 3.1),))
    assert solve(joints(forearm_roll=-3.0), path_constraints=fenced)[0][4] == -3.0


def test_a_goal_a_hair_past_a_limit_is_moved_onto_it_and_one_further_out_refused():
    assert solve(joints(wrist_flex=-2.1605))[0][5] == -2.16
    assert solve(joints(0.1, wrist_flex=-2.25))[0][5] == -2.16
    assert (
        solve(joints(wrist_flex=-2.17)) == 'the goal has "wrist_flex_joint" at -2.17, outside its limits, -2.16 to 2.16'
    )


def test_a_goal_in_collision_names_the_bodies_unless_its_freedom_gives_a_way_out():
    reason = solve(everything(np.zeros(7)), obstacles=(BALL,))
    assert reason.startswith("at the goal, ")
    assert '_link hits "ball"' in reason
    assert np.abs(solve(everything(np.zeros(7), 0.2), obstacles=(BALL,))[0]).max() <= 0.2
    partial = solve(joints(shoulder_pan=0.0), start=np.array([1.0, 0, 0, 0, 0, 0, 0]), obstacles=(BALL,))
    assert partial[0][0] == 0


def test_a_joint_outside_the_group_must_be_at_its_goal_already():
    assert len(solve(joints(elbow_flex=1.0, torso_lift=0.0))[0]) == 7
    assert "not in the group" in solve(joints(elbow_flex=1.0, torso_lift=0.2))


def test_a_named_state_is_the_srdfs():
    tucked = [FETCH.named_states["arm", "tucked"][name] for name in ARM]
    assert solve(Constraints(name="tucked"))[0].tolist() == tucked
    assert solve(Constraints(name="tucked"), group="")[0].tolist() == tucked


def test_alternatives_come_quickest_first_and_each_failure_is_told():
    far, near, blocked = joints(shoulder_pan=-1.0), joints(shoulder_pan=0.6), everything(np.zeros(7))
    assert [q[0] for q in solve(blocked, far, near, obstacles=(BALL,))] == [0.6, -1.0]
    reason = solve(blocked, joints(elbow_flex=9.0), obstacles=(BALL,))
    assert reason.startswith("goal 1: at the goal, ")
    assert '; goal 2: the goal has "elbow_flex_joint" at 9' in reason


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("tolerances", [(1e-3, 0.01), (0.0, 0.0)])
def test_a_pose_is_met_at_its_centre_no_further_from_the_start_than_need_be(seed, tolerances):
    known = START + np.random.default_rng(seed).uniform(-0.6, 0.6, 7)
    pose = pose_of(known)
    found = solve(posed(pose, *tolerances))
    np.testing.assert_allclose(pose_of(found[0]), pose, atol=2e-6)
    assert len(found) > 1
    assert np.abs(found[0] - START).max() < 1.5 * np.abs(known - START).max()


def test_a_pose_that_is_met_already_needs_no_motion():
    assert np.array_equal(solve(posed(pose_of(START)))[0], START)


def test_the_elbow_finds_its_way_round_an_obstacle():
    pose = pose_of([0.0, -0.6, 0.0, 1.2, 0.0, -0.6, 0.0])
    best = solve(posed(pose))[0]
    elbow = Tree.of(FETCH).poses(dict(zip(ARM, best, strict=True)), ["elbow_flex_link"])[0]
    found = solve(posed(pose), obstacles=(at(Box([0.1, 0.1, 0.1]), *elbow[:3, 3]),))
    np.testing.assert_allclose(pose_of(found[0]), pose, atol=2e-6)


def test_a_goal_for_a_carried_frame_in_an_objects_frame_keeps_the_path_constraints():
    tip, table = at(None, 0.2, 0, 0.05).pose, at(None, 0.8, -0.3, 0.7).pose
    frames = {"carried_frames": {"cup/rim": ("gripper_link", tip)}, "frames": {"table": table}}
    upright = Constraints(
        orientations=(OrientationConstraint("gripper_link", "", np.eye(3), np.array([0.05, 0.05, 4])),)
    )
    goal = replace(posed(at(None, 0, 0, 0.2).pose, link="cup/rim", frame="table"), orientations=())
    pose = pose_of(solve(goal, frames=frames, path_constraints=upright)[0])
    np.testing.assert_allclose((pose @ tip)[:3, 3], [0.8, -0.3, 0.9], atol=1e-3)
    assert np.abs(Rotation.from_matrix(pose[:3, :3]).as_euler("XYZ")[:2]).max() < 0.05


def test_only_the_rim_of_a_region_need_be_within_reach():
    goal = replace(posed(at(None, 1.6, 0, 0.8).pose, radius=0.55), orientations=())
    assert np.linalg.norm(pose_of(solve(goal)[0])[:3, 3] - [1.6, 0, 0.8]) <= 0.55


def test_a_pose_out_of_reach_or_inside_an_obstacle_is_explained_even_past_the_deadline():
    late = time.monotonic() - 1
    assert "no configuration within the joint limits" in solve(posed(at(None, 3, 0, 0).pose), deadline=late)
    assert '"ball"' in solve(posed(BALL.pose), obstacles=(at(Sphere(0.2), 0.9, 0, 0.79),), deadline=late)
    assert "visibility_constraints cannot be proven" in solve(Constraints(unprovable=("visibility_constraints",)))


def test_with_no_group_the_goal_chooses_the_joints():
    assert goal_joints(FETCH, Request(goals=(joints(wrist_roll=1, elbow_flex=1),))) == (
        "elbow_flex_joint",
        "wrist_roll_joint",
    )
    assert goal_joints(FETCH, Request(goals=(posed(np.eye(4)),))) == FETCH.groups["arm_with_torso"]


@pytest.mark.parametrize(
    ("goals", "group", "message"),
    [
        ([joints(elbow=1)], "arm", 'unknown joint "elbow_joint"'),
        ([joints(elbow_flex=1)], "leg", 'group_name "leg" is not in the SRDF; it has "arm"'),
        ([Constraints(name="home")], "arm", '"home" is no state of the SRDF; it has "tucked"'),
        ([posed(np.eye(4), link="hand")], "arm", 'unknown link or frame "hand"'),
        ([posed(np.eye(4), link="hand")], "", '"hand", which is no link'),
        ([posed(np.eye(4), frame="moon")], "arm", 'unknown link or frame "moon"'),
        ([], "arm", "goal_constraints is empty"),
        ([Constraints()], "arm", "one of goal_constraints is empty"),
    ],
)
def test_an_unknown_name_is_an_error(goals, group, message):
    with pytest.raises(InputError, match=message):
        solve(*goals, group=group)
