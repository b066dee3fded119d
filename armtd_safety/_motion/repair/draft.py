"""A motion on its way from the given one to the proven one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.timing import Retimed, TimeMap


@dataclass(frozen=True, eq=False)
class Draft:
    """Spans are (start, end) in the given motion's time, which `time_map` takes to that of `trajectory`."""

    trajectory: Trajectory
    time_map: TimeMap
    #: In the time of `trajectory`. The first and the last are its ends.
    stations: tuple[tuple[float, float], ...]
    #: Whether there is a pace to keep.
    paced: bool
    smoothed: tuple[tuple[float, float], ...] = ()
    detours: tuple[tuple[float, float], ...] = ()
    #: Times of `trajectory`, and how many times slower it has yet to run at each to keep the hand to the given pace.
    too_fast: tuple[tuple[Array, Array], ...] = ()
    #: If it stops short: at which of the given times, and why.
    stop_time: float = math.inf
    stop_reason: str = ""
    warnings: tuple[str, ...] = ()

    def retimed(self, step: Retimed) -> Draft:
        moved = step.time_map
        return replace(
            self,
            trajectory=step.trajectory,
            time_map=self.time_map.then(moved),
            too_fast=tuple((moved(times), factors) for times, factors in self.too_fast),
            stations=tuple((moved(start), moved(end)) for start, end in self.stations),
        )

    def given_span(self, start: float, end: float) -> tuple[float, float]:
        back = self.time_map.inverse
        return back(start), back(end)

    def with_detour(self, start: float, end: float) -> Draft:
        """With that span of its own time noted as a detour."""
        return replace(self, detours=(*self.detours, self.given_span(start, end)))
