"""The viewer, from Python."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

import viser

from armtd_safety._report.markup import text
from armtd_safety._report.review import Legs, reviews_of
from armtd_safety._viewer.demo import LiveDemo
from armtd_safety._viewer.server import serving
from armtd_safety._viewer.viewer import Viewer


class View:
    """A viewer that is being served, until `close` or the program's end. A notebook shows it in the cell."""

    def __init__(
        self, results: Legs, host: str, port: int, demo: Callable[[viser.ViserServer], LiveDemo] | None = None
    ) -> None:
        legs, self._closed = reviews_of(results), threading.Event()
        self._fault: Exception | None = None
        with ExitStack() as stack:
            server, self.url = stack.enter_context(serving(host, port))
            viewer = Viewer(server, legs, demo)
            self._serving = stack.pop_all()
        self._loop = threading.Thread(target=self._run, args=[viewer], daemon=True)
        self._loop.start()

    def wait(self) -> None:
        """Serve until Ctrl-C, and then close."""
        with self, suppress(KeyboardInterrupt):
            while not self._closed.wait(0.5):  # Windows cannot interrupt a wait with no end
                pass

    def close(self) -> None:
        self._closed.set()
        self._loop.join()
        self._serving.close()
        if fault := self._fault:
            raise fault

    def __enter__(self) -> View:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<View {'closed' if self._closed.is_set() else f'at {self.url}'}>"

    def _repr_html_(self) -> str:
        return f'<iframe src="{text(self.url)}" style="width:100%;height:640px;border:0"></iframe>'

    def _run(self, viewer: Viewer) -> None:
        try:
            viewer.run(self._closed)
        except Exception as error:  # Raised by `close`, where the caller sees it.
            self._fault = error
            self._closed.set()


def view(results: Legs, *, host: str = "127.0.0.1", port: int = 8080) -> View:
    """Serve a 3D view of `results`, which are as for `report`, and return at once.

    Open its `url` in a browser. A script ends with its `wait()`. If `port` is taken, the next free one is used.
    There is no password, so whoever can reach `host` sees the robot and the scene.
    """
    return View(results, host, port)
