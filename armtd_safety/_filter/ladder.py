"""The rungs: certified, retimed, replaced or planned, stopped, rejected.

`_deliver` is the only way out for a trajectory that was made here, and it lets out only what the certifier proves.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from armtd_safety._certifier.certificate import Certificate, quoted
from armtd_safety._certifier.collisions import prove_clear
from armtd_safety._certifier.prover import Prover
from armtd_safety._certifier.wording import plain
from armtd_safety._filter.pilot import Pilot
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._filter.upstream import unwound, waypoints_of
from armtd_safety._model.arrays import Array
from armtd_safety._model.request import Request
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._planner.backend import Backend
from armtd_safety._planner.goals import goal_configurations
from armtd_safety._planner.motion import Motion
from armtd_safety._planner.steering import Steering
from armtd_safety._planner.timing import retime, smooth
from armtd_safety._plugins.query import whole_turns
from armtd_safety._plugins.registry import Registry

#: What a change of timing alone can mend.
_OF_TIMING = {"velocity", "acceleration", "jerk", "not_at_rest", "no_velocities", "untimed"}
#: How many of a request's goal configurations are tried.
_MOST_GOALS = 4
#: rad or m within which a motion must start at the start and end at the goal.
_SAME_PLACE = 1e-9


@dataclass
class Ladder:
    """One call's climb. `prover` has the joints that may move; `certify` proves a trajectory as it will go out."""

    prover: Prover
    certify: Callable[[Trajectory], tuple[Trajectory, Certificate]]
    scene: Scene
    registry: Registry
    backend: Backend
    planner: str
    seed: int
    allow_stop: bool
    start_time: float
    deadline: float

    def mend(self, trajectory: Trajectory, verdict: Certificate) -> Result:
        """For a trajectory that cannot go out as it is."""
        reason = verdict.reason or "its last velocity is not exactly zero"
        kinds = {violation.kind for violation in verdict.violations}
        if "wrong_start" in kinds:
            return Result(Outcome.REJECTED, None, verdict, reason)
        if "wrap" in kinds:
            trajectory = unwound(self.prover, trajectory)
            kinds = {violation.kind for violation in self.certify(trajectory)[1].violations}
        ends = trajectory.positions[0], trajectory.positions[-1]
        if kinds <= _OF_TIMING:
            slower = retime(self.prover, trajectory, start_time=self.start_time)
            if slower and (result := self._deliver(Outcome.RETIMED, slower, reason, *ends)):
                return result
        if (refusal := self._refuse_ends(*ends)) is not None:
            return replace(refusal, certificate=verdict)
        motion = self._pilot.fly(waypoints_of(self.prover, trajectory), may_ask=True)
        result = self._conclude(Outcome.REPLACED, motion, *ends, reason)
        return result if result.trajectory else replace(result, certificate=verdict)

    def plan(self, request: Request, start: Array) -> Result:
        if (refusal := self._refuse_ends(start)) is not None:
            return refusal
        goals, why = goal_configurations(self.prover, request, start, self._pilot.rng, self.deadline)
        if not goals:
            return Result(Outcome.REJECTED, None, None, why)
        goals, stopped = goals[:_MOST_GOALS], None
        for tried, goal in enumerate(goals):
            # Each goal but the last gets half of the time that is left.
            path, complaint = self._pilot.ask(start, goal, 1.0 if tried == len(goals) - 1 else 0.5)
            self._pilot.note(complaint)
            motion = self._pilot.fly(np.array([start, goal]) if path is None else path, may_ask=False)
            if motion.arrived:
                return self._conclude(Outcome.PLANNED, motion, start, goal)
            stopped = stopped or motion
        assert stopped
        return self._conclude(Outcome.PLANNED, stopped, start, goals[0])

    @cached_property
    def _pilot(self) -> Pilot:
        profile, registry = self.prover.profile, self.registry
        steering = Steering(self.prover, registry.solver(profile.solver), registry.cost(profile.cost), self.backend)
        return Pilot(steering, self.scene, registry, self.planner, self.seed, self.start_time, self.deadline)

    def _refuse_ends(self, *ends: Array) -> Result | None:
        for name, end in zip(("start", "goal"), ends, strict=False):
            if not self.prover.is_free(end) and (refusal := self.prover.refusal(end)):
                return Result(Outcome.REJECTED, None, None, f"at the {name}, {refusal}")
        return None

    def _conclude(self, outcome: Outcome, motion: Motion, start: Array, goal: Array, reason: str = "") -> Result:
        pilot = self._pilot
        short = ""
        if not motion.arrived:
            short = f"ARMTD stopped short of the goal: {motion.reason}{self._in_the_way(motion, goal)}"
        reason = "; ".join(filter(None, [reason, *pilot.notes, short]))
        if motion.arrived or self.allow_stop:
            trajectory = motion.trajectory(self.prover.joint_names)
            result = self._deliver(outcome if motion.arrived else Outcome.STOPPED, trajectory, reason, start, goal)
        else:
            result = Result(Outcome.REJECTED, None, None, reason)
        if result.trajectory:
            share = motion.fallback_seconds / motion.times[-1] if motion.fallback_seconds else 0.0
            smoothed = result.trajectory.accelerations is not None
            result = replace(result, steps=() if smoothed else tuple(motion.steps), fallback_share=share)
        return replace(result, step_seconds=tuple(pilot.step_seconds))

    def _in_the_way(self, motion: Motion, goal: Array) -> str:
        line = Trajectory(self.prover.joint_names, [motion.positions[-1], goal])
        _, blocked = prove_clear(self.prover, line, 0.0, tight=False, seek=False)
        if blocked is None or blocked.bodies is None:
            return ""
        mover, anchor = blocked.bodies
        return f", and {quoted(anchor)} is in the straight way of {plain(mover)}"

    def _deliver(self, outcome: Outcome, trajectory: Trajectory, reason: str, start: Array, goal: Array) -> Result:
        whole, certificate = self.certify(trajectory)
        jerky = any(violation.kind == "jerk" for violation in certificate.violations)
        if jerky and (smoothed := smooth(self.prover, trajectory, start_time=self.start_time)):
            whole, certificate = self.certify(trajectory := smoothed)
        miss = np.zeros_like(goal) if outcome is Outcome.STOPPED else trajectory.positions[-1] - goal
        miss -= whole_turns(miss, self.prover.limits.continuous)
        joined = np.abs([trajectory.positions[0] - start, miss]).max() <= _SAME_PLACE
        if not (certificate and joined):
            failure = f"the {outcome} motion could not be proven: {certificate.reason or 'it misses its start or goal'}"
            return Result(Outcome.REJECTED, None, certificate, "; ".join(filter(None, [reason, failure])))
        return Result(outcome, whole, certificate, reason)
