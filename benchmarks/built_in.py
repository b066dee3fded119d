"""A seeded set of problems for the built-in Fetch, for a checkout that has no public data beside it."""

from __future__ import annotations

import json
import shutil
from pathlib import Path

import numpy as np

from armtd_safety import Robot, SafetyFilter, Scene
from armtd_safety.extend import CONFIGS
from benchmarks.peers.pinocchio_check import PinocchioCheck, every
from benchmarks.problems import BUILT_IN, CLEAR, ROBOTS, Problem

BOXES, PROBLEMS = (4, 12, 24, 40), 5


def write_set(data: Path) -> None:
    """Random boxes and free ends. The upstream plan is the one for an empty room, so some of them collide."""
    folder = data / "robots" / ROBOTS[BUILT_IN]
    shutil.copytree(CONFIGS / "fetch", folder, dirs_exist_ok=True)
    robot, rng, labels = Robot.load(folder), np.random.default_rng(0), {}
    for count in BOXES:
        for number in range(1, PROBLEMS + 1):
            problem = Problem(data, BUILT_IN, f"boxes_{count:02}/{number:04}")
            _write_problem(problem, robot, count, rng)
            labels[problem.name] = {"clearance": _clearance(problem)}
    (data / "upstream" / BUILT_IN / "labels.json").write_text(json.dumps(labels))


def _write_problem(problem: Problem, robot: Robot, count: int, rng: np.random.Generator) -> None:
    names = robot.groups["arm"]
    scene = Scene().with_positions({name: 0.0 for name in robot.commanded_joints if name not in names})
    empty = SafetyFilter(robot, scene)
    ranges = np.clip([(robot.joints[name].lower, robot.joints[name].upper) for name in names], -np.pi / 2, np.pi / 2)
    result = None
    while not result:
        ends = rng.uniform(*ranges.T, (2, len(names)))
        start, goal = (dict(zip(names, end.tolist(), strict=True)) for end in ends)
        result = empty.plan(start, goal)
    while count:
        more = scene.with_box(
            f"box {count}", rng.uniform(0.02, 0.4, 3), position=rng.uniform([-0.3, -1.2, 0], [1.3, 1.2, 1.8])
        )
        if all(map(SafetyFilter(robot, more, clearance=0.01).prover(names).is_free, ends)):
            scene, count = more, count - 1
    wanted = [{"joint_name": name, "position": position} for name, position in goal.items()]
    state = {"joint_state": {"name": [*start], "position": [*start.values()]}}
    for part in ("scene", "trajectory"):
        problem.file(part).parent.mkdir(parents=True, exist_ok=True)
    scene.save(problem.file("scene"), robot)
    problem.file("request").write_text(
        json.dumps({"start_state": state, "goal_constraints": [{"joint_constraints": wanted}]})
    )
    assert result.trajectory
    result.trajectory.save(problem.file("trajectory"))


def _clearance(problem: Problem) -> float:
    """0 if Pinocchio finds a collision; else CLEAR if that much is proven, and half of it if not."""
    plan = problem.plan
    check = PinocchioCheck(problem.robot_folder, problem.world, plan.joint_names)
    if check.collides(check.configurations(every(0.002, plan.sample, plan.duration))):
        return 0.0
    roomy = SafetyFilter(problem.robot, problem.scene, clearance=CLEAR).certify(plan).collision_free
    return CLEAR if roomy else CLEAR / 2
