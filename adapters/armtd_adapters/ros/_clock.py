"""Time on the ROS clock, in whole nanoseconds as in a message."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Protocol, TypeVar

T = TypeVar("T")

#: Nanoseconds between two looks at the arm and the world, when nothing wakes the gate sooner.
POLL = 20_000_000


class Clock(Protocol):
    def now(self) -> int:
        """The controller's clock, in nanoseconds."""

    def pause(self) -> None:
        """Wait for POLL, or until there is news."""

    def wake(self) -> None:
        """End every pause."""

    def meanwhile(self, job: Callable[[], T]) -> Future[T]:
        """Begin a slow job, whose end is news."""


def nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


def time_of(message: Mapping[str, int] | None) -> int:
    """The nanoseconds of a Time or a Duration."""
    return message.get("sec", 0) * 10**9 + message.get("nanosec", 0) if message else 0


def time_message(time: int) -> dict[str, int]:
    return {"sec": time // 10**9, "nanosec": time % 10**9}
