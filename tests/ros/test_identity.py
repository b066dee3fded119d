"""Telling whether a caller of the filter service means the node's robot."""

import pytest

from armtd_adapters.ros._wiring.identity import robot_difference
from armtd_safety import Robot

URDF = """<robot name="crane">
  <link name="base"><collision><geometry><box size="0.2 0.2 0.2"/></geometry></collision></link>
  <link name="boom"><collision><origin xyz="0.5 0 0"/><geometry><sphere radius="0.1"/></geometry></collision></link>
  <joint name="swing" type="revolute">
    <parent link="base"/><child link="boom"/><origin xyz="0 0 0.3" rpy="0 0 3.141592653589793"/><axis xyz="0 0 1"/>
    <limit lower="-1" upper="1" velocity="2" effort="1"/>
  </joint>
</robot>"""
SRDF = '<robot name="crane"><disable_collisions link1="base" link2="boom" reason="Adjacent"/></robot>'
LIMITS = {
    **{"joint_name": "swing", "has_position_limits": True, "min_position": -1, "max_position": 1},
    **{"has_velocity_limits": True, "max_velocity": 2, "has_acceleration_limits": True, "max_acceleration": 3},
}


@pytest.mark.parametrize(
    ("identity", "words"),
    [
        ({}, ""),
        ({"name": "crane", "planning_frame": "base", "urdf": URDF, "srdf": SRDF, "joint_limits": [LIMITS]}, ""),
        ({"urdf": URDF.replace("0 0 3.14", "0 0 -3.14").replace("\n", "")}, ""),
        ({"joint_limits": [LIMITS | {"max_velocity": 5, "has_acceleration_limits": False, "max_acceleration": 0}]}, ""),
        ({"name": "derrick"}, "'derrick'"),
        ({"planning_frame": "odom"}, "'odom'"),
        ({"urdf": URDF.replace("0 0 0.3", "0 0 0.301")}, "joint 'swing'"),
        ({"urdf": URDF.replace('"0 0 1"', '"0 0 -1"')}, "joint 'swing'"),
        ({"urdf": URDF.replace('radius="0.1"', 'radius="0.11"')}, "geometry of 'boom'"),
        ({"urdf": URDF.replace("swing", "slew")}, "'slew'"),
        ({"urdf": "<robot"}, "cannot be read"),
        ({"srdf": '<robot name="crane"/>'}, "lets 'base' touch 'boom'"),
        ({"joint_limits": [LIMITS | {"max_position": 0.9}]}, "range"),
        ({"joint_limits": [LIMITS | {"max_acceleration": 2.5}]}, "acceleration"),
    ],
)
def test_differences(identity, words):
    robot = Robot.from_strings(URDF, SRDF, {"swing": {"has_acceleration_limits": True, "max_acceleration": 3}})
    difference = robot_difference(robot, identity)
    assert (bool(difference), words in difference) == (bool(words), True), difference
