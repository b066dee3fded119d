"""Leaving a margin or coming back from past a limit: what breaks the rules at the start must get no worse."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from armtd_safety._arrays import COORDINATE_RANGE, Array
from armtd_safety._model.shapes import Balls, Mesh, Voxels
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.collisions import Answer, Finding, examine
from armtd_safety._proof.limits import limit_violations
from armtd_safety._proof.pairs import Pairs
from armtd_safety._proof.rules import Recovery, Rules
from armtd_safety._proof.tolerances import EDGE_GIVE_UP, EDGE_MARGIN, POSITION_NOISE, RECOVERY_SLACK, WORK_PER_SEGMENT
from armtd_safety._proof.violation import Violation
from armtd_safety._text import plain, quoted

#: Metres by which the kernel's distance may be under the true one, since it welds a mesh's vertices.
_WELDING = 1e-5


def starting_at(rules: Rules, start: Array) -> Rules:
    """The rules for a motion from `start`: `rules` itself, unless there is something to recover from."""
    limits, floors = rules.limits, floors_at(rules.pairs, start)
    below, above = start < limits.lower - POSITION_NOISE, start > limits.upper + POSITION_NOISE
    joints = np.flatnonzero(below | above).tolist()
    if not (floors or joints):
        return rules
    relaxed = copy.copy(rules)
    relaxed.pairs = rules.pairs.relaxed(floors)
    lower, upper = np.where(below, start, limits.lower), np.where(above, start, limits.upper)
    relaxed.limits = replace(limits, lower=lower, upper=upper)
    relaxed.recovery = Recovery(rules, start)
    _say_so(relaxed, joints, floors, start)
    return relaxed


def end_violations(rules: Rules, trajectory: Trajectory, known: list[Violation]) -> list[Violation]:
    """What keeps the last point from being wholly within the strict `rules`, if its kind is not `known`."""
    kinds = {violation.kind for violation in known}
    end = Trajectory(trajectory.joint_names, trajectory.positions[-1:])
    _, collision, peaks = examine(rules, end, 0.0, tight=False, seek=False)
    found = collision, *limit_violations(rules.robot, rules.limits, end, peaks)
    time, why = (
        float(trajectory._knots[len(trajectory.times) - 1]),
        "at the end, and a recovery must end within the rules",
    )
    return [
        replace(each, time=time, message=f"{each.message} {why}") for each in found if each and each.kind not in kinds
    ]


def floors_at(pairs: Pairs, start: Array) -> dict[int, float]:
    """For each pair that is not proven within the rules at `start`, the distance that it must keep instead.

    That is an upper bound on its distance there less the slack, so keeping it proves "no worse". A pair that touches
    gets 0, and so is still refused. Moving obstacles have no distance of their own, and are left out.
    """
    floors: dict[int, float] = {}
    point = np.zeros(1), start[None], None, None
    while True:
        answer = Answer(*pairs.assembly.prove(*point, None, None, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT, False))
        if answer.finding in (Finding.CLEAR, Finding.OUT_OF_RANGE) or pairs.as_commanded[answer.pair]:
            break
        floors[answer.pair] = 0.0
        pairs = pairs.relaxed({answer.pair: 0.0})
    distances = {pair: pairs.assembly.distance_at_ends(start[None], pair, COORDINATE_RANGE) for pair in floors}
    return {pair: max(distance + _WELDING - RECOVERY_SLACK, 0.0) for pair, distance in distances.items()}


def _say_so(relaxed: Rules, joints: list[int], floors: dict[int, float], start: Array) -> None:
    claims = [
        f"{plain(relaxed.joint_names[j])} goes no farther out than its {start[j]:.6g} at the start." for j in joints
    ]
    wide: dict[str, float] = {}
    for pair, floor in floors.items():
        mover, anchor = (quoted(owner.name) for owner in relaxed.pairs.owners(pair))
        claims.append(f"{mover} starts inside its margin to {anchor}, and keeps about {floor * 1e3:.3g} mm from it.")
        # One cloud or mesh may be the whole room, so the margin is given up in more places than the start.
        geometry = relaxed.pairs.model.pieces[relaxed.pairs.indices[pair, 1]].geometry
        if relaxed.has_tube or isinstance(geometry, Balls | Mesh | Voxels):
            wide[anchor] = min(floor, wide.get(anchor, floor))
    untracked = ", with no tracking error added" * relaxed.has_tube
    relaxed.warnings += tuple(
        f"throughout this recovery, what starts inside its margin to {anchor} is kept only {floor * 1e3:.3g} mm from "
        f"all of it{untracked}; back out by a short motion, and plan on from there"
        for anchor, floor in wide.items()
    )
    relaxed.notes = relaxed.notes._replace(
        exceptions=(*relaxed.notes.exceptions, *dict.fromkeys(claims)),
        assumptions=(*relaxed.notes.assumptions, "Recovery is of the command, with no tracking error added."),
    )
