"""Proof time as the input grows tenfold: a scene's boxes as points or as meshes, and a plan run to and fro."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from armtd_safety import SafetyFilter, Scene, Trajectory
from armtd_safety._model.shapes import Box, Mesh, Shape
from benchmarks.measure import duration, heading, in_turn, row, spread
from benchmarks.problems import Options, Problem

#: Metres. The plans pass this near a box, so that the proof has to look closely at what replaces it.
NEAR = (0.006, 0.025)
POINT_RADIUS = 0.004
PROBLEMS = 8


def run(options: Options) -> None:
    problems = list(options.plans("paper_random", NEAR, most=PROBLEMS))
    heading(f"Scaling: {len(problems)} plans", "Input", "Proof", "Over the row before", "Proven clear")
    growth: dict[str, tuple[Callable[[Problem, int], tuple[SafetyFilter, Trajectory]], list[int]]] = {
        "points": (lambda p, n: (p.safety(as_points(p, n)), p.plan), [10**4, 10**5, 10**6]),
        "triangles": (lambda p, n: (p.safety(_as_meshes(p, n)), p.plan), [10**4, 10**5, 10**6]),
        "× the plan": (lambda p, n: (p.safety(), _to_and_fro(p.plan, n)), [1, 10, 100]),
    }
    for unit, (build, sizes) in growth.items():
        runs = np.array([_prove([build(problem, size) for size in sizes]) for problem in problems])
        seconds, clear = runs.transpose(2, 1, 0)
        for index, size in enumerate(sizes):
            ratio = spread(seconds[index] / seconds[index - 1]) if index else ""
            row(f"{size:,} {unit}", duration(seconds[index]), ratio, int(clear[index].sum()))


def _prove(jobs: list[tuple[SafetyFilter, Trajectory]]) -> list[tuple[float, bool]]:
    """The first run builds the cover trees, so the quickest leaves loading out."""
    runs = in_turn([partial(safety.certify, plan) for safety, plan in jobs], rounds=10)
    return [(seconds, certificate.collision_free) for seconds, certificate in runs]


def _boxes(problem: Problem) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each box's pose and half sides, but for the floor."""
    shapes = [shape for obstacle in problem.boxes_and_floor()[0] for shape in obstacle.shapes]
    return [(shape.pose, shape.geometry.size / 2) for shape in shapes if isinstance(shape.geometry, Box)]


def as_points(problem: Problem, count: int) -> Scene:
    random, boxes, clouds = np.random.default_rng(0), _boxes(problem), []
    for (pose, half), share in zip(boxes, np.array_split(np.arange(count), len(boxes)), strict=True):
        inside = random.uniform(-1, 1, (len(share), 3))
        clouds.append(inside / np.abs(inside).max(axis=1, keepdims=True) * half @ pose[:3, :3].T + pose[:3, 3])
    return Scene().with_points("cloud", np.concatenate(clouds), POINT_RADIUS)


def _as_meshes(problem: Problem, triangles: int) -> Scene:
    boxes, scene = _boxes(problem), Scene()
    unit = _rounded_cube(round((triangles / len(boxes) / 12) ** 0.5))
    for index, (pose, half) in enumerate(boxes):
        scene = scene.with_shapes(f"mesh {index}", [Shape(Mesh(unit.vertices * half, unit.triangles), pose)])
    return scene


def _rounded_cube(cells: int) -> Mesh:
    """Closed, with each face a grid. It is curved, since flat faces would flatter a tree of boxes."""
    u, v = (grid.ravel() for grid in np.meshgrid(*[(2 * np.arange(cells + 1) - cells) / cells] * 2))
    corner = np.arange((cells + 1) ** 2).reshape(cells + 1, -1)[:-1, :-1].reshape(-1, 1)
    face = np.concatenate([corner + [0, 1, cells + 2], corner + [0, cells + 2, cells + 1]])  # noqa: RUF005
    sides = itertools.product((-1.0, 1.0), range(3))
    vertices = np.concatenate([np.roll(np.c_[u * sign, v, np.full_like(u, sign)], axis, 1) for sign, axis in sides])
    vertices /= (np.sort(np.abs(vertices)) ** 16).sum(axis=1, keepdims=True) ** (1 / 16)
    return Mesh(vertices, np.concatenate([face + side * len(u) for side in range(6)]))


def _to_and_fro(plan: Trajectory, legs: int) -> Trajectory:
    assert plan.velocities is not None
    assert plan.accelerations is not None
    forward = np.arange(len(plan.times))
    index = np.concatenate([[0], *((forward[::-1] if leg % 2 else forward)[1:] for leg in range(legs))])
    direction = np.r_[1, np.diff(index)][:, None]
    times = np.r_[0, np.abs(np.diff(plan.times[index])).cumsum()]
    velocities = plan.velocities[index] * direction
    return Trajectory(plan.joint_names, plan.positions[index], times, velocities, plan.accelerations[index])
