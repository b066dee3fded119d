"""FilteredPlanner on the real moveit_py."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from armtd_adapters.moveit_py import FilteredPlanner
from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene
from support.moveit import (
    BOOM,
    JOINTS,
    LIMITS,
    RETIME,
    SRDF,
    URDF,
    VALIDATE,
    MoveIt,
    assert_identical,
    assert_same_job,
    box,
    exported,
    message,
    pipeline,
    post,
    sweep,
    there_and_back,
)

pytestmark = pytest.mark.moveit


@pytest.fixture(scope="module")
def moveit(spawn):
    return MoveIt(BOOM, bare=pipeline(VALIDATE), timed=pipeline(RETIME, VALIDATE))


def filtered(moveit, plan, scene, pipeline_name="bare", constraints=None, **fields):
    arm = FilteredPlanner(moveit.py, moveit.component(plan, scene.current_state), moveit.config)
    if constraints:
        arm.set_path_constraints(message("Constraints", constraints))
    return arm.plan(moveit.parameters(pipeline_name, plan, **fields), planning_scene=scene)


def certify(scene, plan, request=None):
    safety = SafetyFilter(Robot.from_strings(URDF, SRDF, LIMITS), Scene.from_message(scene.planning_scene_message))
    return safety.certify(exported(plan), request=request)


def test_a_safe_plan_is_kept(moveit):
    plan = filtered(moveit, sweep(), moveit.scene(post(1.5)))
    assert (bool(plan), plan.result.outcome, plan.error_code.val) == (True, "certified", 1)
    assert_identical(exported(plan), sweep())


@pytest.mark.parametrize("points", [2, 3], ids=["passed by MoveIt", "failed by MoveIt"])
@pytest.mark.parametrize("dynamics", ["joint_accelerations", "joint_efforts"])
def test_a_colliding_plan_is_replaced_by_one_whose_export_is_proven(moveit, points, dynamics):
    scene = moveit.scene(post())
    state = scene.current_state.__copy__()
    setattr(state, dynamics, dict.fromkeys(JOINTS, 1e-3))
    scene.current_state = state

    plan = filtered(moveit, sweep(points=points), scene)

    assert (plan.result.outcome, plan.error_code.val) == ("replaced", 1)
    assert_identical(exported(plan), plan.result.trajectory)
    assert not plan.trajectory.get_robot_trajectory_msg().joint_trajectory.points[0].effort
    assert certify(scene, plan)


@pytest.mark.parametrize("repeated", [True, False], ids=["in the start state", "only in the scene"])
def test_what_the_arm_carries_counts_and_stays_attached(moveit, repeated):
    from moveit.core.robot_state import robotStateToRobotStateMsg

    scene = moveit.scene(post(height=0.7))
    assert filtered(moveit, sweep(), scene).result.outcome == "certified"
    carried = {"link_name": "boom", "object": box("flag", (0.04, 0.04, 0.1), (0.8, 0, 0.2), "boom")}
    scene.process_attached_collision_object(message("AttachedCollisionObject", carried))

    arm = FilteredPlanner(
        moveit.py, moveit.component(sweep(), scene.current_state if repeated else None), moveit.config
    )
    plan = arm.plan(moveit.parameters("bare", sweep()), planning_scene=scene)

    assert plan.result.outcome == "replaced"
    last = robotStateToRobotStateMsg(plan.trajectory[len(plan.trajectory) - 1], True)
    assert [thing.object.id for thing in last.attached_collision_objects] == ["flag"]


def test_a_replacement_keeps_the_scaling_factors_and_path_constraints(moveit):
    scene = moveit.scene(post())
    for sign in (1, -1):
        one_side = {"joint_name": "lift", "position": 0.25 * sign, "tolerance_above": 0.251, "tolerance_below": 0.251}
        constraints = {"joint_constraints": [one_side | {"weight": 1.0}]}
        plan = filtered(moveit, sweep(), scene, "timed", constraints, max_velocity_scaling_factor=0.3)
        assert certify(scene, plan, Request(velocity_scale=0.3))
        assert (sign * exported(plan).sample(np.linspace(0, plan.trajectory.duration, 999))[:, 1]).min() > -0.002


def test_a_start_velocity_is_the_motions_first(moveit):
    arm = FilteredPlanner(moveit.py, moveit.component(sweep(), start_velocities={"pan": 0.4}), moveit.config)
    plan = arm.plan(moveit.parameters("bare", sweep()), planning_scene=moveit.scene())
    assert exported(plan).velocities[0].tolist() == [0.4, 0, 0]


def test_what_is_given_and_not_proven_is_logged(moveit, caplog):
    scene = moveit.scene()
    carried = {"link_name": "boom", "object": box("flag", (0.04, 0.04, 0.1), (0.8, 0, 0.2), "boom")}
    scene.process_attached_collision_object(message("AttachedCollisionObject", carried))
    assert filtered(moveit, sweep(), scene)
    assert not caplog.text
    arm = FilteredPlanner(moveit.py, moveit.component(sweep()), moveit.config, weights={"flag": 2.5})
    assert arm.plan(moveit.parameters("bare", sweep(), max_velocity_scaling_factor=10.0), planning_scene=scene)
    assert "2.5 kg" in caplog.text
    assert "max_velocity_scaling_factor" in caplog.text


def test_a_repair_keeps_the_pause_and_the_pace(moveit):
    scene = moveit.scene(post())
    plan = filtered(moveit, there_and_back(), scene)
    assert certify(scene, plan)
    assert_same_job(exported(plan), there_and_back())


def test_parallel_pipelines_are_held_to_the_slowest_factor(moveit):
    from moveit.planning import MultiPipelinePlanRequestParameters

    both, scene = MultiPipelinePlanRequestParameters(moveit.py, ["bare", "timed"]), moveit.scene(post())
    for parameters, name, factor in zip(both.multi_plan_request_parameters, ["bare", "timed"], [0.2, 1.0], strict=True):
        parameters.planning_pipeline, parameters.max_velocity_scaling_factor = name, factor
        parameters.planner_id = moveit.parameters(name, sweep()).planner_id
    arm = FilteredPlanner(moveit.py, moveit.component(sweep()), moveit.config)

    plan = arm.plan(multi_plan_parameters=both, planning_scene=scene)

    assert certify(scene, plan, Request(velocity_scale=0.2))


def test_the_monitors_scene_is_used_by_default(moveit):
    with moveit.py.get_planning_scene_monitor().read_write() as scene:
        scene.apply_collision_object(message("CollisionObject", post(0.5)))
    arm = FilteredPlanner(moveit.py, moveit.component(sweep()), moveit.config)

    plan = arm.plan(moveit.parameters("bare", sweep()))

    assert (bool(plan), plan.trajectory, plan.error_code.val) == (False, None, -2)
    assert "post" in plan.result.reason


def test_moveits_failure_is_passed_on(moveit):
    arm = FilteredPlanner(moveit.py, moveit.py.get_planning_component("arm"), moveit.config)
    plan = arm.plan(moveit.parameters("bare"))
    assert (bool(plan), plan.trajectory, plan.error_code.val) == (False, None, plan.error_code.INVALID_GOAL_CONSTRAINTS)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"robot_description": URDF.replace('xyz="0 -1 0"', 'xyz="0 1 0"')}, "the pose of link"),
        ({"robot_description": URDF.replace('upper="2"', 'upper="3"')}, "the limits of 'pan'"),
        ({"robot_description_planning": json.loads(json.dumps(LIMITS).replace("2.0", "3.0"))}, "the limits of"),
    ],
)
def test_another_robots_configuration_is_refused(moveit, change, words):
    with pytest.raises(InputError, match=words):
        FilteredPlanner(moveit.py, moveit.py.get_planning_component("arm"), BOOM | change)


@pytest.mark.parametrize(("arguments", "words"), [([], "proven motion"), (["--execute"], "execution SUCCEEDED")])
def test_the_example_runs(arguments, words):
    from armtd_adapters.ros._simulator.sandbox import Sandbox

    with Sandbox() as sandbox:
        if arguments:
            sandbox.start("simulator", {})
            sandbox.action("arm_controller")
        command = [sys.executable, Path(__file__).parents[2] / "examples" / "moveit_plan.py", *arguments]
        environment = os.environ | {"ROS_DOMAIN_ID": str(sandbox.domain)}
        run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert words in run.stdout
