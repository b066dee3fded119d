"""An arm that strays from its command, and a box that crosses its way. Pinocchio and Coal judge both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pinocchio as pin
from scipy.interpolate import CubicHermiteSpline

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._arrays import Array
from armtd_safety._model.scene.world import Obstacle
from armtd_safety._model.shapes import Box, Shape
from benchmarks.measure import heading, row, spread
from benchmarks.peers.pinocchio_check import PinocchioCheck, every
from benchmarks.problems import Options

#: The tracking bound (rad), and the clearance (m) that a problem's ends need for it to count.
BOUND, ROOM = 0.01, 0.03
DISTURBED_MOTIONS = 1000
BOX_SIDE, BOX_SPEED, CROSSINGS = 0.3, 0.5, 50
#: Seconds between the judged instants of a crossing, and after which its goal counts as not reached.
_INSTANT, _PATIENCE = 0.002, 30.0


class Judge(PinocchioCheck):
    def clearance(self, position: Array) -> float:
        """Of the moving links from the obstacles."""
        pin.updateGeometryPlacements(
            self._model, self._data, self._geometry, self._placements, self.configurations(position[None])[0]
        )
        shapes = self._geometry.geometryObjects
        pairs = [
            index for index, pair in enumerate(self._geometry.collisionPairs) if not shapes[pair.second].parentFrame
        ]
        return float(min(pin.computeDistance(self._geometry, self._placements, index).min_distance for index in pairs))

    def place_last_obstacle(self, centre: Array) -> None:
        self._geometry.geometryObjects[self._geometry.ngeoms - 1].placement = pin.SE3(np.eye(3), centre)


def run(options: Options) -> None:
    _run_tracking(options)
    folder, count = options.data / "robots/fetch", min(options.limit or CROSSINGS, CROSSINGS)
    safety = SafetyFilter(Robot.load(folder))
    crossings = [Crossing.seeded(folder, safety, seed) for seed in range(count)]
    heading(
        f"A {BOX_SIDE * 100:g} cm box crosses the arm's way at {BOX_SPEED:g} m/s: {count} runs",
        *("The filter is told", "Reached", "Touched while moving", "Touched only at rest", "Duration over unguarded"),
    )
    for title, drive in DRIVERS.items():
        motions = [(crossing, drive(crossing)) for crossing in crossings]
        touches = Counter(crossing.touch(motion) for crossing, motion in motions)
        delays = [
            motion.duration / crossing.unguarded.duration for crossing, motion in motions if crossing.reached(motion)
        ]
        row(title, len(delays), touches["moving"], touches["at rest"], spread(delays))


def _run_tracking(options: Options) -> None:
    roomy = []
    for problem in options.problems("paper_random"):
        boxes = Judge(
            problem.robot_folder,
            replace(problem.world, obstacles=tuple(problem.boxes_and_floor()[0])),
            problem.joint_names,
        )
        if min(map(boxes.clearance, problem.ends())) >= ROOM:
            roomy.append(problem)
    heading(
        f"Tracking error of {BOUND:g} rad: the {len(roomy)} problems of paper_random with ends {ROOM * 100:g} cm clear",
        *("The bound is", "Reached", "Disturbed motions", "Of those, collide"),
    )
    for title, declared in (("declared", BOUND), ("not declared", 0.0)):
        plans = []
        for problem in roomy:
            result = SafetyFilter(problem.robot, problem.scene, tracking_error=declared).plan(problem.request)
            if result and result.trajectory:
                plans.append(
                    (Judge(problem.robot_folder, problem.world, result.trajectory.joint_names), result.trajectory)
                )
        count = min(DISTURBED_MOTIONS, 20 * len(plans)) if options.limit else DISTURBED_MOTIONS
        row(title, len(plans), count, disturbed_collisions(plans, count))


def _curve(motion: Trajectory) -> CubicHermiteSpline:
    assert motion.velocities is not None
    assert motion.accelerations is None
    return CubicHermiteSpline(motion.times, motion.positions, motion.velocities)


def disturbed_collisions(plans: Sequence[tuple[Judge, Trajectory]], count: int) -> int:
    """Of `count` runs of the plans in turn, each off its curve by up to BOUND in every joint."""
    rng, collisions = np.random.default_rng(0), 0
    for run in range(count):
        judge, motion = plans[run % len(plans)]
        positions = every(0.004, _curve(motion), motion.duration)
        samples, joints = positions.shape
        kind = run // len(plans) % 3
        if kind == 0:  # at another corner of the bound at every sample
            errors = rng.choice([-1.0, 1.0], (samples, joints))
        elif kind == 1:  # at one corner throughout
            errors = rng.choice([-1.0, 1.0], (1, joints))
        else:  # ringing
            errors = np.sin(
                np.linspace(0, 1, samples)[:, None] * rng.uniform(5, 100, joints) + rng.uniform(0, 7, joints)
            )
        collisions += judge.collides(judge.configurations(positions + BOUND * errors))
    return collisions


@dataclass(frozen=True)
class Crossing:
    """A Fetch's motion between random configurations, and a box on course to meet its gripper half way."""

    safety: SafetyFilter
    judge: Judge
    unguarded: Trajectory
    #: The box's centre at time 0, and its velocity.
    origin: Array
    velocity: Array

    @staticmethod
    def seeded(robot_folder: Path, safety: SafetyFilter, seed: int) -> Crossing:
        rng, names = np.random.default_rng(seed), safety.robot.groups["arm"]
        prover = safety.prover(names)
        box = Obstacle("box", (Shape(Box(np.full(3, BOX_SIDE))),))
        judge = Judge(robot_folder, replace(prover.world, obstacles=(box,)), names)
        while True:
            ends = rng.uniform(prover.limits.lower.clip(-1.5), prover.limits.upper.clip(None, 1.5), (2, len(names)))
            if not prover.is_free_between(*ends):
                continue
            motion = safety.plan(*(dict(zip(names, end, strict=True)) for end in ends)).trajectory
            assert motion
            meeting = rng.uniform(0.4, 0.7) * motion.duration
            place = safety.robot.link_poses(dict(zip(names, motion.sample(meeting), strict=True)))["gripper_link"][
                :3, 3
            ]
            course = np.arctan2(place[1], place[0]) + rng.choice([-1, 1]) * np.pi / 2 + rng.uniform(-0.3, 0.3)
            velocity = BOX_SPEED * np.array([np.cos(course), np.sin(course), 0])
            judge.place_last_obstacle(place - meeting * velocity)
            # The box passes in front of the robot's body rather than through it, and does not start on the arm.
            if np.hypot(*place[:2]) > 0.65 and judge.clearance(ends[0]) > 0.2:
                return Crossing(safety, judge, motion, place - meeting * velocity, velocity)

    def seen(self, time: float, **movement: object) -> SafetyFilter:
        pose = {"position": self.origin + time * self.velocity}
        box = {"id": "box", "primitives": [{"type": "box", "dimensions": [BOX_SIDE] * 3}], "pose": pose}
        return self.safety.with_scene(
            Scene().with_moving({"obstacles": [{"object": box, "observed": time, **movement}]})
        )

    def planned_ahead(self) -> Trajectory:
        names, ends = self.unguarded.joint_names, self.unguarded.positions[[0, -1]]
        result = self.seen(0.0, velocity=self.velocity).plan(*(dict(zip(names, end, strict=True)) for end in ends))
        return result.trajectory or Trajectory(names, ends[[0, 0]], [0, _PATIENCE], np.zeros_like(ends))

    def stepped(self, **movement: object) -> Trajectory:
        """As on a real arm: look, take a proven step, and keep the last step's braking when there is none."""
        names, ends = self.unguarded.joint_names, self.unguarded.positions[[0, -1]]
        follower, still = self.seen(0.0, **movement).follower(names, ends), np.zeros(len(names))
        knots = [(0.0, ends[0], still)]
        for tick in range(round(_PATIENCE / follower.plan_time)):
            now = round(tick * follower.plan_time, 9)
            done, ahead = [knot for knot in knots if knot[0] < now], [knot for knot in knots if knot[0] >= now]
            position, velocity = knots[-1][1], still
            if ahead and ahead[0][0] == now:
                _, position, velocity = ahead[0]
            elif ahead:
                held = CubicHermiteSpline(*zip(done[-1], ahead[0], strict=True))
                position, velocity = held(now), held(now, 1)
            elif np.abs(position - ends[1]).max() < 1e-6:
                break
            follower.rebind(self.seen(now, **movement).prover(names))
            if step := follower.step(position, velocity, now):
                times, positions, velocities = step.knots
                knots = [*done, *zip((now + times).round(9).tolist(), positions, velocities, strict=True)]
                if follower.arrives:
                    break
        if len(knots) == 1:
            knots.append((_PATIENCE, ends[0], still))
        knot_times, knot_positions, knot_velocities = zip(*knots, strict=True)
        return Trajectory(names, knot_positions, knot_times, knot_velocities)

    def reached(self, motion: Trajectory) -> bool:
        return bool(np.abs(motion.positions[-1] - self.unguarded.positions[-1]).max() < 1e-3)

    def touch(self, motion: Trajectory) -> str:
        """The worst that happens until the box has left: "moving", "at rest" or "none"."""
        times = np.arange(0, self.unguarded.duration + 2 / BOX_SPEED, _INSTANT)
        curve, during = _curve(motion), times.clip(motion.times[0], motion.duration)
        moves = (np.abs(curve(during, 1)).max(axis=1) > 1e-9) & (during == times)
        configurations = self.judge.configurations(curve(during))
        for verdict, instants in (("moving", np.flatnonzero(moves)), ("at rest", np.flatnonzero(~moves)[::10])):
            for index in instants:
                self.judge.place_last_obstacle(self.origin + times[index] * self.velocity)
                if self.judge.collides([configurations[index]]):
                    return verdict
        return "none"


DRIVERS: dict[str, Callable[[Crossing], Trajectory]] = {
    "nothing": lambda crossing: crossing.unguarded,
    "its velocity, and plans ahead": Crossing.planned_ahead,
    "its velocity, step by step": lambda crossing: crossing.stepped(velocity=crossing.velocity),
    "only its speed, step by step": lambda crossing: crossing.stepped(speed_bound=BOX_SPEED),
}
