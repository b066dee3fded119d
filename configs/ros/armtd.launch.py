"""Starts the gate: ros2 launch ./armtd.launch.py params_file:=my_armtd.yaml"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description() -> LaunchDescription:
    # With no package, the executable is looked up on PATH. Add moveit_config.to_dict() to the parameters to give the
    # gate the robot and the limits that MoveIt has. It is restarted if it dies, since MoveIt's cancel waits for ever
    # without a server.
    gate = Node(
        executable="armtd",
        arguments=["ros"],
        parameters=[LaunchConfiguration("params_file")],
        output="screen",
        respawn=True,
    )
    defaults = str(Path(__file__).with_name("armtd.yaml"))
    return LaunchDescription([DeclareLaunchArgument("params_file", default_value=defaults), gate])
