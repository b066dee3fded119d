"""Configurations that meet one goal, whether or not they are free."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._kernel import PoseConstraint, descend
from armtd_safety._model.request import Constraints
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.constraints import PathConstraints
from armtd_safety._proof.constraints.linkage import Drive
from armtd_safety._proof.tolerances import POSITION_NOISE
from armtd_safety._text import quoted

#: rad or m by which a joint goal is moved to lie within the limits: limits and goals are often rounded differently.
HAIR = 1e-3
#: Metres or radians outside a pose goal that count as in it, so that a tolerance of 0 can be met.
POSE_NOISE = 1e-6
_SEEDS = 32
_ROUNDS = 100
#: A pose is aimed this far (m or rad) inside its tolerances: at the very centre, unless they are wider than that.
_INSET = 0.05


class Candidates:
    """`reason` says why there are none, or, until one is found, why there may be none."""

    def __init__(self, prover: Prover, goal: Constraints, start: Array) -> None:
        self._prover, self._start = prover, start
        self._lower, self._upper = prover.limits.lower.copy(), prover.limits.upper.copy()
        self._on_path: list[tuple[PoseConstraint, float, float]] = []
        if prover.constraints is not None:
            # A constrained continuous joint cannot leave the turn in which it starts.
            lower, upper = prover.constraints.bounds_near(start)
            self._lower, self._upper = np.maximum(self._lower, lower), np.minimum(self._upper, upper)
            inset = 1e-3 + float(prover.tracking_error.sum())
            self._on_path = [(pose.native, 0.0, inset) for pose in prover.constraints.poses]
        self._poses: list[PoseConstraint] = []
        unprovable = unreached = ""
        if goal.positions or goal.orientations or goal.unprovable:
            posed = PathConstraints(prover.robot, prover.world, prover.joint_names, goal, np.zeros(len(start)))
            self._poses, unprovable = [pose.native for pose in posed.poses], posed.unprovable
            links = ", ".join(dict.fromkeys(quoted(pose.link) for pose in posed.poses))
            besides = "" if prover.constraints is None else " and the path constraints"
            unreached = f"no configuration within the joint limits{besides} was found that puts {links} at the goal"
        self._target = start.copy()
        impossible = unprovable or self._aim(goal)
        self._possible, self.reason, self.is_pose = not impossible, impossible or unreached, bool(self._poses)

    def _aim(self, goal: Constraints) -> str:
        """Set the target and its bounds from the joint goals; or say why they cannot be met."""
        prover = self._prover
        for constraint in goal.joints:
            joint = prover.robot.joints[constraint.joint]
            if joint.kind == "fixed":
                continue
            column, multiplier, offset = Drive.of(joint, prover.world, prover.joint_names)
            wraps, name, position = joint.kind == "continuous", quoted(joint.name), constraint.position
            if column is None:
                away = math.remainder(offset - position, math.tau) if wraps else offset - position
                if not -constraint.below - HAIR <= away <= constraint.above + HAIR:
                    return f"the goal has {name} at {position:.6g}, but it is at {offset:.6g} and not in the group"
                continue
            lower, upper = float(self._lower[column]), float(self._upper[column])
            target = (position - offset) / multiplier
            sides = sorted([-constraint.below / multiplier, constraint.above / multiplier])
            if wraps:
                turn = math.tau / abs(multiplier)
                short = target - turn * round((target - self._start[column]) / turn)
                ways = sorted([short, short - turn, short + turn], key=lambda way: abs(way - self._start[column]))
                target = min(ways, key=lambda way: max(lower - way - sides[1], way + sides[0] - upper, 0.0))
            if not max(lower - target - sides[1], target + sides[0] - upper) <= HAIR:
                low, high = sorted([multiplier * lower + offset, multiplier * upper + offset])
                return f"the goal has {name} at {position:.6g}, outside its limits, {low:.6g} to {high:.6g}"
            self._lower[column], self._upper[column] = (min(max(target + side, lower), upper) for side in sides)
            self._target[column] = target
        self._target = np.clip(self._target, self._lower, self._upper)
        return ""

    def rounds(self, rng: np.random.Generator) -> Iterator[Array]:
        """Batches (m, joints): first the goal as it was asked for, then ever further from it."""
        if not self._possible:
            return
        if not self.is_pose:
            yield self._target[None]
            if not (self._lower < self._upper).any():
                return
        for index in range(_ROUNDS):
            seeds = self._seeds(rng, index)
            if not self.is_pose:
                yield self._descend(seeds, 0.0, 10)
                continue
            # Only the rim of a goal may be within reach, or free.
            keep = 0.95 if index > 3 and index % 2 else 0.0
            if index == 0:
                seeds[0] = self._target
                if len(already := self._meeting(self._start[None])):
                    yield already
                    return
            yield self._meeting(self._descend(seeds, keep, 50))

    def nearer(self, configurations: Array) -> Array:
        """Other ways to meet a pose goal, drawn toward the start by whatever freedom the arm has left."""
        found = []
        for share in (0.5, 0.25):
            configurations = self._descend(configurations + share * (self._target - configurations), 0.0, 10)
            found.append(configurations)
        return self._meeting(np.vstack(found))

    def _seeds(self, rng: np.random.Generator, index: int) -> Array:
        """Uniform within boxes round the target, from small ones to all that the limits allow."""
        smallest = 0.3 if self.is_pose else 0.02
        reach = np.geomspace(min(smallest * 2**index, math.pi), math.pi if self.is_pose else 0.2 * (1 + index), _SEEDS)
        reach = reach[:, None] * (2 if index else 1)
        return rng.uniform(np.maximum(self._lower, self._target - reach), np.minimum(self._upper, self._target + reach))

    def _descend(self, seeds: Array, keep: float, steps: int) -> Array:
        aims = [*((pose, keep, _INSET) for pose in self._poses), *self._on_path]
        found = descend(aims, seeds, self._lower, self._upper, steps)
        revolves = [self._prover.robot.joints[name].kind != "prismatic" for name in self._prover.joint_names]
        turned = found - math.tau * np.rint((found - self._target) / math.tau) * revolves
        return np.where((self._lower <= turned) & (turned <= self._upper), turned, found)

    def _meeting(self, configurations: Array) -> Array:
        lower, upper = self._lower - POSITION_NOISE, self._upper + POSITION_NOISE
        meets = np.asarray(((lower <= configurations) & (configurations <= upper)).all(axis=1))
        for pose in self._poses:
            meets[pose.sides(configurations, 1.0, 0.0, -POSE_NOISE)[:, 0].astype(int)] = False
        return np.asarray(configurations[meets])
