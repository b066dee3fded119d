"""moveit_msgs/MotionPlanRequest."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from armtd_safety._arrays import COORDINATE_RANGE, frozen
from armtd_safety._errors import InputError
from armtd_safety._io.fields import Fields, keys
from armtd_safety._io.messages import fields_of
from armtd_safety._model.request.constraints import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
)
from armtd_safety._model.scene.collision_objects import StartState
from armtd_safety._model.scene.geometry import read_parts, read_rotation, read_vector
from armtd_safety._model.shapes import Shape

_REQUEST = keys(
    "workspace_parameters start_state goal_constraints path_constraints trajectory_constraints "
    "reference_trajectories pipeline_id planner_id group_name num_planning_attempts allowed_planning_time "
    "max_velocity_scaling_factor max_acceleration_scaling_factor cartesian_speed_limited_link "
    "cartesian_speed_end_effector_link max_cartesian_speed smoothness_level"
)
_SCALES = ("max_velocity_scaling_factor", "max_acceleration_scaling_factor")
_CONSTRAINTS = keys("name joint_constraints position_constraints orientation_constraints visibility_constraints")
_JOINT = keys("joint_name position tolerance_above tolerance_below weight")
_POSITION = keys("header link_name target_point_offset constraint_region weight")
_REGION = keys("primitives primitive_poses meshes mesh_poses")
_AXIS_TOLERANCES = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
_ORIENTATION = keys("header orientation link_name parameterization weight").union(_AXIS_TOLERANCES)


def read_request(message: object, source: str) -> dict[str, Any]:
    """The fields of a Request."""
    given = fields_of(message) or {}
    if set(given) == {"motion_plan_request"}:  # GetMotionPlan's request
        message = given["motion_plan_request"]
    elif not {"world", "joint_names", "joint_trajectory"}.isdisjoint(given):
        raise InputError(f"{source}: this is a scene or a trajectory; give a moveit_msgs/MotionPlanRequest here")
    fields = Fields(message, _REQUEST, source, top=True)

    start = StartState(fields.values["start_state"] if fields.has("start_state") else {}, fields.at("start_state"))

    # These bind the whole motion too, so they are refused as path constraints that cannot be proven.
    timed = fields.child("trajectory_constraints", keys("constraints")).children("constraints", _CONSTRAINTS)
    unprovable = ["trajectory_constraints"] if any(map(_read_constraints, timed)) else []
    path_constraints = _read_constraints(fields.child("path_constraints", _CONSTRAINTS), *unprovable)
    # As in MoveIt, a factor outside (0, 1] means 1.
    velocity_scale, acceleration_scale = (f if 0 < f <= 1 else 1.0 for f in map(fields.number, _SCALES))
    seconds = fields.number("allowed_planning_time", limit=sys.float_info.max)
    return {
        "group": fields.text("group_name"),
        "start_state": start,
        "goals": tuple(_read_constraints(goal) for goal in fields.children("goal_constraints", _CONSTRAINTS)),
        "path_constraints": path_constraints,
        "velocity_scale": velocity_scale,
        "acceleration_scale": acceleration_scale,
        "source": source,
        "tool_speed": _read_tool_speed(fields),
        "warnings": tuple(_warnings(fields, path_constraints)),
    } | ({"planning_time": seconds} if seconds > 0 else {})


def _warnings(fields: Fields, path_constraints: Constraints) -> Iterator[str]:
    for key in _SCALES:
        if not 0 <= (factor := fields.number(key)) <= 1:  # 0 is the usual way to leave it out
            yield f"{fields.at(key)} is {factor:g}, which means the full limits, as in MoveIt; for a tenth, give 0.1"
    if path_constraints.name and not path_constraints:
        yield f"{fields.at('path_constraints')} has only a name, so nothing of it is proven; give the constraints"
    workspace = fields.child("workspace_parameters", keys("header min_corner max_corner"))
    # MoveIt's tools fill in a cube about the origin, which nobody asked for.
    corners = [workspace.values.get(key, {}) for key in ("min_corner", "max_corner")]
    with suppress(InputError):  # it may be infinite, which confines nothing
        low, high = (read_vector(corner, workspace.where) for corner in corners)
        if len({*high, *(-value for value in low)}) > 1:
            yield f"{workspace.where} does not confine an arm, here or in MoveIt; add walls to the scene"


def _read_tool_speed(fields: Fields) -> dict[str, float]:
    """The link's field was renamed after Humble. If a file has both, both links are held to the speed."""
    speed = fields.length("max_cartesian_speed")
    links = [fields.text(key) for key in ("cartesian_speed_limited_link", "cartesian_speed_end_effector_link")]
    return dict.fromkeys([link for link in links if link] or [""], speed) if speed else {}


def _read_tolerance(fields: Fields, key: str) -> float:
    """People write the largest float, or infinity, for a free axis."""
    tolerance = fields.number(key, limit=math.inf)
    if tolerance < 0:
        raise InputError(f"{fields.at(key)} is {tolerance:g}; a tolerance is 0 or more")
    return min(tolerance, COORDINATE_RANGE)


def _read_constraints(fields: Fields, *unprovable: str) -> Constraints:
    if len(fields.items("visibility_constraints")):
        unprovable += ("visibility_constraints",)
    return Constraints(
        joints=tuple(map(_read_joint, fields.children("joint_constraints", _JOINT))),
        positions=tuple(map(_read_position, fields.children("position_constraints", _POSITION))),
        orientations=tuple(map(_read_orientation, fields.children("orientation_constraints", _ORIENTATION))),
        name=fields.text("name"),
        unprovable=unprovable,
    )


def _read_joint(fields: Fields) -> JointConstraint:
    fields.require("joint_name", "position")
    below, above = _read_tolerance(fields, "tolerance_below"), _read_tolerance(fields, "tolerance_above")
    return JointConstraint(fields.text("joint_name"), fields.number("position"), below, above)


def _read_position(fields: Fields) -> PositionConstraint:
    fields.require("link_name")
    parts = read_parts(fields.child("constraint_region", _REGION))
    if not parts:
        raise InputError(f"{fields.at('constraint_region')} has no shape; give one, such as a sphere of 1 mm")
    where = fields.at("target_point_offset")
    offset = frozen(read_vector(fields.values.get("target_point_offset", {}), where), (3,), where)
    region = tuple(Shape(geometry, part.pose) for part in parts for geometry in part.geometries)
    return PositionConstraint(fields.text("link_name"), fields.frame(), offset, region)


def _read_orientation(fields: Fields) -> OrientationConstraint:
    fields.require("link_name", "orientation")
    rotation = frozen(read_rotation(fields.values["orientation"], fields.at("orientation")), (3, 3), fields.where)
    tolerances = frozen([_read_tolerance(fields, key) for key in _AXIS_TOLERANCES], (3,), fields.where)
    kind = fields.choice("parameterization", {0: "xyz_euler_angles", 1: "rotation_vector"}, 0)
    return OrientationConstraint(
        fields.text("link_name"), fields.frame(), rotation, tolerances, kind == "rotation_vector"
    )
