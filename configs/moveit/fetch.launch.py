"""MoveIt for the Fetch with the filter in its pipeline and the gate before its controller.

ros2 launch fetch.launch.py                  # the robot's drivers are running
ros2 launch fetch.launch.py simulate:=true   # no robot
"""

from pathlib import Path

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

# Found by path, since `ros2 launch` runs on the system's Python, which may not have armtd-safety.
HERE = Path(__file__).resolve().parent
ARGUMENTS = {
    "robot": (str(HERE.parent / "fetch"), "a folder with the Fetch's URDF, its SRDF and joint_limits.yaml"),
    "controller": ("arm_controller", "the arm's real controller, which only the gate talks to"),
    "gate_parameters": ("", "a ROS parameter file for the gate, such as a copy of ros/armtd.yaml"),
    "simulate": ("false", "true to start a simulated controller in its place"),
}


def read(folder, pattern):
    files = list(folder.glob(pattern))
    if len(files) != 1:
        raise ValueError(f"{folder} must hold one {pattern}, and holds {len(files)}")
    return files[0].read_text(encoding="utf-8")


def nodes(context):
    given = context.launch_configurations
    robot = Path(given["robot"]).resolve()
    moveit = {
        "robot_description": ParameterValue(read(robot, "*.urdf"), value_type=str),
        "robot_description_semantic": ParameterValue(read(robot, "*.srdf"), value_type=str),
        "robot_description_planning": yaml.safe_load(read(robot, "joint_limits.yaml")),
        "planning_pipelines": ["ompl"],
        "default_planning_pipeline": "ompl",
        "ompl": yaml.safe_load(read(HERE, "ompl_planning.yaml")),
        **yaml.safe_load(read(HERE, "moveit_controllers.yaml")),
        # The gate follows the scene by these.
        "publish_planning_scene": True,
        "publish_geometry_updates": True,
        "publish_state_updates": True,
        "publish_transforms_updates": True,
        # RViz finds the robot by these.
        "publish_robot_description": True,
        "publish_robot_description_semantic": True,
    }
    gate = {"robot": str(robot), "controllers": [given["controller"]]}
    gate_file = [Path(given["gate_parameters"]).resolve(strict=True)] if given["gate_parameters"] else []
    simulator = {"robot": str(robot), "controller": given["controller"]}
    yield Node(package="moveit_ros_move_group", executable="move_group", parameters=[moveit], output="screen")
    # MoveIt hangs if the gate dies under a goal and none is there to answer its cancel.
    again = {"respawn": True, "respawn_delay": 1.0}
    yield Node(executable="armtd", arguments=["ros"], parameters=[*gate_file, gate], output="screen", **again)
    if given["simulate"] == "true":
        yield Node(executable="armtd", arguments=["ros", "simulator"], parameters=[simulator], output="screen")


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(
            name, default_value=default, description=text, choices=["true", "false"] if name == "simulate" else None
        )
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=lambda context: list(nodes(context)))])
