"""Gets ARMTD to the last waypoint: with new waypoints when it sticks, and along the bare polyline as a last resort."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.detours import detour, shortcut
from armtd_safety._motion.armtd.optimiser import StepOptimiser
from armtd_safety._motion.armtd.rollout import Rollout, roll_out
from armtd_safety._motion.methods import follower_for
from armtd_safety._motion.timing import time_path
from armtd_safety._text import plain, quoted

_MOST_ATTEMPTS, _HINTED_ATTEMPTS = 24, 3
#: Seconds that following waypoints may take, however little of the planning time the planner has left.
_LEAST_SECONDS = 5.0


@dataclass
class Router:
    """Plans offline, so it starts again with each new set of waypoints: the motion shows no trace of sticking."""

    optimiser: StepOptimiser
    #: From a start, a goal and the seconds allowed: waypoints, and a complaint if they are not proven.
    planner: Callable[[Array, Array, float], tuple[Array | None, str]]
    rng: np.random.Generator
    #: A `time.monotonic()`.
    deadline: float
    step_seconds: list[float] = field(default_factory=list)
    #: What the user should hear of, such as a plugin's fault.
    notes: list[str] = field(default_factory=list)

    def ask(self, start: Array, goal: Array, share: float = 1.0) -> tuple[Array | None, str]:
        """The planner's answer, in that share of the time that is left."""
        path, complaint = self.planner(start, goal, max((self.deadline - time.monotonic()) * share, 1e-3))
        self._note(complaint)
        return path, complaint

    def along(self, waypoints: Array, start: Array, velocity: Array, start_time: float, may_ask: bool) -> Rollout:
        """The motion that arrives, or else the one that stops nearest to the last waypoint, and says why."""
        prover, stops = self.optimiser.prover, []
        for attempt in range(_MOST_ATTEMPTS):
            follower = follower_for(self.optimiser, waypoints)
            deadline = max(self.deadline, time.monotonic() + _LEAST_SECONDS)
            rollout = roll_out(follower, start, start_time, deadline, velocity)
            self.step_seconds += rollout.step_seconds
            self._note(*follower.faults)
            if rollout.arrived or rollout.cannot_stop:
                return rollout
            stops.append(rollout)
            here, left = rollout.positions[-1], follower.waypoints_left
            if follower.path_is_free or follower.waits:
                if not (follower.is_online or follower.waits) and prover.is_free_between(here, left[0]):
                    self._note(
                        f"ARMTD stopped ({rollout.reason}), so the arm runs along the proven waypoints from there"
                    )
                    now = start_time + rollout.times[-1]
                    rollout.finish_along(time_path(prover, np.vstack([here, left]), start_time=now))
                    return rollout
                break
            if time.monotonic() > self.deadline:
                break
            bridged = self._bridged(waypoints, len(waypoints) - len(left)) if may_ask else None
            if bridged is None and follower.is_online:
                break
            may_ask = bridged is not None
            waypoints = self._detoured(rollout, left, attempt) if bridged is None else bridged
        nearest = min(stops, key=lambda stop: float(np.linalg.norm(stop.positions[-1] - waypoints[-1])))
        nearest.reason = self._why_short(nearest, waypoints[-1], follower.is_online)
        return nearest

    def _note(self, *sentences: str) -> None:
        self.notes += [sentence for sentence in dict.fromkeys(sentences) if sentence and sentence not in self.notes]

    def _why_short(self, rollout: Rollout, goal: Array, is_online: bool) -> str:
        """An obstacle is blamed only if there was time to look for a way round it."""
        prover = self.optimiser.prover
        if time.monotonic() > self.deadline and not is_online:
            return "the planning time ran out; there may yet be a way, so try a longer allowed_planning_time"
        blocked = prover.obstruction(Trajectory(prover.joint_names, [rollout.positions[-1], goal]))
        if blocked is None or blocked.bodies is None:
            return rollout.reason
        mover, anchor = blocked.bodies
        return f"{rollout.reason}, and {quoted(anchor)} is in the straight way of {plain(mover)}"

    def _bridged(self, waypoints: Array, index: int) -> Array | None:
        """The waypoints with the planner's path in place of the first blocked edge that ends at `index` or later."""
        prover = self.optimiser.prover
        ends = range(max(index, 1), len(waypoints))
        blocked = next((end for end in ends if not prover.is_free_between(waypoints[end - 1], waypoints[end])), None)
        first, last = (0, len(waypoints) - 1) if blocked is None else (blocked - 1, blocked)
        path, complaint = self.ask(waypoints[first], waypoints[last])
        if path is None or complaint:
            return None
        # The path may end in another turn of a continuous joint. The missing turns are then made in place.
        same_turn = np.abs(path[-1] - waypoints[last]).max() < 1.0
        return np.vstack([waypoints[:first], path[:-1] if same_turn else path, waypoints[last:]])

    def _detoured(self, rollout: Rollout, left: Array, attempt: int) -> Array:
        prover, trail = self.optimiser.prover, np.array(rollout.positions)
        # No detour leads to a hint that lies in an obstacle, and hints that have kept the arm stuck are given up.
        hints = left[:-1] if attempt < _HINTED_ATTEMPTS else ()
        left = np.array([*filter(prover.is_free, hints), left[-1]])
        margins = prover.margins(prover.profile.preferred_clearance / 2, trail[0], left[0])
        way = detour(prover, trail, left[0], margins, self.rng, 0.5 + 0.1 * attempt)
        return np.vstack([shortcut(prover, np.vstack([way, left[0]]), margins), left[1:]])
