"""Targets as they come, made fit to follow: wild ones are set aside, and a smooth stream's rates are estimated."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import COORDINATE_RANGE, Array, whole_turns
from armtd_safety._errors import InputError
from armtd_safety._proof.limits import Limits

#: A stream's differences may pass the limits by this factor, and still be taken for its rates.
_SMOOTH = 1.5
#: A chunk's row is a glitch if it lies this many times farther from both neighbours than a period at full speed goes.
_GLITCH = 3.0
PAST_LIMITS = "the target is past the joint limits"


def read_target(target: ArrayLike, joint_names: tuple[str, ...]) -> Array:
    """A row or rows, with NaN for each number that is out of all range."""
    try:
        rows = np.array(target, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the target must be numbers: a row, or rows of equal length") from None
    if rows.ndim not in (1, 2) or rows.shape[-1] != len(joint_names):
        raise InputError(
            f"the target has shape {rows.shape}; give a row, or rows, of {len(joint_names)} positions: "
            f"{', '.join(joint_names)}"
        )
    rows[~(np.abs(rows) <= COORDINATE_RANGE)] = np.nan
    return rows


def mended_chunk(rows: Array, position: Array, limits: Limits, period: float) -> tuple[Array, str]:
    """A lone glitch is bridged, and the chunk is cut at any other row that is no number. Also what was changed."""
    notes, wraps = [], limits.continuous

    def apart(a: Array, b: Array) -> Array:
        """In periods at full speed."""
        return np.asarray((np.abs(b - a - whole_turns(b - a, wraps)) / (limits.velocity * period)).max(axis=-1))

    jumps = ~(apart(rows[:-1], rows[1:]) <= _GLITCH)
    if jumps.any() and len(rows) > 2:
        # An end has one neighbour, so the line through the next two rows stands in for the other.
        ends = np.vstack([3 * rows[1] - 2 * rows[2], rows, 3 * rows[-2] - 2 * rows[-3]])
        before, after, jumps = ends[:-2], ends[2:], np.r_[True, jumps, True]
        glitches = np.flatnonzero(jumps[:-1] & jumps[1:] & (apart(before, after) <= _GLITCH))
        rows[glitches] = (before + (after - before - whole_turns(after - before, wraps)) / 2)[glitches]
        notes += [f"row {row} of the chunk is wild, and was passed by" for row in glitches[:1]]
    if len(broken := np.flatnonzero(np.isnan(rows).any(axis=1))):
        rows = rows[: broken[0]]
        notes.append(f"row {broken[0]} of the chunk is not finite, so the chunk ends before it")
    if wraps.any():
        rows = unwound(rows, position, limits)
    within = np.clip(rows, limits.lower, limits.upper)
    return within, "; ".join(notes + [PAST_LIMITS] * bool((within != rows).any()))


def unwound(rows: Array, position: Array, limits: Limits) -> Array:
    """Continuous joints go the short way to each row, for as many turns as the proof's range of numbers holds."""
    turns = whole_turns(rows - np.vstack([position, rows])[:-1], limits.continuous).cumsum(axis=0)
    return np.asarray((rows - turns).clip(-0.99 * COORDINATE_RANGE, 0.99 * COORDINATE_RANGE))


class Stream:
    """The last single targets."""

    def __init__(self) -> None:
        self._past: tuple[Array, Array] | None = None

    def forget(self) -> None:
        self._past = None

    def goal(self, target: Array, state: Array, limits: Limits, period: float) -> Array:
        """The state to be in. Only a target on a curve that the arm could run has rates, so a glitch has none."""
        older, old = self._past or (state[0] - state[1] * period, state[0])
        self._past = old, target
        goal, change = np.zeros(state.shape), (target - old) / period
        bend = (change - (old - older) / period) / period
        goal[0] = target
        if (np.abs(bend) / limits.acceleration).max() <= _SMOOTH and change.any():
            goal[1], goal[2:] = change + bend * (period / 2), bend
        return goal
