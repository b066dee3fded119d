"""The arm and the obstacles (Sec. II-A) as flat arrays: all that stays the same from step to step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._motion.paper.cover import cover
from armtd_safety._motion.paper.parameters import Parameters
from armtd_safety._motion.paper.zonotope import MOST_JOINTS, Indices
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.tolerances import TOO_CLOSE


@dataclass(frozen=True, eq=False)
class Workspace:
    """Frame 0 is the planning frame, and frame j + 1 follows the chain's joint j."""

    #: By joint: its parent's frame, its 4 x 4 pose there, its axis, its kind and its tracking error.
    parents: Indices
    origins: Array
    axes: Array
    prismatic: NDArray[np.bool_]
    errors: Array
    #: By box: its frame, and there its centre and its three generators, as unit rows and their lengths.
    frames: Indices
    centres: Array
    directions: Array
    lengths: Array
    #: The boxes (pair, 2) that must keep apart, and by how many metres.
    pairs: Indices
    gaps: Array
    #: The prover's pair of bodies that each came from.
    body_pairs: Indices
    #: The ends of the time intervals, t_plan and n_red.
    times: Array
    plan_time: float
    generators: int

    @property
    def intervals(self) -> int:
        return len(self.times) - 1


def make_workspace(prover: Prover, parameters: Parameters) -> Workspace:
    """Cover the prover's bodies with boxes, and pair the boxes of the bodies that it checks.

    The paper's obstacles are static, so moving ones are left to the certifier.
    """
    chain = prover.chain
    if len(chain) > MOST_JOINTS:
        raise InputError(
            f"the paper method moves up to {MOST_JOINTS} joints, not {len(chain)}; use the default profile"
        )
    movements = [prover.owners[body.owner].movement for body in prover.bodies]
    static = np.array([not (m and (m.speed or m.velocity.any())) for m in movements], dtype=bool)
    checked = np.flatnonzero(static[prover.pairs[:, 1]])
    frames, directions = [np.empty(0, np.int64)], [np.empty((0, 3, 3))]
    centres, lengths = [np.empty((0, 3))], [np.empty((0, 3))]
    counts = np.zeros(len(prover.bodies), dtype=np.int64)
    for index in np.unique(prover.pairs[checked]):
        body = prover.bodies[index]
        most = parameters.link_boxes if body.frame >= 0 else parameters.obstacle_boxes
        axes, middles, halves = cover(body.shape.geometry, most)
        turn, shift = body.shape.pose[:3, :3], body.shape.pose[:3, 3]
        counts[index] = len(middles)
        frames.append(np.full(len(middles), body.frame + 1))
        centres.append(middles @ turn.T + shift)
        directions.append(np.tile((turn @ axes).T, (len(middles), 1, 1)))
        lengths.append(halves)
    pairs, source = _box_pairs(prover.pairs[checked].astype(np.int64), counts)
    return Workspace(
        parents=np.array([joint.parent + 1 for joint in chain]),
        origins=np.array([joint.origin for joint in chain]),
        axes=np.array([joint.axis for joint in chain]),
        prismatic=np.array([joint.prismatic for joint in chain]),
        errors=np.array([abs(joint.multiplier) * prover.tracking_error[joint.column] for joint in chain]),
        frames=np.concatenate(frames),
        centres=np.concatenate(centres),
        directions=np.concatenate(directions),
        lengths=np.concatenate(lengths),
        pairs=pairs,
        # With less room than this the certifier might not be able to confirm the step.
        gaps=prover.required[checked[source]].clip(min=0.0) + 2 * TOO_CLOSE,
        body_pairs=checked[source],
        times=parameters.times(),
        plan_time=parameters.plan_time,
        generators=parameters.generators,
    )


def _box_pairs(body_pairs: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Each box of one body with each of the other's, and the pair of bodies that it came from."""
    first_box = np.cumsum(counts) - counts
    sizes = counts[body_pairs].prod(axis=1)
    source = np.repeat(np.arange(len(sizes)), sizes)
    place = np.arange(len(source)) - (np.cumsum(sizes) - sizes)[source]
    return first_box[body_pairs[source]] + np.stack(np.divmod(place, counts[body_pairs[source, 1]]), axis=1), source
