"""A cloud as few balls, which still enclose every point that the robot could reach and that is not its own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from armtd_safety.extend import Array, Balls

#: Cells that lie across the edge of the robot's padding are split this many times along each side.
SPLIT = 4

#: Whether each of some points is within its own distance of the robot.
Nearness = Callable[[Array, Array], NDArray[np.bool_]]


def cropped(points: Array, pose: Array, box: Array) -> Array:
    """The rows of `points`, moved by `pose`, that lie in `box`, as columns. What is not finite lies in no box."""
    with np.errstate(invalid="ignore", over="ignore"):
        columns = pose[:3, :3] @ points.T
        columns += pose[:3, 3:]
    inside = np.logical_and.reduce((columns >= box[0, :, None]) & (columns <= box[1, :, None]))
    return np.asarray(columns if inside.all() else columns.compress(inside, axis=1))


def thinned(columns: Array, cell: float, radius: float, near_robot: Nearness, padding: float) -> Balls:
    """Balls that enclose a ball of `radius` about each point, but for those that come within `padding` of the robot.

    A cell's points lie within its spread of their mean, so their distances to the robot differ from the mean's by no
    more. A cell is kept or dropped whole only where that decides for every point. Others are split, down to points.
    """
    own = radius + padding
    centres, radii = [np.empty((0, 3))], [np.empty(0)]
    for side in (cell, cell / SPLIT, 0.0):
        if not columns.size:
            break
        means, spreads, cells = _cells(columns, side)
        kept = spreads > own
        kept[~kept] = ~near_robot(means[~kept], own - spreads[~kept])
        mixed = kept & (spreads > 0)
        mixed[mixed] = near_robot(means[mixed], own + spreads[mixed])
        centres.append(means[kept & ~mixed])
        radii.append(spreads[kept & ~mixed] + radius)
        columns = columns.compress(mixed[cells], axis=1)
    return Balls(np.concatenate(centres), np.concatenate(radii))


def _cells(columns: Array, side: float) -> tuple[Array, Array, NDArray[np.intp]]:
    """For each cube that holds points, their mean and their greatest distance from it; and each point's cube."""
    count = columns.shape[1]
    if not side:
        return columns.T, np.zeros(count), np.arange(count)
    keys = np.zeros(count, np.int64)
    for row in columns:
        steps = ((row - row.min()) * (1 / side)).astype(np.int64)
        keys *= steps.max() + 1
        keys += steps
    # Neighbouring pixels mostly share a cube, so only the first of each run is sorted.
    starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
    lengths, runs = np.diff(starts, append=count), np.unique(keys[starts], return_inverse=True)[1]
    sizes, cells = np.bincount(runs, lengths), np.repeat(runs, lengths)
    means = np.array([np.bincount(runs, np.add.reduceat(row, starts)) / sizes for row in columns])
    squares, farthest = np.zeros(count), np.zeros(len(sizes))
    for row, mean in zip(columns, means, strict=True):
        offset = row - mean[cells]
        offset *= offset
        squares += offset
    np.maximum.at(farthest, cells, squares)
    return means.T, np.sqrt(farthest), cells
