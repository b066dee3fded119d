"""trajectory_msgs/JointTrajectory, bare or inside the messages that carry one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, IDENTITY, Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.bags import TRAJECTORY_TYPES, is_bag, read_bag
from armtd_safety._io.documents import parse_documents
from armtd_safety._io.fields import HEADER, Fields, as_numbers, keys, refuse_repeats
from armtd_safety._io.files import FilePath, name_of, read_text, suffix_of
from armtd_safety._io.messages import fields_of
from armtd_safety._io.points import DELIMITERS, TOO_LONG, Points
from armtd_safety._model.scene.collision_objects import STATE, read_state

_TRAJECTORY = keys("header joint_names points")
_POINT = keys("positions velocities accelerations effort time_from_start")
#: RobotTrajectory, DisplayTrajectory, MotionPlanResponse, and the goals of FollowJointTrajectory and ExecuteTrajectory.
_CARRIER = keys(
    "joint_trajectory multi_dof_joint_trajectory trajectory multi_dof_trajectory goal header goal_id model_id "
    "trajectory_start group_name planning_time error_code controller_names path_tolerance goal_tolerance "
    "component_path_tolerance component_goal_tolerance goal_time_tolerance"
)
_INNER = ("joint_trajectory", "trajectory", "goal")


class TrajectoryParts(NamedTuple):
    source: str
    points: Points
    #: What the message holds that bears on safety, and that a Trajectory does not keep.
    warnings: tuple[str, ...] = ()


def load_trajectories(path: FilePath, topic: str | None, index: int | None) -> Iterator[TrajectoryParts]:
    """The one at `index`, or else all that the file holds."""
    source = name_of(path)
    messages: Sequence[object]
    if is_bag(path, topic):
        messages, source = read_bag(path, TRAJECTORY_TYPES, topic)
    elif suffix_of(path) in DELIMITERS:
        if index not in (None, 0, -1):
            raise InputError(f"{source}: a table holds one trajectory; give no index")
        from armtd_safety._io.table import parse_table  # heavy

        yield TrajectoryParts(source, parse_table(read_text(path, guess=False), source))
        return
    else:
        text = read_text(path, guess=False)
        limits.check_count(text.count("positions"), limits.TRAJECTORY_POINTS, "points", source, TOO_LONG)
        messages = parse_documents(text, source)
    if index is not None and not -len(messages) <= index < len(messages):
        raise InputError(
            f"{source}: has no message at index {index}; give 0 to {len(messages) - 1}, or -1 for the last"
        )
    for number in range(len(messages)) if index is None else [index]:
        where = source if index is None and not number else f"{source}, index {number}"
        yield read_trajectory(messages[number], where, stored=True)


def read_trajectory(message: object, source: str, *, stored: bool = False) -> TrajectoryParts:
    """Whoever hands over a live message also keeps its clock, so only a `stored` one's stamp is remarked on."""
    fields, carriers = _unwrap(message, source)
    header = fields.child("header", HEADER)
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
    warnings = [warning for carrier in carriers for warning in _about_carrier(carrier, names)]
    if any(any(point.items("effort")) for point in points):
        warnings.append(f"{source}: its efforts are neither proven nor kept")
    if stored and any(rate is not None and rate[0].any() for rate in rates) and header.seconds("stamp"):
        warnings.append(f"{header.at('stamp')} is not kept; if it is still to come, the wait for it is not proven")
    return TrajectoryParts(source, Points(names, positions, np.array(times), *rates), tuple(warnings))


def _about_carrier(carrier: Fields, moving: Sequence[str]) -> Iterator[str]:
    state = read_state(carrier.child("trajectory_start", STATE))
    if (
        state.attachments
        or set(state.positions).difference(moving)
        or any((pose != IDENTITY).any() for pose in state.transforms.values())
    ):
        yield f"{carrier.at('trajectory_start')} is not used; give what is carried, and the other joints, in the scene"
    allowed = carrier.children("path_tolerance", keys("name position velocity acceleration"))
    if any(tolerance.number("position", limit=math.inf) > 0 for tolerance in allowed):
        yield f"{carrier.at('path_tolerance')} lets the arm stray, which is proven only as far as tracking_error"


def _unwrap(message: object, where: str) -> tuple[Fields, list[Fields]]:
    """The JointTrajectory, and the messages around it."""
    carriers: list[Fields] = []
    for depth in range(len(_INNER) + 1):
        given = fields_of(message) or {}
        inner = [key for key in _INNER if key in given]
        if len(inner) != 1:
            if not {"world", "robot_state", "goal_constraints"}.isdisjoint(given):
                raise InputError(f"{where}: this is a scene or a request; give a trajectory_msgs/JointTrajectory here")
            return Fields(message, _TRAJECTORY, where, top=not depth), carriers
        carrier = Fields(message, _CARRIER, where, top=not depth)
        carriers.append(carrier)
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
