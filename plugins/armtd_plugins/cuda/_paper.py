"""Launches paper.cu."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from armtd_plugins.cuda._session import Field, Session, address_of
from armtd_safety.extend import Array

_TERM_BYTES, _SET_BYTES = 104, 168
_JOINT_TERMS, _POSE_ENTRIES, _FACETS = 4, 12, 15


@dataclass(frozen=True)
class Workspace:
    """The paper's arm and obstacles on the device."""

    memory: Any
    joints: int
    boxes: int
    pairs: int
    intervals: int
    keep: int


def load(session: Session, space: Any) -> Workspace:
    sizes = len(space.parents), len(space.frames), len(space.pairs), space.intervals, space.generators
    poses = space.origins[:, :3].transpose(0, 2, 1)
    joints = space.parents, space.prismatic, poses, space.axes, space.errors
    boxes = space.frames, np.hstack([space.centres, space.directions.reshape(-1, 9), space.lengths])
    fields = [*sizes, float(space.plan_time), space.times, *joints, *boxes, space.pairs, space.gaps]
    return Workspace(session.store(fields), *sizes)


def constraints(session: Session, space: Workspace, position: Array, velocity: Array, spread: Array) -> list[Array]:
    frame = space.intervals * (1 + space.keep + _POSE_ENTRIES)
    products, sets = _JOINT_TERMS * frame, space.boxes * space.intervals
    sizes = {
        "matrices": space.joints * space.intervals * _JOINT_TERMS * _TERM_BYTES,
        "frame terms": (space.joints + 1) * frame * _TERM_BYTES,
        "products": products * _TERM_BYTES,
        "lengths": products * 4,
        "kept": products * 8,
        "sets": sets * _SET_BYTES,
        "used": sets * 4,
    }
    scratch = [session.scratch(name, size) for name, size in sizes.items()]

    def run(tables: list[Field]) -> None:
        job = session.send([address_of(space.memory), position, velocity, spread, *scratch, *tables])
        session.launch("make_joint_sets", frame, job)
        for joint in range(space.joints):
            session.launch("multiply_terms", products, job, joint)
            session.launch("keep_longest", products, job, joint)
            session.launch("box_the_rest", space.intervals * _POSE_ENTRIES, job, joint)
        session.launch("make_link_sets", sets, job)
        session.launch("make_rows", space.pairs * space.intervals, job)
        session.launch("gather_sliceable", sets, job)

    rows, sliceable = session.collect({"rows": 2 + 4 * _FACETS, "sliceable": 1 + 4 * (1 + space.keep)}, run)
    # Threads finish in any order, and the same input must give the same output.
    return [rows[np.lexsort((rows[:, 1], rows[:, 0]))], sliceable[np.argsort(sliceable[:, 0])]]
