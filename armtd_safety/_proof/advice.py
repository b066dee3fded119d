"""The setting that a refusal at an end of the motion may call for. No verdict depends on it."""

from __future__ import annotations

import shlex
from functools import partial

from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.pairs import Pairs
from armtd_safety._proof.recovery import floors_at
from armtd_safety._proof.rules import Rules
from armtd_safety._proof.tolerances import POSITION_NOISE, TOO_CLOSE
from armtd_safety._proof.violation import Violation
from armtd_safety._text import escaped


def with_advice(rules: Rules, trajectory: Trajectory, found: list[Violation], is_start: bool) -> list[Violation]:
    """Without `is_start`, the arm is not about to leave the first point."""
    return [
        each._reworded(partial(_advised, rules, trajectory, each, is_start))
        if each._pair is not None or each.kind == "position"
        else each
        for each in found
    ]


def _advised(rules: Rules, trajectory: Trajectory, violation: Violation, is_start: bool) -> str:
    if violation._pair is not None and _touches_at_an_end(rules.pairs, trajectory, violation._pair):
        flag = shlex.quote(escaped(f"{':'.join(violation.bodies or ())}=0.001"))
        return f"{violation} (if they are meant to touch, give --contact {flag})"
    if is_start and not rules.profile.recover and _starts_outside(rules, trajectory, violation):
        return f"{violation} (give --recover to let it leave, getting no worse)"
    return violation.message


def _touches_at_an_end(pairs: Pairs, trajectory: Trajectory, pair: int) -> bool:
    mover, anchor = pairs.owners(pair)
    links = pairs.model.robot.links
    if anchor.movement or (mover.name in links and anchor.name in links):
        return False
    if pairs.depths and tuple(sorted((mover.name, anchor.name))) in pairs.depths:
        return False
    pairs = pairs.relaxed({pair: 0.0}) if pairs.is_grown(pair) else pairs
    return pairs.assembly.distance_at_ends(trajectory.positions, pair, TOO_CLOSE) < TOO_CLOSE


def _starts_outside(rules: Rules, trajectory: Trajectory, violation: Violation) -> bool:
    if violation.kind == "position" and violation.joint:
        column, limits = rules.joint_names.index(violation.joint), rules.limits
        first = trajectory.positions[0, column]
        return not limits.lower[column] - POSITION_NOISE <= first <= limits.upper[column] + POSITION_NOISE
    if violation._pair is None or not (violation.kind == "clearance" or rules.pairs.is_grown(violation._pair)):
        return False
    floors = floors_at(rules.pairs, trajectory.positions[0])
    return bool(floors) and all(floors.values())
