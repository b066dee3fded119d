"""The `cuda` back end beside the CPU, on the built-in Fetch among random boxes. It needs no data set.

python -m benchmarks.gpu
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from armtd_safety import ArmtdError, Robot, SafetyFilter, Scene
from armtd_safety._motion.backend import Backend
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.workspace import make_workspace
from armtd_safety._motion.prover import Prover
from armtd_safety._plugins.registry import Registry
from armtd_safety.extend import Box, Shape, Step
from benchmarks.measure import duration, heading, row


def compare(device: Backend, boxes: tuple[int, ...] = (4, 40, 400), edges: int = 10_000, repeats: int = 5) -> None:
    cpu = Backend("cpu", Registry())
    columns = "Work", "Boxes", "Pairs × intervals", "CPU", "Device", "CPU over device"
    heading(f"{device.used} beside one core: the least wall-clock time of {repeats} calls", *columns)
    for count in boxes:
        for name, size, work in _jobs(_prover(count), edges):
            ours, theirs = (_least_seconds(partial(work, backend), repeats) for backend in (cpu, device))
            row(name, count, f"{size:,}", duration(ours), duration(theirs), f"{ours / theirs:.3g}×")


def _prover(boxes: int) -> Prover:
    """The boxes take up the same volume however many they are."""
    rng, robot, poses = np.random.default_rng(0), Robot.load("fetch"), np.tile(np.eye(4), (boxes, 1, 1))
    poses[:, :3, 3] = rng.uniform([0.4, -1.0, 0.0], [1.2, 1.0, 1.6], (boxes, 3))
    box = Box(np.full(3, 0.3 / boxes ** (1 / 3)))
    scene = Scene().with_shapes("boxes", [Shape(box, pose) for pose in poses])
    return SafetyFilter(robot, scene).prover(robot.groups["arm"])


def _jobs(prover: Prover, edges: int) -> list[tuple[str, int, Callable[[Backend], object]]]:
    rng, joints, pairs = np.random.default_rng(0), len(prover.joint_names), len(prover.pairs)
    position, velocity, spread = np.zeros(joints), np.full(joints, 0.3), np.full(joints, np.pi / 24)
    curve = Step(position, velocity, spread, 0.5, 0.5).trajectory(prover.joint_names)._curve
    space, starts = make_workspace(prover, Parameters()), rng.uniform(-1, 1, (edges, joints))
    ends = starts + rng.uniform(-0.1, 0.1, starts.shape)
    return [
        ("`default` constraints", 16 * pairs, lambda b: b.contacts(prover, *curve, 0.0, (8, 8), None, 0.05, 0.01)),
        (
            "`paper` constraints",
            len(space.pairs) * space.intervals,
            lambda b: b.paper_constraints(space, position, velocity, spread),
        ),
        (f"{edges:,} edges", edges * pairs, lambda b: b.screen_edges(prover, starts, ends, threads=1)),
    ]


def _least_seconds(work: Callable[[], object], repeats: int) -> float:
    work()  # uploads the scene
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


if __name__ == "__main__":
    try:
        backend = Backend("cuda", Registry())
        print(f"{backend.used} passed its check against the CPU.")
        compare(backend)
    except ArmtdError as error:
        sys.exit(str(error))
