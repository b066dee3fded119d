"""Recent values of something that moves, to tell where it was when a sensor saw it."""

from __future__ import annotations

import threading
from bisect import bisect_left
from collections import deque
from operator import itemgetter
from typing import Generic, TypeVar

Value = TypeVar("Value")

#: Values kept at most, which bounds the memory even if the clock stands still.
MOST_VALUES = 10_000


class Unplaced(Exception):
    """Where something was at some time is not known, or not yet. The text says why."""


class History(Generic[Value]):
    """One thread may add while others read. Times are nanoseconds."""

    def __init__(self, name: str, span: int) -> None:
        self._name, self._span = name, span
        self._values: deque[tuple[int, Value]] = deque(maxlen=MOST_VALUES)
        self._lock = threading.Lock()

    def add(self, time: int, value: Value) -> None:
        with self._lock:
            values = self._values
            if values and time <= values[-1][0]:
                if time >= values[-1][0] - self._span:
                    return
                values.clear()  # the clock was set back, as when a simulation starts again
            values.append((time, value))
            while values[0][0] < time - self._span:
                values.popleft()

    def around(self, time: int, widest_gap: int) -> tuple[Value, Value, float]:
        """The values before and after `time`, and its share of the way between them. It never extrapolates."""
        with self._lock:
            values = self._values
            index = bisect_left(values, time, key=itemgetter(0))
            if index == len(values):
                raise Unplaced(f"nothing has been heard of {self._name} since the frame was taken")
            (before, first), (after, second) = values[max(index - 1, 0)], values[index]
        if after == time:
            return second, second, 0.0
        if not index:
            raise Unplaced(f"the frame is {(after - time) / 1e9:.2f} s older than all that is known of {self._name}")
        if after - before > widest_gap:
            raise Unplaced(f"{self._name} went unheard for {(after - before) / 1e9:.2f} s around the frame's stamp")
        return first, second, (time - before) / (after - before)
