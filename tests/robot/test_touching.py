import numpy as np
import pytest

from armtd_safety import Robot, SafetyFilter, Trajectory
from support.robot_files import joint

AROUND_Z = '<axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="1"/>'


def rod(name, start):
    box = f'<origin xyz="{start + 0.5} 0 0"/><geometry><box size="1 0.1 0.1"/></geometry>'
    return f'<link name="{name}"><collision>{box}</collision></link>'


def test_with_no_srdf_only_links_that_always_touch_are_let_off():
    """`b` overlaps `a` at their hinge, and `c` turns 2 mm above `b`. `d` stands off, but can fold onto `c`."""
    robot = Robot.from_strings(
        f'<robot name="rods">{rod("a", 0)}{rod("b", -0.05)}{rod("c", -0.05)}{rod("d", 0.2)}'
        + joint("ab", "a", "b", '<origin xyz="1 0 0"/>' + AROUND_Z)
        + joint("bc", "b", "c", '<origin xyz="0.9 0 0.102"/>' + AROUND_Z)
        + joint(
            "cd", "c", "d", '<origin xyz="0.95 0 0"/>' + AROUND_Z.replace('lower="-3" upper="3" ', ""), "continuous"
        )
        + "</robot>"
    )
    assert robot.allowed.pairs == {frozenset("ab"): True, frozenset("bc"): True}
    (warning,) = robot.warnings
    assert warning.startswith("there is no SRDF")
    assert warning.endswith("a and b, b and c")


@pytest.mark.parametrize("height", [0, 0.05, 0.38])
@pytest.mark.parametrize("tucked", [True, False])
def test_the_built_in_fetch_is_free_tucked_and_stretched(height, tucked):
    robot = Robot.load("fetch")
    arm = np.array([robot.named_states["arm", "tucked"][name] for name in robot.groups["arm"]]) * tucked
    assert SafetyFilter(robot).certify(Trajectory(robot.groups["arm_with_torso"], [[height, *arm]])).collision_free


@pytest.mark.parametrize("from_files", [False, True])
def test_touching_is_judged_over_the_range_that_the_joint_limits_give(tmp_path, from_files):
    """The slider grazes one stop where the URDF holds it, and runs into the other in the range that overrides that."""

    def ball(x):
        return f'<collision><origin xyz="{x} 0 0"/><geometry><sphere radius="0.1"/></geometry></collision>'

    text = f"""<robot name="r"><link name="stops">{ball(-0.203)}{ball(1)}</link><link name="slider">{ball(0)}</link>
      <joint name="x" type="prismatic"><parent link="stops"/><child link="slider"/><limit velocity="1" effort="1"/>
      </joint></robot>"""
    limits = {"x": {"min_position": 0, "max_position": 1}}
    (tmp_path / "r.urdf").write_text(text)
    (tmp_path / "joint_limits.yaml").write_text(f"joint_limits: {limits}")
    robot = Robot.load(tmp_path) if from_files else Robot.from_strings(text, None, limits)
    assert not SafetyFilter(robot).certify(Trajectory(["x"], [[0.9]])).collision_free
