"""The receding-horizon loop: steps, one after another, joined into a trajectory."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.armtd.follower import SETTLED, Follower, Stride, proven_braking
from armtd_safety._motion.armtd.rates import stopping_time
from armtd_safety._motion.armtd.step import Step


@dataclass
class Rollout:
    """Points with positions and velocities, between which the acceleration is constant. It ends at rest, unless it
    `cannot_stop`."""

    times: list[float]
    positions: list[Array]
    velocities: list[Array]
    steps: list[tuple[float, Step]] = field(default_factory=list)
    step_seconds: list[float] = field(default_factory=list)
    #: Seconds of it that did not come from ARMTD's steps.
    fallback_seconds: float = 0.0
    arrived: bool = False
    reason: str = ""

    @property
    def cannot_stop(self) -> bool:
        """Whether no braking from a moving start could be proven. There is then no motion to run."""
        return bool(self.velocities[-1].any())

    def add(self, seconds: float, position: Array, velocity: Array) -> None:
        self.times.append(round(self.times[-1] + seconds, 9))
        self.positions.append(position)
        self.velocities.append(velocity)

    def finish_along(self, polyline: Trajectory) -> None:
        assert polyline.velocities is not None
        for row in zip(np.diff(polyline.times).tolist(), polyline.positions[1:], polyline.velocities[1:], strict=True):
            self.add(*row)
        self.fallback_seconds, self.arrived = polyline.duration, True

    def trajectory(self, joint_names: Sequence[str]) -> Trajectory:
        return Trajectory(joint_names, self.positions, self.times, self.velocities)


def roll_out(
    follower: Follower, start: Array, start_time: float, deadline: float, velocity: Array | None = None
) -> Rollout:
    """Steps from `start`, at `velocity` or else at rest, until the arm has arrived or is stuck, or `deadline`
    (`time.monotonic`) has passed."""
    prover, goal = follower._prover, follower.waypoints_left[-1]
    velocity = np.zeros_like(start) if velocity is None else velocity
    rollout = Rollout([0.0], [start], [velocity])
    rollout.arrived = bool((follower.waypoints_left == start).all() and not velocity.any())
    held, cruised = proven_braking(prover, start, velocity, start_time), False
    while not (rollout.arrived or follower.stuck):
        began = time.monotonic()
        if began > deadline and not follower.is_online:
            rollout.reason = "the planning time ran out"
            break
        position, velocity = rollout.positions[-1], rollout.velocities[-1]
        # A cruise ends where a step needs more than it can give, so there is no point in two in a row.
        strides = [] if cruised else follower._cruise(position, velocity)
        if cruised := bool(strides):
            rollout.step_seconds += [stride.seconds for stride in strides]
        else:
            step = follower.step(position, velocity, start_time + rollout.times[-1])
            rollout.step_seconds.append(time.monotonic() - began)
            strides = [Stride(step, *follower._next_state, rollout.step_seconds[-1])] if step else []
        for step, position, velocity, _ in strides:
            rollout.steps.append((rollout.times[-1], step))
            rollout.add(step.plan_time, position, velocity)
        if strides:
            held = strides[-1].step.braking
            if follower.arrives:
                held.states[0, -1] = goal
        elif held is None:
            break
        elif held.duration or follower.waits:
            seconds = held.duration if 0 < held.duration < follower.plan_time + 1e-6 else follower.plan_time
            held = held.after(seconds)
            rollout.add(seconds, *held.state)
        if follower.arrives:
            quickest = stopping_time(prover, rollout.positions[-1], rollout.velocities[-1])
            rollout.arrived = held.duration - quickest < SETTLED * follower.plan_time
    return _stopped(rollout, held, follower)


def _stopped(rollout: Rollout, held: FailSafe | None, follower: Follower) -> Rollout:
    if held is None:
        rollout.reason = "no braking from the start velocity can be proven"
        return rollout
    if held.duration:
        rollout.add(held.duration, *held.states[:, -1])
    rollout.arrived = rollout.arrived or follower.arrives
    if not rollout.arrived:
        rollout.reason = rollout.reason or follower.reason or "no step got any nearer to the next waypoint"
    return rollout
