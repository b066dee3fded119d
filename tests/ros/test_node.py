"""The node's ROS surface over real DDS: parameters, topics, the filter service, diagnostics and markers."""

import json
import os
import struct
import subprocess
import sys
import warnings
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import yaml

from armtd_adapters.ros._results import Code
from armtd_adapters.ros._settings import Settings
from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import CONFIGS, fill_message
from support.ros_judge import Crate, Judge
from support.ros_scenarios import ARM, IN_THE_WAY, RIGHT, TOO_LATE, plan, reached

pytestmark = pytest.mark.slow
ARMTD = Path(sys.executable).with_name("armtd")
CRATE = Crate("crate", *IN_THE_WAY)
NEARBY = RIGHT + np.array([0.1, 0, 0, 0, 0, 0, 0])


def subscribe(rig, kind, topic):
    messages = []
    subscription = rig.node.create_subscription(kind, topic, messages.append, 10)
    rig.wait(subscription.get_publisher_count, topic)
    return messages


def publisher(rig, kind, topic):
    made = rig.node.create_publisher(kind, topic, 10)
    rig.wait(made.get_subscription_count, topic)
    rig.listen(0.2)
    return lambda values: made.publish(fill_message(kind(), values))


@pytest.fixture(scope="module")
def rig(dds_rig):
    """With no MoveIt, and never replacing."""
    with dds_rig("ros2_control", mode="retime", scene_source="topics", sensor_timeout=600.0) as rig:
        from moveit_msgs.msg import PlanningScene

        rig.wait_for_status("no scene yet")
        rig.first_verdict = rig.run(plan())[0]
        rig.publish_whole = publisher(rig, PlanningScene, "planning_scene")
        yield rig


@pytest.fixture
def empty_room(rig):
    rig.publish_whole({})
    rig.reset(RIGHT)
    return rig


def test_with_no_scene_yet_it_refuses(rig):
    assert "no scene yet" in rig.first_verdict.text


def test_feedback_diagnostics_and_the_reach_set(empty_room):
    from visualization_msgs.msg import MarkerArray

    rig = empty_room
    arrays = subscribe(rig, MarkerArray, "armtd/reach_set")
    (result,) = rig.run(plan())
    reached(rig, result)
    assert rig.feedback[-1].joint_names == ARM
    assert rig.feedback[0].actual.positions[0] < -1 < 1 < rig.feedback[-1].actual.positions[0]
    rig.wait_for_status("idle")
    values = {entry.key: entry.value for entry in rig.status.values}
    assert values["last_result"] == result.text
    assert int(values["renewals"]) >= len(rig.record().goals)
    boxes = [marker for array in arrays for marker in array.markers if marker.ns == "gripper_link"]
    assert {box.header.frame_id for box in boxes} == {"base_link"}
    # The gripper sweeps around the shoulder at arm's length.
    assert all(0.8 < np.hypot(box.pose.position.x, box.pose.position.y) < 1.2 for box in boxes)


def test_collision_objects_and_a_refusals_witness(empty_room):
    from moveit_msgs.msg import CollisionObject
    from visualization_msgs.msg import MarkerArray

    rig = empty_room
    arrays, publish = subscribe(rig, MarkerArray, "armtd/witness"), publisher(rig, CollisionObject, "collision_object")
    publish(CRATE.message() | {"header": {"frame_id": "nowhere"}})
    rig.wait_for_status("'nowhere' is unknown")
    publish(CRATE.message())
    rig.wait_for_status("idle")
    (result,) = rig.run(plan())
    assert (result.code, '"crate"' in result.text, rig.record().goals) == (Code.INVALID_GOAL, True, [])
    (contact,) = rig.wait(lambda: [m for array in arrays[-1:] for m in array.markers if m.ns == "contact"], "a marker")
    assert [getattr(contact.pose.position, axis) for axis in "xyz"] == pytest.approx(CRATE.centre, abs=0.2)


def test_what_the_gripper_carries_counts(empty_room):
    from moveit_msgs.msg import AttachedCollisionObject

    rig, post = empty_room, Crate("post", (1.4, 0, 0.8), (0.05, 0.05, 1.0))
    rig.publish_whole({"world": {"collision_objects": [post.message()]}})
    rod = Crate("rod", (0.3, 0, 0), (0.4, 0.02, 0.02)).message() | {"header": {"frame_id": "gripper_link"}}
    publish = publisher(rig, AttachedCollisionObject, "attached_collision_object")
    publish({"link_name": "gripper_link", "object": rod})
    rig.listen(0.5)
    (result,) = rig.run(plan())
    assert "rod" in result.text
    assert "post" in result.text
    publish({"link_name": "gripper_link", "object": {"id": "rod", "operation": 1}})
    rig.listen(0.5)


def test_an_octomap_in_the_scene(empty_room):
    """One occupied cell of 20 cm, whose corner is the map's origin: child 7 of the root, then child 0 all the way."""
    words = [3 << 14, *[3] * 14, 2]
    data = np.frombuffer(struct.pack("<16H", *words), np.int8).tolist()
    octomap = {"binary": True, "id": "OcTree", "resolution": 0.2, "data": data}
    origin = {"position": [0.6, 0.6, 0.62], "orientation": [0, 0, 0, 1]}
    empty_room.publish_whole({"world": {"octomap": {"origin": origin, "octomap": octomap}}})
    empty_room.listen(0.5)
    assert "<octomap>" in empty_room.run(plan())[0].text


def test_a_point_cloud_in_a_camera_frame(empty_room):
    from sensor_msgs.msg import PointCloud2

    rig, frame = empty_room, "head_camera_depth_optical_frame"
    poses = Robot.load("fetch").link_poses(dict(zip(ARM, RIGHT, strict=True)))
    publish = publisher(rig, PointCloud2, "armtd/points")

    def show(*points):
        local = [(np.linalg.inv(poses[frame]) @ [*point, 1])[:3] for point in points]
        data = np.array([*local, [np.nan] * 3], np.float32)
        layout = [{"name": axis, "offset": 4 * index, "datatype": 7, "count": 1} for index, axis in enumerate("xyz")]
        sizes = {"height": 1, "width": len(data), "point_step": 12, "row_step": data.nbytes}
        for _ in range(3):  # the topic is best effort
            publish({"header": {"frame_id": frame}, "fields": layout, "data": data.tobytes(), **sizes})
            rig.listen(0.2)

    own = poses["forearm_roll_link"][:3, 3]
    show(own, (0.7, 0.0, 0.786))
    assert "<points>" in rig.run(plan())[0].text
    show(own)
    reached(rig, *rig.run(plan(RIGHT, NEARBY)), NEARBY)


def call_filter(rig, **values):
    from armtd_msgs.srv import FilterTrajectory

    if not hasattr(rig, "filter"):
        rig.filter = rig.node.create_client(FilterTrajectory, "armtd/filter")
    rig.wait(rig.filter.service_is_ready, "the filter service")
    future = rig.filter.call_async(fill_message(FilterTrajectory.Request(), values))
    rig.wait(future.done, "the filter's answer")
    return future.result()


@pytest.mark.parametrize(
    ("call", "outcome", "words"),
    [
        (plan(load=0.7), "certified", ""),
        (plan(), "retimed", "limit"),
        (plan(certify_only=True), "rejected", "limit"),
        (plan(load=0.7, request={"max_velocity_scaling_factor": 0.2}), "retimed", "velocity"),
        (plan(scene={"world": {"collision_objects": [CRATE.message()]}}), "rejected", "crate"),
        (plan(scene={"is_diff": True}), "invalid", "diff"),
        (plan(robot={"name": "panda"}), "invalid", "another robot"),
        ({}, "invalid", "trajectory"),
    ],
)
def test_the_filter_service(rig, call, outcome, words):
    response = call_filter(rig, **call)
    assert (response.outcome, words in response.reason) == (outcome, True), response.reason
    assert bool(response.trajectory.points) == (outcome in ("certified", "retimed"))
    if response.trajectory.points:
        assert SafetyFilter(Robot.load("fetch")).certify(Trajectory.from_message(response.trajectory))
        assert json.loads(response.certificate)["version"] >= 1


def test_a_launch_as_on_a_robot(dds_rig, tmp_path):
    """The robot from a topic and parameters, the scene from a file, a namespace, remappings, and the torso too."""
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from std_msgs.msg import String

    folder, scene = CONFIGS / "fetch", tmp_path / "scene.yaml"
    scene.write_text(json.dumps({"world": {"collision_objects": [CRATE.message()]}}))
    parameters = {
        "robot_description_semantic": (folder / "fetch.srdf").read_text(),
        "robot_description_planning": yaml.safe_load((folder / "joint_limits.yaml").read_text()),
        "scene_file": str(scene),
        "scene_source": "topics",
        "controller_timeout": 1,
    }
    rules = [
        "__ns:=/cell",
        "joint_states:=/joint_states",
        "robot_description:=/description",
        "armtd/filter:=/armtd/filter",
    ]
    rules += ["armtd/follow_joint_trajectory:=/armtd/follow_joint_trajectory"]
    rules += ["arm_with_torso_controller/follow_joint_trajectory:=/real/follow_joint_trajectory"]
    arguments = ["-p", "robot:=''", *(word for rule in rules for word in ("-r", rule))]
    simulator = {"controller": "real"}
    with dds_rig("fetch_ros2", "fetch", "arm_with_torso", simulator, arguments, **parameters) as rig:
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        rig.node.create_publisher(String, "/description", latched).publish(
            String(data=(folder / "fetch.urdf").read_text())
        )
        start, end = np.r_[0.05, NEARBY], np.r_[0.1, RIGHT]
        rig.reset(start)
        reached(rig, *rig.run(plan(start, end, names=rig.names)), end)
        assert Judge().faults(rig.record(), [CRATE]) == []
        assert "/cell/arm_controller/follow_joint_trajectory is absent" in rig.run(plan())[0].text
        response = call_filter(rig, **plan(scene={"world": {"collision_objects": [CRATE.message()]}}))
        assert response.outcome == "replaced"
        assert SafetyFilter(Robot.load("fetch"), Scene.load(scene)).certify(
            Trajectory.from_message(response.trajectory)
        )
        assert rig.stop("gate") == 0
        assert "Traceback" not in rig.log("gate")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--ros-args", "-p", "robot:=fetch", "-p", "tracking_eror:=0.01"], "did you mean 'tracking_error'"),
        (["--ros-args", "-p", "robot:=fetch", "-p", "delivery_time:=soon"], "give a number"),
        (["--robot", "fetch"], "after --ros-args"),
    ],
)
def test_bad_arguments_exit_2(rig, monkeypatch, words, message):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(rig.domain))
    done = subprocess.run([ARMTD, "ros", *words], capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, message in " ".join(done.stderr.split())) == (2, True), done.stderr
    assert "Traceback" not in done.stderr


def test_the_demo(dds_rig):
    done = subprocess.run([ARMTD, "ros", "demo"], capture_output=True, text=True, timeout=120, check=False)
    if os.getloadavg()[0] > 2 * os.cpu_count() and any(words in done.stdout for words in TOO_LATE):
        warnings.warn(f"the machine is overloaded, and the demo said so: {done.stdout}", stacklevel=1)
        return
    assert done.returncode == 0, done.stdout + done.stderr
    assert "would hit 'crate'" in done.stdout


def test_every_parameter_is_listed_with_its_default():
    listed = yaml.safe_load((CONFIGS / "ros" / "armtd.yaml").read_text())["/**"]["ros__parameters"]
    manual = (Path(__file__).parents[2] / "docs" / "node.md").read_text()
    for item in fields(Settings):
        default = (list(item.default) or [""]) if isinstance(item.default, tuple) else item.default
        assert listed.pop(item.name) == default
        assert f"`{item.name}`" in manual
    assert listed == {}
