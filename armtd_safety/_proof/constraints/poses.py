"""Position and orientation constraints, as the kernel takes them. The kernel's poses.hpp has their bounds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, frozen, rigid
from armtd_safety._errors import InputError
from armtd_safety._kernel import PoseConstraint
from armtd_safety._model.request import OrientationConstraint, PositionConstraint
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere
from armtd_safety._proof.constraints.linkage import UnprovableError, linkage_of
from armtd_safety._text import quoted

_MOST_TRIANGLES = 2000


class Position:
    """A point of a link lies in a union of convex regions."""

    def __init__(self, robot: Robot, world: World, joint_names: Sequence[str], constraint: PositionConstraint) -> None:
        self.link = constraint.link
        if not constraint.region:
            raise InputError(f"the {self} has an empty constraint_region; give it a shape")
        tip = _shifted(frozen(constraint.offset, (3,), f"the offset of the {self}"))
        linkage = linkage_of(robot, world, joint_names, constraint.frame, constraint.link, tip)
        self.native = PoseConstraint.position(linkage, [_region(shape) for shape in constraint.region])

    def __str__(self) -> str:
        return f"position constraint on {quoted(self.link)}"

    def state(self, configuration: Array) -> str:
        x, y, z = self.native.measures(configuration[None])[0]
        return f"its point is at ({x:.4f}, {y:.4f}, {z:.4f})"


class Orientation:
    """Three angles of a link are each smaller in size than their tolerance."""

    def __init__(
        self, robot: Robot, world: World, joint_names: Sequence[str], constraint: OrientationConstraint
    ) -> None:
        self.link = constraint.link
        desired = IDENTITY.copy()
        desired[:3, :3] = constraint.rotation
        desired = rigid(desired, f"the orientation of the {self}")
        tolerances = np.minimum(np.abs(constraint.tolerances), math.pi)
        self._tolerances = frozen(tolerances, (3,), f"the tolerances of the {self}")
        #: The most that each angle can be. A tolerance that large leaves the angle free.
        self._ranges = np.array([math.pi, math.pi if constraint.rotation_vector else math.pi / 2, math.pi])
        self.binds = bool((self._tolerances < self._ranges).any())
        linkage = linkage_of(robot, world, joint_names, constraint.frame, constraint.link, IDENTITY)
        self.native = PoseConstraint.orientation(linkage, desired, self._tolerances, bool(constraint.rotation_vector))

    def __str__(self) -> str:
        return f"orientation constraint on {quoted(self.link)}"

    def state(self, configuration: Array) -> str:
        sizes = np.abs(self.native.measures(configuration[None])[0])
        axis = np.argmax(np.where(self._tolerances < self._ranges, sizes - self._tolerances, -np.inf))
        tolerance, full = self._tolerances[axis], self._ranges[axis]
        hint = f" (only {full + 5e-5:.4f} or more leaves that axis free)" if tolerance > full - 0.05 else ""
        return f"it is {sizes[axis]:.5g} rad off about {'xyz'[axis]}, and the tolerance is {tolerance:.6g}{hint}"


def _shifted(offset: Array) -> Array:
    pose = IDENTITY.copy()
    pose[:3, 3] = offset
    return pose


def _region(shape: Shape) -> tuple[Array, Array, int, float]:
    """A round region gets the faces of its bounding box too, which add nothing to it but guide the way in."""

    def box(*half: float) -> Array:
        return np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.tile(half, 2)])

    match geometry := shape.geometry:
        case Box():
            return shape.pose, box(*geometry.size / 2), 0, 0.0
        case Sphere():
            return shape.pose, box(geometry.radius, geometry.radius, geometry.radius), 3, geometry.radius
        case Cylinder():
            return shape.pose, box(geometry.radius, geometry.radius, geometry.length / 2), 2, geometry.radius
        case Mesh():
            inside, faces = _faces(geometry)
            return shape.pose @ _shifted(inside), faces, 0, 0.0
    kind = type(geometry).__name__.lower()
    raise UnprovableError(f"its region is a {kind}; use boxes, spheres, cylinders or convex meshes")


def _faces(mesh: Mesh) -> tuple[Array, Array]:
    """A point inside a convex mesh, and its faces from there: rows of normal and offset.

    A point behind every face of a closed, evenly wound mesh sees each at a solid angle of one sign, so the mesh winds
    round it. It is then inside both the mesh and its convex hull, which is what MoveIt tests.
    """
    advice = f"give closed convex meshes of up to {_MOST_TRIANGLES} triangles, all wound the same way"
    if len(mesh.triangles) > _MOST_TRIANGLES:
        raise UnprovableError(f"its region's mesh is too large; {advice}")
    vertices, welded = np.unique(mesh.vertices[mesh.triangles.ravel()], axis=0, return_inverse=True)
    triangles = welded.reshape(-1, 3)
    edges = Counter(edge for a, b, c in triangles.tolist() for edge in ((a, b), (b, c), (c, a)))
    if any(count != edges[b, a] for (a, b), count in edges.items()):
        raise UnprovableError(f"its region's mesh is not closed; {advice}")
    inside = vertices.mean(axis=0)
    corners = vertices[triangles] - inside
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals = normals[areas > 0] / areas[areas > 0, None]
    offsets = (normals * corners[areas > 0, 0]).sum(axis=1)
    if (offsets < 0).all():
        normals, offsets = -normals, -offsets
    if not (len(offsets) and (offsets > 0).all() and ((vertices - inside) @ normals.T <= offsets + 1e-5).all()):
        raise UnprovableError(f"its region's mesh is not convex; {advice}")
    return inside, np.column_stack([normals, offsets])
