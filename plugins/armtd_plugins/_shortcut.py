"""Shorten a proven path, keeping it proven."""

from __future__ import annotations

import numpy as np

from armtd_plugins._space import Space
from armtd_safety.extend import Array


def shorten(space: Space, path: Array) -> Array:
    kept, at = [path[0]], 0
    while at < len(path) - 1:
        ahead = range(len(path) - 1, at + 1, -1)
        at = next((i for i in ahead if space.prover.is_free_between(path[at], path[i], space.margins)), at + 1)
        kept.append(path[at])
    return np.array(kept)
