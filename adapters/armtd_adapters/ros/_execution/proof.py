"""Proving a motion as it will really run: at the controller's speed factor, late by the arm's lag, and beside what the
other controllers hold.

Against what stands still none of that matters, since the arm keeps to its curve. Against what moves, the curve is put
on the ROS clock, and the doubt about its timing becomes room. If the arm is up to d seconds off its time, then an
obstacle no faster than s is within s d of where the proof has it, and another arm's joint no faster than v within v d.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from armtd_adapters.ros._clock import Clock
from armtd_adapters.ros._execution.motion import StampedMotion
from armtd_adapters.ros._execution.movers import Mover, Movers
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._execution.trajectory_clock import PAUSED
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.live import LiveWorld, Snapshot
from armtd_safety import Trajectory, Violation
from armtd_safety.extend import Array, Prover

#: What concerns one joint alone, and so is proven of each controller's own goal.
JOINT_KINDS = ("position", "velocity", "acceleration", "jerk")
#: Nanoseconds to either side of a jump in acceleration at which a quintic gets a point. That is within a nanoradian.
BESIDE = 10_000


class Timed(NamedTuple):
    """A curve on the ROS clock."""

    start: int
    curve: Trajectory
    #: Seconds by which the controller may be early or late on it.
    doubt: float = 0.0


class MotionProver:
    """For the goals of one session. Use it only in a turn of `movers`."""

    def __init__(self, session: Session, movers: Movers, world: LiveWorld, clock: Clock, settings: Settings) -> None:
        self._session, self._movers, self._world, self._clock, self._settings = session, movers, world, clock, settings
        #: The world as last heard, with the other goals' joints where those will end. Plans are made in it.
        self.snapshot = self._view(session.names)
        self._others: list[Mover] = []
        self._together = self.snapshot
        self._conditions: object = None
        #: With `recover`, where the arm set off, for as long as it may not yet be within the rules.
        self._recovers_from: Array | None = None

    def refresh(self) -> bool:
        """Take in the news. True if earlier proofs no longer hold. Raises Stop if the world is unknown."""
        names = self._session.names
        others = [other for other in self._movers.besides(names) if other.route]
        joined = names + tuple(name for other in others for name in other.session.names)
        snapshot = self._view(names)
        self.snapshot, self._together, self._others = snapshot, self._view(joined) if others else snapshot, others
        sessions = [self._session, *(other.session for other in self._others)] if self._timing_matters else []
        timing = [(each.clock.factor, each.clock.largest_shift) for each in sessions]
        last, self._conditions = self._conditions, (self._together, timing)
        return last != self._conditions

    def violations(self, motion: StampedMotion) -> list[Violation]:
        """Why `motion` is not proven; empty if it is."""
        factor, lag = self._session.clock.factor, self._settings.lag
        if any(other.session.held and other not in self._others for other in self._movers.besides(motion.joint_names)):
            raise Stop("another goal has set off since the world was last known")
        standing = self.snapshot.standing
        if standing.profile.recover:
            first = motion.knots[0].position
            if standing.is_free(first):
                self._recovers_from = None
            elif not self._session.held and self._recovers_from is None:
                self._recovers_from = first
        if not self._timing_matters or (not self._others and factor == 1 and not lag):
            start = self._on_ros_clock(self._session, motion).start if self._timing_matters else 0
            return self._violations(self._together.prover, Timed(start, motion.trajectory))
        own = self._violations(self.snapshot.standing, Timed(0, motion.trajectory))
        if broken := [violation for violation in own if not violation.bodies]:
            return broken
        parts = [self._on_ros_clock(self._session, motion), *map(self._held_by, self._others)]
        together = side_by_side(parts)
        # Only the difference between two arms' times matters, so the room may go around either.
        doubt = lag + sum(part.doubt for part in parts)
        rooms = [_speeds(part.curve) * doubt for part in parts]
        choices = [0] if len(parts) == 1 or not doubt else range(len(parts))
        for spared in choices:
            errors = np.concatenate([room * (index != spared) for index, room in enumerate(rooms)])
            found = self._violations(self._with_room(errors, doubt), together, ignoring=JOINT_KINDS)
            if not found:
                break
        return found

    def route_violations(self, remainder: Trajectory) -> list[Violation]:
        """Why the rest of a route is blocked by what stands still, or by the other goals' routes."""
        found = self._violations(self.snapshot.standing, Timed(0, remainder))
        if found and self._others:
            # Another arm may end up on the route, but only after this one has passed.
            parts = [Timed(0, remainder), *map(self._route_of, self._others)]
            return found if self._violations(self._together.standing, side_by_side(parts), ignoring=JOINT_KINDS) else []
        return found

    def past_hit(self, motion: StampedMotion) -> Violation | None:
        """Where `motion`, as far as the arm has run it, is not clear of what stands still."""
        parts = [self._on_ros_clock(self._session, motion), *map(self._held_by, self._others)]
        together, now = side_by_side(parts), self._clock.now()
        hits = (violation for violation in self._violations(self._together.standing, together) if violation.bodies)
        return next((hit for hit in hits if together.start + hit.time * 1e9 < now), None)

    @property
    def _timing_matters(self) -> bool:
        return bool(self._others) or self._together.prover is not self._together.standing

    def _violations(self, prover: Prover, timed: Timed, ignoring: Sequence[str] = ()) -> list[Violation]:
        """A recovery is always held to where it began, so that stretch after stretch cannot creep further in."""
        start = self._recovers_from if prover.joint_names == self._session.names else None
        prover = prover if start is None else prover.starting_at(start)
        certificate = prover.certify(
            timed.curve, start_time=timed.start / 1e9, starts_moving=True, unfinished=start is not None
        )
        assert certificate or certificate.violations
        return [violation for violation in certificate.violations if violation.kind not in ignoring]

    def _view(self, names: tuple[str, ...]) -> Snapshot:
        return view_beside(self._world, self._movers, names, self._clock.now())

    def _on_ros_clock(self, session: Session, motion: StampedMotion) -> Timed:
        """At the present factor. Renewals may shift it by up to clock_skew of their own time, or as much as seen."""
        now, factor, curve = self._clock.now(), min(max(session.clock.factor, PAUSED), 1.0), motion.trajectory
        start = now + round((motion.start - session.clock.at(now)) / factor)
        if factor == 1:
            return Timed(start, curve)
        assert curve.velocities is not None
        accelerations = None if curve.accelerations is None else curve.accelerations * factor**2
        curve = Trajectory(
            curve.joint_names, curve.positions, curve.times / factor, curve.velocities * factor, accelerations
        )
        shift = max((1 - factor) * self._settings.clock_skew, session.clock.largest_shift / 1e9)
        return Timed(start, curve, shift / factor)

    def _held_by(self, other: Mover) -> Timed:
        session = other.session
        if session.held:
            return self._on_ros_clock(session, session.held)
        positions = self._world.joints.positions()
        here = np.array([[positions[name] for name in session.names]])
        return Timed(0, Trajectory(session.names, here, [0.0], np.zeros_like(here)))

    def _route_of(self, other: Mover) -> Timed:
        assert other.route
        held = other.session.held
        pace = held.since(other.session.arm_time()).knots[0].pace if held else None
        return Timed(0, other.route.remainder(pace.place if pace else 0.0))

    def _with_room(self, errors: Array, doubt: float) -> Prover:
        """The prover for all joints, with `errors` added to their bounds and what moves `doubt` seconds off."""
        prover = self._together.prover
        if not doubt:
            return prover
        profile, clearances = prover.profile, dict(prover.profile.object_clearance)
        for obstacle in prover.world.obstacles:
            if movement := obstacle.movement:
                asked = max(profile.clearance, profile.object_clearance.get(obstacle.name, 0.0))
                room = asked + doubt * (movement.speed + float(np.linalg.norm(movement.velocity)))
                clearances[obstacle.name] = max(room, clearances.get(obstacle.name, 0.0))
        bounds = dict(zip(prover.joint_names, (prover.tracking_error + errors).tolist(), strict=True))
        profile = replace(profile, tracking_error=bounds, object_clearance=clearances)
        return Prover(prover.robot, prover.world, prover.joint_names, profile, collision_model=prover.collision_model)


def view_beside(world: LiveWorld, movers: Movers, names: tuple[str, ...], now: int) -> Snapshot:
    """The world for the joints `names`, with those of the other goals where their routes end."""
    ends = {
        name: float(position)
        for other in movers.besides(names)
        if other.route
        for name, position in zip(other.session.names, other.route.trajectory.positions[-1], strict=True)
    }
    return world.view(names, now, ends)


def side_by_side(parts: Sequence[Timed]) -> Timed:
    """One curve of all the parts' joints, from the first part's start until all have ended. Each rests past its ends.

    A polynomial is the same whichever of its points are given, so the curve has a point wherever a part has. Only a
    jump in acceleration needs more, in a quintic: a point just before it and one just after.
    """
    if len(parts) == 1:
        return parts[0]
    start, quintic = parts[0].start, any(part.curve.accelerations is not None for part in parts)
    knots = [part.start - start + np.rint(part.curve.times * 1e9).astype(np.int64) for part in parts]
    wanted = [0]
    for part, times in zip(parts, knots, strict=True):
        jumps = times if part.curve.accelerations is None else times[[0, -1]]
        wanted += [*times.tolist(), *((jumps - BESIDE).tolist() + (jumps + BESIDE).tolist() if quintic else [])]
    grid = [0]
    for time in sorted(wanted):
        if time - grid[-1] > BESIDE // 4:
            grid.append(time)
    fields = []
    for order in range(3 if quintic else 2):
        columns = []
        for part, times in zip(parts, knots, strict=True):
            since = (np.array(grid) - times[0]) / 1e9
            moving = (since >= 0) & (since < part.curve.duration)
            columns.append(part.curve.sample(since, order) * (moving[:, None] if order else 1))
        fields.append(np.hstack(columns))
    fields[1][-1] = 0.0
    names = [name for part in parts for name in part.curve.joint_names]
    return Timed(start, Trajectory(names, fields[0], np.array(grid) / 1e9, *fields[1:]))


def _speeds(curve: Trajectory) -> Array:
    """A bound on each joint's speed: a velocity curve lies in the hull of its Bernstein control points."""
    velocities, spans = curve.velocities, np.diff(curve.times)[:, None]
    assert velocities is not None
    mean, first, last = np.diff(curve.positions, axis=0) / spans, velocities[:-1], velocities[1:]
    inner = [3 * mean - first - last]
    if curve.accelerations is not None:
        second, fourth = first + curve.accelerations[:-1] * spans / 4, last - curve.accelerations[1:] * spans / 4
        inner = [second, fourth, 5 * mean - first - second - fourth - last]
    return np.asarray(np.abs(np.vstack([velocities, *inner])).max(axis=0))


def described(violation: Violation) -> str:
    """A refusal of something that the client never saw, so without the numbers of its points."""
    if violation.bodies is None:
        return violation.message
    verb = "hit" if violation.kind == "collision" else "come too near"
    return f"{violation.bodies[0]} would {verb} {violation.bodies[1]!r} in {violation.time:.2f} s"
