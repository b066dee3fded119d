"""Planning among octomaps and point clouds made from the scenes' true shapes, and judged against those shapes."""

from __future__ import annotations

import json
import tempfile
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from armtd_safety import Scene
from armtd_safety._arrays import Array
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Shape
from benchmarks.measure import duration, figure, heading, row, run_python, timed
from benchmarks.problems import Options, Problem

SCENARIOS = ("table_pick", "bookshelf_small")
#: Metres: an octomap's smallest cell, and the radius of a cloud's points.
RESOLUTION, RADIUS = 0.005, 0.008
_DEPTH = 16
_OCTANTS = np.array([[child >> axis & 1 for axis in range(3)] for child in range(8)])


def run(options: Options) -> None:
    problems = [problem for scenario in SCENARIOS for problem in options.problems("mbm_fetch", scenario)]
    heading(
        f"Sensed worlds: {len(problems)} problems of mbm_fetch, judged by the referee against the true shapes",
        *("World", "Cells or points", "Loading", "Plan", "Reached", "An end touches it", "Not found", "Unsafe"),
    )
    for kind, title in (("octomap", f"{RESOLUTION * 1e3:g} mm octomap"), ("cloud", f"{RADIUS * 1e3:g} mm cloud")):
        with tempfile.TemporaryDirectory() as name:
            sizes, loading, planning, blocked = np.array([_plan(p, kind, Path(name)) for p in problems]).T
            verdicts = _judge(problems, Path(name))
        unsafe = len(problems) - verdicts["reached"] - verdicts["missing"] - verdicts["stopped"]
        lost = verdicts["missing"] + verdicts["stopped"] - int(blocked.sum())
        times = duration(loading), duration(planning[blocked == 0])
        row(title, figure(np.median(sizes)), *times, verdicts["reached"], int(blocked.sum()), lost, unsafe)


def _plan(problem: Problem, kind: str, folder: Path) -> tuple[int, float, float, bool]:
    """Saves the motion where the referee looks for it."""
    source = sense(problem.world, kind, folder)
    loading, safety = timed(lambda: problem.safety(replace_obstacles(problem.scene, problem.world, source)))
    planning, result = timed(partial(safety.plan, problem.request))
    if result.trajectory:
        scenario, number = problem.name.split("/")
        (folder / scenario).mkdir(exist_ok=True)
        result.trajectory.save(folder / scenario / f"trajectory{number}.json")
    prover = safety.prover(problem.joint_names, problem.request)
    size = len(prover.world.obstacles[0].shapes[0].geometry.centres)  # type: ignore[union-attr]
    return size, loading, planning, not result and not all(prover.is_free(end) for end in problem.ends())


def _judge(problems: Sequence[Problem], folder: Path) -> Counter[str]:
    data, report = problems[0].data, folder / "verdicts.json"
    arguments = problems[0].robot_folder, data / "problems/mbm_fetch", folder, "--json", report
    run_python(data / "referee/referee.py", *arguments, statuses=(0, 1))
    rows = json.loads(report.read_text())
    return Counter(rows[problem.name]["verdict"] for problem in problems)


def sense(world: World, kind: str, folder: Path) -> Path | Array:
    """A .bt file or an array of points that covers all the world's obstacles."""
    shapes = [shape for obstacle in world.obstacles for shape in obstacle.shapes]
    if kind == "cloud":
        return np.concatenate([covering_points(shape) for shape in shapes])
    (folder / "map.bt").write_bytes(covering_octomap(shapes))
    return folder / "map.bt"


def replace_obstacles(scene: Scene, world: World, source: Path | Array) -> Scene:
    for obstacle in world.obstacles:
        scene = scene.without(obstacle.name)
    return scene.with_octomap(source) if isinstance(source, Path) else scene.with_points("cloud", source, RADIUS)


def half_sides(shape: Shape) -> Array:
    if isinstance(geometry := shape.geometry, Box):
        return geometry.size / 2
    if isinstance(geometry, Cylinder):
        return np.array([geometry.radius, geometry.radius, geometry.length / 2])
    raise NotImplementedError(f"a {type(geometry).__name__} cannot be sensed here")


def covering_points(shape: Shape) -> Array:
    """A lattice whose balls fill the bounding box. Moving a point onto a convex shape brings it no further from any
    point of the shape, so the balls still fill that."""
    half, spacing = half_sides(shape), 2 * RADIUS / np.sqrt(3)
    axes = [np.linspace(-side, side, int(np.ceil(2 * side / spacing)) + 1) for side in half]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    if isinstance(shape.geometry, Cylinder):
        points[:, :2] *= half[0] / np.maximum(np.linalg.norm(points[:, :2], axis=1, keepdims=True), half[0])
    return np.asarray(points @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def _signed_distance(shape: Shape, points: Array) -> Array:
    local, half = (points - shape.pose[:3, 3]) @ shape.pose[:3, :3], half_sides(shape)
    if isinstance(shape.geometry, Cylinder):
        local, half = np.column_stack([np.hypot(local[:, 0], local[:, 1]), local[:, 2]]), half[1:]
    beyond = np.abs(local) - half
    return np.asarray(np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0))


def covering_octomap(shapes: Sequence[Shape]) -> bytes:
    """A .bt file in which a cell is occupied if the ball round it meets a shape. Cubes wholly inside are not split."""
    cells, paths = np.zeros((1, 3), np.int64), np.zeros(1, np.int64)
    words, order, nodes = [], [], 1
    for depth in range(1, _DEPTH + 1):
        side = RESOLUTION * 2 ** (_DEPTH - depth)
        cells = (2 * cells[:, None] + _OCTANTS).reshape(-1, 3)
        centres, reach = (cells + 0.5 - 2 ** (depth - 1)) * side, side * np.sqrt(3) / 2
        distance = np.full(len(cells), np.inf)
        for shape in shapes:
            extent = np.abs(shape.pose[:3, :3]) @ half_sides(shape) + reach
            near = np.flatnonzero((np.abs(centres - shape.pose[:3, 3]) <= extent).all(axis=1))
            distance[near] = np.minimum(distance[near], _signed_distance(shape, centres[near]))
        free, occupied, inner = 1, 2, 3
        codes = np.where(distance > reach, free, np.where((distance < -reach) | (depth == _DEPTH), occupied, inner))
        words.append((codes.reshape(-1, 8) << 2 * np.arange(8)).sum(axis=1))
        order.append(paths << 3 * (_DEPTH - depth))
        nodes += len(codes)
        cells, paths = cells[codes == inner], (8 * paths[:, None] + np.arange(8)).ravel()[codes == inner]
    # Sorted by the path from the root, parents first, the nodes are depth first.
    data = np.concatenate(words)[np.argsort(np.concatenate(order), kind="stable")].astype("<u2").tobytes()
    return f"# Octomap OcTree binary file\nid OcTree\nsize {nodes}\nres {RESOLUTION}\ndata\n".encode() + data
