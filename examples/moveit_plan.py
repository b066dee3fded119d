"""Plan with moveit_py for the built-in Fetch, and get only a proven motion.

With --execute the motion goes to `arm_controller`. With no robot, `armtd ros simulator` stands in for that.
"""
# needs: moveit

import os
import sys

import yaml
from geometry_msgs.msg import Point, Pose
from moveit.planning import MoveItPy
from moveit_msgs.msg import CollisionObject
from shape_msgs.msg import SolidPrimitive

from armtd_adapters.moveit_py import FilteredPlanner
from armtd_safety import Robot
from armtd_safety.extend import CONFIGS

# An ordinary MoveIt configuration, as MoveItConfigsBuilder would make it. The filter needs nothing added to it.
config = {
    "robot_description": (CONFIGS / "fetch/fetch.urdf").read_text(),
    "robot_description_semantic": (CONFIGS / "fetch/fetch.srdf").read_text(),
    "robot_description_planning": yaml.safe_load((CONFIGS / "fetch/joint_limits.yaml").read_text()),
    "planning_pipelines": {"pipeline_names": ["ompl"]},
    "plan_request_params": {"planning_pipeline": "ompl", "planning_time": 30.0, "planning_attempts": 1},
    "ompl": {
        "planning_plugins": ["ompl_interface/OMPLPlanner"],
        "response_adapters": [
            "default_planning_response_adapters/AddTimeOptimalParameterization",
            "default_planning_response_adapters/ValidateSolution",
        ],
    },
    "moveit_controller_manager": "moveit_simple_controller_manager/MoveItSimpleControllerManager",
    "moveit_simple_controller_manager": {
        "controller_names": ["arm_controller"],
        "arm_controller": {
            "type": "FollowJointTrajectory",
            "action_ns": "follow_joint_trajectory",
            "joints": list(Robot.load("fetch").groups["arm"]),
        },
    },
}
execute = "--execute" in sys.argv
if execute:
    config["planning_scene_monitor_options"] = {"wait_for_initial_state_timeout": 30.0}
moveit = MoveItPy(node_name="moveit_py", config_dict=config)

pole = CollisionObject(id="pole")
pole.header.frame_id = "base_link"
pole.primitives = [SolidPrimitive(type=SolidPrimitive.CYLINDER, dimensions=[1.5, 0.01])]
pole.primitive_poses = [Pose(position=Point(x=0.75, y=0.35, z=0.75))]
moveit.get_planning_scene_monitor().process_collision_object(pole)

arm = FilteredPlanner(moveit, moveit.get_planning_component("arm"), config)
arm.set_start_state_to_current_state()
arm.set_goal_state(configuration_name="tucked")
plan = arm.plan()

succeeded = bool(plan)
if plan:
    print(f"{plan.result.outcome}: {plan.trajectory.duration:.2f} s of proven motion. {plan.result.reason}")
    if execute:
        status = moveit.execute(plan.trajectory, controllers=[])
        print(f"execution {status.status}")
        succeeded = bool(status)
else:
    print(f"No motion: {plan.result.reason}")

# MoveIt 2.12 can crash while it destroys MoveItPy after planning, with or without the filter.
sys.stdout.flush()
os._exit(0 if succeeded else 1)
