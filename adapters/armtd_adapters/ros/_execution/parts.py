"""Goals that are one plan, split among controllers as MoveIt does. They are admitted as one, and start together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from armtd_adapters.ros._execution.admission import Admission
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._results import Stop
from armtd_safety import Trajectory


@dataclass(eq=False)
class Parts:
    """The first goal's thread admits them all."""

    goals: list[Goal]
    #: The curve of all their joints, the time at which it starts and how it came about; or why there is none.
    curve: Trajectory | None = None
    start: int = 0
    admission: Admission | None = None
    refusal: Stop | None = None

    @property
    def is_decided(self) -> bool:
        return bool(self.curve or self.refusal)

    def take(self, goal: Goal) -> None:
        """Add `goal`, if it could be another part."""
        ours, theirs = self.goals[0].plan, goal.plan
        fields = [(plan.velocities is None, plan.accelerations is None) for plan in (ours, theirs)]
        is_alike = fields[0] == fields[1] and goal.stamp == self.goals[0].stamp
        if is_alike and np.array_equal(ours.times, theirs.times) and not any(map(goal.overlaps, self.goals)):
            self.goals.append(goal)

    def whole_plan(self) -> Trajectory:
        plans = [goal.plan for goal in self.goals]
        fields = zip(*((plan.velocities, plan.accelerations) for plan in plans), strict=True)
        rates = (None if blocks[0] is None else np.hstack(blocks) for blocks in fields)
        names = [name for plan in plans for name in plan.joint_names]
        return Trajectory(names, np.hstack([plan.positions for plan in plans]), plans[0].times, *rates)

    def curve_for(self, goal: Goal) -> Trajectory:
        """Its joints' share of the curve. Raises Stop if the plan was refused."""
        if self.refusal:
            raise Stop(str(self.refusal), self.refusal.code)
        curve, names = self.curve, goal.plan.joint_names
        assert curve
        columns = [curve.joint_names.index(name) for name in names]
        rates = (None if rate is None else rate[:, columns] for rate in (curve.velocities, curve.accelerations))
        return Trajectory(names, curve.positions[:, columns], curve.times, *rates)
