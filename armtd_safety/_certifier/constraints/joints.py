"""A joint constraint."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from armtd_safety._certifier.certificate import quoted
from armtd_safety._certifier.constraints.enclosure import Pieces
from armtd_safety._certifier.constraints.linkage import Drive
from armtd_safety._certifier.tolerances import JOINT_CONSTRAINT_NOISE
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array
from armtd_safety._model.request import JointConstraint
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.world import World


def named_joint(robot: Robot, name: str) -> Joint:
    if name not in robot.joints:
        known = ", ".join(quoted(joint.name) for joint in robot.joints.values() if joint.kind != "fixed")
        raise InputError(f"a constraint names the unknown joint {quoted(name)}; the robot has {known}")
    return robot.joints[name]


class JointRange:
    """A joint stays within `half` of `centre`; if it is continuous, of `centre` plus any number of turns."""

    def __init__(self, robot: Robot, world: World, joint_names: Sequence[str], constraint: JointConstraint) -> None:
        joint = named_joint(robot, constraint.joint)
        position, below, above = constraint.position, constraint.below, constraint.above
        if not (below >= 0 and above >= 0 and math.isfinite(position)):
            raise InputError(f"the constraint on {quoted(joint.name)} needs a position, and tolerances of 0 or more")
        self.name, self.drive = joint.name, Drive.of(joint, world, joint_names)
        self.wraps = joint.kind == "continuous"
        self.binds = joint.kind != "fixed" and not (self.wraps and min(below, above) >= math.pi)
        # An infinite tolerance has no centre. Beyond these lies no position that the proof would take.
        widest = math.pi if self.wraps else 1e5
        below, above = min(below, widest), min(above, widest)
        if self.wraps and (wrapped := math.remainder(position, math.tau)) < 0:
            # Once the joint has wrapped past -π, MoveIt measures it against the tolerance above. Meet both readings.
            below = min(below, max(math.pi + wrapped, above))
        self.centre, self.half = position + (above - below) / 2, (above + below) / 2

    def _centre_near(self, positions: Array) -> Array:
        if not self.wraps:
            return np.full_like(positions, self.centre)
        return np.asarray(self.centre + math.tau * np.rint((positions - self.centre) / math.tau))

    def _positions(self, configurations: Array) -> Array:
        column, multiplier, offset = self.drive
        return np.asarray(multiplier * configurations[..., column or 0] + offset)

    def _room(self, error: Array) -> float:
        return float(self.half - abs(self.drive.multiplier) * error[self.drive.column or 0])

    def slack(self, pieces: Pieces) -> Array:
        """Positive where the whole piece is proven: the position is affine in q, so the control points decide."""
        positions = self._positions(pieces.middle[:, None] + pieces.offsets)
        away = np.abs(positions - self._centre_near(self._positions(pieces.middle))[:, None]).max(axis=1)
        return np.asarray(self._room(pieces.error) + JOINT_CONSTRAINT_NOISE - away)

    def narrow(self, lower: Array, upper: Array, near: Array, error: Array) -> None:
        """Cut the bounds (..., joints) down to the range, in the turn nearest to the configurations `near`."""
        column, multiplier, offset = self.drive
        if column is not None:
            centre = (self._centre_near(self._positions(near)) - offset) / multiplier
            room = self._room(error) / abs(multiplier)
            lower[..., column] = np.maximum(lower[..., column], centre - room)
            upper[..., column] = np.minimum(upper[..., column], centre + room)

    def __str__(self) -> str:
        return f"the joint constraint on {quoted(self.name)}"

    def state(self, configuration: Array) -> str:
        position = self._positions(configuration)
        centre = float(self._centre_near(position))
        return f"it is at {position:.6g}, and must be from {centre - self.half:.6g} to {centre + self.half:.6g}"
