"""The node's parameters that describe the robot, from ROS's command line to the filter service's verdict."""

import pytest

from armtd_safety import InputError, Trajectory
from armtd_safety.extend import fill_message
from support.moveit import JOINTS, SRDF, URDF, post, sweep

pytestmark = pytest.mark.slow

#: The boom as a xacro file, with a mast in its way and an argument that moves the mast.
MAST = """<xacro:arg name="mast_x" default="5"/>
  <link name="mast"><collision><geometry><box size="0.1 0.1 2"/></geometry></collision></link>
  <joint name="foot" type="fixed"><parent link="base"/><child link="mast"/><origin xyz="$(arg mast_x) 0.3 0"/></joint>
</robot>"""
XACRO = URDF.replace("<robot ", '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" ').replace("</robot>", MAST)
NEAR_MAST = "xacro_arguments:=['mast_x:=0.7']"
LIMITED = "max_acceleration:=2"


@pytest.fixture(scope="module")
def sandbox(dds_rig):
    from armtd_adapters.ros._simulator.sandbox import Sandbox

    with Sandbox() as sandbox:
        yield sandbox


@pytest.fixture
def service(sandbox, tmp_path):
    """Reads parameters as the node does at start-up, and gives the filter service of that node."""
    import rclpy

    from armtd_adapters.ros._wiring.parameters import read_robot, read_settings
    from armtd_adapters.ros._wiring.service import answer
    from armtd_msgs.srv import FilterTrajectory

    (tmp_path / "boom.urdf.xacro").write_text(XACRO)
    (tmp_path / "boom.srdf").write_text(SRDF)

    def start(*parameters):
        words = [word for each in (f"robot:={tmp_path}/boom.urdf.xacro", *parameters) for word in ("-p", each)]
        options = {"automatically_declare_parameters_from_overrides": True, "start_parameter_services": False}
        node = rclpy.create_node("armtd", context=sandbox.node.context, cli_args=["--ros-args", *words], **options)
        try:
            settings = read_settings(node)
            safety = settings.safety_filter(read_robot(node, settings))
        finally:
            node.destroy_node()

        def call(motion, **values):
            values |= {"trajectory": motion.to_message(), "certify_only": True}
            response = answer(safety, settings, fill_message(FilterTrajectory.Request(), values))
            return f"{response['outcome']}: {response['reason']}"

        return call

    return start


def nudge(joint, acceleration):
    """A cubic of one second, whose acceleration peaks at the given one."""
    end = [acceleration / 6 * (name == joint) for name in JOINTS]
    return Trajectory(JOINTS, [[0, 0, 0], end], [0, 1], [[0, 0, 0]] * 2)


def test_xacro_arguments_shape_the_robot_and_allow_collisions_frees_only_its_pair(service):
    assert service(LIMITED)(sweep()).startswith("certified")
    verdict = service(LIMITED, NEAR_MAST)(sweep())
    assert verdict.startswith("rejected")
    assert "mast" in verdict

    call = service(LIMITED, NEAR_MAST, "allow_collisions:=['boom:mast']")
    assert call(sweep()).startswith("certified")
    assert "post" in call(sweep(), scene={"world": {"collision_objects": [post()]}})
    # A caller such as MoveIt need not know of the pair.
    assert call(sweep(), robot={"srdf": SRDF}).startswith("certified")


@pytest.mark.parametrize("source", ["files", "descriptions"])
def test_srdf_takes_the_place_of_the_robots_own(service, tmp_path, source):
    loose = SRDF.replace("</robot>", '<disable_collisions link1="boom" link2="mast"/></robot>')
    strict = tmp_path / "elsewhere" / "strict.srdf"
    strict.parent.mkdir()
    strict.write_text(SRDF)
    (tmp_path / "boom.srdf").write_text(loose)
    urdf = URDF.replace("</robot>", MAST.partition("\n")[2].replace("$(arg mast_x)", "0.7"))
    texts = {"robot_description": urdf, "robot_description_semantic": loose}
    described = ["robot:=''", *(f"{name}:='{' '.join(text.split())}'" for name, text in texts.items())]
    parameters = [LIMITED, *(described if source == "descriptions" else [NEAR_MAST])]

    assert service(*parameters)(sweep()).startswith("certified")
    for srdf in (strict, "none"):
        verdict = service(*parameters, f"srdf:={srdf}")(sweep())
        assert (verdict.startswith("rejected"), "mast" in verdict) == (True, True), verdict


@pytest.mark.parametrize(
    ("value", "pan", "lift"),
    [("2", 2, 2), ("1.5", 1.5, 1.5), ("[1.5]", 1.5, 1.5), ("['1.5', 'lift=0.5']", 1.5, 0.5)],
)
def test_max_acceleration_is_what_is_proven(service, value, pan, lift):
    call = service(f"max_acceleration:={value}")
    for joint, limit in (("pan", pan), ("lift", lift)):
        assert call(nudge(joint, 0.95 * limit)).startswith("certified")
        assert "acceleration" in call(nudge(joint, 1.05 * limit))


def test_max_acceleration_does_not_loosen_a_files_limit(service, tmp_path):
    limits = "joint_limits: {pan: {has_acceleration_limits: true, max_acceleration: 0.5}}"
    (tmp_path / "joint_limits.yaml").write_text(limits)
    call = service(LIMITED)
    assert "acceleration" in call(nudge("pan", 1.0))
    assert call(nudge("lift", 1.0)).startswith("certified")


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("srdf:=absent.srdf", "absent.srdf"),
        ("max_acceleration:=fast", "JOINT=A"),
        ("max_acceleration:=['elbow=1']", "elbow"),
        ("max_acceleration:=-1", "-1"),
        ("allow_collisions:=['boom:crane']", "crane"),
        ("allow_collisions:=boom", "A:B"),
        ("xacro_arguments:=['mast_y=1']", "mast_y"),
        ("xacro_arguments:=mast_x", "NAME=VALUE"),
        ("xacro_arguments:=['mast_x=1', 'mast_x=2']", "twice"),
    ],
)
def test_a_slip_stops_the_node_from_starting(service, parameter, words):
    with pytest.raises(InputError, match=words):
        service(parameter)
