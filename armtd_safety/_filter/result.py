"""What the filter gives back."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from armtd_safety._certifier.certificate import Certificate
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._planner.step import Step


class Outcome(str, Enum):
    """The rung of the ladder on which the filter ended."""

    CERTIFIED = "certified"
    RETIMED = "retimed"
    REPLACED = "replaced"
    PLANNED = "planned"
    STOPPED = "stopped"
    REJECTED = "rejected"

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True, eq=False)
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

    def __bool__(self) -> bool:
        return self.outcome not in (Outcome.STOPPED, Outcome.REJECTED)
