"""composeRS (Alg. 2): the arm's reachable set in the workspace, and its split for the constraints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._motion.paper.joint_reach_set import joint_reach_set, joint_travel, slide_reach_set
from armtd_safety._motion.paper.matrix_zonotope import rotations, translations
from armtd_safety._motion.paper.rotatotope import Rotatotope
from armtd_safety._motion.paper.workspace import Workspace
from armtd_safety._motion.paper.zonotope import BETA, Indices, Zonotope


def compose_frames(space: Workspace, position: Array, velocity: Array, spread: Array) -> Rotatotope:
    """For each frame and interval, in that order, a rotatotope of 3 x 4 poses that holds the frame's for all k in K.

    The arguments are by joint of the chain. Frame 0 is the planning frame, and frame j + 1 follows joint j. Alg. 2
    multiplies from each link back to the base; going outward instead lets all links and boxes share the products.
    """
    base = np.zeros((space.intervals, 1 + space.generators, 3, 4))
    base[:, 0] = np.eye(3, 4)
    factors = np.full(base.shape[:2], BETA)
    factors[:, 0] = 0
    frames = [Rotatotope(base, factors).reduce(space.generators)]
    for j, (origin, axis) in enumerate(zip(space.origins, space.axes, strict=True)):
        travel = joint_travel(velocity[j], spread[j], space.errors[j], space.times, space.plan_time)
        if space.prismatic[j]:
            matrices = translations(slide_reach_set(travel, j), origin, axis, position[j])
        else:
            matrices = rotations(joint_reach_set(travel, j), origin, axis, position[j])
        frames.append(frames[space.parents[j]].times(matrices).reduce(space.generators))
    return Rotatotope(np.concatenate([f.terms for f in frames]), np.concatenate([f.factors for f in frames]))


def link_reach_sets(space: Workspace, frames: Rotatotope, boxes: Indices, intervals: Indices) -> Rotatotope:
    """V_i(t) for each of the boxes, in its interval: the frame's poses times the box."""
    terms = np.zeros((len(boxes), 4, 4, 1))
    terms[:, 0, :3, 0], terms[:, 0, 3] = space.centres[boxes], 1.0
    terms[:, 1:, :3, 0] = space.directions[boxes] * space.lengths[boxes, :, None]
    volumes = Zonotope(terms, np.tile([0, BETA, BETA, BETA], (len(boxes), 1)))
    return frames[space.frames[boxes] * space.intervals + intervals].times(volumes)


@dataclass(frozen=True, eq=False)
class Split:
    """V_i(t) ⊆ V_slc ⊕ V_buf, for a batch of boxes and intervals."""

    #: V_slc, which slices to a point.
    sliceable: Rotatotope
    #: V_buf: three generators, directions * buffer, about 0.
    directions: Array
    buffer: Array
    #: No k takes V_slc's point outside directions * sway from its centre.
    sway: Array


def split(space: Workspace, frames: Rotatotope, boxes: Indices, intervals: Indices) -> Split:
    """V_buf takes every generator that is not fully sliceable, reduced to a box along the link's own axes."""
    sets = link_reach_sets(space, frames, boxes, intervals)
    turn = frames.centre[space.frames[boxes] * space.intervals + intervals, :, :3]
    directions = space.directions[boxes] @ turn.transpose(0, 2, 1)
    sizes = np.abs(sets.generators[..., 0] @ np.linalg.inv(directions))
    sliceable = sets.fully_sliceable[:, 1:]
    buffer, sway = (np.stack([~sliceable, sliceable], axis=1).astype(float) @ sizes).transpose(1, 0, 2)
    # Only the frame's kept terms times the box's centre can be fully sliceable, and those come first.
    kept = 1 + space.generators
    return Split(Rotatotope(sets.terms[:, :kept].copy(), sets.factors[:, :kept].copy()), directions, buffer, sway)


def outer_bounds(space: Workspace, frames: Rotatotope) -> tuple[Array, Array]:
    """The low and high corners (box, interval, 3) of axis-aligned boxes round every V_i(t), without forming them."""
    middle, half = np.empty((2, len(space.frames), space.intervals, 3))
    poses = frames.terms.reshape(-1, space.intervals, *frames.terms.shape[1:])
    for frame in np.unique(space.frames):
        boxes = space.frames == frame
        terms = poses[frame] if frame else poses[0, :1, :1]
        centres = np.vstack([space.centres[boxes].T, np.ones(boxes.sum())])
        points = (terms.reshape(-1, 4) @ centres).reshape(*terms.shape[:3], -1)
        sides = (np.abs(space.directions[boxes]) * space.lengths[boxes, :, None]).sum(axis=1)
        middle[boxes] = points[:, 0].transpose(2, 0, 1)
        half[boxes] = (np.abs(points[:, 1:]).sum(axis=1) + np.abs(terms).sum(axis=1)[..., :3] @ sides.T).transpose(
            2, 0, 1
        )
    return middle - half, middle + half
