"""Following chunks: joining each to the last, and keeping to the path at whatever rate can be proven."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._shield.chunk_path import CONTEXT, ChunkPath
from armtd_safety._shield.commitment import Commitment
from armtd_safety._shield.pursuit import Pursuit, refused

#: Seconds of earlier chunks that the arm may still have to run. Beyond that it heads straight for the new one.
_LONGEST_BACKLOG = 10.0
#: rad or m off the path: within the first the arm is on it; from the second to the third, the path slows to wait.
_ON_PATH, _SLOWS, _WAITS = 2e-3, 0.05, 0.15
_BEHIND = "the arm is behind the chunk, since it had to slow down"


class ChunkFollower:
    def __init__(self, commitment: Commitment, pursuit: Pursuit) -> None:
        self._commitment, self._pursuit = commitment, pursuit
        self._path: ChunkPath | None = None
        #: The last row, once the path is used up.
        self._end: Array | None = None
        #: Whether the braking in hand runs along the path.
        self._brakes_on_path = False

    def rebind(self, pursuit: Pursuit) -> None:
        self._pursuit = pursuit
        if self._path:
            self._path.rebind(pursuit.stepper)

    def forget(self) -> None:
        self._path, self._end, self._brakes_on_path = None, None, False

    def take(self, rows: Array) -> None:
        """Row 0 is due at the end of this period."""
        stepper, old, (position, velocity) = self._pursuit.stepper, self._path, self._commitment.state[:2]
        self._path, self._end = None, rows[-1]
        if len(rows) == 1:
            return
        now, kink = 2 * rows[0] - rows[1], 2 * stepper.prover.limits.acceleration * stepper.period**2
        if old and (row := self._junction(old, now, kink)) is not None:
            first = max(min(int(old.place), row) - CONTEXT, 0)
            self._path = ChunkPath(
                stepper, np.vstack([old.rows[first : row + 1], rows]), old.place - first, row - first
            )
            self._path.rate = old.rate
            return
        self._brakes_on_path = False
        if len(rows) > 2:
            now = now + np.clip(rows[0] - 2 * rows[1] + rows[2], -kink, kink)
        if not velocity.any():
            now = position if (np.abs(rows[0] - position) <= 2 * np.abs(rows[1] - rows[0]) + kink).all() else rows[0]
        self._path = ChunkPath(stepper, np.vstack([now, rows]), 0.0, 0)
        self._path.start_from(velocity)

    def _junction(self, old: ChunkPath, now: Array, kink: Array) -> int | None:
        """The row of the old path from which the new chunk goes on, if there is one.

        A stream that keeps its own clock goes on from the row that is due; one that watches the arm, from the arm.
        """
        here, due = min(int(old.place + 1e-9), old.end), min(old.due, old.end)
        if due < here or (due - here) * self._commitment.period > _LONGEST_BACKLOG:
            return None
        backlog = old.rows[here : due + 1]
        is_free_between = self._commitment.prover.is_free_between
        if old.rate == 0 and not all(is_free_between(a, b) for a, b in pairwise(backlog)):
            return None  # it would wait for ever
        misses = (np.abs(backlog - now) / kink).max(axis=1)
        row = due if misses[-1] <= 1 else here + int(misses.argmin())
        # A corner can be taken only if there is some way left in which to slow down for it.
        return row if misses[row - here] <= 1 or row >= old.place + 2 else None

    def step(self) -> str:
        """Offer this period's motions. Returns why the row that is due was not met; empty if it was, or none is."""
        path, state = self._path, self._commitment.state
        if path:
            gap = float(np.abs(path.position() - state[0]).max())
            waits = path.rate == 0 and gap > _ON_PATH
            rate = path.next_rate(0.0 if waits else min(max((_WAITS - gap) / (_WAITS - _SLOWS), 0.0), 1.0))
            if not path.ends_at(rate):
                return self._along(path, rate, gap <= _ON_PATH) or _BEHIND * (path.due - path.place > 1e-6)
            self._path = None
        if self._end is None:
            return ""
        goal = np.zeros_like(state)
        goal[0] = self._end
        return self._pursuit.toward(goal, slide=False)

    def _along(self, path: ChunkPath, rate: float, on_path: bool) -> str:
        commitment, slowest = self._commitment, path.braking_rate()
        for tried in dict.fromkeys([rate, (rate + slowest) / 2]):
            if (braking := path.braking(tried)) is None:
                break
            if not on_path:
                if commitment.is_clear(braking):
                    break
            elif commitment.offer(braking.preceded_by(commitment.state, commitment.period)):
                path.advance(tried)
                self._brakes_on_path = True
                return refused(commitment)
            elif commitment.refusal is None or commitment.refusal.bodies is None:
                break
        else:
            if self._brakes_on_path:
                path.advance(slowest)
                return refused(commitment)
            tried = slowest
        # The arm is off the path, or the path leaves the limits no room in which to brake along it.
        reason, self._brakes_on_path = self._pursuit.toward(path.goal(tried), slide=False), False
        path.advance(slowest if reason and self._pursuit.is_blocked else tried)
        return refused(commitment) if tried < rate and commitment.refusal else reason
