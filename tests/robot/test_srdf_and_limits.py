import pytest

from armtd_safety import InputError, Robot
from support.robot_files import LIMIT, SRDF, joint, urdf

TREE = urdf(
    more='<link name="hand"/><link name="tip"/><link name="finger"/><link name="head"/>'
    + joint("wrist", "arm", "hand")
    + joint("flange", "hand", "tip", "", "fixed")
    + joint("grip", "tip", "finger", LIMIT + '<mimic joint="wrist"/>')
    + joint("neck", "base", "head", "", "continuous")
)


def with_srdf(inside):
    return Robot.from_strings(TREE, f'<robot name="arm">{inside}</robot>')


def limited(name="swing", **entry):
    return Robot.from_strings(TREE, SRDF, {"joint_limits": {name: entry}})


def test_groups_hold_the_joints_that_can_be_commanded():
    robot = with_srdf(
        '<group name="all"><group name="look"/><group name="arm"/><joint name="gone"/></group>'
        '<group name="arm"><chain base_link="base" tip_link="finger"/></group>'
        '<group name="look"><link name="head"/></group>'
        '<group name="across"><chain base_link="head" tip_link="arm"/></group>'
        '<group_state group="arm" name="up"><joint name="swing" value="1"/><joint name="flange"/></group_state>'
    )
    assert robot.groups == {
        "all": ("swing", "wrist", "neck"),
        "arm": ("swing", "wrist"),
        "look": ("neck",),
        "across": ("swing", "neck"),
    }
    assert robot.named_states == {("arm", "up"): {"swing": 1}}
    assert robot.warnings == ("the SRDF's group all names gone, which does not exist",)


def test_pairs_follow_moveits_order():
    allowed = with_srdf(
        '<disable_collisions link1="head" link2="tip"/><enable_collisions link1="tip" link2="head"/>'
        '<enable_collisions link1="head" link2="hand"/><disable_default_collisions link="head"/>'
        '<disable_collisions link1="arm" link2="table"/>'
    ).allowed
    assert [allowed.allows("head", other) for other in ("tip", "hand", "arm")] == [True, False, True]
    assert not allowed.allows("base", "arm")
    assert not allowed.allows("arm", "table")


@pytest.mark.parametrize(("child", "frame"), [("base", "world"), ("arm", "base")])
def test_a_virtual_joint_counts_only_at_the_root(child, frame):
    robot = with_srdf(f'<virtual_joint name="v" type="fixed" parent_frame="/world" child_link="{child}"/>')
    assert (robot.planning_frame, bool(robot.warnings)) == (frame, child != "base")


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        ('<enable_collision link1="a" link2="b"/>', "did you mean 'enable_collisions'"),
        ('<enable_collisions link1="a"/>', "needs link2"),
        ('<group name="a"><group name="a"/></group>', "holds itself"),
        ('<link name="a"/>', "it is a URDF"),
    ],
)
def test_a_bad_srdf(inside, message):
    with pytest.raises(InputError, match=f"the SRDF.*{message}"):
        with_srdf(inside)


@pytest.mark.parametrize(
    ("entry", "field", "expected"),
    [
        ({"has_velocity_limits": True, "max_velocity": 5}, "velocity", 5),
        ({"has_velocity_limits": False, "max_velocity": 5}, "velocity", None),
        ({"has_velocity_limits": True}, "velocity", 3),
        ({"has_acceleration_limits": True, "max_acceleration": "1e-1"}, "acceleration", 0.1),
        ({"has_acceleration_limits": True, "max_acceleration": 0}, "acceleration", None),
        ({"has_jerk_limits": True, "max_jerk": 7}, "jerk", 7),
        ({"has_position_limits": False, "min_position": -4}, "lower", -4),
        ({"has_soft_limits": True, "soft_upper_limit": 1.5}, "upper", 1.5),
        (
            {"has_acceleration_limits": True, "max_acceleration": 4, "has_deceleration_limits": True}
            | {"max_deceleration": -2},
            "acceleration",
            2,
        ),
    ],
)
def test_limits_lie_over_the_urdfs(entry, field, expected):
    assert getattr(limited(**entry).joints["swing"], field) == expected


def test_limits_load_bare_or_as_a_parameter_file():
    bare = {"swing": {"max_position": 0.5}}
    for document in (bare, {"/**": {"ros__parameters": {"robot_description_planning": {"joint_limits": bare}}}}):
        assert Robot.from_strings(TREE, SRDF, document).joints["swing"].upper == 0.5


def test_a_joint_that_lost_its_indent_is_an_error():
    with pytest.raises(InputError, match="'swing' stands beside joint_limits"):
        Robot.from_strings(TREE, SRDF, {"joint_limits": None, "swing": {"max_position": 0.5}})


def test_limits_that_are_not_used_are_reported():
    robot = limited(max_velocity=1)
    assert robot.joints["swing"].velocity == 3
    assert "lacks `has_velocity_limits: true`" in robot.warnings[0]
    assert "no max_jerk" in limited(has_jerk_limits=True).warnings[0]
    limits = {"swing": {"max_position": 1}, "wirst": {"max_position": 1}}
    assert "wirst" in Robot.from_strings(TREE, SRDF, limits).warnings[0]


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("swing", {"max_velocty": 1}, "did you mean 'max_velocity'"),
        ("swing", {"speed": 1}, "unknown key 'speed'"),
        ("swing", {"has_velocity_limits": "no"}, "true or false"),
        ("swing", {"has_velocity_limits": True, "max_velocity": float("nan")}, "finite"),
        ("swing", {"has_velocity_limits": True, "max_velocity": -1}, "above 0"),
        ("swing", {"min_position": 3}, "above max_position"),
        ("neck", {"max_position": 1}, "make it revolute"),
    ],
)
def test_bad_limits(name, entry, message):
    with pytest.raises(InputError, match=f"joint '{name}'.*{message}"):
        limited(name, **entry)
