"""The mass that each moving joint carries.

A mass is held as the 4 x 4 integral of [x, 1] [x, 1]ᵀ dm. Such matrices add, and a pose T takes one to T J Tᵀ.
"""

from __future__ import annotations

import math

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.robot import Link, Robot
from armtd_safety._model.scene.world import Attachment, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Sphere, Voxels
from armtd_safety._proof.chain import Chain
from armtd_safety._text import plain

#: Metres. A flat shape counts as this thick, so that it can bear weight.
_THINNEST = 1e-6


def joint_inertias(robot: Robot, world: World, chain: Chain) -> Array:
    """For each moving joint, in its frame: the inertia tensor about its origin, bordered by mass · centre and mass."""
    totals, lacking = np.zeros((len(chain.joints), 4, 4)), []
    for link, frame, pose in zip(robot.links.values(), chain.link_frames, chain.link_poses, strict=True):
        if frame < 0:
            continue
        if link.inertia is None and (link.shapes or link.inertia_error):
            lacking.append(link.name)
        loads = [_carried_mass(held) for held in world.attachments if held.link == link.name and held.weight]
        totals[frame] += pose @ sum(loads, _link_mass(link)) @ pose.T
    if lacking:
        raise InputError(
            f"{robot.source}: check_torque needs the mass of each link that moves, and there is none for "
            f"{', '.join(map(plain, lacking))}; give each a valid <inertial> in the URDF"
        )
    second = totals[:, :3, :3]
    totals[:, :3, :3] = np.trace(second, axis1=1, axis2=2)[:, None, None] * np.eye(3) - second
    return totals


def _link_mass(link: Link) -> Array:
    if link.inertia is None:
        return np.zeros((4, 4))
    tensor = link.inertia.tensor
    return _about(link.inertia.centre, link.inertia.mass, np.trace(tensor) / 2 * np.eye(3) - tensor)


def _carried_mass(held: Attachment) -> Array:
    """Its weight, spread evenly through its shapes; with none, at the link's origin."""
    solids = [shape.pose @ _volume(shape.geometry) @ shape.pose.T for shape in held.shapes]
    total = sum(solids, np.diag([0, 0, 0, _THINNEST**4]))
    return np.asarray(total * (held.weight / total[3, 3]))


def _about(centre: Array, mass: float, second: Array) -> Array:
    """A mass whose second moments about its `centre` are `second`."""
    point = np.append(centre, 1.0)
    return np.asarray(mass * np.outer(point, point) + np.pad(second, (0, 1)))


def _volume(geometry: Geometry) -> Array:
    """The geometry at unit density. What encloses no volume counts as its bounding box."""
    centre = np.zeros(3)
    if isinstance(geometry, Sphere):
        volume, squares = 4 / 3 * math.pi * geometry.radius**3, np.full(3, geometry.radius**2 / 5)
    elif isinstance(geometry, Cylinder | Cone):
        radius, length = geometry.radius, max(geometry.length, _THINNEST)
        volume, squares = math.pi * radius**2 * length, np.array([radius**2 / 4, radius**2 / 4, length**2 / 12])
        if isinstance(geometry, Cone):
            volume, squares, centre = volume / 3, squares * [0.6, 0.6, 0.45], np.array([0, 0, -length / 4])
    elif isinstance(geometry, Mesh) and (solid := _enclosed(geometry)) is not None:
        return solid
    else:
        low, high = _bounds(geometry)
        size, centre = np.maximum(high - low, _THINNEST), (low + high) / 2
        volume, squares = float(size.prod()), size**2 / 12
    return _about(centre, volume, volume * np.diag(squares))


def _bounds(geometry: Geometry) -> tuple[Array, Array]:
    if isinstance(geometry, Box):
        return -geometry.size / 2, geometry.size / 2
    if isinstance(geometry, Mesh):
        return geometry.vertices.min(axis=0), geometry.vertices.max(axis=0)
    if isinstance(geometry, Balls | Voxels) and len(geometry.centres):
        return geometry.centres.min(axis=0), geometry.centres.max(axis=0)
    return np.zeros(3), np.zeros(3)


def _enclosed(mesh: Mesh) -> Array | None:
    """The sum of the signed tetrahedra from the mesh's middle to each triangle, if they close and turn alike."""
    middle = mesh.vertices.mean(axis=0)
    corners = mesh.vertices[mesh.triangles] - middle
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    volumes, area = np.einsum("ij,ij->i", areas, corners[:, 0]) / 6, np.abs(areas).sum()
    if not (np.abs(areas.sum(axis=0)).sum() <= 1e-6 * area and abs(volumes.sum()) > _THINNEST * area):
        return None
    points = np.pad(np.pad(corners, ((0, 0), (0, 1), (0, 0))) + middle, ((0, 0), (0, 0), (0, 1)), constant_values=1)
    sums = points.sum(axis=1)
    moments = np.einsum("n,nki,nkj->ij", volumes, points, points) + np.einsum("n,ni,nj->ij", volumes, sums, sums)
    return np.asarray(moments / 20 * np.sign(volumes.sum()))
