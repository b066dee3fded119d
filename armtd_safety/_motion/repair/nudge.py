"""The smallest bend that proves: sequential least squares along the proof's separating directions."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.bend import Bend, splines
from armtd_safety._motion.repair.pieces import is_open
from armtd_safety._proof.tolerances import TOO_CLOSE

#: Metres that a bend leaves where less room will have to do.
LEAST_ROOM = 4 * TOO_CLOSE
#: Metres beyond the room within which a pair is looked at, and so how far a pass may at first draw the bend back.
_STRIDE = 0.02
#: Metres that one pass may push.
_LONGEST_PUSH = 0.05
#: rad of all joints together in an interval whose swept distance is asked for.
_INTERVAL_TURN = 0.05
#: Metres by which such a distance may be too low.
_SWEEP_SLACK = 5e-4
#: Of a squared shortfall, against the mean square of the displacement. Not infinite: there may be no room to be had.
_SHORTFALL_WEIGHT = 2e3
_MOST_PUSHES, _MOST_PASSES = 10, 30


class _Trial(NamedTuple):
    """A bend, and its places that are near a limit of any kind, one to a row."""

    coefficients: Array
    piece: Trajectory
    #: The bend's splines there, the metres or radians that are lacking, and the gradient of the room by each joint.
    splines: Array
    shortfalls: Array
    gradients: Array
    overlaps: bool
    #: Whether somewhere it has less than half the room.
    cramped: bool


class Nudge:
    """Looks for the coefficients c of `bend` with the least cᵀ H c that leave `room` metres beyond what is required."""

    def __init__(self, prover: Prover, bend: Bend, hessian: Array, room: float, start_time: float) -> None:
        self._prover, self._bend, self._hessian, self._start_time = prover, bend, hessian, start_time
        self._room = max(room, LEAST_ROOM)
        # A joint that a path constraint holds takes no part.
        self._free = np.tile(prover.limits.upper - prover.limits.lower > 1e-6, bend.count)
        self._rooms: Array | None = None

    def pushed_out(self, largest: float, deadline: float) -> Trajectory | None:
        """The piece, bent until it is proven open; None if that takes a bend of over `largest` metres."""
        return self._solved(np.zeros((self._bend.count, len(self._prover.joint_names))), deadline, largest)

    def drawn_in(self, guess: Array, deadline: float) -> Trajectory | None:
        """The same from a guess that goes wide. Only a pair that is near at both ends gets less than the full room."""
        first, last = (self._prover.margins(self._room, end) for end in self._bend.piece.positions[[0, -1]])
        self._rooms = np.maximum(first, last)
        return self._solved(guess, deadline, math.inf)

    def _solved(self, guess: Array, deadline: float, largest: float) -> Trajectory | None:
        """Out until it is proven, and then back in as far as it stays so."""
        best, stride = self._opened(guess, largest), _STRIDE
        if best is None:
            return None
        for _ in range(_MOST_PASSES):
            size = self._metres(best.coefficients)
            step = self._step(best, best.coefficients * (1 - stride / max(size, stride)))
            length = self._metres(step)
            settled = min(length, stride) < min(0.15 * size, _STRIDE / 6) + TOO_CLOSE
            if stride < _STRIDE / 8 or (settled and not best.cramped) or time.monotonic() > deadline:
                break
            tried = self._survey(best.coefficients + step * (stride / max(length, stride)))
            if tried.cramped > best.cramped and not tried.overlaps:
                tried = self._survey(tried.coefficients + self._step(tried, tried.coefficients))
            if self._rank(tried, 1.01) < self._rank(best) and self._is_open(tried):
                best, stride = tried, min(1.5 * stride, 4 * _STRIDE)
            else:
                stride = min(stride, length) / 3
        return best.piece

    def _opened(self, coefficients: Array, largest: float) -> _Trial | None:
        for done in range(_MOST_PUSHES):
            trial = self._survey(coefficients)
            if coefficients.any() and self._is_open(trial):
                return trial
            if done >= _MOST_PUSHES // 2 and trial.shortfalls.max(initial=0.0) > _STRIDE + self._room:
                break
            step = self._step(trial, coefficients)
            coefficients = coefficients + step * (_LONGEST_PUSH / max(self._metres(step), _LONGEST_PUSH))
            if self._metres(coefficients) > largest:
                break
        return None

    def _is_open(self, trial: _Trial) -> bool:
        return not trial.overlaps and is_open(self._prover, trial.piece, self._start_time)

    def _rank(self, trial: _Trial, handicap: float = 1.0) -> tuple[bool, float]:
        flat = trial.coefficients.ravel()
        return trial.cramped, handicap * float(flat @ self._hessian @ flat)

    def _metres(self, coefficients: Array) -> float:
        """About how far the hand is moved, at most."""
        return math.sqrt(np.einsum("ki,kij,kj->k", coefficients, self._bend.metrics, coefficients).max())

    def _step(self, trial: _Trial, aim: Array) -> Array:
        """As near to `aim` as the gaps allow, to first order: Newton's method on their squared shortfalls."""
        now, rows = trial.coefficients, trial.splines[:, :, None] * trial.gradients[:, None]
        rows, hessian = rows.reshape(-1, now.size)[:, self._free], self._hessian[self._free][:, self._free]
        change = (aim - now).ravel()[self._free]
        pull, active = hessian @ change, trial.shortfalls > np.minimum(rows @ change, 0.0)
        for _ in range(25):
            weighted = _SHORTFALL_WEIGHT * rows[active].T
            change[:] = np.linalg.solve(hessian + weighted @ rows[active], pull + weighted @ trial.shortfalls[active])
            lacking = trial.shortfalls - rows @ change
            if not (np.where(active, -lacking, lacking) > 1e-6).any():
                break
            active = lacking > 0
        step = np.zeros(now.size)
        step[self._free] = change
        return step.reshape(now.shape)

    def _survey(self, coefficients: Array) -> _Trial:
        """The room that is asked for fades toward the ends, where the bend has no say."""
        prover, limits, piece = self._prover, self._prover.limits, self._bend.applied(coefficients)
        turn = np.abs(np.diff(piece._control_points, axis=1)).sum(axis=(1, 2))
        parts = np.minimum(turn / _INTERVAL_TURN + 1, 4096).astype(int)
        rough = self._room + 0.003
        rows = prover.assembly.contacts(
            *piece._curve, self._start_time, parts.tolist(), None, self._room + _STRIDE, rough
        )
        times, pairs, distances, gradients = rows[:, 0], rows[:, 1].astype(np.intp), rows[:, 2], rows[:, 6:]
        anchors = prover.pairs[pairs, 1]
        if self._rooms is None:
            # What is only passed closely keeps most of its distance; what is hit gets the full room.
            self._rooms = np.full(len(prover.pairs), self._room)
            passed = ~np.isin(anchors, anchors[distances < TOO_CLOSE])
            np.minimum.at(self._rooms, pairs[passed], 0.8 * distances[passed])
        kept = np.ones(len(rows), dtype=bool)
        overlapping = distances + np.maximum(prover.required[pairs], 0.0) < -_SWEEP_SLACK
        for anchor in set(anchors[overlapping].tolist()):
            own = anchors == anchor
            kept[own] = self._one_way(piece, times[own], distances[own], gradients[own])
        found = [(times[kept], self._rooms[pairs[kept]], distances[kept], gradients[kept])]

        at = np.interp(np.arange(0, len(piece.times) - 1, 1 / parts.max()), np.arange(len(piece.times)), piece.times)
        places, joints = piece.sample(at), np.eye(len(limits.lower))
        for sign, bound in ((1.0, limits.lower), (-1.0, limits.upper)):
            row, column = np.nonzero(sign * (places - bound) < 0.1)
            margin = np.minimum(self._room, (limits.upper - limits.lower)[column] / 4)
            found.append((at[row], margin, sign * (places - bound)[row, column], sign * joints[column]))
        if prover.constraints:
            sides = prover.constraints.sides(places, 0.05)
            found.append((at[sides[:, 0].astype(int)], np.full(len(sides), self._room / 2), sides[:, 1], sides[:, 2:]))
        times, rooms, distances, gradients = map(np.concatenate, zip(*found, strict=True))
        basis = splines(self._bend.knots, times)
        shortfalls = rooms * basis.sum(axis=1) - distances
        cramped = bool(shortfalls.max(initial=0.0) > self._room / 2)
        return _Trial(coefficients, piece, basis, shortfalls, gradients, bool(overlapping.any()), cramped)

    def _one_way(self, piece: Trajectory, times: Array, distances: Array, gradients: Array) -> Array:
        """Which contacts with one body agree on the side to pass it: that of the deepest one that points aside.

        On the way into and out of a body they point along the path, and against each other.
        """
        tangents = piece.sample(times, 1)
        directions = gradients / (np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-12)
        along = np.abs(np.einsum("ij,ij->i", directions, tangents)) / (np.linalg.norm(tangents, axis=1) + 1e-12)
        lead = np.argmin(distances + (along > 0.8))
        return np.asarray(directions @ directions[lead] > 0.3)
