"""All that a motion of some joints must keep to, made ready once for many proofs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.limits import missing_limits
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.chain import fold_chain
from armtd_safety._proof.collision_model import CollisionModel
from armtd_safety._proof.constraints.path import PathConstraints, require_coupled
from armtd_safety._proof.dynamics import dynamics_of
from armtd_safety._proof.limits import joint_rules
from armtd_safety._proof.pairs import Pairs
from armtd_safety._proof.subject import notes_of
from armtd_safety._proof.warnings import input_warnings
from armtd_safety._text import quoted

#: Seconds on the scene's clock.
_LATEST_START = 1e11
_NUMBER = float, Real


class Recovery(NamedTuple):
    """What rules that were relaxed for a start outside them came from."""

    strict: Rules
    start: Array


class Rules:
    """The limits, the pairs of bodies to keep apart and the path constraints, for the joints `joint_names`.

    The other joints stay where the world has them. `model` spares building it again, if it was made for this scene.
    """

    def __init__(
        self,
        robot: Robot,
        world: World,
        joint_names: Sequence[str],
        profile: Profile,
        request: Request | None,
        model: CollisionModel | None = None,
    ) -> None:
        self.robot, self.world, self.profile, self.request = robot, world, profile, request
        self.joint_names = names = tuple(joint_names)
        self.chain = chain = fold_chain(robot, world, names)
        joints = joint_rules(robot, names, chain, profile, request)
        self.tracking_error, self.limits = joints.tracking_error, joints.limits
        self.has_tube = any(joints.tube.tolist())
        self.missing_limits, self.fixed = joints.missing_limits, joints.fixed
        model = model if model and model.serves(robot, world) else CollisionModel(robot, world)
        self.pairs = Pairs(model, chain, len(names), joints.tube, profile)
        self.constraints: PathConstraints | None = None
        if request and request.path_constraints:
            wanted = request.path_constraints
            self.constraints = PathConstraints(robot, world, names, wanted, self.tracking_error)
            require_coupled(robot, world, wanted, joints.loose_mimics)
        #: Of the joints that the request has moving. A mimic joint's follows from its source's.
        self.start_velocities = {
            name: velocity
            for name, velocity in (request.start_velocities.items() if request else ())
            if (joint := robot.joints.get(name)) and joint.kind != "fixed" and not joint.mimic
        }
        self.dynamics = dynamics_of(robot, world, chain, names, profile, request)
        self.recovery: Recovery | None = None
        #: By column, where the request itself has the arm.
        named = (request.start_state.get("joint_state") or {}).get("name") or () if request else ()
        self.requested_start = self.columns_at({name: world.positions[name] for name in names if name in named})
        self.notes = notes_of(self.pairs.depths, self.dynamics)
        self.warnings = input_warnings(robot, world, profile, request, self.limits)
        self.warnings += self.dynamics.warnings if self.dynamics else ()

    def columns_at(self, positions: Mapping[str, float]) -> dict[int, float]:
        """Those of `positions` that are of the trajectory's joints, fixed ones aside, by column."""
        columns = enumerate(self.joint_names)
        return {column: positions[name] for column, name in columns if name in positions and column not in self.fixed}

    def check(self, trajectory: Trajectory, start_time: float) -> None:
        """Raise unless these are the rules for this trajectory's joints, and `start_time` is a time."""
        if trajectory.joint_names != self.joint_names:
            raise InputError(f"the trajectory must name the joints {list(self.joint_names)}, in that order")
        if not (isinstance(start_time, _NUMBER) and abs(start_time) <= _LATEST_START):
            raise InputError(f"start_time is {start_time!r}; give the seconds on the scene's clock")

    def require_limits(self, trajectory: Trajectory) -> None:
        """Raise if a joint moves that cannot, or that lacks a limit."""
        if not (self.missing_limits or self.fixed):
            return
        moves = np.ptp(trajectory.positions, axis=0) != 0
        for rate in (trajectory.velocities, trajectory.accelerations):
            moves |= rate is not None and rate.any(axis=0)
        for column in self.fixed:
            if moves[column]:
                raise InputError(
                    f"{self.robot.source}: the trajectory moves {quoted(self.joint_names[column])}, which is a fixed "
                    "joint in this model, so that cannot be proven; leave it out, or load a model in which it moves"
                )
        if lacking := [self.robot.joints[self.joint_names[column]] for column in self.missing_limits if moves[column]]:
            raise InputError(f"{self.robot.source}: {missing_limits(lacking)}")

    def needs_times(self, trajectory: Trajectory) -> bool:
        """Nothing can be said of an untimed path among moving obstacles."""
        return self.pairs.model.drifts and not trajectory.is_timed
