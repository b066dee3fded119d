"""Hands the chain, the bodies and their pairs to the kernel."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from armtd_safety._certifier.bodies import Body, Owner
from armtd_safety._certifier.chain import Chain
from armtd_safety._certifier.covers import cover_of
from armtd_safety._kernel import Assembly
from armtd_safety._model.arrays import Array


def assemble(
    chain: Chain,
    tracking_error: Array,
    bodies: tuple[Body, ...],
    owners: list[Owner],
    pairs: NDArray[np.int32],
    required: Array,
) -> Assembly:
    joints = np.empty((len(chain.joints), 21))
    for row, joint in zip(joints, chain.joints, strict=True):
        row[:3] = joint.parent, joint.column, joint.prismatic
        row[3:15], row[15:18] = joint.origin[:3].ravel(), joint.axis
        row[18:] = joint.multiplier, joint.offset, abs(joint.multiplier) * tracking_error[joint.column]

    table = np.zeros((len(bodies), 19))
    table[:, 0] = [body.frame for body in bodies]
    table[:, 1:13] = np.array([body.pose for body in bodies]).reshape(-1, 16)[:, :12]
    for index, body in enumerate(bodies):
        if (movement := owners[body.owner].movement) and (movement.speed or movement.velocity.any()):
            table[index, 13:] = 1, *movement.velocity, movement.speed, movement.observed
    return Assembly(len(tracking_error), joints, [cover_of(body.geometry) for body in bodies], table, pairs, required)
