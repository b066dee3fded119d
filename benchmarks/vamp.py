"""Proofs and whole plans beside VAMP, which samples sphere models and proves nothing."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from armtd_safety import Scene, Trajectory
from armtd_safety._arrays import Array
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Cylinder
from benchmarks.measure import ROUNDS, duration, heading, in_turn, row, spread, timed
from benchmarks.peers import pipeline
from benchmarks.peers.pinocchio_check import PinocchioCheck, every
from benchmarks.peers.vamp_plan import POINT_RADIUS, VampPlanner
from benchmarks.plans import AUDIT_STEP
from benchmarks.problems import ROBOTS, Options, Problem
from benchmarks.sensed_worlds import half_sides

CLOUD_POINTS = 50_000


class Race(NamedTuple):
    """CPU seconds, but for the motions' durations. NaN where a side has no motion."""

    plan: float = math.inf
    motion: float = math.nan
    collides: bool = False
    search: float = math.nan
    timing: float = math.nan
    their_motion: float = math.nan
    theirs_collides: bool = False
    certify: float = math.nan
    validate: float = math.nan
    cloud: float = math.nan
    their_cloud: float = math.nan


def run(options: Options) -> None:
    heading(
        "Beside VAMP",
        *("Set", "Valid problems", "Reached: ours, VAMP's", "Colliding: our motions, its paths"),
        *("`certify` of its path", "Over its `validate`", "`plan`", "Over its path and TOPP-RA"),
        *("Over its untimed path", "Motion's duration, ours over its"),
        *(f"{CLOUD_POINTS:,} points and a verdict", "Over its thinned cloud's"),
    )
    for collection in (name for name in options.collections if name.startswith("mbm_")):
        problems = list(options.problems(collection))
        _race(problems[0])  # imports, and the cover trees
        races = Race(*np.array([race for race in map(_race, problems) if race], float).T)
        ours, theirs = np.isfinite(races.motion), np.isfinite(races.their_motion)
        row(
            *(collection, len(ours), f"{ours.sum()}, {theirs.sum()}"),
            f"{np.sum(races.collides):.0f}, {np.sum(races.theirs_collides):.0f}",
            *(duration(np.compress(theirs, races.certify)), spread(np.divide(races.certify, races.validate)[theirs])),
            *(duration(races.plan), spread(np.divide(races.plan, races.search + races.timing)[theirs])),
            spread(np.divide(races.plan, races.search)[theirs]),
            spread(np.divide(races.motion, races.their_motion)[ours & theirs]),
            *(duration(np.compress(theirs, races.cloud)), spread(np.divide(races.cloud, races.their_cloud)[theirs])),
        )


def _race(problem: Problem) -> Race | None:
    """Loading is left out on both sides, and so is building their environment. Building our model is counted."""
    names, ends = problem.joint_names, problem.ends()
    check = PinocchioCheck(problem.robot_folder, problem.world, names)
    lower, upper = np.transpose([(joint.lower, joint.upper) for joint in map(problem.robot.joints.__getitem__, names)])
    if check.collides(check.configurations(ends)) or (ends != ends.clip(lower - 1e-5, upper + 1e-5)).any():
        return None

    def collides(motion: Trajectory) -> bool:
        order = [motion.joint_names.index(name) for name in names]
        samples = every(AUDIT_STEP, lambda times: motion.sample(times)[:, order], float(motion._knots[-1]))
        return check.collides(check.configurations(samples))

    race = Race()
    seconds, result = timed(partial(problem.safety().plan, problem.request))
    if result and result.trajectory:
        race = Race(seconds, result.trajectory.duration, collides(result.trajectory))

    peer = VampPlanner(ROBOTS[problem.collection], problem.world, names, problem.name.startswith("box/"))
    ends = _as_given(problem, ends)
    search, path = timed(partial(peer.plan, ends)) if peer.accepts(ends) else (math.nan, None)
    if path is None:
        return race
    waypoints = peer.waypoints(path)
    timing, curve = timed(partial(pipeline.time_waypoints, waypoints, [problem.robot.joints[name] for name in names]))
    polyline, safety = Trajectory(names, waypoints), problem.safety()
    unseen = [copy.copy(polyline) for _ in range(2 * ROUNDS)]  # a trajectory caches its curve
    checks: list[Callable[[], object]] = [lambda: safety.certify(unseen.pop()), lambda: path.validate(peer.environment)]
    points = _surface_points(problem.world)
    sensed: list[Callable[[], object]] = [
        lambda: problem.safety(Scene().with_points("cloud", points, POINT_RADIUS)).certify(polyline),
        partial(peer.validate_among, path, points.tolist()),
    ]
    verdicts = [seconds for seconds, _ in in_turn(checks) + in_turn(sensed, rounds=1)]
    return Race(*race[:3], search, timing, curve.duration, collides(polyline), *verdicts)


def _surface_points(world: World) -> Array:
    """An equal share on each shape, as in VAMP's own benchmark."""
    random, clouds = np.random.default_rng(0), []
    shapes = [shape for obstacle in world.obstacles for shape in obstacle.shapes]
    for shape, share in zip(shapes, np.array_split(np.arange(CLOUD_POINTS), len(shapes)), strict=True):
        inside = random.uniform(-1, 1, (len(share), 3))
        gauge = np.abs(inside).max(axis=1)
        if isinstance(shape.geometry, Cylinder):
            gauge = np.maximum(gauge, np.hypot(inside[:, 0], inside[:, 1]))
        clouds.append(inside / gauge[:, None] * half_sides(shape) @ shape.pose[:3, :3].T + shape.pose[:3, 3])
    return np.concatenate(clouds)


def _as_given(problem: Problem, ends: Array) -> Array:
    """VAMP's joints do not wrap, so it gets the goal's own numbers."""
    wanted = {constraint.joint: constraint.position for constraint in problem.request.goals[0].joints}
    return np.array([ends[0], [wanted[name] for name in problem.joint_names]])
