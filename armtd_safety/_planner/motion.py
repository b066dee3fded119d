"""The receding-horizon loop: steps, one after another, joined into a trajectory."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._planner.follower import Follower
from armtd_safety._planner.step import Step


@dataclass
class Motion:
    """Points with positions and velocities, between which the acceleration is constant. It ends at rest."""

    times: list[float]
    positions: list[Array]
    velocities: list[Array]
    steps: list[tuple[float, Step]] = field(default_factory=list)
    step_seconds: list[float] = field(default_factory=list)
    #: Seconds of it that did not come from ARMTD's steps.
    fallback_seconds: float = 0.0
    arrived: bool = False
    reason: str = ""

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


def follow(follower: Follower, start: Array, acceleration: Array, start_time: float, deadline: float) -> Motion:
    """Steps from rest at `start` until the arm has arrived, is stuck, or `deadline` (`time.monotonic`) has passed."""
    still = np.zeros_like(start)
    motion = Motion([0.0], [start], [still])
    goal, rest, braking = follower.waypoints_left[-1], start, 0.0
    if (follower.waypoints_left == start).all():
        motion.arrived = True
    while not (motion.arrived or follower.stuck):
        position, velocity, began = motion.positions[-1], motion.velocities[-1], time.monotonic()
        if began > deadline:
            motion.reason = "the planning time ran out"
            break
        step = follower.step(position, velocity, start_time + motion.times[-1])
        motion.step_seconds.append(time.monotonic() - began)
        if step:
            motion.steps.append((motion.times[-1], step))
            motion.add(step.plan_time, *follower._next_state)
            rest, braking = goal if follower.arrives else step.rest, step.brake_time
        elif braking > follower.plan_time + 1e-6:
            left = braking - follower.plan_time
            velocity = velocity * (left / braking)
            motion.add(follower.plan_time, rest - velocity * (left / 2), velocity)
            braking = left
        elif braking or follower.waits:
            motion.add(braking or follower.plan_time, rest, still)
            braking = 0.0
        if follower.arrives:
            # Once the braking to the goal is as hard as the limits allow, no further step can be quicker.
            quickest = float((np.abs(motion.velocities[-1]) / acceleration).max())
            motion.arrived = braking - quickest < 0.15 * follower.plan_time
    if braking:
        motion.add(braking, rest, still)
    motion.arrived = motion.arrived or follower.arrives
    if not motion.arrived:
        motion.reason = motion.reason or follower.reason or "no step got any nearer to the next waypoint"
    return motion
