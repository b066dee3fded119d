"""Whether a joint stands still, judged from readings that may be noisy."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

#: Nanoseconds of readings that are judged together, and between two that are kept.
WINDOW = 400_000_000
SPACING = 4_000_000
LEAST_READINGS = 5


class Trend(NamedTuple):
    """A joint's last readings, with their noise averaged out."""

    position: float
    #: The farthest that a reading lies from that position.
    scatter: float
    speed: float


class RecentReadings:
    """One thread may add while others read."""

    def __init__(self) -> None:
        self._rows: deque[tuple[int, float, float]] = deque(maxlen=WINDOW // SPACING + 1)

    def add(self, time: int, position: float, velocity: float) -> None:
        if not self._rows or not 0 <= time - self._rows[-1][0] < SPACING:
            self._rows.append((time, position, velocity))

    def trend(self, is_continuous: bool) -> Trend | None:
        """None until the readings cover the window."""
        rows = list(self._rows)
        if len(rows) < LEAST_READINGS or rows[-1][0] - rows[0][0] < WINDOW:
            return None
        last = rows[-1][0]
        count = max(sum(0 <= last - row[0] <= WINDOW for row in rows), LEAST_READINGS)
        times, positions, velocities = np.array([((time - last) / 1e9, *rest) for time, *rest in rows[-count:]]).T
        positions = np.unwrap(positions[::-1])[::-1] if is_continuous else positions
        times, offsets = times - times.mean(), positions - positions.mean()
        slope = abs(times @ offsets) / (times @ times)
        # A reported velocity counts only as far as its mean stands out of its own noise.
        reported = abs(velocities.mean()) - 3 * velocities.std() / np.sqrt(count)
        return Trend(float(positions.mean()), float(np.abs(offsets).max()), float(np.fmax(slope, reported)))
