"""`plan`: a planner's waypoints, followed by ARMTD."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from armtd_safety._arrays import Array, whole_turns
from armtd_safety._filter.call import NO_BRAKING, Call
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._model.request import Request
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.follower import proven_braking
from armtd_safety._motion.armtd.rollout import Rollout
from armtd_safety._motion.goals import goal_configurations
from armtd_safety._motion.timing import limit_jerk, slow_down

#: How many of a request's goal configurations are tried.
_MOST_GOALS = 4


def plan_motion(call: Call, request: Request) -> Result:
    start = call.start[call.columns]
    if refusal := call.prover.refusal(start, is_start=True):
        return call.reject(None, f"at the start, {refusal}")
    goals, why = goal_configurations(call.prover.strict, request, start, call.router.rng, call.deadline)
    if not goals:
        return call.reject(None, why)
    rollout, goal = _first_to_arrive(call, start, goals[:_MOST_GOALS])
    if rollout.cannot_stop:
        return call.reject(None, NO_BRAKING)
    short = "" if rollout.arrived else f"ARMTD stopped short of the goal: {rollout.reason}"
    if short and not call.options.allow_stop:
        return call.reject(None, "", short)

    steps = rollout.trajectory(call.prover.joint_names)
    trajectory = _timed(call, steps)
    goal = goal + whole_turns(steps.positions[-1] - goal, call.prover.limits.continuous)
    result = call.deliver(Outcome.STOPPED if short else Outcome.PLANNED, trajectory, None if short else goal, "", short)
    if result.trajectory is None:
        return result
    share = rollout.fallback_seconds / steps.duration if rollout.fallback_seconds else 0.0
    return replace(result, steps=tuple(rollout.steps) if trajectory is steps else (), fallback_share=share)


def _first_to_arrive(call: Call, start: Array, goals: list[Array]) -> tuple[Rollout, Array]:
    """Or else the motion toward the best goal. The waypoints begin where braking would bring the arm to rest."""
    router, velocity, stopped = call.router, call.start_velocity, []
    braking = proven_braking(router.optimiser.prover, start, velocity, call.options.start_time)
    rest = start if braking is None else braking.states[0, -1]
    for tried, goal in enumerate(goals):
        # Each goal but the last gets half of the time that is left.
        path, _ = router.ask(rest, goal, 1.0 if tried == len(goals) - 1 else 0.5)
        rollout = router.along(
            np.array([rest, goal]) if path is None else path, start, velocity, call.options.start_time, False
        )
        if rollout.arrived:
            return rollout, goal
        stopped.append(rollout)
    return stopped[0], goals[0]


def _timed(call: Call, trajectory: Trajectory) -> Trajectory:
    """ARMTD's steps keep the velocity and acceleration limits. This meets the others, if any timing can."""
    prover = call.prover
    if prover.dynamics and (slowed := slow_down(prover, trajectory, start_velocity=call.start_velocity)):
        trajectory = slowed.trajectory
    if prover.limits.bounds_jerk and (
        smoothed := limit_jerk(prover, trajectory, start_time=call.options.start_time, keep_stations=False)
    ):
        trajectory = smoothed.trajectory
    return trajectory
