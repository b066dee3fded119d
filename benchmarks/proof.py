"""Proving a whole upstream plan, beside the checks that it replaces."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from benchmarks.measure import ROUNDS, duration, heading, in_turn, row, spread, timed
from benchmarks.peers.pinocchio_check import TREE, PinocchioCheck, every
from benchmarks.peers.tesseract_cast import TesseractCast, TesseractRobot
from benchmarks.problems import CLEAR, Options, Problem

OURS = "armtd certify"
_tesseract_robot = cache(TesseractRobot)


def run(options: Options) -> None:
    for collection in options.with_plans:
        problems = list(options.plans(collection))
        _report(collection, np.array([p.clearance for p in problems]), [_measure(p) for p in problems])


def _measure(problem: Problem) -> dict[str, tuple[float, bool]]:
    """Seconds, and whether a collision was found. Set-up is left out for all, and so is sampling the curve."""
    plan, safety = problem.plan, problem.safety()
    sweep = PinocchioCheck(problem.robot_folder, problem.world, plan.joint_names)
    tree = PinocchioCheck(problem.robot_folder, problem.world, plan.joint_names, TREE)
    cast = TesseractCast(_tesseract_robot(problem.robot), problem.world, plan.joint_names)
    points, samples = map(sweep.configurations, (plan.positions, every(0.01, plan.sample, plan.duration)))
    unseen = [copy.copy(plan) for _ in range(2 * ROUNDS)]  # a trajectory caches its curve
    checks: dict[str, Callable[[], bool]] = {
        OURS: lambda: not safety.certify(unseen.pop()).collision_free,
        "Pinocchio, points only, box sweep": partial(sweep.collides, points),
        "Pinocchio, points only, AABB tree": partial(tree.collides, points),
        "Pinocchio, every 0.01 rad, box sweep": partial(sweep.collides, samples),
        "Tesseract, cast": partial(cast.collides, np.array(plan.positions)),
    }
    measured = dict(zip(checks, in_turn([*checks.values()]), strict=True))
    measured[f"{OURS}, with a new scene's set-up"] = timed(lambda: not problem.safety().certify(plan).collision_free)
    return measured


def _report(collection: str, clearances: np.ndarray, measured: list[dict[str, tuple[float, bool]]]) -> None:
    colliding, clear = clearances <= 0, clearances >= CLEAR
    heading(
        f"Checking a plan: {collection}, {len(measured)} plans",
        *("Check", "Time", "Ours over it", "The same, on plans that both pass"),
        f"Missed, of {colliding.sum()} that collide",
        f"Refused, of {clear.sum()} that are 2 mm clear",
    )
    ours, we_found = np.array([plan[OURS] for plan in measured]).T
    for name in measured[0]:
        seconds, found = np.array([plan[name] for plan in measured]).T
        passed = (found == 0) & (we_found == 0)
        ratios = ("", "") if name.startswith(OURS) else (spread(ours / seconds), spread((ours / seconds)[passed]))
        row(name, duration(seconds), *ratios, (found[colliding] == 0).sum(), (found[clear] == 1).sum())
