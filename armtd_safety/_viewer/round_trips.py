"""An arm that goes to and fro between two poses, one ARMTD step at a time, while its scene changes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from armtd_safety._arrays import Array, whole_turns
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.follower import Follower
from armtd_safety._motion.armtd.step import Step
from armtd_safety._plugins.guard import ask_planner
from armtd_safety._plugins.query import Query
from armtd_safety._plugins.registry import Registry

#: Seconds that the planner may take for new waypoints, and that the arm rests before it asks again.
_PLANNING, _PAUSE = 0.5, 0.4


class RoundTrips:
    def __init__(self, safety: SafetyFilter, joint_names: Sequence[str], start: Array, goal: Array) -> None:
        self._safety, self._names = safety, tuple(joint_names)
        self.prover = safety.prover(self._names)
        self._ends = [goal, start]
        self._follower: Follower | None = None
        self._asked = 0
        self._curve = lru_cache(1)(lambda step: (step.trajectory(self._names), step.plan_time))
        #: The step that is being run, the seconds since it began, and whether its braking has begun.
        self.step: Step | None = None
        self._clock, self._braking = 0.0, False
        self.position = start
        self.arrivals = 0
        self.status = "At rest."

    @property
    def proven(self) -> tuple[Trajectory, float] | None:
        """The step with its braking, and when that begins."""
        return None if self.step is None else self._curve(self.step)

    def change_scene(self, scene: Scene) -> None:
        self._safety = self._safety.with_scene(scene)
        self.prover = self._safety.prover(self._names)
        if self._follower is not None:
            self._follower.rebind(self.prover)

    def advance(self, seconds: float) -> None:
        self._clock += seconds
        while self.step is not None and not self._braking and self._clock >= self.step.plan_time:
            self._renew(self.step)
        if self.step is not None:
            self.position = self._curve(self.step)[0].sample(self._clock)
            if self._clock >= self.step.plan_time + self.step.brake_time:
                self._come_to_rest()
        elif self._clock >= _PAUSE:
            self._set_off()

    def _renew(self, held: Step) -> None:
        """With no new proven step, the arm keeps the braking of the one that it holds."""
        follower = self._follower
        assert follower is not None
        landing = follower.arrives and self.prover.is_clear(held.trajectory(self._names))
        step = None if landing or follower.stuck else follower.step(held.next_position, held.next_velocity)
        if step is not None:
            self.step, self._clock = step, self._clock - held.plan_time
        else:
            self._braking = True
            if not landing:
                self.status = f"Braking: {follower.reason or 'there is no way on from here'}."

    def _come_to_rest(self) -> None:
        self.step, self._clock = None, 0.0
        offset = self.position - self._ends[0]
        if np.abs(offset - whole_turns(offset)).max() < 1e-6:
            self._ends.reverse()
            self.arrivals += 1
            self.status = "At the goal."

    def _set_off(self) -> None:
        self._clock, self._braking = 0.0, False
        if blocked := self.prover.refusal(self.position) or self.prover.refusal(self._ends[0]):
            self.status = f"Waiting: {' touches '.join(blocked.bodies or ())}, here or at the goal."
            return
        self._asked += 1
        query = Query(self.prover, self._safety.scene, self.position, self._ends[0], _PLANNING, self._asked)
        waypoints, complaint = ask_planner(Registry(), "auto", query)
        if waypoints is None:
            self.status = f"Waiting: {complaint}."
            return
        self._follower = self._safety.follower(self._names, waypoints)
        self.step = self._follower.step(self.position, np.zeros_like(self.position))
        self.status = "Moving, one proven step at a time." if self.step else f"Waiting: {self._follower.reason}."
