"""Tesseract's continuous check: Bullet casts each link's convex hull from one point of a plan to the next."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from tesseract_robotics import tesseract_collision as collision
from tesseract_robotics import tesseract_common as common
from tesseract_robotics import tesseract_environment as environment
from tesseract_robotics import tesseract_geometry as solids

from armtd_safety import Robot
from armtd_safety._arrays import Array, inverse
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import parse_robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Geometry, Sphere

_PLUGINS = Path(__file__).with_name("tesseract_plugins.yaml")


class TesseractRobot:
    """Made once for each robot, since the hulls take long to build."""

    def __init__(self, robot: Robot) -> None:
        self.robot, self.environment = robot, environment.Environment()
        self._locator = common.GeneralResourceLocator()
        if not self.environment.init(_urdf(robot), _srdf(), self._locator):
            raise RuntimeError(f"Tesseract cannot load {robot.source}")


class TesseractCast:
    """Only links that move are cast; it wants no distances, and stops at the first contact."""

    def __init__(self, base: TesseractRobot, world: World, joint_names: Sequence[str]) -> None:
        robot, self._names = base.robot, list(joint_names)
        self._environment = cell = base.environment.clone()
        drivers: dict[str, frozenset[str]] = {robot.root: frozenset()}
        for joint in robot.joints.values():
            drivers[joint.child] = drivers[joint.parent] | {joint.name}.intersection(joint_names)
        skipped = common.AllowedCollisionMatrix()
        for a, b in itertools.combinations(robot.links, 2):
            if drivers[a] == drivers[b] or world.allowed.allows(a, b):
                skipped.addAllowedCollision(a, b, "skipped")
        cell.applyCommand(
            environment.ModifyAllowedCollisionsCommand(skipped, environment.ModifyAllowedCollisionsType_ADD)
        )
        every_joint = list(cell.getActiveJointNames())
        cell.setState(every_joint, np.array([world.positions.get(name, 0.0) for name in every_joint]))
        self._solver, self._manager = cell.getStateSolver(), cell.getContinuousContactManager()
        for obstacle in world.obstacles:
            shapes, poses = solids.GeometriesConst(), common.VectorIsometry3d()
            for shape in obstacle.shapes:
                shapes.append(_solid(shape.geometry))
                poses.append(common.Isometry3d(inverse(world.base) @ shape.pose))
            if not self._manager.addCollisionObject(obstacle.name, 0, shapes, poses):
                raise RuntimeError(f"Tesseract cannot add {obstacle.name}")
        self._moving = [name for name, link in robot.links.items() if link.shapes and drivers[name]]
        self._manager.setActiveCollisionObjects(self._moving)
        self._manager.setDefaultCollisionMarginData(0.0)
        self._request = collision.ContactRequest(collision.ContactTestType_FIRST)
        self._request.calculate_distance = self._request.calculate_penetration = False

    def collides(self, positions: Array) -> bool:
        contacts, cast = collision.ContactResultMap(), self._manager.setCollisionObjectsTransform
        states = (self._solver.getState(self._names, row) for row in positions)
        for before, after in itertools.pairwise(states):
            start, end = before.link_transforms, after.link_transforms
            for link in self._moving:
                cast(link, start[link], end[link])
            self._manager.contactTest(contacts, self._request)
            if not contacts.empty():
                return True
        return False


def _urdf(robot: Robot) -> str:
    """The robot's own URDF, with only what Tesseract needs, and the meshes as hulls, which its casts require."""
    assert robot.description
    root, packages = parse_robot(robot.description.urdf, robot.source), Packages(robot.description.folder)
    root.attrib = {"name": "robot", "xmlns:tesseract": "tesseract", "tesseract:make_convex": "true"}
    root[:] = [part for part in root if part.tag in ("link", "joint")]
    for link in root.findall("link"):
        link[:] = link.findall("collision")
    for mesh in root.iter("mesh"):
        mesh.set("filename", f"file://{packages.find_mesh(mesh.attrib['filename'])}")
    return tostring(root, "unicode")


def _srdf() -> str:
    root = Element("robot", name="robot", version="1.0.0")
    SubElement(root, "contact_managers_plugin_config", filename=f"file://{_PLUGINS}")
    return tostring(root, "unicode")


def _solid(geometry: Geometry) -> Any:
    if isinstance(geometry, Box):
        return solids.Box(*geometry.size)
    if isinstance(geometry, Cylinder):
        return solids.Cylinder(geometry.radius, geometry.length)
    if isinstance(geometry, Sphere):
        return solids.Sphere(geometry.radius)
    raise NotImplementedError(f"the peers are not set up for a {type(geometry).__name__}")
