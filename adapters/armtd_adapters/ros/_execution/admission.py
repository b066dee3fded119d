"""From a client's plan to a curve that begins in the arm's state, proven against all that stands still.

What a plan asks for is the filter's to keep. The gate only leads into it, and hands it back when it becomes blocked.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from armtd_adapters.ros._clock import nanoseconds
from armtd_adapters.ros._execution.joining import delayed, joined, launched, preceded, wound_to
from armtd_adapters.ros._execution.motion import KNOT_SPACING, Knot, StampedMotion
from armtd_adapters.ros._execution.ports import GateStatus
from armtd_adapters.ros._execution.route import Route
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.live import Snapshot
from armtd_safety import Certificate, Outcome, Request, Result, Trajectory
from armtd_safety.extend import Array, whole_turns

#: Seconds that planning may take while the arm moves. By then it has come to rest.
PLANNING_IN_MOTION = 2.0
#: Seconds. A plan that forks from the arm's path sooner than this is blended into beyond its first point.
SHORTEST_APPROACH = 0.08
#: rad or m within which a blend counts as the path itself.
SAME_PATH = 1e-3


class Admission:
    """For one goal. Each method raises Stop if the mode allows nothing that can be proven."""

    def __init__(self, plan: Trajectory, settings: Settings, status: GateStatus) -> None:
        self._plan, self._settings, self._status = plan, settings, status
        #: What was done to the plan when it came.
        self.note = ""
        #: What was assumed, or given and not proven, each once.
        self.warnings: dict[str, None] = {}
        #: Metres that the arm may have been moved off the plan's path by all changes together.
        self._deviation = 0.0

    def carry_on(self, whole: Admission) -> None:
        """For a part of the plan that `whole` admitted."""
        self.note, self.warnings, self._deviation = whole.note, whole.warnings, whole._deviation

    def may_replace(self, snapshot: Snapshot) -> bool:
        """Whether the arm may take a way of the gate's own, whose distance from the plan nothing measures."""
        return self._settings.mode == "replace" and snapshot.safety.profile.max_deviation is None

    def from_rest(self, origin: Array, snapshot: Snapshot) -> Trajectory:
        prover = snapshot.standing
        plan = wound_to(self._plan, origin, prover)
        gap = np.abs(plan.positions[0] - origin)
        if plan.times[0] > 0:
            plan = preceded(plan, origin, 0.0)  # the lead-in that a controller would make up
        elif gap.max() > self._settings.start_tolerance:
            reason = f"the plan starts where the arm is not: {plan.joint_names[gap.argmax()]} is {gap.max():.3g} away"
            if not self.may_replace(snapshot):
                raise Stop(f"refused: {reason}")
            allowed = self._allowed(plan, snapshot)
            allowed = launched(allowed, allowed.positions[0], prover)
            rest = Knot.at_rest(origin, quintic=allowed.accelerations is not None)
            curve = joined(rest, allowed, prover, may_skip=False).trajectory
            self.note = f"replaced: {reason}, so it went there first; the plan was {self.note}"
            return self._mended(curve, snapshot, f"refused: {reason}, and no way there was found")
        curve = launched(self._allowed(plan, snapshot), origin, prover)
        certificate = prover.certify(curve)
        if certificate or self._settings.mode != "replace":
            return self._proven(curve, certificate)
        self.note = f"replaced: from where the arm is, {certificate.reason}"
        return self._mended(curve, snapshot, "refused: from where the arm is")

    def from_motion(self, held: StampedMotion, start: Knot, snapshot: Snapshot) -> Trajectory:
        """The plan, taken up at the knot `start` of what the arm is running."""
        prover, tolerance = snapshot.standing, self._settings.start_tolerance
        plan = wound_to(self._plan, start.position, prover)
        due = float(plan.times[0])
        times = np.arange(0, held.trajectory.duration, 0.004)
        offsets = held.trajectory.sample(times) - plan.positions[0]
        gaps = np.abs(offsets - whole_turns(offsets, prover.limits.continuous)).max(axis=1)
        on_the_way = gaps.min() <= tolerance
        if plan.velocities is None and due:
            plan, on_the_way = preceded(plan, start.position, 0.0), True
        elif on_the_way and plan.velocities is not None and plan.velocities[0].any():
            # It forks from the arm's path. If that is still some way ahead, the arm goes there at its present pace.
            distance = np.linalg.norm(plan.positions[0] - start.position)
            seconds = float(2 * distance / (np.linalg.norm(start.velocity) + np.linalg.norm(plan.velocities[0])))
            if held.start + nanoseconds(times[gaps.argmin()]) > start.time and seconds > SHORTEST_APPROACH:
                due, on_the_way = seconds, False
        allowed = self._allowed(delayed(plan, -plan.times[0]), snapshot, in_motion=True)
        blend = joined(start, allowed if on_the_way else delayed(allowed, due), prover, may_skip=on_the_way)
        if due and not on_the_way:  # the lead-in that a controller would make up
            if self._settings.mode == "certify" and blend.trajectory.times[1] > max(1.001 * due, KNOT_SPACING):
                raise Stop("the first point cannot be reached in time")
        elif blend.stray > tolerance and not (plan.velocities is None and due):
            if not self.may_replace(snapshot):
                raise Stop("the plan does not go on from the arm's motion")
            self.note = f"replaced: the plan starts where the arm is not, so it was joined; the plan was {self.note}"
        return self._mended(blend.trajectory, snapshot, "refused", start)

    def around(self, route: Route, place: float, start: Knot, snapshot: Snapshot, why: str) -> Trajectory:
        """The rest of `route` from `start`, clear again. If that knot is off the route, it was left at `place`."""
        if self._settings.mode != "replace" or not (start.pace or self.may_replace(snapshot)):
            raise Stop(f"stopped: {why}")
        if start.pace:
            curve = route.whole(start)
        else:
            curve = joined(start, route.remainder(place), snapshot.standing, may_skip=True).trajectory
        return self._mended(curve, snapshot, f"stopped: {why}, and no other way was found", start)

    def rejoined(self, curve: Trajectory, start: Knot, snapshot: Snapshot) -> Trajectory:
        """A curve that was made for an earlier knot, which the arm has passed meanwhile."""
        blend = joined(start, curve, snapshot.standing, may_skip=True)
        if blend.stray > SAME_PATH and not self.may_replace(snapshot):
            raise Stop("the arm has left the plan's path")
        return self._proven(blend.trajectory, snapshot.standing.certify(blend.trajectory, starts_moving=True))

    def _allowed(self, plan: Trajectory, snapshot: Snapshot, *, in_motion: bool = False) -> Trajectory:
        """The most that the mode makes of `plan`."""
        moves = in_motion and plan.velocities is not None and bool(plan.velocities[0].any())
        self._deviation = 0.0
        if self._settings.mode == "certify":
            self.note = "certified"
            return self._proven(plan, snapshot.standing.certify(plan, starts_moving=moves))
        result = self._filter(plan, snapshot, in_motion, moves)
        if self._settings.mode == "retime" and result.outcome is Outcome.REPLACED:
            self._remember(result.upstream_certificate)
            raise Stop(f"refused: {result.reason}")
        if not result or result.trajectory is None:
            self._remember(result.upstream_certificate if result.certificate is None else result.certificate)
            raise Stop(f"refused: {result.reason}")
        self.note = ": ".join(filter(None, [result.outcome, result.reason]))
        self._deviation = result.deviation
        self._warn(result.warnings)
        return result.trajectory

    def _mended(self, curve: Trajectory, snapshot: Snapshot, lead: str, start: Knot | None = None) -> Trajectory:
        """A curve of the gate's own making, or what the filter makes of it."""
        prover, moves = snapshot.standing, bool(start and start.velocity.any())
        certificate = prover.certify(curve, starts_moving=moves)
        if certificate or self._settings.mode != "replace":
            return self._proven(curve, certificate)
        result = self._filter(curve, snapshot, bool(start and start.time), moves)
        if not result or result.trajectory is None:
            self._remember(certificate)
            # The verdict on the curve would only confuse: the client never saw it.
            verdict = "" if result.upstream_certificate is None else result.upstream_certificate.reason
            raise Stop(f"{lead}: {result.reason.removeprefix(f'{verdict}; ')}")
        if start and start.time:
            curve = joined(start, result.trajectory, prover, may_skip=True).trajectory
        else:
            curve = launched(result.trajectory, curve.positions[0], prover)
        self._deviation += result.deviation
        return self._proven(curve, prover.certify(curve, starts_moving=moves))

    def _filter(self, curve: Trajectory, snapshot: Snapshot, in_motion: bool, starts_moving: bool) -> Result:
        """Within what is left of max_deviation, since each change is measured from the one before."""
        profile = snapshot.safety.profile
        if profile.max_deviation is not None:
            profile = replace(profile, max_deviation=max(profile.max_deviation - self._deviation, 0.0))
        request = Request(planning_time=PLANNING_IN_MOTION) if in_motion else None
        return snapshot.safety.filter(curve, request=request, profile=profile, starts_moving=starts_moving)

    def _warn(self, warnings: Iterable[str]) -> None:
        self.warnings |= dict.fromkeys(f"warning: {warning}" for warning in warnings)

    def _proven(self, trajectory: Trajectory, certificate: Certificate) -> Trajectory:
        if not certificate:
            self._remember(certificate)
            raise Stop(f"refused: {certificate.reason}")
        self._warn(certificate.warnings)
        return trajectory

    def _remember(self, certificate: Certificate | None) -> None:
        if certificate is not None and certificate.violations:
            self._status.witness = min(certificate.violations, key=lambda violation: violation.point is None)
