"""A joint constraint."""

from __future__ import annotations

import math
from collections.abc import Sequence

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.request import JointConstraint
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.scene.world import World
from armtd_safety._proof.constraints.linkage import Drive
from armtd_safety._proof.tolerances import JOINT_CONSTRAINT_NOISE
from armtd_safety._text import quoted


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

    @property
    def row(self) -> list[float]:
        """As the kernel takes it."""
        column, multiplier, offset = self.drive
        return [column or 0, multiplier, offset, self.centre, self.half + JOINT_CONSTRAINT_NOISE, self.wraps]

    def near(self, configuration: Array) -> tuple[float, float]:
        """The joint's position, and the centre of the range in the nearest turn."""
        column, multiplier, offset = self.drive
        position = float(multiplier * configuration[column or 0] + offset)
        return position, self.centre + self.wraps * math.tau * round((position - self.centre) / math.tau)

    def __str__(self) -> str:
        return f"joint constraint on {quoted(self.name)}"

    def state(self, configuration: Array) -> str:
        position, centre = self.near(configuration)
        return f"it is at {position:.6g}, and must be from {centre - self.half:.6g} to {centre + self.half:.6g}"
