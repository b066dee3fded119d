"""Launches curves.cu."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armtd_plugins.cuda._session import Field, Session, address_of, threads_for
from armtd_safety.extend import Array

_FRAME_BYTES, _MOMENT_BYTES = 160, 40
#: The sum of the joints' travel in one thread's interval, and the most intervals that a segment starts with.
_TRAVEL, _MOST_PARTS = 0.25, 256
#: Convex tests after which a thread gives up, so that no kernel outlasts a display's watchdog.
_WORK = 20_000

#: Times, positions, velocities and accelerations.
Curve = tuple[Array, Array, Array | None, Array | None]


@dataclass(frozen=True)
class Model:
    """A robot and its scene on the device."""

    memory: Any
    joints: int
    pairs: int


def contacts(
    session: Session,
    model: Model,
    curve: Curve,
    start_time: float | None,
    parts: Sequence[int],
    margins: Array | None,
    within: float,
    rough: float,
) -> Array:
    points, columns = curve[1].shape
    if len(parts):
        pieces = _pieces(
            np.arange(len(parts)), np.asarray(parts), np.zeros(len(parts), np.int64), np.zeros(1, np.int64)
        )
    else:
        pieces = np.zeros((points, 5), np.int64)
        pieces[:, 0] = np.arange(points)
    common = _curve_job(session, model, curve, pieces, margins, start_time)

    def run(table: list[Field]) -> None:
        job = session.send([*common, float(within), float(rough), *table])
        session.launch("place_for_contacts", len(pieces), job)
        session.launch("gather_contacts", len(pieces) * model.pairs, job)

    (rows,) = session.collect({"contacts": 8 + columns}, run)
    # Threads finish in any order, and the same input must give the same output.
    return np.ascontiguousarray(rows[np.lexsort((rows[:, 1], rows[:, 0], rows[:, 3])), 2:])


def screen(
    session: Session,
    model: Model,
    curves: Curve,
    counts: NDArray[np.int64],
    start_time: float | None,
    margins: Array | None,
    give_up: float,
) -> NDArray[np.int32]:
    firsts = np.cumsum(counts) - counts
    segments = np.delete(np.arange(counts.sum()), firsts + counts - 1)
    travel = np.abs(curves[1][segments + 1] - curves[1][segments]).sum(axis=1)
    parts = np.clip(np.ceil(travel / _TRAVEL), 1, _MOST_PARTS).astype(np.int64)
    pieces = _pieces(segments, parts, np.repeat(np.arange(len(counts)), counts - 1), firsts)
    items = len(pieces) * model.pairs
    spare = session.scratch("spare frames", threads_for(items) * model.joints * _FRAME_BYTES)
    verdicts = session.scratch("verdicts", 4 * len(counts))
    common = _curve_job(session, model, curves, pieces, margins, start_time)
    job = session.send([*common, float(give_up), _WORK, spare, len(counts), verdicts])
    session.launch("place_for_screening", len(pieces), job)
    session.launch("screen_pairs", items, job)
    return session.receive("verdicts", 4 * len(counts)).view(np.int32)[: len(counts)]


def _pieces(
    segments: NDArray[np.int64], parts: NDArray[np.int64], owners: NDArray[np.int64], firsts: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A `Piece` for each part of each segment. `owners` are the segments' curves, and `firsts` the curves' segments."""
    of = np.repeat(np.arange(len(segments)), parts)
    part = np.arange(len(of)) - (np.cumsum(parts) - parts)[of]
    return np.column_stack([segments[of], part, parts[of], owners[of], firsts[owners[of]]])


def _curve_job(
    session: Session,
    model: Model,
    curve: Curve,
    pieces: NDArray[np.int64],
    margins: Array | None,
    start_time: float | None,
) -> list[Field]:
    frames = session.scratch("frames", len(pieces) * model.joints * _FRAME_BYTES)
    moments = session.scratch("moments", len(pieces) * _MOMENT_BYTES)
    clock = float(start_time or 0.0), int(start_time is not None)
    return [address_of(model.memory), *curve, len(curve[0]), pieces, len(pieces), margins, *clock, frames, moments]
