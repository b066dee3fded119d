"""A sensor's thread, which takes only its newest message."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

#: Hands an opened message to the world, and says whether it is done with.
Offer = Callable[[], bool]

#: Seconds between two offers of a message that cannot be placed yet.
RETRY = 0.005


class _Held(NamedTuple):
    number: int
    received: int
    offer: Offer
    deadline: float


class Inbox:
    """It holds two messages at most: the newest, and one that waits for tf and the joint states to reach its stamp.

    That one is not given up for the newest, which would have to wait longer still, until it is `patience` seconds old.
    After each message the thread rests for `rest` times the processor time that it took.
    """

    def __init__(self, name: str, patience: float, rest: float, on_news: Callable[[], None]) -> None:
        self.name = name
        self._patience, self._rest, self._on_news = patience, rest, on_news
        self._arrival = threading.Condition()
        self._newest: tuple[int, int, Callable[[], Offer]] | None = None
        #: How many messages have come, and the number of the last that was used or given up.
        self.received = self.handled = 0
        #: When the oldest message came that is still wanted.
        self.pending_since: int | None = None
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def put(self, opened: Callable[[], Offer], now: int) -> None:
        with self._arrival:
            self.received += 1
            self._newest, self.pending_since = (self.received, now, opened), self.pending_since or now
            self._arrival.notify()

    def _work(self) -> None:
        held: list[_Held] = []
        while True:
            with self._arrival:
                self._arrival.wait_for(lambda: self._newest, RETRY if held else None)
                newest, self._newest = self._newest, None
            began = time.thread_time()
            if newest:
                number, received, opened = newest
                held = [*held[:1], _Held(number, received, opened(), time.monotonic() + self._patience)]
            if done := next(
                (item for item in reversed(held) if item.offer() or time.monotonic() > item.deadline), None
            ):
                held = [item for item in held if item.number > done.number]
                with self._arrival:
                    left = held[0] if held else self._newest
                    self.handled, self.pending_since = done.number, left[1] if left else None
                self._on_news()
            time.sleep(self._rest * (time.thread_time() - began))
