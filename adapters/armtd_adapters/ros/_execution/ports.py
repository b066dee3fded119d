"""What the gate needs from a controller, and tells people. The ROS node provides it, and so can a test."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

from armtd_adapters.ros._execution.controller_parameters import ControllerParameters
from armtd_adapters.ros._results import GoalResult
from armtd_safety import Trajectory, Violation
from armtd_safety.extend import Prover


@dataclass(eq=False)
class Delivery:
    """What became of one goal for the controller. It is filled in as news comes."""

    state: Literal["pending", "dropped", "accepted", "rejected"] = "pending"
    #: When it left, and the `header.stamp` that it was given then.
    sent: int = 0
    stamp: int = 0
    #: A time by which the controller is known to have had it.
    arrived: int = 0
    result: GoalResult | None = None


class Scaling(NamedTuple):
    """One report of a controller's speed factor."""

    time: int
    factor: float
    #: If the report tells: the stamp of the goal that runs, and the nanoseconds that scaling has cost that goal.
    stamp: int | None = None
    slip: int = 0


class Controller(Protocol):
    """The way to one controller."""

    name: str
    #: The latest reports, oldest first. Empty if the controller has no speed scaling.
    scaling: deque[Scaling]

    @property
    def parameters(self) -> ControllerParameters | None:
        """None while they are still being asked for."""

    @property
    def reference(self) -> Mapping[str, float]:
        """The positions that it last reported to be commanding, if it reports them."""

    def is_ready(self) -> bool: ...

    def send(self, goal: Mapping[str, Any], deadline: int, stamp_at: Callable[[int], int]) -> Delivery:
        """Send `goal` with the stamp for the instant at which it leaves, or drop it if that is after `deadline`."""

    def cancel(self, delivery: Delivery) -> None: ...


ControllerFinder = Callable[[Sequence[str]], Controller]


@dataclass(eq=False)
class GateStatus:
    """What the gate has to tell people."""

    activity: str = "idle"
    last_result: str = ""
    #: Why the guarantee was lost in the latest goal that moved the arm, if it was.
    lost: str = ""
    #: Why a stream's latest target was not taken as it was.
    stream_reason: str = ""
    goals: int = 0
    renewals: int = 0
    dropped_renewals: int = 0
    losses: int = 0
    #: Seconds from sending a goal to knowing that the controller had it.
    slowest_delivery: float = 0.0
    speed_factor: float = 1.0
    #: Seconds of its curve by which a renewal moved the command, which happens only under speed scaling.
    largest_shift: float = 0.0
    #: The latest goal for the controller, and the latest reason to refuse something.
    stretch: tuple[Prover, Trajectory] | None = None
    witness: Violation | None = None
