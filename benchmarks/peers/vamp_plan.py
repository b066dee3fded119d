"""VAMP's RRT-Connect and simplification, on its own sphere models of the Panda, the UR5 and the Fetch."""

from __future__ import annotations

from typing import Any

import numpy as np
import vamp
from scipy.spatial.transform import Rotation

from armtd_safety._arrays import Array
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Sphere

POINT_RADIUS = vamp.POINT_RADIUS


class VampPlanner:
    """With the library's own settings, but for the range that VAMP's scripts give each robot."""

    def __init__(self, robot: str, world: World, joint_names: list[str], cylinders_as_boxes: bool = False) -> None:
        self._robot, self.environment = getattr(vamp, robot), environment(world, cylinders_as_boxes)
        self._name = robot
        self._columns = [joint_names.index(name) for name in self._robot.joint_names()]
        self._settings, self._simplify = vamp.RRTCSettings(), vamp.SimplifySettings()
        self._settings.range = vamp.ROBOT_RRT_RANGES[robot]
        self._random = self._robot.halton()

    def accepts(self, configurations: Array) -> bool:
        return all(self._robot.validate(q[self._columns].tolist(), self.environment) for q in configurations)

    def plan(self, ends: Array) -> Any:
        """Its simplified path, or None."""
        self._random.reset()
        found = self._robot.rrtc(*ends[:, self._columns].tolist(), self.environment, self._settings, self._random)
        if not found.solved:
            return None
        return self._robot.simplify(found.path, self.environment, self._simplify, self._random).path

    def validate_among(self, path: Any, points: list[list[float]]) -> bool:
        """Takes a cloud in as its own benchmark does: as lists, which it reads far quicker than an array, culled to the
        arm's reach and thinned to 2 cm."""
        origin, reach = np.array(vamp.ROBOT_FIRST_JOINT_LOCATIONS[self._name]), vamp.ROBOT_MAX_RADII[self._name]
        cell = origin.tolist(), (origin - reach).tolist(), (origin + reach).tolist()
        thinned, _ = vamp.filter_pointcloud(points, 0.02, reach, *cell, True)
        sensed = vamp.Environment()
        sensed.add_pointcloud(thinned, *self._robot.min_max_radii(), POINT_RADIUS)
        return bool(path.validate(sensed))

    def waypoints(self, path: Any) -> Array:
        """In our order of the joints, without repeats."""
        points = np.array(path.numpy(), float)[:, np.argsort(self._columns)]
        return np.asarray(points[np.r_[True, np.diff(points, axis=0).any(axis=1)]])


def environment(world: World, cylinders_as_boxes: bool) -> Any:
    """VAMP has no cylinders. Its own benchmark takes capsules, or boxes where a capsule would cover the goal."""
    made = vamp.Environment()
    for shape in (shape for obstacle in world.obstacles for shape in obstacle.shapes):
        solid, centre = shape.geometry, shape.pose[:3, 3].tolist()
        angles = Rotation.from_matrix(np.array(shape.pose[:3, :3])).as_euler("xyz", suppress_warnings=True).tolist()
        if isinstance(solid, Box):
            made.add_cuboid(vamp.Cuboid(centre, angles, (solid.size / 2).tolist()))
        elif isinstance(solid, Sphere):
            made.add_sphere(vamp.Sphere(centre, solid.radius))
        elif not isinstance(solid, Cylinder):
            raise TypeError(f"VAMP has no shape for a {type(solid).__name__}")
        elif cylinders_as_boxes:
            made.add_cuboid(vamp.Cuboid(centre, angles, [solid.radius, solid.radius, solid.length / 2]))
        else:
            made.add_capsule(vamp.Cylinder(centre, angles, solid.radius, solid.length))
    return made
