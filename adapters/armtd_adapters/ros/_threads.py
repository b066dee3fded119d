"""rclpy is used from the executor's thread alone, which never waits. Slow work goes to threads of its own."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from concurrent import futures
from queue import SimpleQueue
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from armtd_adapters.ros._clock import POLL, T


class NodeClock:
    """The node's clock, which may be simulated."""

    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self._news, self._count, self._seen = threading.Condition(), 0, threading.local()

    def now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def pause(self) -> None:
        with self._news:
            if getattr(self._seen, "count", self._count) == self._count:
                self._news.wait(POLL / 1e9)
            self._seen.count = self._count

    def wake(self) -> None:
        with self._news:
            self._count += 1
            self._news.notify_all()

    def meanwhile(self, job: Callable[[], T]) -> futures.Future[T]:
        future: futures.Future[T] = futures.Future()

        def work() -> None:
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
            self.wake()

        threading.Thread(target=work, daemon=True).start()
        return future


class Mailbox:
    """Runs what other threads post on the executor's thread, in order."""

    def __init__(self, node: Node) -> None:
        self._posted: deque[Callable[[], object]] = deque()
        self._bell = node.create_guard_condition(self._empty)
        self._context = node.context

    def post(self, action: Callable[[], object]) -> None:
        self._posted.append(action)
        if self._context.ok():
            self._bell.trigger()

    def _empty(self) -> None:
        while self._posted:
            self._posted.popleft()()


class Worker:
    """One thread that does jobs in order. It does not hold up the process's exit: the arm stops without us."""

    def __init__(self, name: str, mailbox: Mailbox) -> None:
        self._mailbox = mailbox
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future]] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def submit(self, job: Callable[[], Any]) -> Future:
        """A future for a callback to await."""
        future = Future()
        self._jobs.put((job, future))
        return future

    def _work(self) -> None:
        while True:
            _do(*self._jobs.get(), self._mailbox)


def in_thread(job: Callable[[], Any], mailbox: Mailbox) -> Future:
    """As a Worker's `submit`, for a job that must not wait for another."""
    future = Future()
    threading.Thread(target=_do, args=(job, future, mailbox), daemon=True).start()
    return future


def _do(job: Callable[[], Any], future: Future, mailbox: Mailbox) -> None:
    try:
        result = job()
    except Exception as error:
        mailbox.post(lambda error=error: future.set_exception(error))  # type: ignore[misc]
    else:
        mailbox.post(lambda: future.set_result(result))
