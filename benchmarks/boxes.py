"""Time against the number of obstacles.

A 40-box problem is thinned out, or filled with boxes from the set's other scenes. So that it stays solvable, a box is
added only if it leaves the upstream plan 2 cm of room. ARMTD then follows that plan.
"""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path

import numpy as np

from armtd_safety import SafetyFilter, Scene
from armtd_safety._model.scene.world import Obstacle
from benchmarks.measure import duration, heading, in_turn, row, spread
from benchmarks.peers.pinocchio_check import SWEEP, TREE, PinocchioCheck, every
from benchmarks.problems import Options, Problem
from benchmarks.steps import step_seconds

COUNTS = (4, 12, 40, 120, 400)
SERIES = (
    "ARMTD step, median",
    "ARMTD step, mean",
    "Proof of a plan",
    "Pinocchio, points only",
    "Pinocchio, every 0.01 rad",
)
ROOM = 0.02


def run(options: Options) -> None:
    spare = [
        obstacle
        for scenario in ("boxes_24", "boxes_28", "boxes_32", "boxes_36")
        for problem in options.unlimited().problems("paper_random", scenario)
        for obstacle in problem.boxes_and_floor()[0]
    ]
    problems = [p for p in options.unlimited().plans("paper_random", (0.002, np.inf)) if "boxes_40" in p.name]
    seconds = np.array([_measure(problem, spare) for problem in problems[: options.limit]])
    heading(f"Boxes: {len(seconds)} problems", "", *(f"{count} boxes" for count in COUNTS), "400 over 40")
    for name, times in zip(SERIES, seconds.transpose(2, 1, 0), strict=True):
        row(name, *map(duration, times), spread(times[COUNTS.index(400)] / times[COUNTS.index(40)]))
    if options.plot:
        _plot(seconds, options.plot)


def _scene(obstacles: list[Obstacle]) -> Scene:
    scene = Scene()
    for index, obstacle in enumerate(obstacles):
        scene = scene.with_shapes(f"box {index}", obstacle.shapes)
    return scene


def _measure(problem: Problem, spare: list[Obstacle]) -> list[list[float]]:
    plan, names = problem.plan, list(problem.plan.joint_names)
    own, floor = problem.boxes_and_floor()

    def leaves_room(box: Obstacle) -> bool:
        scene = _scene([box]).with_positions(problem.world.positions)
        return SafetyFilter(problem.robot, scene, clearance=ROOM).certify(plan).collision_free

    boxes = list(itertools.islice(itertools.chain(own, filter(leaves_room, spare)), max(COUNTS)))
    if len(boxes) < max(COUNTS):
        raise RuntimeError(f"only {len(boxes)} boxes fit around the plan of {problem.name}")
    filters = [problem.safety(_scene(floor + boxes[:count])) for count in COUNTS]
    steps = in_turn([partial(step_seconds, safety, names, plan.positions) for safety in filters])
    proofs = in_turn([partial(safety.certify, plan) for safety in filters])
    return [
        [float(np.median(seconds)), float(np.mean(seconds)), proof, *_pinocchio(problem, safety.scene)]
        for (_, seconds), (proof, _), safety in zip(steps, proofs, filters, strict=True)
    ]


def _pinocchio(problem: Problem, scene: Scene) -> list[float]:
    """At the points and every 0.01 rad, behind whichever broad phase is faster here."""
    plan, world = problem.plan, scene.resolve(problem.robot)
    peers = [PinocchioCheck(problem.robot_folder, world, plan.joint_names, phase) for phase in (SWEEP, TREE)]
    return [
        min(in_turn([partial(peer.collides, peer.configurations(samples)) for peer in peers], rounds=2))[0]
        for samples in (plan.positions, every(0.01, plan.sample, plan.duration))
    ]


def _plot(seconds: np.ndarray, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    quartiles = np.percentile(seconds * 1e3, [25, 50, 75], axis=0).transpose(2, 0, 1)
    for name, (low, middle, high) in zip(SERIES, quartiles, strict=True):
        (line,) = axes.loglog(COUNTS, middle, "s--" if name.startswith("Pinocchio") else "o-", label=name)
        axes.fill_between(COUNTS, low, high, color=line.get_color(), alpha=0.12, linewidth=0)
    axes.set(xlabel="Boxes around the Fetch", ylabel="CPU time (ms), median and quartiles")
    axes.set_xticks(COUNTS, [str(count) for count in COUNTS])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)
