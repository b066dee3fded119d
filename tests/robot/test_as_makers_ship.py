"""Small robots with each of the quirks that makers' packages have."""

import math

import pytest

from armtd_safety import InputError, Robot, SafetyFilter, Trajectory
from armtd_safety._proof.hashes import robot_hash
from support.command import armtd  # noqa: F401
from support.robot_files import BOX, LIMIT, SRDF, binary_stl, joint, mesh, urdf, write

XACRO = '<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">'
HAND = f'<link name="hand">{BOX}</link>' + joint("wrist", "arm", "hand")
TWO_JOINTS = urdf(more=HAND)


def limits(**accelerations):
    entries = {name: {"has_acceleration_limits": True, "max_acceleration": a} for name, a in accelerations.items()}
    return str({"joint_limits": entries})


def accelerations(robot):
    return [each.acceleration for each in robot.joints.values()]


def test_the_srdf_and_the_limits_come_from_another_package(tmp_path):
    files = {
        "description/arm.urdf": TWO_JOINTS,
        "description/joint_limits.yaml": "joint_limits: {swing: {max_position: !degrees 90}}",
        "config/package.xml": "<name>arm_moveit_config</name>",
        "config/a.srdf.xacro": f'{XACRO}<group name="$(arg group)"><joint name="swing"/></group></robot>',
        "config/fast.yaml": limits(swing=4, wrist=5),
        "slow.yaml": limits(wrist=1),
    }
    robot = Robot.load(
        "package://description/arm.urdf",
        package_paths=[write(tmp_path, files)],
        xacro_arguments={"group": "all"},
        srdf="package://arm_moveit_config/a.srdf.xacro",
        joint_limits=["package://arm_moveit_config/fast.yaml", tmp_path / "slow.yaml"],
        allow_collisions=[("arm", "hand")],
    )
    assert (robot.groups, accelerations(robot), robot.warnings) == ({"all": ("swing",)}, [4, 1], ())
    assert robot.joints["swing"].upper == math.pi / 2
    assert robot.allowed.allows("hand", "arm")


def test_srdf_none_passes_over_the_ones_that_are_there(tmp_path):
    robot = Robot.load(write(tmp_path, {"a.urdf": TWO_JOINTS, "b.srdf": SRDF, "c.srdf": SRDF}), srdf="none")
    assert robot.description.guessed_pairs == (("arm", "hand"),)


@pytest.mark.parametrize(
    ("given", "expected", "warned"),
    [(9, [4, 9], False), (1, [4, 1], True), ({"wrist": 2, "*": 9}, [4, 2], False), ({"swing": 9}, [4, None], True)],
)
def test_max_acceleration_fills_only_the_gaps(given, expected, warned):
    entry = {"swing": {"has_acceleration_limits": True, "max_acceleration": 4}}
    robot = Robot.from_strings(TWO_JOINTS, SRDF, entry, max_acceleration=given)
    assert (accelerations(robot), bool(robot.warnings)) == (expected, warned)


@pytest.mark.parametrize(
    ("keywords", "says"),
    [
        ({"max_acceleration": 0}, "above 0"),
        ({"max_acceleration": math.nan}, "finite"),
        ({"max_acceleration": {"wirst": 1}}, "did you mean 'wrist'"),
        ({"allow_collisions": ["arm:hadn"]}, "did you mean 'hand'"),
        ({"allow_collisions": ["arm", "hand"]}, "A:B"),
        ({"allow_collisions": [("arm", "arm")]}, "different links"),
        ({"xacro_arguments": {"gripper": True}}, "reads the xacro argument 'gripper'"),
        ({"srdf": "package://nowhere/a.srdf"}, "'nowhere' is missing"),
        ({"joint_limits": "absent.yaml"}, "no such file"),
        ({"joint_limits": {"left_swing": {"max_position": 1}}}, "sets no limit: it names left_swing"),
        ({"joint_limits": {"swing": {"limit": {"lower": 1}}}}, "only MoveIt's keys are read"),
        ({"joint_limits": {"joint_names": ["swing"], "maximum_velocities": [1, 2]}}, "same length"),
    ],
)
def test_bad_keywords(tmp_path, keywords, says):
    with pytest.raises(InputError, match=says):
        Robot.load(write(tmp_path, {"a.urdf": TWO_JOINTS}), **keywords)


def test_a_file_that_is_found_and_sets_nothing_is_named(tmp_path):
    robot = Robot.load(write(tmp_path, {"a.urdf": urdf(), "a.srdf": SRDF, "joint_limits.yaml": limits(other=1)}))
    assert "joint_limits.yaml: it sets no limit" in robot.warnings[0]


def test_limits_as_lists_with_a_prefix():
    names = ["$(arg prefix)swing", "$(arg prefix)wrist"]
    lists = {"joint_names": names, "maximum_velocities": [0.5, 0.6], "maximum_accelerations": [1, 10]}
    robot = Robot.from_strings(TWO_JOINTS, SRDF, lists)
    assert (accelerations(robot), robot.joints["wrist"].velocity) == ([1, 10], 0.6)


def test_xacro_with_a_limits_file_of_its_own_and_a_misspelt_argument(tmp_path):
    start = (
        f'{XACRO}<xacro:arg name="gripper" default="false"/><xacro:if value="$(arg gripper)">$(arg fingers)</xacro:if>'
        '<xacro:property name="own" value="${xacro.load_yaml(\'joint_limits.yaml\')}"/>'
    )
    text = urdf(inside=LIMIT.replace('"3"', '"${own.A1.velocity}"')).replace('<robot name="arm">', start)
    folder = write(tmp_path, {"a.urdf.xacro": text, "a.srdf": SRDF, "joint_limits.yaml": "A1: {velocity: 7}"})
    robot = Robot.load(folder, xacro_arguments={"fingers": 2})
    assert (robot.joints["swing"].velocity, robot.warnings) == (7, ())
    with pytest.raises(InputError, match=r"'griper' \(did you mean 'gripper'"):
        Robot.load(folder, xacro_arguments={"griper": True})


def test_a_setup_assistant_record_and_meshes_from_the_makers_machine(tmp_path):
    record = """moveit_setup_assistant_config:
      urdf: {package: parts, relative_path: a.urdf, xacro_args: "--inorder "}
      control_xacro: {command: [position]}
      control_xacro: {command: [position]}"""
    text = urdf(mesh("file:///home/maker/ws/install/parts/share/parts/meshes/a.stl") + mesh("meshes\\a.stl"))
    write(tmp_path, {"config/.setup_assistant": record, "parts/a.urdf": text, "parts/meshes/a.stl": binary_stl()})
    assert len(Robot.load(tmp_path / "config").links["arm"].shapes) == 2


def test_all_that_is_missing_is_told_at_once(tmp_path):
    with pytest.raises(InputError, match=r"package://one/a.stl is missing.*2 more, from package://one, package://two"):
        Robot.from_strings(urdf("".join(mesh(f"package://{name}.stl") for name in ("one/a", "one/b", "two/a"))))
    write(tmp_path, {"a.xacro": f'{XACRO}<link name="$(arg name)$(arg type)"/></robot>'})
    with pytest.raises(InputError, match="--xacro-arg name:=VALUE --xacro-arg type:=VALUE"):
        Robot.load(tmp_path)
    with pytest.raises(InputError, match=r"acceleration limit for swing, wrist; give --max-acceleration"):
        SafetyFilter(Robot.from_strings(TWO_JOINTS)).certify(Trajectory(["swing", "wrist"], [[0, 0], [1, 1]], [0, 9]))


def test_the_guess_finds_a_link_inside_its_neighbours_mesh(tmp_path):
    ball = '<collision><geometry><sphere radius="0.01"/></geometry></collision>'
    inner = f'<link name="inner">{ball}</link>' + joint("spin", "arm", "inner", f'<origin xyz="0.2 0.2 0.2"/>{LIMIT}')
    robot = Robot.load(write(tmp_path, {"a.urdf": urdf(mesh("a.stl"), more=inner), "a.stl": binary_stl()}))
    assert SafetyFilter(robot).certify(Trajectory(["swing", "spin"], [[0, 0]]))


def test_the_robot_command(armtd, tmp_path):  # noqa: F811
    """The slider is inside the hand at 0, and clear of it and of the arm at 1."""
    slider = f'<link name="slider">{BOX}</link>' + joint("x", "hand", "slider", LIMIT, "prismatic")
    write(tmp_path, {"maker/a.urdf": urdf(more=HAND + slider)})
    flags = f"robot --robot {tmp_path}/maker/a.urdf"
    shown = armtd(flags).out
    assert "no acceleration limit for swing, wrist, x; give --max-acceleration" in shown
    assert "--allow-collision arm:slider --allow-collision hand:slider" in shown
    record = armtd(f"{flags} --pose x=1 --max-acceleration 2 --max-acceleration x=3 --json").json
    assert (record["missing"], record["touching"]) == ("", [{"links": ["arm", "hand"], "allowed": True}])
    assert [each["acceleration"] for each in record["joints"].values()] == [2, 2, 3]

    assert armtd(f"{flags} --allow-collision hand:slider --save-srdf saved.srdf").status == 0
    guessed = Robot.load(tmp_path / "maker", allow_collisions=["hand:slider"])
    assert robot_hash(Robot.load(tmp_path / "maker", srdf="saved.srdf")) == robot_hash(guessed)
    for bad in ("--save-srdf saved.srdf", "--pose y=1", "--pose x=far", "--pose home"):
        assert armtd(f"{flags} {bad}").status == 2
