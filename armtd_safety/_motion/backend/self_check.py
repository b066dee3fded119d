"""A device's check against the CPU: each kind of work, on the built-in Fetch among obstacles of each kind."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.profile import Profile
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Geometry, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.backend.device import CLEAR, TOO_NEAR, LoadedDevice
from armtd_safety._motion.paper.collision_constraints import make_constraints
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.tolerances import EDGE_GIVE_UP, EDGE_MARGIN

#: Metres, or metres per radian, by which a device's constraints may differ from the CPU's.
ROUNDING = 1e-9


def self_check(device: LoadedDevice) -> None:
    """Raises ValueError, saying what differs."""
    prover, rng = _prover(), np.random.default_rng(0)
    joints = len(prover.joint_names)
    position, velocity = rng.uniform(-0.1, 0.1, joints), rng.uniform(-0.5, 0.5, joints)

    curve = Step(position, velocity, -velocity / 3, 0.5, 0.5).trajectory(prover.joint_names)._curve
    query = 0.0, (3, 3), None, 0.3, 0.02
    arguments = *curve, *query
    found, expected = device.contacts(prover, curve, *query), prover.assembly.contacts(*arguments)
    _compare("contacts", _nearest_by_pair(found), _nearest_by_pair(expected))

    space = make_workspace(prover, Parameters(time_step=0.1, link_boxes=2, obstacle_boxes=2))
    state, kappa = (position, velocity, np.full(joints, 0.3)), rng.uniform(-1, 1, joints)
    rows = device.paper_constraints(space, *state), make_constraints(space, *state)
    _compare("paper constraints", *(np.column_stack(each.linearise(kappa)) for each in rows))

    edges = rng.uniform(-0.5, 0.5, (12, 1, joints)) + rng.uniform(-0.2, 0.2, (12, 2, joints))
    curves = np.tile([0.0, 1.0], len(edges)), np.concatenate(edges), None, None
    margins = np.full(len(prover.pairs), EDGE_MARGIN)
    verdicts = device.screen(prover, curves, np.full(len(edges), 2), None, margins, EDGE_GIVE_UP)
    _compare(
        "verdicts", verdicts.astype(float), np.array([CLEAR if prover.is_free_between(*e) else TOO_NEAR for e in edges])
    )


def _prover() -> Prover:
    robot = Robot.load("fetch")
    corners = 0.08 * np.vstack([np.zeros(3), np.eye(3)])
    geometries: list[Geometry] = [
        Box(np.array([0.1, 0.2, 0.1])),
        Sphere(0.06),
        Cylinder(0.05, 0.1),
        Cone(0.05, 0.1),
        Mesh(corners, np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]], dtype=np.int32)),
        Balls(corners, np.full(4, 0.02)),
        Voxels(corners, np.full(4, 0.04)),
    ]
    shapes = [Shape(Plane(np.array([0.0, 0.0, 1.0]), 0.0))]
    for index, geometry in enumerate(geometries):  # in a ring round the outstretched forearm
        pose, angle = np.eye(4), 2 * np.pi * index / len(geometries)
        pose[:3, 3] = 0.9, 0.35 * np.cos(angle), 0.8 + 0.35 * np.sin(angle)
        shapes.append(Shape(geometry, pose))
    world = World((Obstacle("obstacles", tuple(shapes)),), allowed=robot.allowed)
    return Prover(robot, world, robot.groups["arm"], Profile(tracking_error=1e-3))


def _nearest_by_pair(contacts: Array) -> Array:
    rows = contacts[np.lexsort((contacts[:, 2], contacts[:, 1]))]
    return rows[np.unique(rows[:, 1], return_index=True)[1]]


def _compare(what: str, found: Array, expected: Array) -> None:
    if found.shape != expected.shape:
        raise ValueError(f"it gave {len(found)} {what} where the CPU gives {len(expected)}")
    if not (error := np.abs(found - expected).max()) <= ROUNDING:
        raise ValueError(f"its {what} differ from the CPU's by {error:.3g}")
