"""Gets ARMTD to the last waypoint: with new waypoints when it sticks, and along the bare polyline as a last resort."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._model.arrays import Array
from armtd_safety._model.scene import Scene
from armtd_safety._planner.detours import detour, shortcut
from armtd_safety._planner.follower import Follower
from armtd_safety._planner.motion import Motion, follow
from armtd_safety._planner.steering import Steering
from armtd_safety._planner.timing import time_path
from armtd_safety._plugins.guard import ask_planner
from armtd_safety._plugins.query import Query
from armtd_safety._plugins.registry import Registry

_MOST_ATTEMPTS, _HINTED_ATTEMPTS = 24, 3
#: Seconds that following waypoints may take, however little of the planning time the planner has left.
_LEAST_SECONDS = 5.0


def follower_for(steering: Steering, waypoints: ArrayLike) -> Follower:
    if steering.prover.profile.method == "paper":
        from armtd_safety._planner.paper_follower import PaperFollower

        return PaperFollower(steering, waypoints)
    return Follower(steering, waypoints)


@dataclass
class Pilot:
    """Plans offline, so it starts again with each new set of waypoints: the motion shows no trace of sticking."""

    steering: Steering
    scene: Scene
    registry: Registry
    planner: str
    seed: int
    start_time: float
    deadline: float
    step_seconds: list[float] = field(default_factory=list)
    #: What the user should hear of, such as a plugin's fault.
    notes: list[str] = field(default_factory=list)

    def fly(self, waypoints: Array, may_ask: bool) -> Motion:
        """The motion that arrives, or else the one that stops nearest to the last waypoint."""
        prover, stops = self.steering.prover, []
        for attempt in range(_MOST_ATTEMPTS):
            follower = follower_for(self.steering, waypoints)
            motion = self._follow(follower, waypoints[0])
            if motion.arrived:
                return motion
            stops.append((float(np.linalg.norm(motion.positions[-1] - waypoints[-1])), motion))
            left, published = follower.waypoints_left, prover.profile.method == "paper"
            if follower.path_is_free or follower.waits:
                if not (published or follower.waits) and prover.is_free_between(motion.positions[-1], left[0]):
                    self.note(f"ARMTD stopped ({motion.reason}), so the arm runs along the proven waypoints from there")
                    rest = np.vstack([motion.positions[-1], left])
                    motion.finish_along(time_path(prover, rest, start_time=self.start_time + motion.times[-1]))
                    return motion
                break
            if time.monotonic() > self.deadline:
                break
            bridged = self._bridged(waypoints, len(waypoints) - len(left)) if may_ask else None
            if bridged is None and published:
                break
            may_ask = bridged is not None
            waypoints = self._detoured(motion, left, attempt) if bridged is None else bridged
        return min(stops, key=lambda stop: stop[0])[1]

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def ask(self, start: Array, goal: Array, share: float = 1.0) -> tuple[Array | None, str]:
        """The planner's waypoints, in that share of the time that is left, and a complaint if they are not proven."""
        seconds = max((self.deadline - time.monotonic()) * share, 1e-3)
        query = Query(self.steering.prover, self.scene, start, goal, seconds, self.seed)
        return ask_planner(self.registry, self.planner, query)

    def note(self, *sentences: str) -> None:
        self.notes += [sentence for sentence in dict.fromkeys(sentences) if sentence and sentence not in self.notes]

    def _follow(self, follower: Follower, start: Array) -> Motion:
        prover = self.steering.prover
        # The paper's steps are meant to run while the arm moves, so only their own deadline binds them.
        deadline = np.inf if prover.profile.method == "paper" else max(self.deadline, time.monotonic() + _LEAST_SECONDS)
        motion = follow(follower, start, prover.limits.acceleration, self.start_time, deadline)
        self.step_seconds += motion.step_seconds
        self.note(*follower.faults)
        return motion

    def _bridged(self, waypoints: Array, index: int) -> Array | None:
        """The waypoints with the planner's path in place of the first blocked edge that ends at `index` or later."""
        prover = self.steering.prover
        ends = range(max(index, 1), len(waypoints))
        blocked = next((end for end in ends if not prover.is_free_between(waypoints[end - 1], waypoints[end])), None)
        first, last = (0, len(waypoints) - 1) if blocked is None else (blocked - 1, blocked)
        path, complaint = self.ask(waypoints[first], waypoints[last])
        if path is None or complaint:
            self.note(complaint)
            return None
        # The path may end in another turn of a continuous joint.
        return np.vstack([waypoints[:first], path, waypoints[last + 1 :] + (path[-1] - waypoints[last])])

    def _detoured(self, motion: Motion, left: Array, attempt: int) -> Array:
        prover, trail = self.steering.prover, np.array(motion.positions)
        # No detour leads to a hint that lies in an obstacle, and hints that have kept the arm stuck are given up.
        hints = left[:-1] if attempt < _HINTED_ATTEMPTS else ()
        left = np.array([*filter(prover.is_free, hints), left[-1]])
        margins = prover.margins(prover.profile.preferred_clearance / 2, trail[0], left[0])
        way = detour(prover, trail, left[0], margins, self.rng, 0.5 + 0.1 * attempt)
        return np.vstack([shortcut(prover, np.vstack([way, left[0]]), margins), left[1:]])
