"""The collision verdict on one curve, with a witness if it is refused."""

from __future__ import annotations

from enum import IntEnum
from functools import partial
from typing import NamedTuple

from armtd_safety._model.trajectory import Curve, Trajectory
from armtd_safety._proof.contacts import is_hollowed
from armtd_safety._proof.limits import Peaks
from armtd_safety._proof.pairs import Pairs
from armtd_safety._proof.rules import Rules
from armtd_safety._proof.tolerances import GIVE_UP, TOO_CLOSE, WORK_PER_SEGMENT
from armtd_safety._proof.violation import Kind, Violation, when
from armtd_safety._text import plain, quoted

#: The search for a true contact only improves a refusal's words, so it gets less work than the proof.
_SEEK_WORK = WORK_PER_SEGMENT // 100
#: Metres beyond what is required up to which a tight clearance is at least half the distance.
_TIGHT_UP_TO = 0.01


class Finding(IntEnum):
    """As in the kernel."""

    CLEAR = 0
    TOUCHING = 1
    INSIDE = 2
    NEAR = 3
    OUT_OF_WORK = 4
    OUT_OF_RANGE = 5


_OF_CONTACT = Finding.TOUCHING, Finding.INSIDE


class Answer(NamedTuple):
    """What the kernel says of one curve."""

    finding: int
    clearance: float
    pair: int
    time: float
    point: tuple[float, float, float]


def examine(
    rules: Rules, trajectory: Trajectory, start_time: float, tight: bool, margin: float = 0.0, seek: bool = True
) -> tuple[float, Violation | None, Peaks]:
    """A lower bound on the clearance, or why there is none; and the curve's peaks, for `limit_violations`.

    With `seek`, a near miss is followed to a true contact.
    """
    curve, clock = trajectory._curve, start_time if trajectory._is_timed else None
    answer, peaks = rules.pairs.assembly.examine(*curve, clock, margin, GIVE_UP, WORK_PER_SEGMENT, rules.limits.table)
    if answer[0] != Finding.CLEAR:
        refusal = _first_contact(rules, curve, clock, Answer(*answer)) if seek else Answer(*answer)
        return 0.0, _violation(rules, trajectory, refusal), peaks
    clearance = _tightened(rules, curve, clock, answer[1]) if tight else answer[1]
    return max(clearance, 0.0), None, peaks  # a pair that may overlap has a negative bound


def _first_contact(rules: Rules, curve: Curve, clock: float | None, refusal: Answer) -> Answer:
    if refusal.finding != Finding.NEAR or rules.pairs.required[refusal.pair] < 0:
        return refusal
    times, positions, *rates = curve
    first = max(int(times.searchsorted(refusal.time)) - 1, 0)  # the segments before it are proven
    velocities, accelerations = (None if rate is None else rate[first:] for rate in rates)
    rest = times[first:], positions[first:], velocities, accelerations
    contact = Answer(*rules.pairs.assembly.prove(*rest, clock, None, 0.0, 0.0, _SEEK_WORK, True, True))
    return contact if contact.finding in _OF_CONTACT else refusal


def _tightened(rules: Rules, curve: Curve, clock: float | None, clearance: float) -> float:
    """A margin fails only if the distance is under 1.1 times it, so the first to pass is over 0.6 / 1.1 of that."""
    margin, least = _TIGHT_UP_TO, float(rules.pairs.required.min(initial=_TIGHT_UP_TO))
    while margin + least > clearance and margin > 1e-7:
        wider = Answer(*rules.pairs.assembly.prove(*curve, clock, None, margin, margin / 10, WORK_PER_SEGMENT, False))
        if wider.finding == Finding.CLEAR:
            return max(wider.clearance, clearance)
        margin *= 0.6
    return clearance


def _violation(rules: Rules, trajectory: Trajectory, answer: Answer) -> Violation:
    finding, _, pair, time, point = answer
    if finding == Finding.OUT_OF_RANGE:
        return Violation("too_close", time, f"the curve swings too far to be proven{when(trajectory, time)}")
    (mover, anchor), required = rules.pairs.owners(pair), rules.pairs.required.item(pair)
    kind: Kind = "too_close"
    if finding in _OF_CONTACT or (finding == Finding.NEAR and required < 0):
        kind = "collision"
    elif finding == Finding.NEAR and (required or _doubts(rules, pair)):
        kind = "clearance"
    limit = abs(required) if kind == "clearance" or required < 0 else None
    sentence = partial(_sentence, rules, trajectory, answer)
    return Violation(kind, time, sentence, (mover.name, anchor.name), None, None, limit, point, pair)


def _doubts(rules: Rules, pair: int) -> list[str]:
    """What leaves it uncertain where the two bodies are."""
    movement = rules.pairs.owners(pair)[1].movement
    doubts = ["the tracking error"] * (rules.has_tube and not rules.pairs.as_commanded.item(pair))
    return doubts + ["its speed bound"] * bool(movement and movement.speed)


def _sentence(rules: Rules, trajectory: Trajectory, answer: Answer) -> str:
    moment, names = when(trajectory, answer.time), [owner.name for owner in rules.pairs.owners(answer.pair)]
    mover, anchor = (plain(name) if name in rules.robot.links else quoted(name) for name in names)
    required, as_commanded = rules.pairs.required.item(answer.pair), rules.pairs.as_commanded.item(answer.pair)
    doubts = _doubts(rules, answer.pair)
    if answer.finding == Finding.TOUCHING:
        message = f"{mover} hits {anchor}{moment}"
    elif answer.finding == Finding.INSIDE:
        message = f"{mover} and {anchor} overlap, one inside the other's closed mesh{moment and ','}{moment}"
    elif answer.finding == Finding.OUT_OF_WORK:
        message = f"{mover} stays too close to {anchor} to decide within the work limit{moment}"
    elif required < 0:
        message = f"{mover} may sink deeper into {anchor} than the {-required * 1e3:g} mm allowed{moment}"
    elif required and as_commanded:
        message = f"{mover} comes nearer to {anchor} than it is at the start{moment}"
    elif required or doubts:
        nearness = f"comes within the required {required * 1e3:.4g} mm of" if required else "may touch"
        message = f"{mover} {nearness} {anchor}{', given ' + ' and '.join(doubts) + ',' if doubts else ''}{moment}"
    else:
        message = f"{mover} comes within {TOO_CLOSE * 1e3:g} mm of {anchor}{moment}: too close to call"
    if as_commanded and tuple(sorted(names)) in rules.pairs.depths:
        message += _contact_hints(rules.pairs, answer.pair)
    return message.rstrip(",")


def _contact_hints(pairs: Pairs, pair: int) -> str:
    if -pairs.required[pair] < 2 * TOO_CLOSE:
        return f" (to prove a touch takes a depth of {2e3 * TOO_CLOSE:g} mm or more)"
    return "".join(
        f" ({quoted(owner.name)} is not a closed convex mesh, so its whole hull counts; give it as convex pieces)"
        for owner, piece in zip(pairs.owners(pair), pairs.indices[pair], strict=True)
        if is_hollowed(pairs.model.pieces[piece].geometry)
    )
