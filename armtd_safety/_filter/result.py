"""What the filter gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.step import Step
from armtd_safety._proof.certificate import Certificate
from armtd_safety._text import counted, escaped


class Outcome(str, Enum):
    """What was done. Slowing, smoothing and rounding are `retimed`; any nudge or detour is `replaced`."""

    CERTIFIED = "certified"
    RETIMED = "retimed"
    REPLACED = "replaced"
    PLANNED = "planned"
    STOPPED = "stopped"
    REJECTED = "rejected"

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True)
class Change:
    """One stretch of the input that was not kept as it was. `str()` gives it as a sentence."""

    kind: Literal["slowed", "smoothed", "detour"]
    #: Seconds in the input's time. For an untimed path, point i is at time i.
    start: float
    end: float
    #: If slowed, the seconds added. Else the metres by which the arm strays from the given path there.
    size: float

    def __str__(self) -> str:
        size = f"{self.size:.3g} s" if self.kind == "slowed" else f"{_millimetres(self.size)}"
        return f"{self.kind} {'of' if self.kind == 'detour' else 'by'} {size} from {self.start:.2f} to {self.end:.2f} s"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """It is true if `trajectory` is proven and reaches the goal."""

    outcome: Outcome
    #: Proven. None if rejected.
    trajectory: Trajectory | None
    #: The proof of `trajectory`; if rejected, the refusal of the input or of the start or goal, if there is one.
    certificate: Certificate | None
    #: Why the input was not taken as it was, or the goal not reached. It names any plugin that failed.
    reason: str = ""
    #: The verdict on the trajectory that came in.
    upstream_certificate: Certificate | None = None
    #: ARMTD's steps in `trajectory`, each with its start time.
    steps: tuple[tuple[float, Step], ...] = ()
    #: Wall-clock seconds of every step tried, and of the whole call.
    step_seconds: tuple[float, ...] = ()
    seconds: float = 0.0
    #: The share of the motion's duration that did not come from ARMTD's optimiser.
    fallback_share: float = 0.0
    #: What worked out the planner's constraints, such as "cpu", and why if the GPU had to be given up.
    backend: str = "cpu"
    #: Metres: a bound on how far any point of the arm or its load strays from the given path. If the motion was
    #: rejected for passing `max_deviation`, what would have been needed. 0 for a plan, which has no given path.
    deviation: float = 0.0
    #: In the order of their starts.
    changes: tuple[Change, ...] = ()
    #: What was assumed, given and not proven, or looks like a mistake. The certificate's own are among them.
    warnings: tuple[str, ...] = ()
    #: From the input's time to that of `trajectory`. None if they are the same.
    _time_map: Callable[[Array], Array] | None = None
    #: What it was made for, so that a report can show even a rejected plan.
    _cell: tuple[Robot, World] | None = None

    def __bool__(self) -> bool:
        return self.outcome not in (Outcome.STOPPED, Outcome.REJECTED)

    @overload
    def time_of(self, t: float) -> float: ...
    @overload
    def time_of(self, t: ArrayLike) -> Any: ...
    def time_of(self, t: ArrayLike) -> Any:
        """When the input's instant `t` (or each of an array) now happens, to keep a gripper or a torch in step.

        For an untimed path, point i is at time i. An instant that a stopped motion never reaches gives infinity.
        """
        if self.trajectory is None or self.upstream_certificate is None:
            raise InputError(f"time_of needs a motion that was made from a given one, and this one was {self.outcome}")
        given = np.asarray(t, dtype=np.float64)
        times = given.copy() if self._time_map is None else self._time_map(given)
        return times if given.ndim else float(times)

    def __repr__(self) -> str:
        return f"<Result {'; '.join(self._summary())}>"

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        from html import escape  # slow to load, and only notebooks need it

        head, *rest = self._summary()
        lines = [*rest, *map(str, self.changes), *(f"warning: {warning}" for warning in self.warnings)]
        return f"<p><b>{escape(head)}</b></p><ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"

    def _summary(self) -> list[str]:
        head = str(self.outcome)
        if self.trajectory is not None:
            head += f": {self.trajectory.duration:.3g} s, {counted(len(self.trajectory.times), 'point')}"
        if self.changes:
            head += f", {counted(len(self.changes), 'change')}, deviation {_millimetres(self.deviation)}"
        if self.warnings:
            head += f", {counted(len(self.warnings), 'warning')}"
        reason = escaped(self.reason if len(self.reason) <= 200 else f"{self.reason[:197]}...")
        return [head, reason] if reason else [head]


def _millimetres(metres: float) -> str:
    return f"{metres * 1e3:{'.3g' if metres < 0.1 else '.0f'}} mm"
