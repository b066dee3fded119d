"""Cameras, tf and a dying move_group over real DDS, judged by the commands and the true geometry.

No test counts seconds: the time-outs are long, and a reaction is counted in renewals, which a busy machine slows too.
"""

import numpy as np
import pytest

from armtd_safety.extend import fill_message
from support.ros_judge import Crate, Curve, Judge
from support.ros_patience import UNHURRIED, run_and_strike
from support.ros_scenarios import ARM, IN_THE_WAY, RIGHT, plan, stopped_short

pytestmark = pytest.mark.slow

PATIENT = UNHURRIED | {"mode": "retime"}
PATIENT["simulator"] = {"positions": f"{ARM[0]}={RIGHT[0]}"}  # so that no frame shows the arm elsewhere
CRATE = Crate("crate", *IN_THE_WAY)
#: The camera looks straight down.
DOWN = {"x": 1.0, "w": 0.0}


def transforms(rig, topic, parent, child, translation, rotation):
    """Returns a function that publishes that transform."""
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from tf2_msgs.msg import TFMessage

    latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = rig.node.create_publisher(TFMessage, topic, latched if topic == "/tf_static" else 10)

    def publish():
        header = {"frame_id": parent, "stamp": rig.node.get_clock().now().to_msg()}
        transform = {"translation": translation, "rotation": rotation}
        entry = {"header": header, "child_frame_id": child, "transform": transform}
        publisher.publish(fill_message(TFMessage(), {"transforms": [entry]}))

    return publish


def test_vga_clouds_at_30_hz_do_not_hold_up_a_scene_change(dds_rig):
    from support.ros_camera import Camera, cloud

    floor = np.stack(np.meshgrid(np.linspace(0.5, 2, 640), np.linspace(-1, 1, 480), [0.0]), axis=-1).reshape(-1, 3)
    crate = Crate("crate", (0.3, 0.95, 0.72), (0.2, 0.2, 0.2))

    def strike(rig):
        crate.since = rig.now()
        rig.show([crate])

    with (
        dds_rig("ros2_control", **PATIENT, required_sensors=["points"]) as rig,
        Camera(rig, "armtd/points", cloud(floor, "base_link")) as camera,
    ):
        rig.reset(RIGHT)
        rig.listen(1.0)
        result = run_and_strike(rig, plan(load=0.15), strike)
        stopped_short(rig, result, "crate")
        record = rig.record()
        assert 0 < rig.counter("received on armtd/points") <= camera.sent + 1
    assert Judge().faults(record, [crate]) == []
    ends = np.array([Curve(goal).values[-1, 0, 0] for _, goal in record.goals])
    later = np.array([time > crate.since for time, _ in record.goals])
    assert np.count_nonzero((np.diff(ends) > 1e-6) & later[1:]) <= 2


def test_a_wrist_camera_is_placed_by_tf_and_not_by_moveits_snapshot(dds_rig):
    from support.ros_camera import Camera, cloud
    from support.ros_virtual import load_robot

    with dds_rig("ros2_control", **PATIENT, point_clouds=["wrist/points"]) as rig:
        wrist = load_robot("fetch").link_poses(dict(zip(rig.names, RIGHT, strict=True)))["gripper_link"]
        corners = np.array(np.meshgrid(*[np.linspace(-0.1, 0.1, 11)] * 3)).reshape(3, -1).T + CRATE.centre
        seen = ((corners - wrist[:3, 3]) @ wrist[:3, :3] - [0, 0, 0.1]) * [1, -1, -1]
        snapshot = {"header": {"frame_id": "camera"}, "child_frame_id": "base_link"}
        snapshot["transform"] = {"translation": {"x": -5.0}, "rotation": {"w": 1.0}}
        with Camera(rig, "wrist/points", cloud(seen, "camera"), rate=10):
            rig.publish_scene({"is_diff": False, "world": {"collision_objects": []}})
            rig.wait_for_status("tf does not join the frame 'camera'")
            transforms(rig, "/tf_static", "gripper_link", "camera", {"z": 0.1}, DOWN)()
            rig.reset(RIGHT)
            rig.publish_scene(
                {"is_diff": True, "fixed_frame_transforms": [snapshot], "world": {"collision_objects": []}}
            )
            assert "<wrist/points>" in rig.run(plan())[0].text
        assert rig.record().goals == []


def test_a_depth_image_from_a_frame_that_tf_moves(dds_rig):
    from sensor_msgs.msg import CameraInfo, Image

    from support.ros_camera import Camera

    depth = np.zeros((120, 160), "<u2")
    depth[52:68, 72:88] = 1270  # the crate, at the height of the arm
    image = Image(height=120, width=160, step=320, encoding="16UC1", data=depth.tobytes())
    info = CameraInfo(height=120, width=160, k=[100.0, 0.0, 79.5, 0.0, 100.0, 59.5, 0.0, 0.0, 1.0])
    image.header.frame_id = "mast"
    with (
        dds_rig("ros2_control", **PATIENT, depth_images=["mast/image_raw"]) as rig,
        Camera(rig, "mast/image_raw", image, rate=10),
        Camera(rig, "mast/camera_info", info, rate=10),
    ):
        place = {"x": 0.7, "y": 0.7, "z": 2.0}
        rig.node.create_timer(0.05, transforms(rig, "/tf", "base_link", "mast", place, DOWN))
        rig.reset(RIGHT)
        assert "<mast/image_raw>" in rig.run(plan())[0].text
        assert rig.record().goals == []


def test_a_dead_move_group_stops_the_arm_until_it_is_back(dds_rig):
    def die(rig):
        rig.node.destroy_service(rig._service)
        rig._service = None

    with dds_rig("ros2_control", **PATIENT | {"scene_timeout": 5.0}) as rig:
        rig.reset(RIGHT)
        result = run_and_strike(rig, plan(load=0.1), die)
        stopped_short(rig, result, "move_group has not answered")
        assert Judge().faults(rig.record()) == []
        rig.reset(RIGHT, [CRATE])
        assert "crate" in rig.run(plan())[0].text
