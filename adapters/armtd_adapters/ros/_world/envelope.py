"""The robot as a sensor meets it: its shapes at some instant, and all the space that it could ever reach."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from armtd_safety import Robot
from armtd_safety.extend import Array, Balls, Box, Cone, Cylinder, Mesh, Shape, Sphere, Voxels, World, points_near

#: Metres. It stands for no bound, and keeps the cells' numbers within 64 bits.
FARTHEST = 1000.0


class Envelope:
    """The robot and what it carries in `world`. Places are in the root link's frame."""

    def __init__(self, robot: Robot, world: World) -> None:
        self._robot, self.world = robot, world
        self._shapes = {name: link.shapes for name, link in robot.links.items() if link.shapes}
        for attachment in world.attachments:
            self._shapes[attachment.link] = self._shapes.get(attachment.link, ()) + attachment.shapes
        self._carried = frozenset((attachment.name, attachment.link) for attachment in world.attachments)
        #: For each link, a ball around its shapes.
        self._balls = {link: _around(shapes) for link, shapes in self._shapes.items() if shapes}
        self.box = self._reach()

    def covers(self, other: Envelope) -> bool:
        """Whether a cloud that was cropped and cleaned for this one will do for `other`."""
        reaches = (self.box[0] <= other.box[0]).all() and (self.box[1] >= other.box[1]).all()
        return bool(reaches) and self._carried == other._carried

    def near(self, poses: Mapping[str, Array], points: Array, distances: Array) -> NDArray[np.bool_]:
        """Whether each point is within its distance of the robot, whose links are at `poses`."""
        found, columns = np.zeros(len(points), np.bool_), np.ascontiguousarray(points.T)
        for link, (centre, radius) in self._balls.items():
            turn, shift = poses[link][:3, :3], poses[link][:3, 3]
            offsets = columns - (turn @ centre + shift)[:, None]
            close = np.flatnonzero(~found & (np.einsum("ij,ij->j", offsets, offsets) <= (radius + distances) ** 2))
            if len(close):
                found[close] = points_near(self._shapes[link], (points[close] - shift) @ turn, distances[close])
        return found

    def _reach(self) -> Array:
        """The lowest and highest corner of a box that holds the robot, padded and scaled, and
        what it carries, in every state within the joint limits.

        Each link's origin stays in a ball about the first joint that turns above it: a turn keeps the distance to that
        joint's origin, and each later offset or slide adds at most its length. Its shapes add their own extent.
        """
        robot, world = self._robot, self.world
        rest = robot.link_poses({})
        balls, turning = {robot.root: (np.zeros(3), 0.0)}, set()
        for joint in robot.joints.values():
            centre, radius = balls[joint.parent]
            if joint.parent in turning:
                radius += float(np.linalg.norm(joint.origin[:3, 3]))
            else:
                centre = centre + rest[joint.parent][:3, :3] @ joint.origin[:3, 3]
            if joint.kind == "prismatic":
                source = robot.joints[joint.mimic.source] if joint.mimic else joint
                travel = min(max(abs(source.lower), abs(source.upper)), FARTHEST)
                radius += abs(joint.mimic.multiplier) * travel + abs(joint.mimic.offset) if joint.mimic else travel
            if joint.parent in turning or joint.kind in ("revolute", "continuous"):
                turning.add(joint.child)
            balls[joint.child] = centre, radius
        corners = [np.zeros(3)]
        for link, shape in ((link, shape) for link, shapes in self._shapes.items() for shape in shapes):
            centre, radius = balls[link]
            # A shape is scaled about a point within its own extent.
            grown = _extent(shape) * (2 * max(world.scale.get(link, 1.0), 1.0) - 1) + world.padding.get(link, 0.0)
            radius = min(radius + float(np.linalg.norm(shape.pose[:3, 3])) + grown, FARTHEST)
            corners += [centre - radius, centre + radius]
        return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def _around(shapes: Sequence[Shape]) -> tuple[Array, float]:
    origins, extents = np.array([shape.pose[:3, 3] for shape in shapes]), [_extent(shape) for shape in shapes]
    centre = origins.mean(axis=0)
    return centre, float((np.linalg.norm(origins - centre, axis=1) + extents).max())


def _extent(shape: Shape) -> float:
    """How far the geometry reaches from its own origin."""
    match geometry := shape.geometry:
        case Box():
            return float(np.linalg.norm(geometry.size)) / 2
        case Sphere():
            return geometry.radius
        case Cylinder() | Cone():
            return float(np.hypot(geometry.radius, geometry.length / 2))
        case Mesh():
            return float(np.sqrt(np.einsum("ij,ij->i", geometry.vertices, geometry.vertices).max()))
        case Balls():
            return float((np.linalg.norm(geometry.centres, axis=1) + geometry.radii).max(initial=0))
        case Voxels():
            return float((np.linalg.norm(geometry.centres, axis=1) + geometry.sides).max(initial=0))
    return FARTHEST
