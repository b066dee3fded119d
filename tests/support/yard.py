"""The gantry's probe in a scene of boxes, behind a SafetyFilter, with a judge that knows the geometry by hand."""

from dataclasses import replace

import numpy as np

from armtd_safety import SafetyFilter, Scene
from armtd_safety._model.robot import Link
from armtd_safety.extend import Box, Sphere
from support.gantry import NAMES, RADIUS, ROBOT, at

PROBE = replace(ROBOT, links={**ROBOT.links, "probe": Link("probe", (at(Sphere(RADIUS)),))})
#: Boxes are (x, y, width, depth). The cup opens toward the origin, so a straight line along x gets stuck in it.
POST = [(1.0, 0.02, 0.2, 0.2)]
CUP = [(1.0, 0.0, 0.1, 1.0), (0.75, 0.5, 0.6, 0.1), (0.75, -0.5, 0.6, 0.1)]
WALL = [(1.0, 0.0, 0.1, 12.0)]


def yard(boxes=(), robot=PROBE, **options):
    scene = Scene()
    for index, (x, y, width, depth) in enumerate(boxes):
        scene = scene.with_shapes(f"box{index}", [at(Box([width, depth, 1.0]), x, y)])
    return SafetyFilter(robot, scene, **options)


def place(x=0.0, y=0.0, spin=0.0):
    return dict(zip(NAMES, (x, y, spin), strict=True))


def least_gap(points, boxes):
    boxes = np.array(boxes).reshape(-1, 4)
    outside = np.maximum(np.abs(points[:, None, :2] - boxes[:, :2]) - boxes[:, 2:] / 2, 0)
    return np.linalg.norm(outside, axis=2).min(initial=np.inf) - RADIUS


def assert_safe(trajectory, boxes=(), gap=0.0, speed=1.0):
    times = np.linspace(0, trajectory.duration, 4000)
    assert least_gap(trajectory.sample(times), boxes) > gap
    assert np.abs(trajectory.sample(times, 1)).max() <= speed * (1 + 1e-5)
    assert np.abs(trajectory.sample(times, 2)).max() <= 2 * (1 + 1e-5)
    assert not trajectory.velocities[-1].any()
