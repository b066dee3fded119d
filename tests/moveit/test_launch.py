"""The shipped launch file: move_group with OMPL and the adapter, the gate, and a simulated controller."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import CONFIGS, fill_message
from support.moveit import box

pytestmark = pytest.mark.moveit

# What `ros2 launch FILE simulate:=true gate_parameters:=FILE` does.
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
arguments = [("simulate", "true"), ("gate_parameters", sys.argv[2])]
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""
POLE = box("pole", (0.02, 0.02, 1.5), (0.85, 0.4, 0.75), "base_link")
ARM = Robot.load("fetch").groups["arm"]


class Client:
    def __init__(self, sandbox):
        self.sandbox = sandbox

    def call(self, kind, name, fields):
        client = self.sandbox.node.create_client(kind, name)
        self.sandbox.wait(client.service_is_ready, name)
        answer = client.call_async(fill_message(kind.Request(), fields))
        self.sandbox.wait(answer.done, name)
        return answer.result()

    def act(self, kind, name, fields):
        from rclpy.action import ActionClient

        client = ActionClient(self.sandbox.node, kind, name)
        self.sandbox.wait(client.server_is_ready, name)
        handle = client.send_goal_async(fill_message(kind.Goal(), fields))
        self.sandbox.wait(handle.done, name)
        result = handle.result().get_result_async()
        self.sandbox.wait(result.done, name, 120)
        return result.result().result

    def scene(self):
        from moveit_msgs.srv import GetPlanningScene

        return self.call(GetPlanningScene, "get_planning_scene", {"components": {"components": 1023}}).scene

    def arm(self):
        joints = self.scene().robot_state.joint_state
        return [joints.position[joints.name.index(name)] for name in ARM]


@pytest.fixture(scope="module")
def move_group():
    from moveit_msgs.srv import ApplyPlanningScene

    from armtd_adapters.ros._sandbox import Sandbox
    from support.ros_dds import BUSY

    with Sandbox() as sandbox:
        parameters = sandbox.folder / "gate.yaml"
        parameters.write_text(yaml.safe_dump({"/**": {"ros__parameters": BUSY}}))
        launch = subprocess.Popen(
            [sys.executable, "-c", LAUNCH, CONFIGS / "moveit" / "fetch.launch.py", parameters],
            env=os.environ | {"ROS_DOMAIN_ID": str(sandbox.domain)},
            start_new_session=True,
        )
        try:
            client = Client(sandbox)
            sandbox.action("armtd")
            change = {"is_diff": True, "robot_state": {"is_diff": True}, "world": {"collision_objects": [POLE]}}
            assert client.call(ApplyPlanningScene, "apply_planning_scene", {"scene": change}).success
            sandbox.listen(3)
            yield client
        finally:
            os.killpg(launch.pid, signal.SIGKILL)
            launch.wait()


def pan_to(angle):
    goal = [
        {"joint_name": name, "position": position, "tolerance_above": 1e-4, "tolerance_below": 1e-4, "weight": 1.0}
        for name, position in zip(ARM, [angle, 0, 0, 0, 0, 0, 0], strict=True)
    ]
    request = {"group_name": "arm", "allowed_planning_time": 30.0, "start_state": {"is_diff": True}}
    return request | {"goal_constraints": [{"joint_constraints": goal}]}


def test_the_planning_service_answers_with_a_proven_motion(move_group):
    """This service plans inside a callback, so the node's own executor cannot fetch the filter's answer."""
    from moveit_msgs.srv import GetMotionPlan

    answer = move_group.call(GetMotionPlan, "plan_kinematic_path", {"motion_plan_request": pan_to(1.2)})

    assert answer.motion_plan_response.error_code.val == 1
    safety = SafetyFilter(Robot.load("fetch"), Scene.from_message(move_group.scene()))
    assert safety.certify(Trajectory.from_message(answer.motion_plan_response.trajectory.joint_trajectory))


def test_what_the_arm_carries_counts_although_the_start_state_omits_it(move_group):
    from moveit_msgs.srv import ApplyPlanningScene, GetMotionPlan

    def carry(operation):
        plank = box("plank", (0.3, 0.04, 0.04), (0.25, 0, 0), "gripper_link") | {"operation": operation}
        state = {"is_diff": True, "attached_collision_objects": [{"link_name": "gripper_link", "object": plank}]}
        # Only the plank reaches this far, and only at the goal.
        vase = box("vase", (0.1, 0.1, 2.0), (1.2, -0.65, 1.0), "base_link") | {"operation": operation}
        world = {"collision_objects": [vase, {"id": "plank", "operation": 1}] if operation else [vase]}
        change = {"is_diff": True, "robot_state": state, "world": world}
        assert move_group.call(ApplyPlanningScene, "apply_planning_scene", {"scene": change}).success

    def plan_to(angle):
        request = pan_to(angle) | {"start_state": {"joint_state": {"name": list(ARM), "position": [0.0] * 7}}}
        answer = move_group.call(GetMotionPlan, "plan_kinematic_path", {"motion_plan_request": request})
        return answer.motion_plan_response.trajectory.joint_trajectory.points

    carry(0)
    try:
        assert plan_to(-0.1)
        assert not plan_to(-0.51)
    finally:
        carry(1)


def test_plan_and_execute_goes_through_the_gate_to_the_goal(move_group):
    from moveit_msgs.action import MoveGroup

    page = (Path(__file__).parents[2] / "docs" / "moveit.md").read_text()
    documented_goal = yaml.safe_load(re.search(r'action/MoveGroup "(.*?)"', page, re.DOTALL)[1])

    result = move_group.act(MoveGroup, "move_action", documented_goal)

    assert result.error_code.val == 1
    move_group.sandbox.listen(1)
    assert move_group.arm() == pytest.approx([1.2, 0, 0, 0, 0, 0, 0], abs=2e-3)


def test_the_gate_covers_a_trajectory_that_no_adapter_sees(move_group):
    from moveit_msgs.action import ExecuteTrajectory

    start = move_group.arm()
    into_the_pole = Trajectory(ARM, [start, [0.46, 0, 0, 0, 0, 0, 0]], [0, 4], [[0] * 7] * 2).to_message()

    result = move_group.act(
        ExecuteTrajectory, "execute_trajectory", {"trajectory": {"joint_trajectory": into_the_pole}}
    )

    assert result.error_code.val == result.error_code.CONTROL_FAILED
    assert move_group.arm() == pytest.approx(start)
