"""The shipped launch file: move_group with OMPL and the adapter, the gate, and a simulated or a real controller."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import CONFIGS, fill_message
from support.moveit import box
from support.ros_patience import UNHURRIED

pytestmark = pytest.mark.moveit

POLE = box("pole", (0.02, 0.02, 1.5), (0.85, 0.4, 0.75), "base_link")
ARM = Robot.load("fetch").groups["arm"]


class Client:
    def __init__(self, sandbox, launch):
        self.sandbox, self._launch = sandbox, launch

    def kill(self, is_meant):
        """End the process of this launch whose command line is meant."""
        import psutil

        children = psutil.Process(self._launch.pid).children()
        (victim,) = (child for child in children if is_meant(child.cmdline()))
        victim.kill()

    def call(self, kind, name, fields):
        client = self.sandbox.node.create_client(kind, name)
        self.sandbox.wait(client.service_is_ready, name)
        answer = client.call_async(fill_message(kind.Request(), fields))
        self.sandbox.wait(answer.done, name)
        return answer.result()

    def act(self, kind, name, fields, meanwhile=lambda: None):
        from rclpy.action import ActionClient

        client = ActionClient(self.sandbox.node, kind, name)
        self.sandbox.wait(client.server_is_ready, name)
        handle = client.send_goal_async(fill_message(kind.Goal(), fields))
        self.sandbox.wait(handle.done, name)
        result = handle.result().get_result_async()
        meanwhile()
        self.sandbox.wait(result.done, name, 120)
        return result.result().result

    def scene(self):
        from moveit_msgs.srv import GetPlanningScene

        return self.call(GetPlanningScene, "get_planning_scene", {"components": {"components": 1023}}).scene

    def arm(self):
        joints = self.scene().robot_state.joint_state
        return [joints.position[joints.name.index(name)] for name in ARM]


@pytest.fixture(scope="module", params=["simulator", pytest.param("ros2_control", marks=pytest.mark.ros2_control)])
def move_group(request):
    from moveit_msgs.srv import ApplyPlanningScene

    from armtd_adapters.ros._simulator.sandbox import Sandbox

    simulate = request.param == "simulator"
    with Sandbox() as sandbox:
        if not simulate:
            pytest.importorskip("controller_manager_msgs")
            from support.ros2_control import start_manager

            start_manager(sandbox, Robot.load("fetch"), ARM)
        parameters = sandbox.folder / "gate.yaml"
        parameters.write_text(yaml.safe_dump({"/**": {"ros__parameters": UNHURRIED | {"scene_timeout": 10.0}}}))
        arguments = f"simulate:={str(simulate).lower()}", f"gate_parameters:={parameters}"
        launch = subprocess.Popen(
            ["ros2", "launch", CONFIGS / "moveit" / "fetch.launch.py", *arguments],
            env=os.environ | {"ROS_DOMAIN_ID": str(sandbox.domain)},
            start_new_session=True,
        )
        try:
            client = Client(sandbox, launch)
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


def test_a_requests_tool_speed_is_kept_to(move_group):
    from moveit_msgs.srv import GetMotionPlan

    start = {"joint_state": {"name": list(ARM), "position": [0.0] * 7}}
    cap = {"start_state": start, "cartesian_speed_limited_link": "gripper_link", "max_cartesian_speed": 0.25}
    answer = move_group.call(GetMotionPlan, "plan_kinematic_path", {"motion_plan_request": pan_to(-0.5) | cap})

    motion = Trajectory.from_message(answer.motion_plan_response.trajectory.joint_trajectory)
    positions = dict(zip(motion.joint_names, motion.sample(np.arange(0, motion.duration, 0.01)).T, strict=True))
    path = Robot.load("fetch").link_poses(positions)["gripper_link"][:, :3, 3]
    assert 0.2 < np.linalg.norm(np.diff(path, axis=0), axis=1).max() / 0.01 <= 0.25


def test_a_weight_that_moveit_drops_reaches_the_adapter_and_the_gate(move_group):
    from moveit_msgs.action import MoveGroup
    from moveit_msgs.msg import AttachedCollisionObject
    from moveit_msgs.srv import ApplyPlanningScene
    from rcl_interfaces.msg import Log

    sandbox, heard = move_group.sandbox, []
    sandbox.node.create_subscription(Log, "/rosout", heard.append, 1000)
    publisher = sandbox.node.create_publisher(AttachedCollisionObject, "attached_collision_object", 1)
    sandbox.wait(lambda: publisher.get_subscription_count() >= 3, "MoveIt, the adapter and the gate to listen")
    sandbox.listen(1)
    load = {"link_name": "gripper_link", "object": box("ingot", [0.02] * 3, (0.15, 0, 0), "gripper_link")}
    publisher.publish(fill_message(AttachedCollisionObject(), load | {"weight": 2.5}))
    sandbox.wait(lambda: move_group.scene().robot_state.attached_collision_objects, "MoveIt to attach it")

    result = move_group.act(MoveGroup, "move_action", {"request": pan_to(move_group.arm()[0] + 0.05)})

    gone = {"id": "ingot", "operation": 1}
    state = {"is_diff": True, "attached_collision_objects": [{"object": gone}]}
    change = {"is_diff": True, "robot_state": state, "world": {"collision_objects": [gone]}}
    assert move_group.call(ApplyPlanningScene, "apply_planning_scene", {"scene": change}).success
    assert result.error_code.val == 1
    for name in ("armtd_moveit", "armtd"):
        sandbox.wait(lambda: any("2.5 kg" in line.msg and line.name.endswith(name) for line in heard), name, 10)  # noqa: B023


def swing(move_group, meanwhile, seconds):
    """Executes a slow pan away from the nearer limit, and calls `meanwhile` once the arm moves."""
    from moveit_msgs.action import ExecuteTrajectory

    start = np.array(move_group.arm())
    motion = Trajectory(
        ARM, [start, start - np.eye(7)[0] * np.copysign(0.2, start[0])], [0, seconds], [[0] * 7] * 2
    ).to_message()

    def once_moving():
        deadline = time.monotonic() + 30
        while abs(move_group.arm()[0] - start[0]) < 0.002:
            assert time.monotonic() < deadline, "the arm never moved"
            move_group.sandbox.listen(0.1)
        meanwhile()

    goal = {"trajectory": {"joint_trajectory": motion}}
    return move_group.act(ExecuteTrajectory, "execute_trajectory", goal, once_moving).error_code


def test_a_dead_gate_does_not_hang_moveit(move_group):
    from diagnostic_msgs.msg import DiagnosticArray

    code = swing(move_group, lambda: move_group.kill(lambda words: "ros" in words and "simulator" not in words), 2)
    assert code.val == code.TIMED_OUT

    sandbox, heard = move_group.sandbox, []
    sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", lambda news: heard.extend(news.status), 10)
    sandbox.wait(lambda: any(status.message == "idle" for status in heard), "the restarted gate to take goals")
    assert swing(move_group, lambda: None, 2).val == code.SUCCESS


def test_a_dead_move_group_is_noticed(move_group):
    from diagnostic_msgs.msg import DiagnosticArray

    sandbox, heard = move_group.sandbox, []
    sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", lambda news: heard.extend(news.status), 10)
    move_group.kill(lambda words: words[0].endswith("move_group"))
    sandbox.wait(lambda: any("move_group has not answered" in status.message for status in heard), "the gate to notice")
