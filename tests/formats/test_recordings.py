"""Live rclpy messages, and bags."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import yaml
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from armtd_safety import Request, Scene, Trajectory
from armtd_safety.extend import fill_message, message_to_dict
from support.scene_messages import (
    ONE_CELL,
    REMOVE,
    STICK,
    box,
    contents,
    joints,
    octomap_message,
    places,
    refusal,
    scene_with,
    world_of,
    written,
)

PLAN = Trajectory(["lift", "swing"], [[0, -0.5], [0.125, 1]], [0, 1.5], [[0, 0], [0.25, -2]])


def live(package, name, values):
    module = pytest.importorskip(f"{package}.msg", reason="needs ROS 2's messages: run tools/setup_ros.py")
    return fill_message(getattr(module, name)(), values)


def test_a_live_scene_reads_like_the_plain_one():
    mesh = {"vertices": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "triangles": [{"vertex_indices": [0, 1, 2]}]}
    plain = scene_with(
        box("gone"),
        box(at=(1, 2, 3), meshes=[mesh], planes=[{"coef": [0, 0, 1, 1]}]),
        {"id": "gone", "operation": REMOVE},
    )
    plain["world"]["octomap"] = {"octomap": octomap_message(ONE_CELL, binary=False)}
    plain["robot_state"] = {
        **joints(swing=1),
        "attached_collision_objects": [{"link_name": "tool", "object": box("rod")}],
    }
    plain["allowed_collision_matrix"] = {
        "entry_names": ["box", "rod"],
        "entry_values": [{"enabled": [False, True]}] * 2,
    }
    message = live("moveit_msgs", "PlanningScene", plain)
    assert message.world.collision_objects[2].operation == b"\x01"
    for form in (message, json.loads(json.dumps(message_to_dict(message)))):
        world = world_of(form)
        assert contents(world) == contents(world_of(plain))
        assert (list(places(world.obstacles)), world.allowed.allows("box", "rod")) == (["box", "<octomap>"], True)


def test_a_scene_as_ros2_topic_echo_prints_it(tmp_path):
    """Every field is there, a `byte` is a character, `---` ends a message, and long arrays end in '...'."""
    plain = scene_with(box(at=(1e-5, 2, 3)))
    plain["world"]["octomap"] = {"octomap": octomap_message(ONE_CELL, binary=False)}
    printed = message_to_dict(live("moveit_msgs", "PlanningScene", plain))
    printed["world"]["collision_objects"][0]["operation"] = "\0"
    waiting = "WARNING: topic [/planning_scene] does not appear to be published yet\n"
    file = written(tmp_path / "echo.yaml", waiting + (yaml.dump(printed) + "---\n") * 2)
    assert contents(Scene.load(file).resolve(STICK)) == contents(world_of(plain))
    printed["world"]["collision_objects"].append("...")
    assert "--full-length" in refusal(Scene.load, written(file, yaml.dump(printed)))


def test_default_messages_are_empty():
    assert contents(world_of(live("moveit_msgs", "PlanningScene", {}))) == []
    request = Request.from_message(live("moveit_msgs", "MotionPlanRequest", {}))
    assert (request.goals, bool(request.path_constraints), request.velocity_scale, request.planning_time) == (
        (),
        False,
        1,
        5,
    )


def test_a_live_trajectory():
    message = live("moveit_msgs", "RobotTrajectory", {"joint_trajectory": PLAN.to_message()})
    assert message.joint_trajectory.points[1].time_from_start.nanosec == 500_000_000
    assert Trajectory.from_message(message).to_message() == PLAN.to_message()
    assert "has no field 'pionts'" in refusal(live, "trajectory_msgs", "JointTrajectory", {"pionts": []})


def test_live_moving_obstacles_have_the_messages_stamp_unless_they_have_their_own():
    obstacles = [
        {"object": box("a"), "speed_bound": 1},
        {"object": box("b", header={"stamp": {"sec": 7}}), "velocity": {"x": 1}},
    ]
    message = live("armtd_msgs", "MovingObstacles", {"stamp": {"sec": 9}, "obstacles": obstacles})
    assert [item.movement.observed for item in Scene().with_moving(message).resolve(STICK).obstacles] == [9, 7]


def test_a_cloud_made_by_sensor_msgs():
    header = live("std_msgs", "Header", {})
    point_cloud2 = pytest.importorskip("sensor_msgs.msg", reason="needs ROS 2's messages: run tools/setup_ros.py")
    fields = [point_cloud2.PointField(name=axis, offset=4 * at, datatype=7, count=1) for at, axis in enumerate("xyz")]
    data = np.array([[1, 2, 3], [np.nan] * 3], "<f4").tobytes()
    message = point_cloud2.PointCloud2(
        header=header, height=1, width=2, fields=fields, point_step=12, row_step=24, data=data
    )
    (cloud,) = Scene().with_points("cloud", message, 0.1).resolve(STICK).obstacles
    assert cloud.shapes[0].geometry.centres.tolist() == [[1, 2, 3]]


def record_plans(path, topics, storage="sqlite3"):
    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    kind, make = "trajectory_msgs/msg/JointTrajectory", store.types
    header = make["std_msgs/msg/Header"](*([0] if ros1 else []), make["builtin_interfaces/msg/Time"](0, 0), "")
    points = [
        make[kind + "Point"](q, v, np.empty(0), np.empty(0), make["builtin_interfaces/msg/Duration"](*time))
        for q, v, time in zip(PLAN.positions, PLAN.velocities, [(0, 0), (1, 500_000_000)], strict=True)
    ]
    data = (store.serialize_ros1 if ros1 else store.serialize_cdr)(
        make[kind](header, list(PLAN.joint_names), points), kind
    )
    plugin = rosbag2.StoragePlugin[storage.upper()]
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=8, storage_plugin=plugin) as writer:
        for topic in topics:
            writer.write(writer.add_connection(topic, kind, typestore=store), 1, data)
    return path


def forget_definitions(folder):
    """As in a bag from Humble."""
    with closing(sqlite3.connect(next(folder.glob("*.db3")))) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")


@pytest.mark.parametrize(("name", "storage"), [("run.bag", "sqlite3"), ("run", "sqlite3"), ("run", "mcap")])
def test_a_trajectory_from_each_kind_of_bag(tmp_path, name, storage):
    bag = record_plans(tmp_path / name, ["/plan"], storage)
    file = next(bag.glob("run.*")) if bag.is_dir() else bag
    assert Trajectory.load(bag).to_message() == Trajectory.load(file).to_message() == PLAN.to_message()
    assert "no message of the types moveit_msgs/msg/PlanningScene" in refusal(Scene.load, bag)
    written(file, file.read_bytes()[: file.stat().st_size // 2])
    assert "not a readable ROS bag" in refusal(Trajectory.load, bag)


def test_a_bag_written_through_rclpy_whose_messages_have_spare_bytes(tmp_path):
    message = live("trajectory_msgs", "JointTrajectory", PLAN.to_message())
    from rclpy.serialization import serialize_message

    with rosbag2.Writer(tmp_path / "run", version=8) as writer:
        kind, store = "trajectory_msgs/msg/JointTrajectory", get_typestore(Stores.ROS2_JAZZY)
        writer.write(writer.add_connection("/plan", kind, typestore=store), 1, serialize_message(message) + bytes(8))
    assert Trajectory.load(tmp_path / "run").to_message() == PLAN.to_message()


def test_the_topic_is_asked_for_when_several_would_do(tmp_path):
    bag = record_plans(tmp_path / "run", ["/left", "/right"])
    forget_definitions(bag)
    assert "choose the topic from /left, /right" in refusal(Trajectory.load, bag)
    assert "choose the topic" in refusal(Trajectory.load, bag, topic="/middle")
    assert Trajectory.load(bag, topic="left").duration == 1.5


def test_a_scene_from_a_bag_has_every_diff_applied(tmp_path, monkeypatch):
    definitions = {
        "CollisionObject": "string id\nshape_msgs/SolidPrimitive[] primitives\nbyte operation\nbyte ADD=0",
        "PlanningSceneWorld": "CollisionObject[] collision_objects",
        "PlanningScene": "PlanningSceneWorld world\nbool is_diff",
    }
    store, folder = get_typestore(Stores.ROS2_HUMBLE), tmp_path / "share/moveit_msgs/msg"
    folder.mkdir(parents=True)
    for name, text in definitions.items():
        store.register(get_types_from_msg(text, f"moveit_msgs/msg/{name}"))
        written(folder / f"{name}.msg", text)
    thing, world, scene = (store.types[f"moveit_msgs/msg/{name}"] for name in definitions)
    ball = store.types["shape_msgs/msg/SolidPrimitive"](
        2, np.array([0.1]), store.types["geometry_msgs/msg/Polygon"]([])
    )
    with rosbag2.Writer(tmp_path / "run", version=8) as writer:
        connection = writer.add_connection("/monitored_planning_scene", scene.__msgtype__, typestore=store)
        for time, (name, operation, is_diff) in enumerate(
            [("x", 3, True), ("a", 0, False), ("b", 0, True), ("c", 0, True), ("a", 1, True)]
        ):
            message = scene(world([thing(name, [ball], operation)]), is_diff)
            writer.write(connection, time, store.serialize_cdr(message, scene.__msgtype__))
    assert list(places(Scene.load(tmp_path / "run").resolve(STICK).obstacles)) == ["b", "c"]

    forget_definitions(tmp_path / "run")
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)
    assert "source the ROS workspace" in refusal(Scene.load, tmp_path / "run")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert list(places(Scene.load(tmp_path / "run").resolve(STICK).obstacles)) == ["b", "c"]
