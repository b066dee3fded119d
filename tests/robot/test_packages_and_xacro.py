import pytest

from armtd_safety import InputError, Robot
from support.robot_files import BOX, SRDF, binary_stl, mesh, urdf, write

PACKAGE = "<package><name>parts</name></package>"
FROM_PACKAGE = urdf(mesh("package://parts/meshes/a.stl"))
LIMITS = "joint_limits: {swing: {has_acceleration_limits: true, max_acceleration: 4}}"
GROUP = '<robot name="arm"><group name="all"><joint name="swing"/></group></robot>'


@pytest.fixture(autouse=True)
def no_ros(monkeypatch):
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"):
        monkeypatch.delenv(variable, raising=False)


def xacro(text, start=""):
    return text.replace('name="arm">', f'name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">{start}', 1)


@pytest.mark.parametrize(
    ("robot", "package", "named"),
    [
        ("parts/urdf", "parts", False),
        ("parts-main/urdf", "parts-main", True),
        ("robot", "robot/parts", False),
        ("robot", "robot", False),
        ("robot/urdf", "parts", False),
        ("ws/src/cell/urdf", "ws/src/vendor/renamed", True),
    ],
)
def test_packages_around_the_urdf(tmp_path, robot, package, named):
    files = {f"{robot}/a.urdf": FROM_PACKAGE, f"{robot}/a.srdf": SRDF, f"{package}/meshes/a.stl": binary_stl()}
    write(tmp_path, files | ({f"{package}/package.xml": PACKAGE} if named else {}))
    assert Robot.load(tmp_path / robot / "a.urdf").links["arm"].shapes


def test_given_folders_come_before_the_ros_index(tmp_path, monkeypatch):
    write(tmp_path, {"install/share/parts/meshes/a.stl": binary_stl(), "mine/parts/meshes/a.stl": "damaged"})
    with pytest.raises(InputError, match=r"link 'arm'.*package://parts/meshes/a.stl is missing.*--package-path"):
        Robot.from_strings(FROM_PACKAGE, SRDF)
    for variable, folder in (("AMENT_PREFIX_PATH", "install"), ("ROS_PACKAGE_PATH", "install/share")):
        with monkeypatch.context() as patch:
            patch.setenv(variable, str(tmp_path / folder))
            assert Robot.from_strings(FROM_PACKAGE, SRDF).links["arm"].shapes
            with pytest.raises(InputError, match=r"mine.*damaged"):
                Robot.from_strings(FROM_PACKAGE, SRDF, package_paths=[tmp_path / "mine"])


def test_another_packages_mesh_of_the_same_name_is_not_taken(tmp_path):
    files = {"urdf/a.urdf": FROM_PACKAGE, "meshes/a.stl": binary_stl(), "package.xml": PACKAGE.replace("parts", "cell")}
    with pytest.raises(InputError, match="is missing"):
        Robot.load(write(tmp_path, files))


@pytest.mark.parametrize(
    ("files", "found"),
    [
        ({"a.srdf": GROUP, "b.srdf": SRDF}, True),
        ({"other.srdf": GROUP}, True),
        ({"other.srdf": GROUP, "b.urdf": ""}, True),
        ({"other.srdf": GROUP.replace("arm", "leg"), "b.urdf": ""}, False),
    ],
)
def test_a_urdf_takes_only_its_own_srdf(tmp_path, files, found):
    robot = Robot.load(write(tmp_path, {"a.urdf": urdf(), "joint_limits.yaml": LIMITS, **files}) / "a.urdf")
    assert (bool(robot.groups), robot.joints["swing"].acceleration) == (found, 4)


@pytest.mark.parametrize(
    ("files", "name", "message"),
    [
        ({}, "nothing", "there is no robot at"),
        ({}, "", "holds no URDF"),
        ({"a.urdf": "", "b.urdf": ""}, "", r"several URDF files \(a.urdf, b.urdf\)"),
        ({"a.srdf": SRDF}, "a.srdf", "is an SRDF"),
        ({".setup_assistant": "a:\n\tb: 1"}, "", "not valid YAML.*line 2"),
        ({".setup_assistant": "a: 1"}, "", "must give moveit_setup_assistant_config"),
    ],
)
def test_what_is_not_one_robot(tmp_path, files, name, message):
    with pytest.raises(InputError, match=message):
        Robot.load(write(tmp_path, files) / name)


def test_a_moveit_config_package_with_xacro(tmp_path):
    block = BOX.replace("0.1 0.2 0.3", "${side} ${side * 2} $(arg height)")
    start = '<xacro:arg name="height" default="1"/><xacro:include filename="$(find parts)/block.xacro"/>'
    record = """moveit_setup_assistant_config:
      urdf: {package: parts, relative_path: arm.urdf.xacro, xacro_args: "height:=2"}
      srdf: {relative_path: config/arm.srdf}"""
    files = {
        "parts/package.xml": PACKAGE,
        "parts/a.stl": binary_stl(),
        "parts/block.xacro": xacro(
            SRDF.replace("/>", "></robot>"), f'<xacro:macro name="b" params="side">{block}</xacro:macro>'
        ),
        "parts/arm.urdf.xacro": xacro(urdf('<xacro:b side="0.25"/>' + mesh("file://$(find parts)/a.stl")), start),
        "arm_moveit_config/.setup_assistant": record,
        "arm_moveit_config/config/arm.srdf": GROUP,
        "arm_moveit_config/config/joint_limits.yaml": LIMITS,
    }
    config = write(tmp_path, files) / "arm_moveit_config"
    robot = Robot.load(config)
    box, _ = robot.links["arm"].shapes
    assert box.geometry.size.tolist() == [0.25, 0.5, 2]
    assert (robot.groups, robot.joints["swing"].acceleration, robot.warnings) == ({"all": ("swing",)}, 4, ())

    include = '<xacro:include filename="$(find parts)/arm.urdf.xacro"/><xacro:include filename="none*.xacro"/>'
    write(config, {"config/cell.urdf.xacro": xacro('<robot name="arm"></robot>', include)})
    robot = Robot.load(config, xacro_arguments={"height": "3"})
    assert robot.links["arm"].shapes[0].geometry.size[2] == 3
    assert "matched no files" in robot.warnings[0]


def test_an_extension_in_capitals(tmp_path):
    write(tmp_path, {"A.XACRO": xacro(urdf(BOX.replace("0.1 ", "${1 / 2} ")))})
    assert Robot.load(tmp_path).links["arm"].shapes[0].geometry.size[0] == 0.5


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ('<xacro:include filename="$(find nowhere)/a.xacro"/>', "package 'nowhere' is missing"),
        ('<link name="$(arg side)"/>', "--xacro-arg side:=VALUE"),
        ("<xacro:hand/>", "unknown macro name: xacro:hand"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "without end"),
        (
            '<xacro:macro name="m" params="n"><xacro:if value="${n}"><xacro:m n="${n-1}"/><xacro:m n="${n-1}"/>'
            '</xacro:if></xacro:macro><xacro:m n="30"/>',
            "5,000 macro calls",
        ),
    ],
    ids=["package", "argument", "macro", "recursion", "calls"],
)
@pytest.mark.slow
def test_bad_xacro(tmp_path, start, message):
    with pytest.raises(InputError, match=f"a.xacro: xacro failed.*{message}"):
        Robot.load(write(tmp_path, {"a.xacro": xacro(urdf(), start)}))
