"""Each field of a URDF, an SRDF and a limits file is changed in turn. It must reach the proof, be refused or be named
in a warning, unless it is listed here with the reason why it cannot matter."""

import copy
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

from armtd_safety import InputError, Robot
from armtd_safety._model.robot.limits import _KEYS
from armtd_safety._proof.hashes import robot_hash
from support.robot_files import BOX, LIMIT, SRDF, binary_stl, joint, urdf, write

PLACE = '<origin xyz="0.1 0.2 0.3" rpy="0.1 0.2 0.3"/>'
URDF = f"""<robot name="r"><link name="base"/><link name="hand"/><link name="finger"/><link name="wheel"/>
  <link name="arm">
    <inertial>{PLACE}<mass value="1"/><inertia ixx="3" ixy="0.1" ixz="0.2" iyy="4" iyz="0.3" izz="5"/></inertial>
    <visual>{PLACE}<geometry><sphere radius="1"/></geometry></visual>
    <collision name="c">{PLACE}<geometry><box size="1 2 3"/></geometry></collision>
    <collision><origin quat_xyzw="0 0 1 1"/><geometry><sphere radius="1"/></geometry></collision>
    <collision><geometry><cylinder radius="1" length="2"/></geometry></collision>
    <collision><geometry><capsule radius="1" length="2"/></geometry></collision>
    <collision><geometry><mesh filename="package://parts/a.stl" scale="1 2 3"/></geometry></collision>
  </link>
  <joint name="swing" type="revolute"><parent link="base"/><child link="arm"/>{PLACE}<axis xyz="0 1 1"/>
    <limit lower="-1" upper="2" velocity="3" effort="4" acceleration="5" jerk="6"/>
    <dynamics damping="1" friction="1"/><calibration rising="1"/></joint>
  <joint name="wrist" type="prismatic"><parent link="arm"/><child link="hand"/>
    <limit lower="-1.5" upper="1.5" deceleration="2"/>
    <safety_controller soft_lower_limit="-1" soft_upper_limit="1" k_position="1" k_velocity="1"/></joint>
  <joint name="grip" type="revolute"><parent link="hand"/><child link="finger"/>
    <mimic joint="wrist" multiplier="2" offset="1"/></joint>
  <joint name="roll" type="continuous"><parent link="base"/><child link="wheel"/><limit lower="-4" upper="4"/></joint>
  <ros2_control><joint name="swing"><command_interface name="position">
    <param name="min">-1</param><param name="max">2</param></command_interface></joint></ros2_control>
</robot>"""
SEMANTIC = """<robot name="r">
  <virtual_joint name="v" type="fixed" parent_frame="world" child_link="base"/>
  <group name="a"><chain base_link="base" tip_link="arm"/><joint name="wrist"/></group>
  <group name="b"><group name="a"/><link name="wheel"/></group>
  <group_state name="up" group="a"><joint name="swing" value="1"/></group_state>
  <end_effector name="e" parent_link="hand" group="a"/><passive_joint name="grip"/>
  <joint_property joint_name="v" property_name="angular_distance_weight" value="1"/>
  <disable_collisions link1="arm" link2="hand" reason="Adjacent"/><disable_collisions link1="arm" link2="base"/>
  <disable_default_collisions link="wheel"/><enable_collisions link1="wheel" link2="hand"/>
</robot>"""
LIMITS = {
    **{f"has_{kind}_limits": True for kind in ("position", "velocity", "acceleration", "jerk", "effort")},
    **{"min_position": -0.9, "max_position": 1.9, "max_velocity": 1, "max_acceleration": 2, "max_jerk": 3},
    **{"max_effort": 9, "has_deceleration_limits": True, "max_deceleration": -1.5, "angle_wraparound": False},
    **{"has_soft_limits": True, "soft_lower_limit": -0.8, "soft_upper_limit": 1.8, "k_position": 1, "k_velocity": 1},
}

CANNOT_MATTER = {
    "a label": {"robot@name", "robot/link/collision@name", "robot/disable_collisions@reason"},
    "only drawn": {f"robot/link/visual/{end}" for end in ("origin@xyz", "origin@rpy", "geometry/sphere@radius")},
    "the drive's own business": {
        *("robot/joint/calibration@rising", "k_position", "k_velocity"),
        *("robot/joint/safety_controller@k_position", "robot/joint/safety_controller@k_velocity"),
    },
    "a proof of torque says that it leaves friction out": {
        *("robot/joint/dynamics@damping", "robot/joint/dynamics@friction"),
    },
    "the scene says where the base is, however it is held": {"robot/virtual_joint@type"},
    "for MoveIt's planners and its GUI": {
        *(f"robot/end_effector@{name}" for name in ("name", "parent_link", "group")),
        *(f"robot/joint_property@{name}" for name in ("joint_name", "property_name", "value")),
    },
    "the URDF's joint type decides it": {"angle_wraparound"},
    "a range holds whatever this says, as in MoveIt": {"has_position_limits"},
}
#: Where a mere change would break nothing, the value that is to be noticed.
TELLING = {"robot/passive_joint@name": "swing"}


def outcome(package_paths=(), urdf=URDF, srdf=SEMANTIC, limits=None):
    try:
        robot = Robot.from_strings(urdf, srdf, limits, package_paths=package_paths)
    except InputError as error:
        return str(error)
    return robot_hash(robot, True), robot.groups, robot.named_states, robot.virtual_joint, robot.warnings


def changed(text):
    try:
        return " ".join(str(float(word) / 2 + 0.01 * at) for at, word in enumerate(text.split()))
    except ValueError:
        return text + "x"


def variants(text):
    root = ElementTree.fromstring(text)
    pending = [(root, "robot")]
    for element, path in pending:
        pending += [(child, f"{path}/{child.tag}") for child in element]
        for name, value in [] if "ros2_control" in path else [*element.attrib.items()]:
            element.set(name, TELLING.get(f"{path}@{name}", changed(value)))
            yield f"{path}@{name}", ElementTree.tostring(root, "unicode")
            element.set(name, value)
        if element.tag == "param":
            value, element.text = element.text, changed(element.text)
            yield path, ElementTree.tostring(root, "unicode")
            element.text = value


def test_each_field_matters_or_is_known_not_to(tmp_path):
    paths = [write(tmp_path, {"parts/a.stl": binary_stl()})]
    usual = outcome(paths)
    assert usual[-1] == ()
    unnoticed = {field for field, text in variants(URDF) if outcome(paths, urdf=text) == usual}
    unnoticed |= {field for field, text in variants(SEMANTIC) if outcome(paths, srdf=text) == usual}

    assert LIMITS.keys() == _KEYS
    # A field that a stricter one hides is tried without that one.
    hidden_by = {"min_position": "soft", "max_position": "soft", "max_acceleration": "decel"}
    hidden_by["has_acceleration_limits"] = "decel"
    for key, value in LIMITS.items():
        entry = {name: each for name, each in LIMITS.items() if hidden_by.get(key, "?") not in name}
        other = {**entry, key: not value if isinstance(value, bool) else value / 2}
        if outcome(paths, limits={"swing": entry}) == outcome(paths, limits={"swing": other}):
            unnoticed.add(key)
    assert unnoticed == set().union(*CANNOT_MATTER.values())


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (urdf(more=BOX), "<collision> lies inside another element"),
        (urdf(inside=LIMIT + BOX), "joint 'swing': a <collision> lies inside"),
        (urdf(link=BOX + '<link name="tool"/>'), "link 'arm': a <link> lies inside"),
        (urdf(link=BOX + '<origin xyz="0 0 1"/>'), "the <origin> in its <link> is ignored"),
        (urdf(link=BOX.replace('0.3"/>', '0.3"><origin xyz="0 0 1"/></box>')), "the <origin> in its <box> is ignored"),
        (urdf(inside="", kind="continuous", more=LIMIT), "the <limit> in its <robot> is ignored"),
        (urdf(kind="continuous"), "continuous, so its range of -1 to 2 is ignored"),
    ],
)
def test_what_ros_would_skip_is_refused_or_named(text, says):
    assert says in str(outcome(urdf=text, srdf=SRDF))


@pytest.mark.parametrize(
    ("limits", "says"),
    [
        ({"joint_limits": {"swing": {"max_position": 1}}, "cartesian_limits": {}}, "cartesian_limits, which is not"),
        ({"swing": {"soft_upper_limit": 1}}, "lack `has_soft_limits: true`"),
        ({"neck": {"has_soft_limits": True, "soft_upper_limit": 1}}, "make it revolute"),
        ({"my_node": {"ros__parameters": {"joint_limits": {"swing": {"max_position": 1}}}}}, "sets no limit"),
    ],
)
def test_limits_that_cannot_be_used_are_refused_or_named(limits, says):
    text = urdf(more='<link name="head"/>' + joint("neck", "base", "head", "", "continuous"))
    assert says in str(outcome(urdf=text, srdf=SRDF, limits=limits))


@pytest.mark.parametrize(
    "copied", [lambda robot: robot, copy.deepcopy, lambda robot: pickle.loads(pickle.dumps(robot))]
)
def test_nothing_in_a_robot_can_be_changed(copied):
    robot = copied(Robot.load("fetch"))
    states, allowed = robot.named_states, robot.allowed
    for mapping in (robot.links, robot.joints, robot.groups, states, *states.values(), allowed.pairs, allowed.defaults):
        with pytest.raises(TypeError):
            mapping["new"] = None
    hinge, link = robot.joints["elbow_flex_joint"], robot.links["elbow_flex_link"]
    for array in (hinge.origin, hinge.axis, link.inertia.tensor, link.shapes[0].pose, link.shapes[0].geometry.size):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = np.nan
    assert len(repr(robot) + repr(link) + repr(hinge)) < 400
