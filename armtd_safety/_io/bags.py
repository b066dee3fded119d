"""Messages from ROS 1 and ROS 2 bags, read with `rosbags`, which needs no ROS."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import FilePath, name_of, read_text, suffix_of

SCENE_TYPES = ("moveit_msgs/msg/PlanningScene", "moveit_msgs/msg/PlanningSceneWorld")
TRAJECTORY_TYPES = (
    "trajectory_msgs/msg/JointTrajectory",
    "moveit_msgs/msg/RobotTrajectory",
    "moveit_msgs/msg/DisplayTrajectory",
    "moveit_msgs/msg/ExecuteTrajectoryActionGoal",
    "control_msgs/msg/FollowJointTrajectoryActionGoal",
)
#: The packages of those types that `rosbags` does not know by heart.
_PACKAGES = ("control_msgs", "moveit_msgs", "octomap_msgs", "object_recognition_msgs")


def is_bag(path: FilePath, topic: str | None) -> bool:
    name = name_of(path)
    if suffix_of(name) in (".bag", ".db3", ".mcap") or os.path.isfile(os.path.join(name, "metadata.yaml")):
        return True
    if topic is not None:
        raise InputError(f"{name}: a topic was given, but this is no ROS bag (.bag, .db3, .mcap, or a bag's folder)")
    return False


def read_bag(path: FilePath, types: Sequence[str], topic: str | None) -> tuple[list[object], str]:
    """The messages of `topic`, or else of the only topic that has one of `types`, and a name for their source."""
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    name = name_of(path)
    if not os.path.exists(name):
        raise InputError(f"{name}: no such file; check the path")
    try:
        with AnyReader([Path(name)], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            topic = _choose_topic(reader.connections, types, topic, name)
            source = f"{name}, topic {topic}"
            connections = [item for item in reader.connections if item.topic == topic and item.msgtype in types]
            fix = "record a shorter bag"
            limits.check_count(sum(item.msgcount for item in connections), limits.BAG_MESSAGES, "messages", source, fix)
            defined = all(item.msgtype in reader.typestore.fielddefs for item in connections)
            for connection in connections:
                _learn_type(reader.typestore, connection.msgtype, source)
            records, size = [], 0
            for connection, _, data in reader.messages(connections):
                size += len(data)
                limits.check_count(size, limits.BINARY_BYTES, "bytes", source, fix)
                records.append((data, connection.msgtype))
            if len(records) < sum(item.msgcount for item in connections):
                raise InputError(f"{source}: holds fewer messages than the bag's index says; is the bag cut short?")
            return [_deserialize(reader, *record, defined) for record in records], source
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in SQLite, a decompressor or any of several parsers
        raise InputError(
            f"{name}: not a readable ROS bag ({error}); if the recording was cut off, reindex it"
        ) from None


def _deserialize(reader: Any, data: bytes, kind: str, defined: bool) -> object:
    """rclpy's serialize_message leaves spare bytes after a message, which `rosbags` refuses. They are let pass unless
    the definition came from outside the bag, when they may mean that it is the wrong one."""
    from rosbags.highlevel import AnyReaderError

    try:
        return reader.deserialize(data, kind)
    except AnyReaderError:
        if not (defined and reader.is2 and data[:2] == b"\0\1"):
            raise
        definition = reader.typestore.get_msgdef(kind)
        _, size = definition.deserialize_cdr_le(data[4:], 0, definition.cls, reader.typestore)
        return reader.deserialize(data[: 4 + size], kind)


def _choose_topic(connections: Sequence[Any], types: Sequence[str], topic: str | None, name: str) -> str:
    fitting = sorted({item.topic for item in connections if item.msgtype in types and item.msgcount})
    chosen = [item for item in fitting if topic is None or item.lstrip("/") == topic.lstrip("/")]
    if len(chosen) == 1:
        return str(chosen[0])
    if not fitting:
        held = ", ".join(sorted({item.topic for item in connections if item.msgcount})) or "nothing"
        raise InputError(f"{name}: the bag has no message of the types {', '.join(types)}; it holds {held}")
    problem = "several topics would do" if chosen else f"the topic {topic} has no {types[0]}"
    raise InputError(f"{name}: {problem}; choose the topic from {', '.join(fitting)}")


def _learn_type(store: Any, wanted: str, source: str) -> None:
    """Bags from before ROS 2 Iron hold no definitions. Take MoveIt's from the .msg files of the sourced workspace."""
    from rosbags.typesys import get_types_from_msg

    if wanted in store.fielddefs:
        return
    prefixes = [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
    definitions: dict[str, Any] = {}
    for package in _PACKAGES:
        folder = next((path for prefix in prefixes if (path := prefix / "share" / package / "msg").is_dir()), None)
        for file in folder.glob("*.msg") if folder else ():
            definitions |= get_types_from_msg(read_text(file), f"{package}/msg/{file.stem}")
    if wanted not in definitions:
        raise InputError(
            f"{source}: the bag does not define {wanted}; source the ROS workspace that recorded it, "
            "or save the message with `ros2 topic echo --full-length`"
        )
    store.register(definitions)
