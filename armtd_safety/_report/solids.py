"""The model's shapes as triangles, to draw."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import trimesh
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Plane, Shape, Sphere, Voxels

#: Metres. A plane has no edge, but a picture needs one.
_PLANE_SIDE = 4.0


class Solid(NamedTuple):
    vertices: Array
    triangles: NDArray[np.int32]


class Cloud(NamedTuple):
    """A point cloud or voxels: too many to draw one by one."""

    centres: Array
    widths: Array
    round: bool


def drawable(shape: Shape) -> Solid | Cloud:
    """In the frame in which `shape` is posed."""
    geometry = shape.geometry
    if isinstance(geometry, Balls):
        return Cloud(moved(geometry.centres, shape.pose), 2 * geometry.radii, True)
    if isinstance(geometry, Voxels):
        return Cloud(moved(geometry.centres, shape.pose), geometry.sides, False)
    vertices, triangles = _triangles(geometry)
    return Solid(moved(vertices, shape.pose), triangles)


def moved(points: Array, pose: Array) -> Array:
    return np.asarray(points @ pose[:3, :3].T + pose[:3, 3])


def robot_bodies(robot: Robot, world: World) -> list[tuple[str, str, tuple[Shape, ...]]]:
    """Each link that has geometry and each carried object, as (name, link, shapes in that link's frame)."""
    links = [(name, name, link.shapes) for name, link in robot.links.items() if link.shapes]
    return links + [(held.name, held.link, held.shapes) for held in world.attachments]


def moving_links(robot: Robot, joint_names: Collection[str]) -> list[str]:
    """The links that these joints move, in tree order."""
    moving: list[str] = []
    for joint in robot.joints.values():
        if (joint.mimic.source if joint.mimic else joint.name) in joint_names or joint.parent in moving:
            moving.append(joint.child)
    return moving


def hand_of(robot: Robot, joint_names: Collection[str]) -> tuple[str, Array]:
    """The moving link that is the most joints from the root, and a point in it: the centre of its last shape."""
    depth = {robot.root: 0}
    for joint in robot.joints.values():
        depth[joint.child] = depth[joint.parent] + 1
    hand = robot.links[max(moving_links(robot, joint_names), key=depth.__getitem__)]
    return hand.name, hand.shapes[-1].pose[:3, 3] if hand.shapes else np.zeros(3)


def extent(robot: Robot, world: World, poses: Sequence[Mapping[str, Array]]) -> tuple[Array, Array]:
    """The lowest and highest corner of a box around the robot, in each of the `poses` of its links."""
    points = [world.base[None, :3, 3]]
    for _, link, shapes in robot_bodies(robot, world):
        for shape in shapes:
            vertices = drawable(shape)[0]
            points += [moved(vertices, at[link]) for at in poses]
    return np.concatenate(points).min(axis=0), np.concatenate(points).max(axis=0)


def drift(obstacle: Obstacle, time: float) -> Array:
    """How far its velocity has carried `obstacle` by `time`, on the scene's clock."""
    movement = obstacle.movement
    return np.zeros(3) if movement is None else movement.velocity * (time - movement.observed)


def _triangles(geometry: Geometry) -> Solid:
    match geometry:
        case Mesh():
            return Solid(geometry.vertices, geometry.triangles)
        case Box():
            return _stretched(trimesh.creation.box(), geometry.size)
        case Sphere():
            return _stretched(trimesh.creation.icosphere(subdivisions=3), np.full(3, geometry.radius))
        case Cylinder() | Cone():
            unit = (
                trimesh.creation.cone(1.0, 1.0) if isinstance(geometry, Cone) else trimesh.creation.cylinder(1.0, 1.0)
            )
            unit.vertices[:, 2] -= unit.bounds[:, 2].mean()
            return _stretched(unit, np.array([geometry.radius, geometry.radius, geometry.length]))
        case Plane():
            sheet = _stretched(trimesh.creation.box(), np.array([_PLANE_SIDE, _PLANE_SIDE, 1e-4]))
            pose = trimesh.geometry.align_vectors([0.0, 0.0, 1.0], geometry.normal)  # type: ignore[no-untyped-call]
            return Solid(moved(sheet.vertices, pose) + geometry.normal * geometry.offset, sheet.triangles)
    raise TypeError(f"cannot draw a {type(geometry).__name__}")


def _stretched(unit: trimesh.Trimesh, size: Array) -> Solid:
    return Solid(np.asarray(unit.vertices) * size, np.asarray(unit.faces, dtype=np.int32))
