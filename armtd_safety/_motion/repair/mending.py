"""Clears a motion stretch by stretch: wait, else nudge, else ARMTD around it, else stop before it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.follower import LONGEST_WAIT
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.repair.bend import Bend
from armtd_safety._motion.repair.bridge import bridged
from armtd_safety._motion.repair.deviation import deviation
from armtd_safety._motion.repair.draft import Draft
from armtd_safety._motion.repair.legs import RESOLUTION, Leg
from armtd_safety._motion.repair.nudge import Nudge
from armtd_safety._motion.repair.pace import hand_excess
from armtd_safety._motion.repair.pieces import SLIVER, cut, delayed, fine_times, is_open, snapped, spliced
from armtd_safety._motion.repair.waypoints import waypoints_of
from armtd_safety._motion.routing import Router
from armtd_safety._motion.timing import Retimed, TimeMap, limit_jerk, resampled
from armtd_safety._motion.timing.pieces import arc_lengths, points_of
from armtd_safety._motion.timing.time_map import unchanged
from armtd_safety._proof.tolerances import REST_SPEED

#: The share of the preferred clearance that a nudge leaves.
_ROOM_SHARE = 0.4
#: For each try at a nudge: the run-ins on either side, the metres between knots, and the most metres that it may move.
_NUDGES = (1.0, 0.04, 0.07), (3.0, 0.08, 0.15)
#: The run-ins on either side of a detour.
_DETOUR_WIDTH = 3.0
#: A leg that is still blocked after this many repairs is given up.
_MOST_REPAIRS = 200


@dataclass
class Mender:
    prover: Prover
    #: Made on first use, since most repairs need none.
    router: Callable[[], Router]
    start_time: float
    deadline: float
    #: Metres that a repair should keep within.
    max_deviation: float
    #: Whether to stop before a repair that goes farther than that, or before a blocked station, rather than fail.
    allow_stop: bool

    def mended(self, draft: Draft, by_bending: bool = True) -> Draft:
        """With every leg open, or else cut short. Without `by_bending`, ARMTD plans each blocked leg whole."""
        for index in range(len(draft.stations) - 1):
            for _ in range(_MOST_REPAIRS):
                span = np.array([draft.stations[index][1], draft.stations[index + 1][0]])
                start, end = snapped(draft.trajectory, span).tolist()
                if end - start < SLIVER or self._is_open(cut(draft.trajectory, start, end)):
                    break
                leg = Leg(self.prover, draft.trajectory, start, end, self.start_time)
                if not leg.blocked:
                    break
                repaired = self._repaired(draft, leg, index, by_bending)
                if isinstance(repaired, str):
                    return self._stopped(draft, leg, index, repaired)
                draft = repaired
        return draft

    def _repaired(self, draft: Draft, leg: Leg, index: int, by_bending: bool) -> Draft | str:
        """With the leg's first blocked stretch open; or why that cannot be."""
        # Before a blocked station ARMTD has no goal to head for, but an earlier stretch may still be bent.
        refusal = self.prover.refusal(leg.piece.positions[-1])
        if refusal and leg.window(1.0)[1] == leg.piece.duration:
            return str(refusal)
        if not refusal and (waited := self._waited(draft, leg, index)):
            return waited
        made: Retimed | str | None = None
        if by_bending:
            made = next(self._nudges(leg, _ROOM_SHARE * self.prover.profile.preferred_clearance), None)
            made = made or self._detour(leg)
        if not isinstance(made, Retimed):
            if refusal:
                return str(refusal)
            if made is None or (time.monotonic() < self.deadline and leg.window(1.0) != leg.span):
                made = self._replanned(leg)
        if isinstance(made, str):
            return made
        tried = [(self._strays(leg, made), made)]
        if tried[0][0] > self.max_deviation:
            tried += [(self._strays(leg, tight), tight) for tight in self._nudges(leg, 0.0)]
        metres, least = min(tried, key=lambda each: each[0])
        if metres > self.max_deviation and self.allow_stop:
            return too_far(metres, self.max_deviation)
        return self._with_piece(draft, leg, least)

    def _is_open(self, piece: Trajectory) -> bool:
        return is_open(self.prover, piece, self.start_time)

    def _strays(self, leg: Leg, made: Retimed) -> float:
        if self.max_deviation == math.inf:
            return 0.0
        given = cut(leg.piece, *made.time_map.before[[0, -1]])
        return deviation(arm_of(self.prover), given, *made, self.max_deviation).most()

    def _nudges(self, leg: Leg, room: float) -> Iterator[Retimed]:
        prover = self.prover
        for width, spacing, largest in _NUDGES:
            window = leg.window(width)
            if len(knots := leg.knots(*window, spacing)) > 4:
                bend = Bend(cut(leg.piece, *window), knots, arm_of(prover))
                hessian = bend.displacement(prover.limits.acceleration)
                if bent := Nudge(prover, bend, hessian, room, self.start_time).pushed_out(largest, self.deadline):
                    yield unchanged(bent)

    def _detour(self, leg: Leg) -> Retimed | str | None:
        """Along ARMTD's way round the stretch; or why it has none. None if its way cannot be joined to the curve."""
        inner, outer = leg.window(1.0), leg.window(_DETOUR_WIDTH)
        if not self.prover.is_free(leg.piece.sample(outer[1])):  # it reaches a blocked station
            outer = outer[0], inner[1]
        elif any(inner[1] < begins < outer[1] for begins, _ in leg.blocked):
            inner = inner[0], outer[1]
        way = self._around(cut(leg.piece, *inner), np.zeros(len(self.prover.joint_names)))
        if isinstance(way, str):
            return way
        before, after = (
            leg.piece.sample(np.linspace(*span, 50)) for span in ((outer[0], inner[0]), (inner[1], outer[1]))
        )
        rows = np.vstack([before, way.sample(np.linspace(0, way.duration, 300)), after])
        return bridged(self.prover, cut(leg.piece, *outer), rows, self.start_time, self.deadline)

    def _replanned(self, leg: Leg) -> Retimed | str:
        """ARMTD's own motion in place of the whole leg. It rests at both ends, unless the arm starts moving."""
        given, (start, _) = leg.piece, leg.span
        assert given.velocities is not None
        moving = not start and np.abs(given.velocities[0]).max() > REST_SPEED
        made = self._around(given, given.velocities[0] * moving)
        if isinstance(made, str):
            return made
        smoothed = limit_jerk(self.prover, made, start_time=self.start_time + start, keep_stations=False)
        made = delayed(smoothed.trajectory if smoothed else made, start)
        before, after = (np.linspace(start, piece.duration, 100) for piece in (given, made))
        along, lengths = arc_lengths(given.sample(before)), arc_lengths(made.sample(after))
        after[1:-1] = np.interp(along * (lengths[-1] / max(along[-1], 1e-9)), lengths, after)[1:-1]
        return Retimed(made, TimeMap(before, after))

    def _around(self, piece: Trajectory, velocity: Array) -> Trajectory | str:
        """ARMTD from the piece's first point to its last; or why it did not get there."""
        fine = resampled(piece, fine_times(piece, np.ones(len(piece.joint_names)), 0.1))
        waypoints, now = waypoints_of(self.prover, fine), self.start_time + piece.times.item(0)
        rollout = self.router().along(waypoints, piece.positions[0], velocity, now, may_ask=True)
        if rollout.arrived:
            return rollout.trajectory(self.prover.joint_names)
        return rollout.reason if rollout.cannot_stop else f"ARMTD found no way round: {rollout.reason}"

    def _with_piece(self, draft: Draft, leg: Leg, made: Retimed) -> Draft:
        piece, time_map = made
        start, end = time_map.before[[0, -1]].tolist()
        draft = draft.with_detour(start, end).retimed(Retimed(spliced(draft.trajectory, piece, end), time_map))
        if not draft.paced:
            return draft
        times, factors = hand_excess(arm_of(self.prover), cut(leg.piece, start, end), piece)
        if piece.duration < end - 1e-9:
            even = 1.01 * (end - start) / (piece.duration - start)
            if piece.velocities is not None and piece.velocities[0].any():  # a moving arm cannot be slower at once
                even = 1 + 1.2 * (even - 1) * np.minimum(3 * (times - start) / (times[-1] - start), 1.0)
            factors = np.maximum(factors, even)
        return replace(draft, too_fast=(*draft.too_fast, (times, factors)))

    def _waited(self, draft: Draft, leg: Leg, index: int) -> Draft | None:
        """With a longer pause before the leg, if that lets a moving obstacle pass."""
        piece, prover = leg.piece, self.prover
        assert piece.velocities is not None
        if not any(obstacle.movement for obstacle in prover.world.obstacles) or piece.velocities[0].any():
            return None
        if piece.accelerations is not None and piece.accelerations[0].any():
            return None
        start, seconds = piece.times.item(0), 0.1
        while seconds <= LONGEST_WAIT:
            later = spliced(delayed(piece, seconds), points_of(piece, slice(1)), start)
            if self._is_open(later):
                step = TimeMap([start, start + 1e-6], [start, start + 1e-6 + seconds])
                return draft.retimed(Retimed(spliced(draft.trajectory, later, piece.duration), step))
            seconds = round(seconds * 1.3, 3)
        return None

    def _stopped(self, draft: Draft, leg: Leg, index: int, reason: str) -> Draft:
        """Cut at the last place before the stretch that has the preferred clearance. Timing then brakes to it."""
        piece, prover = leg.piece, self.prover
        start, blocked = piece.times.item(0), leg.blocked[0]
        margins = prover.margins(prover.profile.preferred_clearance, piece.positions[0])
        first, last = leg.place_at(np.array(blocked))
        end = start
        for at in snapped(piece, leg.time_at(np.arange(min(first + RESOLUTION, last), 0.0, -0.003))).tolist():
            roomy = at > start + SLIVER and prover.is_free(piece.sample(at), margins)
            if roomy and self._is_open(cut(piece, start, at)):
                end = at
                break
        curve = draft.trajectory
        curve = cut(curve, curve.times.item(0), end) if end > curve.times[0] else points_of(curve, slice(1))
        stations = (*draft.stations[: index + 1], (end, end))
        stop_time = draft.time_map.inverse(end)
        return replace(draft, trajectory=curve, stations=stations, stop_time=stop_time, stop_reason=reason)


def too_far(needed: float, allowed: float) -> str:
    millimetres = math.ceil(needed * 1e5) / 100
    return f"the way round needs a deviation of {millimetres:g} mm, over max_deviation of {allowed * 1e3:g} mm"
