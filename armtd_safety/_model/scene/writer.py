"""A scene with no history as one whole moveit_msgs/PlanningScene."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, quaternion_of
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.scene.edits import Body, Part
from armtd_safety._model.scene.geometry import SHAPE_LISTS
from armtd_safety._model.scene.state import SceneState
from armtd_safety._model.scene.world import Obstacle
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Plane, Sphere

Message = dict[str, Any]


def scene_message(state: SceneState) -> Message:
    robot, frame, positions = state.robot, state.robot.planning_frame, state.joints.positions
    robot_state: Message = {"joint_state": {"name": list(positions), "position": list(positions.values())}}
    if robot.virtual_joint and state.joints.base is not IDENTITY:
        base = {"joint_names": [robot.virtual_joint[0]], "transforms": [_transform(state.joints.base)]}
        robot_state["multi_dof_joint_state"] = {"header": {"frame_id": frame}, **base}
    robot_state["attached_collision_objects"] = [
        {
            "link_name": held.link,
            "object": _object(body, held.link),
            "touch_links": sorted(held.touch_links),
            "weight": held.weight,
        }
        for body, held, _ in state.carried.values()
    ]
    objects = [_object(item.body, frame) for item in state.standing.values() if item.body.parts]
    message = {
        "robot_model_name": robot.name,
        "robot_state": robot_state,
        "fixed_frame_transforms": [
            {"header": {"frame_id": name}, "child_frame_id": frame, "transform": _transform(pose)}
            for name, pose in state.fixed_frames.items()
        ],
        "allowed_collision_matrix": _matrix(state.matrix),
        "link_padding": [{"link_name": link, "padding": value} for link, value in state.padding.items()],
        "link_scale": [{"link_name": link, "scale": value} for link, value in state.scale.items()],
        "world": {"collision_objects": objects},
        "moving_obstacles": state.moving and {"obstacles": [_moving(obstacle) for obstacle in state.moving]},
    }
    return {key: value for key, value in message.items() if value} | {"is_diff": False}


def _matrix(matrix: CollisionMatrix) -> Message:
    """Every pair of the names has an entry, since the matrix came from a message."""
    names = sorted({name for pair in matrix.pairs for name in pair})
    message = {
        "entry_names": names,
        "entry_values": [{"enabled": [matrix.pairs.get(frozenset((a, b)), False) for b in names]} for a in names],
        "default_entry_names": list(matrix.defaults),
        "default_entry_values": list(matrix.defaults.values()),
    }
    return {key: value for key, value in message.items() if value}


def _moving(obstacle: Obstacle) -> Message:
    assert obstacle.movement
    body = Body(obstacle.name, parts=tuple(Part((shape.geometry,), shape.pose) for shape in obstacle.shapes))
    return {
        "object": _object(body, ""),
        "observed": obstacle.movement.observed,
        "velocity": _named("xyz", obstacle.movement.velocity),
        "speed_bound": obstacle.movement.speed,
    }


def _object(body: Body, frame: str) -> Message:
    message: Message = {"id": body.name, "header": {"frame_id": frame}, "pose": _pose(body.pose)}
    poses_key = {shapes: poses for shapes, poses, _ in SHAPE_LISTS}
    for part in body.parts:
        for geometry in part.geometries:
            key, shape, pose = *_shape(geometry), part.pose.copy()
            if isinstance(geometry, Plane):  # readers disagree on the sign of an offset, and not on a pose
                pose[:3, 3] += pose[:3, :3] @ geometry.normal * geometry.offset
            message.setdefault(key, []).append(shape)
            message.setdefault(poses_key[key], []).append(_pose(pose))
            if len(body.parts) == 1 and np.array_equal(body.pose, IDENTITY) and not np.array_equal(pose, IDENTITY):
                # With no pose at all, the object's frame would be read as that of its lone shape.
                message["pose"]["position"]["x"] = 1e-300
    if body.subframes:
        message |= {"subframe_names": list(body.subframes), "subframe_poses": [*map(_pose, body.subframes.values())]}
    return message


def _shape(geometry: Geometry) -> tuple[str, Message]:
    if isinstance(geometry, Box):
        return "primitives", {"type": 1, "dimensions": geometry.size.tolist()}
    if isinstance(geometry, Sphere):
        return "primitives", {"type": 2, "dimensions": [geometry.radius]}
    if isinstance(geometry, Cylinder | Cone):
        kind = 3 if isinstance(geometry, Cylinder) else 4
        return "primitives", {"type": kind, "dimensions": [geometry.length, geometry.radius]}
    if isinstance(geometry, Mesh):
        triangles = [{"vertex_indices": corners} for corners in geometry.triangles.tolist()]
        return "meshes", {"triangles": triangles, "vertices": [_named("xyz", point) for point in geometry.vertices]}
    if isinstance(geometry, Plane):
        return "planes", {"coef": [*geometry.normal.tolist(), 0.0]}
    if isinstance(geometry, Balls):
        return "clouds", {"centres": geometry.centres.tolist(), "radii": geometry.radii.tolist()}
    return "voxels", {"centres": geometry.centres.tolist(), "sides": geometry.sides.tolist()}


def _named(names: str, values: Iterable[float]) -> dict[str, float]:
    return dict(zip(names, map(float, values), strict=True))


def _pose(pose: Array) -> Message:
    return {"position": _named("xyz", pose[:3, 3]), "orientation": _named("xyzw", quaternion_of(pose[:3, :3]))}


def _transform(pose: Array) -> Message:
    return dict(zip(("translation", "rotation"), _pose(pose).values(), strict=True))
