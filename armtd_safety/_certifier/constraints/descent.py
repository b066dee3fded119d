"""Moving configurations into pose constraints. Nothing here is trusted: what it finds is proven afterwards."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from armtd_safety._model.arrays import Array

#: Metres or radians of excess at which a configuration has arrived.
ARRIVED = 1e-8
_LONGEST_STEP = 0.6


class Guide(Protocol):
    def excess(self, configurations: Array, keep: float, inset: float) -> tuple[Array, Array]:
        """By how much (m, rows) each side of the constraint is passed, and the derivatives (m, joints, rows).

        Each side is first moved in by `inset`, but keeps the share `keep` of its distance from the centre.
        """


def excess(guides: Sequence[Guide], configurations: Array, keep: float, inset: float) -> tuple[Array, Array]:
    rows, slopes = zip(*(guide.excess(configurations, keep, inset) for guide in guides), strict=True)
    return np.concatenate(rows, axis=1), np.concatenate(slopes, axis=2)


def descend(
    guides: Sequence[Guide], seeds: Array, lower: Array, upper: Array, *, keep: float, inset: float, steps: int
) -> Array:
    """Levenberg-Marquardt from all `seeds` (m, joints) at once, within bounds of the same shape.

    The damping is the squared error (Sugihara, 2011): careful far away and at singularities, quadratic at the end.
    """
    configurations = np.clip(seeds, lower, upper)
    going = np.arange(len(seeds) if guides else 0)
    for _ in range(steps):
        if not len(going):
            break
        here, low, high = configurations[going], lower[going], upper[going]
        rows, slopes = excess(guides, here, keep, inset)
        # A side that is only just met stays in, or the step would cross it again.
        slopes, rows = slopes * (rows > -ARRIVED)[:, None], np.maximum(rows, 0.0)
        uphill = (slopes @ rows[..., None])[..., 0]
        movable = np.where(uphill > 0, here > low, here < high) & (low < high)
        slopes = slopes * movable[..., None]
        damping = 0.1 * (rows * rows).sum(axis=1)[:, None, None] + 1e-9
        normal = slopes @ slopes.transpose(0, 2, 1) + damping * np.eye(seeds.shape[1])
        step = np.linalg.solve(normal, (uphill * movable)[..., None])[..., 0]
        size = np.abs(step).max(axis=1, keepdims=True)
        configurations[going] = np.clip(here - step * (_LONGEST_STEP / np.maximum(size, _LONGEST_STEP)), low, high)
        going = going[size[:, 0] > ARRIVED]
    return configurations
