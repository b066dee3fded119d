"""The goals that are under way at once, each on joints of its own."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from armtd_adapters.ros._clock import Clock
from armtd_adapters.ros._execution.route import Route
from armtd_adapters.ros._execution.session import Session


@dataclass(eq=False)
class Mover:
    """What the other goals need to know of one."""

    session: Session
    #: None until its plan is admitted.
    route: Route | None = None


class Movers:
    """What all controllers hold is proven together, and only one of them is renewed at a time.

    So whether a renewal arrives or not, and whenever the node dies, the arms run a combination that was proven.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._movers: tuple[Mover, ...] = ()
        self._waiting: list[object] = []

    def besides(self, names: tuple[str, ...]) -> list[Mover]:
        return [mover for mover in self._movers if not set(names) & set(mover.session.names)]

    def add(self, mover: Mover) -> None:
        with self.turn():
            self._movers = (*self._movers, mover)

    def remove(self, mover: Mover) -> None:
        with self.turn():
            self._movers = tuple(other for other in self._movers if other is not mover)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """No other goal is proven or sent meanwhile. First come, first served."""
        ticket = object()
        with self._lock:
            self._waiting.append(ticket)
        try:
            while self._waiting[0] is not ticket:
                self._clock.pause()
            yield
        finally:
            with self._lock:
                self._waiting.remove(ticket)
            if self._waiting:
                self._clock.wake()
