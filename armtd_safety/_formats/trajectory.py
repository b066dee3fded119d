"""trajectory_msgs/JointTrajectory, bare or inside the messages that carry one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._formats import limits
from armtd_safety._formats.bags import TRAJECTORY_TYPES, is_bag, read_bag
from armtd_safety._formats.documents import parse_documents, save_document
from armtd_safety._formats.fields import HEADER, Fields, as_numbers, keys, refuse_repeats
from armtd_safety._formats.files import FilePath, blaming, name_of, read_text, suffix_of
from armtd_safety._formats.messages import fields_of
from armtd_safety._model.arrays import COORDINATE_RANGE, Array
from armtd_safety._model.trajectory import Trajectory

_TRAJECTORY = keys("header joint_names points")
_POINT = keys("positions velocities accelerations effort time_from_start")
#: RobotTrajectory, DisplayTrajectory, MotionPlanResponse, and the goals of FollowJointTrajectory and ExecuteTrajectory.
_CARRIER = keys(
    "joint_trajectory multi_dof_joint_trajectory trajectory multi_dof_trajectory goal header goal_id model_id "
    "trajectory_start group_name planning_time error_code controller_names path_tolerance goal_tolerance "
    "component_path_tolerance component_goal_tolerance goal_time_tolerance"
)
_INNER = ("joint_trajectory", "trajectory", "goal")
TOO_LONG = "split the trajectory, or sample it less often"


def load_trajectory(path: FilePath, *, topic: str | None = None, index: int | None = None) -> Trajectory:
    source = name_of(path)
    if is_bag(path, topic):
        return _choose(*read_bag(path, TRAJECTORY_TYPES, topic), index)
    text = read_text(path, guess=False)
    if suffix_of(path) in (".csv", ".tsv"):
        if index not in (None, 0, -1):
            raise InputError(f"{source}: a table holds one trajectory; give no index")
        from armtd_safety._formats.table import parse_table

        return parse_table(text, source)
    limits.check_count(text.count("positions"), limits.TRAJECTORY_POINTS, "points", source, TOO_LONG)
    return _choose(parse_documents(text, source), source, index)


def _choose(messages: Sequence[object], source: str, index: int | None) -> Trajectory:
    """A recording may repeat its trajectory, but which of two different ones will run is not ours to guess."""
    if index is not None:
        if not -len(messages) <= index < len(messages):
            raise InputError(
                f"{source}: has no message at index {index}; give 0 to {len(messages) - 1}, or -1 for the last"
            )
        return read_trajectory(messages[index], f"{source}, index {index}")
    first = read_trajectory(messages[0], source)
    for number, message in enumerate(messages[1:], 1):
        if trajectory_message(read_trajectory(message, f"{source}, index {number}")) != trajectory_message(first):
            raise InputError(
                f"{source}: holds {len(messages)} messages with different trajectories; choose one by its index"
            )
    return first


def read_trajectory(message: object, source: str = "the trajectory") -> Trajectory:
    fields = _unwrap(message, source)
    fields.child("header", HEADER)
    fields.require("joint_names", "points")
    names = fields.texts("joint_names")
    refuse_repeats(names, fields.at("joint_names"))
    limits.check_count(len(fields.items("points")), limits.TRAJECTORY_POINTS, "points", source, TOO_LONG)
    points = fields.children("points", _POINT)
    if not names or not points:
        raise InputError(f"{fields.at('points' if names else 'joint_names')} is empty; give at least one")
    positions = _column(points, "positions", len(names), COORDINATE_RANGE)
    if positions is None:
        raise InputError(f"{points[0].at('positions')} is missing; only motion given by positions can be proven")
    rates = [_column(points, key, len(names), 1e12) for key in ("velocities", "accelerations")]
    times = [point.seconds("time_from_start") for point in points]
    with blaming(source):
        return Trajectory(names, positions, times, *rates)


def _unwrap(message: object, where: str) -> Fields:
    for depth in range(len(_INNER) + 1):
        given = fields_of(message) or {}
        inner = [key for key in _INNER if key in given]
        if len(inner) != 1:
            if not {"world", "robot_state", "goal_constraints"}.isdisjoint(given):
                raise InputError(f"{where}: this is a scene or a request; give a trajectory_msgs/JointTrajectory here")
            return Fields(message, _TRAJECTORY, where, top=not depth)
        carrier = Fields(message, _CARRIER, where, top=not depth)
        for key in ("multi_dof_joint_trajectory", "multi_dof_trajectory"):
            if len(carrier.child(key, _TRAJECTORY).items("points")):
                raise InputError(f"{carrier.at(key)} moves the robot's base, which cannot be proven; leave it empty")
        message, where = given[inner[0]], carrier.at(inner[0])
        if isinstance(message, list | tuple):
            if len(message) != 1:
                raise InputError(f"{where} holds {len(message)} trajectories; give exactly one")
            message, where = message[0], f"{where}[0]"
    raise InputError(f"{where} is nested in a way that no ROS message is; give a trajectory_msgs/JointTrajectory")


def _column(points: list[Fields], key: str, width: int, limit: float) -> Array | None:
    rows = [point.items(key) for point in points]
    if not any(len(row) for row in rows):
        return None
    for point, row in zip(points, rows, strict=True):
        if len(row) != width:
            raise InputError(
                f"{point.at(key)} has {len(row)} numbers for {width} joint_names; "
                "give one for each joint, and the same fields in every point"
            )
    try:
        return as_numbers([value for row in rows for value in row], -1, key, limit).reshape(-1, width)
    except InputError:  # read them one by one, to name the point
        return np.array([as_numbers(point.items(key), width, point.at(key), limit) for point in points])


def trajectory_message(trajectory: Trajectory) -> dict[str, Any]:
    arrays = {key: getattr(trajectory, key) for key in ("positions", "velocities", "accelerations")}
    columns = {key: values.tolist() for key, values in arrays.items() if values is not None}
    points = []
    for index, time in enumerate(trajectory.times.tolist()):
        sec, nanosec = divmod(round(time * 1e9), 10**9)
        point = {key: rows[index] for key, rows in columns.items()}
        points.append(point | {"time_from_start": {"sec": sec, "nanosec": nanosec}})
    return {"joint_names": list(trajectory.joint_names), "points": points}


def save_trajectory(trajectory: Trajectory, path: FilePath) -> None:
    save_document(trajectory_message(trajectory), path)
