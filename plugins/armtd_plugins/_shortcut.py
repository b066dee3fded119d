"""Make a proven path quick to run and give it clearance, keeping every edge proven."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from armtd_plugins._band import Band, estimate
from armtd_plugins._space import Space
from armtd_safety.extend import Array

#: A path is done once it has clearance and its estimated duration is within this factor of the straight line's.
_GOOD_ENOUGH = 1.2
#: Rounds of skipping waypoints and then pulling the band, the pulls in each, and the share that a round must gain.
_ROUNDS, _PULLS, _WORTHWHILE = 3, 3, 0.05
_EDGES = 10


def shorten(space: Space, path: Array) -> Array:
    good_enough = _GOOD_ENOUGH * estimate(space, _spaced(space, path[[0, -1]]))
    path = _skip(space, path)
    spaced = _spaced(space, path)
    seconds = estimate(space, spaced)
    if seconds <= good_enough and _has_clearance(space, path):
        return path
    for _ in range(_ROUNDS):
        band, before = Band(space, spaced), seconds
        for _ in range(_PULLS):
            if not space.is_late and band.pull():
                path, seconds = band.path, estimate(space, band.path)
                if seconds <= good_enough:
                    break
        if seconds <= good_enough or seconds > before * (1 - _WORTHWHILE):
            break
        spaced = _spaced(space, _skip(space, path))
    for _ in range(_PULLS):
        if space.is_late or _has_clearance(space, path) or not band.pull(gently=True):
            break
        path = band.path
    return path


def _has_clearance(space: Space, path: Array) -> bool:
    return all(space.prover.is_free_between(a, b, space.margins) for a, b in pairwise(path))


def _skip(space: Space, path: Array) -> Array:
    """Leave out the waypoints that a free line passes by."""
    kept, last = [0], len(path) - 1
    while (at := kept[-1]) < last:
        ahead = last - at
        while ahead > 1 and not space.prover.is_free_between(path[at], path[at + ahead], space.margins):
            ahead = ahead * 3 // 4
        kept.append(at + ahead)
    return path[kept]


def _spaced(space: Space, path: Array) -> Array:
    """The same polyline, cut into edges of about equal duration: shorter ones near the ends, where the arm is slow."""
    edges = path[1:] - path[:-1]
    along = np.append(0.0, np.cumsum(np.linalg.norm(edges / space.pace, axis=1) + 1e-12))
    along /= along[-1]
    eased = 0.5 - np.sin(np.arcsin(1 - 2 * along) / 3)  # when 3t² - 2t³ gets that far
    counts = np.maximum(np.rint(np.diff(along + eased) * (_EDGES / 2)), 1).astype(int)
    edge = np.repeat(np.arange(len(edges)), counts)
    share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    return np.concatenate([path[edge] + share[:, None] * edges[edge], path[-1:]])
