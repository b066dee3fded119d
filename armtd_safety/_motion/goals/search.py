"""The free configurations among a request's goals, best first."""

from __future__ import annotations

import time

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._io.files import blaming
from armtd_safety._model.request import Request
from armtd_safety._motion.goals.candidates import Candidates
from armtd_safety._motion.goals.names import spelled_out
from armtd_safety._motion.prover import Prover

#: Ways to meet one pose goal that are worth offering, and the rad or m by which they must differ.
_WANTED, _DISTINCT = 4, 0.3
#: Once any goal is met, the search for more ends after this many rounds.
_PATIENCE = 3


def goal_configurations(
    prover: Prover, request: Request, start: Array, rng: np.random.Generator, deadline: float
) -> tuple[list[Array], str]:
    """Free configurations that each meet one of the goals, quickest to reach first; and if there is none, why.

    `deadline` is a `time.monotonic()`. Every goal gets a first try, however late it is.
    """
    start = np.asarray(start, np.float64)
    spelled = spelled_out(prover.robot, request)
    with blaming(request.source):
        goals = [Candidates(prover, goal, start) for goal in spelled]
    searches = {goal: goal.rounds(rng) for goal in goals}
    found: dict[Candidates, list[Array]] = {goal: [] for goal in goals}
    first_batches: dict[Candidates, Array] = {}
    done = 0
    while searches:
        for goal in list(searches):
            batch = next(searches[goal], None)
            if batch is not None and len(batch):
                first_batches.setdefault(goal, batch)
                found[goal] = _best(prover, start, [*found[goal], *filter(prover.is_free, batch)])
            if batch is None or len(found[goal]) >= (_WANTED if goal.is_pose else 1):
                del searches[goal]
        done += 1
        if time.monotonic() > deadline or (done >= _PATIENCE and any(found.values())):
            break

    for goal in goals:
        if goal.is_pose and found[goal]:
            nearer = filter(prover.is_free, goal.nearer(np.array(found[goal])))
            found[goal] = _best(prover, start, [*found[goal], *nearer])
    if configurations := [configuration for kept in found.values() for configuration in kept]:
        return _ranked(prover, start, configurations), ""
    reasons = [
        _blocked(prover, goal, start, first_batches[goal]) if goal in first_batches else goal.reason for goal in goals
    ]
    if len(reasons) > 1:
        reasons = [f"goal {index + 1}: {reason}" for index, reason in enumerate(reasons)]
    return [], "; ".join(reasons)


def _blocked(prover: Prover, goal: Candidates, start: Array, batch: Array) -> str:
    refusal = prover.refusal(batch[np.argmin(_seconds(prover, start, batch))]) or "it cannot be proven free"
    if goal.is_pose:
        return f"no way to reach the goal's pose was found free; in the nearest, {refusal}"
    return f"at the goal, {refusal}"


def _seconds(prover: Prover, start: Array, configurations: Array) -> Array:
    """The slowest joint's least time, plus a little of the others' so that none moves for nothing."""
    distance, velocity, acceleration = (
        np.abs(configurations - start),
        prover.limits.velocity,
        prover.limits.acceleration,
    )
    # A joint that stays put needs no limits, so they may be infinite.
    acceleration = np.minimum(acceleration, 1e9)
    peak = np.clip(np.sqrt(distance * acceleration), 1e-12, velocity)
    each = distance / peak + peak / acceleration
    return np.asarray(each.max(axis=-1) + 0.3 * each.mean(axis=-1))


def _ranked(prover: Prover, start: Array, configurations: list[Array]) -> list[Array]:
    """Quickest first. A goal that grazes an obstacle is slow to reach, so it counts up to half as long again."""
    if len(configurations) < 2:
        return configurations
    points, room = np.array(configurations), prover.profile.preferred_clearance
    clearances = np.ones(len(points))
    if room > 0:
        near = prover.distances(points, room)
        np.minimum.at(clearances, near.time.astype(int), near.distance / room)
    return list(points[np.argsort(_seconds(prover, start, points) * (1.5 - clearances / 2), kind="stable")])


def _best(prover: Prover, start: Array, configurations: list[Array]) -> list[Array]:
    kept: list[Array] = []
    for configuration in _ranked(prover, start, configurations):
        if len(kept) < _WANTED and all(np.abs(configuration - other).max() > _DISTINCT for other in kept):
            kept.append(configuration)
    return kept
