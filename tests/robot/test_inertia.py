"""Inertias and effort limits, which only a proof of torque reads."""

import numpy as np
import pytest

from armtd_safety import Robot
from armtd_safety._proof.hashes import robot_hash

MOMENTS = '<inertia ixx="1" ixy="0" ixz="0.5" iyy="2" iyz="0" izz="3"/>'


def arm(inertial="", effort="7", limits=None):
    urdf = f"""<robot name="r"><link name="base"/><link name="arm">{inertial}</link>
      <joint name="j" type="continuous"><parent link="base"/><child link="arm"/><limit velocity="1" effort="{effort}"/>
      </joint></robot>"""
    return Robot.from_strings(urdf, joint_limits=limits and {"j": limits})


def test_the_tensor_is_turned_into_the_links_axes():
    robot = arm(f'<inertial><origin xyz="1 2 3" rpy="0 0 {np.pi / 2}"/><mass value="4"/>{MOMENTS}</inertial>')
    inertia = robot.links["arm"].inertia
    assert (inertia.mass, inertia.centre.tolist()) == (4, [1, 2, 3])
    np.testing.assert_allclose(inertia.tensor, [[2, 0, 0], [0, 1, 0.5], [0, 0.5, 3]], atol=1e-12)
    assert robot_hash(robot) == robot_hash(arm(effort="0"))


@pytest.mark.parametrize("inside", ["", '<mass value="1"/>', f'<mass value="-1"/>{MOMENTS}', f"<mass/>{MOMENTS}"])
def test_a_malformed_inertial_loads_and_is_told_from_an_absent_one(inside):
    links = arm(f"<inertial>{inside}</inertial>").links
    assert links["arm"].inertia is None
    assert links["arm"].inertia_error
    assert not links["base"].inertia_error


@pytest.mark.parametrize(
    ("effort", "limits", "expected"),
    [
        ("7", None, 7),
        ("0", None, None),
        ("strong", None, None),
        ("7", {"has_effort_limits": True, "max_effort": 5}, 5),
        ("7", {"has_effort_limits": True, "max_effort": "strong"}, None),
        ("7", {"has_effort_limits": False, "max_effort": 0}, 7),
    ],
)
def test_effort(effort, limits, expected):
    assert arm(effort=effort, limits=limits).joints["j"].effort == expected
