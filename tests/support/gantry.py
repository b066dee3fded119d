"""A probe on slides along x and y that also spins about z, so that distances and limits are known by hand."""

from dataclasses import replace

import numpy as np

from armtd_safety import Profile, Robot, Trajectory
from armtd_safety._model.robot import Link
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Mesh, Shape, Sphere
from armtd_safety._motion.prover import Prover

NAMES = ("x", "y", "spin")
RADIUS = 0.01
_SLIDE = '<limit lower="-5" upper="5" velocity="1" effort="1"/>'
_URDF = f"""<robot name="gantry"><link name="base"/><link name="rail"/><link name="slide"/><link name="probe"/>
  <joint name="x" type="prismatic"><parent link="base"/><child link="rail"/><axis xyz="1 0 0"/>{_SLIDE}</joint>
  <joint name="y" type="prismatic"><parent link="rail"/><child link="slide"/><axis xyz="0 1 0"/>{_SLIDE}</joint>
  <joint name="spin" type="continuous"><parent link="slide"/><child link="probe"/><axis xyz="0 0 1"/>
    <limit velocity="1" effort="1"/></joint>
</robot>"""
_RATES = {"has_acceleration_limits": True, "max_acceleration": 2.0, "has_jerk_limits": True, "max_jerk": 10.0}
#: Every joint has a velocity limit of 1, an acceleration limit of 2 and a jerk limit of 10.
ROBOT = Robot.from_strings(_URDF, '<robot name="gantry"/>', dict.fromkeys(NAMES, _RATES))


def at(geometry, x=0.0, y=0.0, z=0.0):
    pose = np.eye(4)
    pose[:3, 3] = x, y, z
    return Shape(geometry, pose)


def gantry(*obstacles, probe=None, robot=ROBOT, world=None, request=None, **settings):
    """A prover. Obstacles may be bare shapes; the probe is a ball of RADIUS unless given."""
    robot = replace(robot, links={**robot.links, "probe": Link("probe", (probe or at(Sphere(RADIUS)),))})
    named = [o if isinstance(o, Obstacle) else Obstacle(f"thing{i}", (o,)) for i, o in enumerate(obstacles)]
    return Prover(robot, replace(world or World(), obstacles=tuple(named)), NAMES, Profile(**settings), request)


def glide(*points, seconds=10.0):
    """From rest to rest between (x, y) or (x, y, spin) points."""
    positions = np.array([(*point, 0.0)[:3] for point in points], float)
    return Trajectory(NAMES, positions, seconds * np.arange(len(points)), np.zeros_like(positions))


def cube(side=1.0, centre=(0, 0, 0)):
    """A closed mesh, wound outward."""
    corners = np.array([[x, y, z] for z in (-0.5, 0.5) for y in (-0.5, 0.5) for x in (-0.5, 0.5)])
    faces = [(0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)]
    return Mesh(corners * side + centre, [triangle for a, b, c, d in faces for triangle in ((a, b, c), (a, c, d))])


def joined(*meshes):
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    triangles = [mesh.triangles + start for mesh, start in zip(meshes, starts, strict=False)]
    return Mesh(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))


def kinds(certificate):
    return [violation.kind for violation in certificate.violations]
