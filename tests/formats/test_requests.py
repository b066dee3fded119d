import math
import sys

import numpy as np
import pytest

from armtd_safety import Request, Robot, Scene
from armtd_safety._model.request import JointConstraint
from support.scene_messages import QUARTER_TURN, pose, refusal


def test_goals_of_each_kind():
    joint = {"joint_name": "swing", "position": 1, "tolerance_above": 0.2, "tolerance_below": 0.1}
    region = {"primitives": [{"type": 2, "dimensions": [0.01]}], "primitive_poses": [pose(1, 2, 3)]}
    place = {
        "link_name": "tool",
        "header": {"frame_id": "/base"},
        "target_point_offset": {"z": 0.1},
        "constraint_region": region,
    }
    turn = {"link_name": "tool", "orientation": QUARTER_TURN, "parameterization": 1}
    turn |= {"absolute_x_axis_tolerance": 0.1, "absolute_z_axis_tolerance": sys.float_info.max}
    goals = [
        {"joint_constraints": [joint]},
        {"position_constraints": [place], "orientation_constraints": [turn]},
        {"name": "home"},
    ]
    by_joint, by_pose, by_name = Request.from_message({"goal_constraints": goals}).goals
    assert by_joint.joints == (JointConstraint("swing", 1, below=0.1, above=0.2),)
    (position,), (orientation,) = by_pose.positions, by_pose.orientations
    assert (position.frame, position.offset.tolist(), position.region[0].pose[:3, 3].tolist()) == (
        "base",
        [0, 0, 0.1],
        [1, 2, 3],
    )
    np.testing.assert_allclose(orientation.rotation @ [1, 0, 0], [0, 1, 0], atol=1e-15)
    assert (orientation.tolerances.tolist(), orientation.rotation_vector) == ([0.1, 0, 1e4], True)
    assert by_name.name == "home"


@pytest.mark.parametrize(("given", "meant"), [(0.25, 0.25), (0, 1), (-1, 1), (2, 1)])
def test_scaling_factors_follow_moveit(given, meant):
    request = Request.from_message({"max_velocity_scaling_factor": given, "max_acceleration_scaling_factor": 0.5})
    assert (request.velocity_scale, request.acceleration_scale) == (meant, 0.5)


def test_what_cannot_be_proven_is_kept_so_that_it_is_refused():
    message = {
        "path_constraints": {"visibility_constraints": [{"target_radius": 1}]},
        "trajectory_constraints": {"constraints": [{"joint_constraints": [{"joint_name": "a", "position": 0}]}]},
    }
    unprovable = Request.from_message(message).path_constraints.unprovable
    assert set(unprovable) == {"visibility_constraints", "trajectory_constraints"}


@pytest.mark.parametrize("key", ["cartesian_speed_limited_link", "cartesian_speed_end_effector_link"])
def test_a_cartesian_speed_is_a_tool_speed(key):
    assert Request.from_message({"max_cartesian_speed": 0.25, key: "hand"}).tool_speed == {"hand": 0.25}
    assert Request.from_message({"max_cartesian_speed": 0.25}).tool_speed == {"": 0.25}
    assert Request.from_message({"max_cartesian_speed": 0, key: "hand"}).tool_speed == {}


@pytest.mark.parametrize(
    ("given", "read"),
    [([], {}), ([0.05, -0.05], {}), ([-0.3, 0.02], {"a": -0.3, "b": 0.02}), ([float("nan"), 1], {"b": 1})],
)
def test_start_velocities_count_once_one_is_more_than_noise(given, read):
    state = {"joint_state": {"name": ["a", "b"], "position": [0, 0], "velocity": given}}
    assert Request.from_message({"start_state": state}).start_velocities == read
    assert Request(start_state=state).start_velocities == read


@pytest.mark.parametrize(("factor", "warned"), [(10, True), (-0.1, True), (0, False), (1, False)])
def test_a_scaling_factor_out_of_range_is_named(factor, warned):
    request = Request.from_message({"max_velocity_scaling_factor": factor})
    assert (request.velocity_scale, bool(request.warnings)) == (1, warned)


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ({"path_constraint": {}}, "did you mean 'path_constraints'?"),
        (
            {"goal_constraints": [{"joint_constraints": [{"joint_name": "a"}]}]},
            "joint_constraints[0].position is missing",
        ),
        ({"path_constraints": {"position_constraints": [{"link_name": "a"}]}}, "constraint_region has no shape"),
        ({"start_state": {"joint_state": {"name": ["a"], "position": [math.inf]}}}, "start_state.joint_state.position"),
        ({"max_velocity_scaling_factor": math.nan}, "is nan"),
    ],
)
def test_bad_requests(message, said):
    assert said in refusal(Request.from_message, message)


@pytest.mark.parametrize(
    ("problems", "robot"), [("paper_*", "fetch"), ("mbm_fetch", "fetch"), ("mbm_panda", "panda"), ("mbm_ur5", "ur5")]
)
def test_the_public_problems_load_as_they_are(shared, problems, robot):
    robot = Robot.load(shared / "robots" / robot)
    files = sorted(shared.glob(f"problems/{problems}/*/scene000[12].yaml"))
    assert files
    for file in files:
        scene, request = Scene.load(file), Request.load(file.with_name(file.name.replace("scene", "request")))
        assert len(scene.resolve(robot, request.start_state).obstacles) == file.read_text().count(" id: ")
        assert request.goals[0].joints
        assert scene.warnings == ()
