"""A whole proven plan with `auto`, beside the unproven pipeline."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from ompl import util

from armtd_safety._arrays import Array
from benchmarks.measure import duration, heading, row, spread, timed
from benchmarks.peers import pipeline
from benchmarks.peers.pinocchio_check import PinocchioCheck, every
from benchmarks.problems import Options, Problem

#: Radians between the samples at which both sides' motions are searched for collisions afterwards.
AUDIT_STEP = 0.002
PROBLEMS = 35


class Attempt(NamedTuple):
    seconds: float = math.inf
    seconds_without_shortening: float = math.inf
    #: NaN if the goal was not reached.
    motion_seconds: float = math.nan
    collides: bool = False


def run(options: Options) -> None:
    util.setLogLevel(util.LOG_NONE)
    util.RNG.setSeed(1)
    heading(
        "Whole plans: ours, and OMPL with Pinocchio and TOPP-RA",
        *("Set", "Valid problems", "Reached: ours, theirs", "Colliding: ours, theirs", "Ours", "Theirs"),
        *("Ours over theirs", "The same, if they skip shortening", "Motion's duration, ours over theirs"),
    )
    for collection in options.collections:
        problems = list(options.problems(collection, most=PROBLEMS))
        problems[0].safety().plan(problems[0].request, planner="ompl:RRTConnect")  # imports, and the cover trees
        table = np.array([pair for pair in map(_attempts, problems) if pair]).reshape(-1, 2, len(Attempt._fields))
        seconds, unshortened, motion, collides = table.transpose(2, 1, 0)
        reached = np.isfinite(motion)
        row(
            *(collection, len(table), *(", ".join(f"{n:.0f}" for n in flags.sum(1)) for flags in (reached, collides))),
            *(duration(side) for side in seconds),
            *(spread(ours / theirs) for ours, theirs in (seconds, unshortened, motion[:, reached.all(axis=0)])),
        )


def _attempts(problem: Problem) -> tuple[Attempt, Attempt] | None:
    """Loading is left out on both sides, and so is building their collision model. Building ours is counted."""
    check, ends = PinocchioCheck(problem.robot_folder, problem.world, problem.joint_names), problem.ends()
    if check.collides(check.configurations(ends)):
        return None

    def collides(curve: Callable[[Array], Array], seconds: float) -> bool:
        return check.collides(check.configurations(every(AUDIT_STEP, curve, seconds)))

    ours = Attempt()
    seconds, result = timed(partial(problem.safety().plan, problem.request))
    if result and (motion := result.trajectory):
        order = [motion.joint_names.index(name) for name in problem.joint_names]
        hit = collides(lambda times: motion.sample(times)[:, order], motion.duration)
        ours = Attempt(seconds, seconds, motion.duration, hit)
    plan = pipeline.plan(check, [problem.robot.joints[name] for name in problem.joint_names], ends)
    theirs = Attempt(plan.seconds, plan.seconds - plan.shortening_seconds)
    if curve := plan.curve:
        theirs = theirs._replace(motion_seconds=curve.duration, collides=collides(curve, curve.duration))
    return ours, theirs
