"""makeMatZono (Sec. IV-A.2, App. D-C): a joint reach set reshaped into a set of transforms.

The matrices are 4 x 4, so one product both rotates what follows a joint and stacks it on the joint's position.
"""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array, rotation_about
from armtd_safety._motion.paper.zonotope import Zonotope


def rotations(reach_set: Zonotope, origin: Array, axis: Array, angle: float) -> Zonotope:
    """M_i(t), which holds origin · R(angle + travel) if `reach_set` holds (cos, sin) of the travel.

    R = a aᵀ + cos · (I - a aᵀ) + sin · [a]ₓ is affine in (cos, sin), so nothing is lost.
    """
    start = origin[:3, :3] @ rotation_about(axis, angle)
    along = np.outer(axis, axis)
    by_cos, by_sin, constant = np.zeros((4, 4)), np.zeros((4, 4)), origin.copy()
    by_cos[:3, :3] = start @ (np.eye(3) - along)
    by_sin[:3, :3] = start @ np.cross(np.eye(3), axis)
    constant[:3, :3] = start @ along
    terms = reach_set.terms[:, :, :1] * by_cos + reach_set.terms[:, :, 1:] * by_sin
    terms[:, 0] += constant
    return Zonotope(terms, reach_set.factors)


def translations(reach_set: Zonotope, origin: Array, axis: Array, position: float) -> Zonotope:
    """The same for a prismatic joint, whose `reach_set` holds the travel."""
    by_travel = np.zeros((4, 4))
    by_travel[:3, 3] = origin[:3, :3] @ axis
    terms = reach_set.terms * by_travel
    terms[:, 0] += origin + position * by_travel
    return Zonotope(terms, reach_set.factors)
