"""moveit_msgs/MotionPlanRequest."""

from __future__ import annotations

import math
import sys

from armtd_safety._errors import InputError
from armtd_safety._formats.collision_objects import StartState
from armtd_safety._formats.documents import load_document
from armtd_safety._formats.fields import Fields, keys
from armtd_safety._formats.files import FilePath, name_of
from armtd_safety._formats.geometry import read_parts, read_rotation, read_vector
from armtd_safety._formats.messages import fields_of
from armtd_safety._model.arrays import COORDINATE_RANGE, frozen
from armtd_safety._model.request import (
    Constraints,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
)
from armtd_safety._model.shapes import Shape

_REQUEST = keys(
    "workspace_parameters start_state goal_constraints path_constraints trajectory_constraints "
    "reference_trajectories pipeline_id planner_id group_name num_planning_attempts allowed_planning_time "
    "max_velocity_scaling_factor max_acceleration_scaling_factor cartesian_speed_limited_link "
    "cartesian_speed_end_effector_link max_cartesian_speed smoothness_level"
)
_CONSTRAINTS = keys("name joint_constraints position_constraints orientation_constraints visibility_constraints")
_JOINT = keys("joint_name position tolerance_above tolerance_below weight")
_POSITION = keys("header link_name target_point_offset constraint_region weight")
_REGION = keys("primitives primitive_poses meshes mesh_poses")
_AXIS_TOLERANCES = [f"absolute_{axis}_axis_tolerance" for axis in "xyz"]
_ORIENTATION = keys("header orientation link_name parameterization weight").union(_AXIS_TOLERANCES)


def load_request(path: FilePath) -> Request:
    return read_request(load_document(path), name_of(path))


def read_request(message: object, source: str = "the request") -> Request:
    given = fields_of(message) or {}
    if set(given) == {"motion_plan_request"}:  # GetMotionPlan's request
        message = given["motion_plan_request"]
    elif not {"world", "joint_names", "joint_trajectory"}.isdisjoint(given):
        raise InputError(f"{source}: this is a scene or a trajectory; give a moveit_msgs/MotionPlanRequest here")
    fields = Fields(message, _REQUEST, source, top=True)

    start = StartState(fields.values["start_state"] if fields.has("start_state") else {}, fields.at("start_state"))

    # These bind the whole motion too, so they are refused as path constraints that cannot be proven.
    unprovable = []
    if any(
        map(
            _read_constraints,
            fields.child("trajectory_constraints", keys("constraints")).children("constraints", _CONSTRAINTS),
        )
    ):
        unprovable.append("trajectory_constraints")
    if fields.number("max_cartesian_speed") > 0:
        unprovable.append("max_cartesian_speed")
    seconds = fields.number("allowed_planning_time", limit=sys.float_info.max)
    return Request(
        group=fields.text("group_name"),
        start_state=start,
        goals=tuple(_read_constraints(goal) for goal in fields.children("goal_constraints", _CONSTRAINTS)),
        path_constraints=_read_constraints(fields.child("path_constraints", _CONSTRAINTS), *unprovable),
        velocity_scale=_read_scale(fields, "max_velocity_scaling_factor"),
        acceleration_scale=_read_scale(fields, "max_acceleration_scaling_factor"),
        planning_time=seconds if seconds > 0 else Request.planning_time,
        source=source,
    )


def _read_scale(fields: Fields, key: str) -> float:
    """As in MoveIt, a factor outside (0, 1] means 1."""
    factor = fields.number(key)
    return factor if 0 < factor <= 1 else 1.0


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
