"""What the gate needs from outside. The ROS node provides it, and so can a test with a clock of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from armtd_adapters.ros._results import Verdict
from armtd_safety import Trajectory, Violation
from armtd_safety.extend import Prover

#: Nanoseconds between two looks at the arm and the world, when nothing wakes the gate sooner.
POLL = 20_000_000


class Clock(Protocol):
    def now(self) -> int:
        """The controller's clock, in nanoseconds."""

    def pause(self) -> None:
        """Wait for POLL, or until there is news."""


@dataclass(eq=False)
class Delivery:
    """What became of one goal for the controller. The link fills it in as it learns."""

    state: Literal["pending", "dropped", "accepted", "rejected"] = "pending"
    #: A time by which the controller is known to have had it.
    arrived: int = 0
    verdict: Verdict | None = None


class Link(Protocol):
    """The way to one controller."""

    name: str

    def is_ready(self) -> bool: ...

    def send(self, goal: Mapping[str, Any], deadline: int) -> Delivery:
        """Send `goal`, or drop it if that cannot be done by `deadline`."""


LinkFinder = Callable[[Sequence[str]], Link]


@dataclass(eq=False)
class Report:
    """What the gate has to tell people. Only the gate's thread writes here."""

    activity: str = "idle"
    last_result: str = ""
    #: Why the guarantee was lost in the latest goal that moved the arm, if it was.
    lost: str = ""
    goals: int = 0
    renewals: int = 0
    dropped_renewals: int = 0
    losses: int = 0
    #: Seconds from sending a goal to knowing that the controller had it.
    slowest_delivery: float = 0.0
    #: The latest goal for the controller, and the latest reason to refuse something.
    stretch: tuple[Prover, Trajectory] | None = None
    witness: Violation | None = None
