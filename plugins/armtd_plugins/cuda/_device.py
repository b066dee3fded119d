"""What the back end offers the planner. `armtd_safety._motion.device.Device` describes each call."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from armtd_plugins.cuda import _curves, _paper
from armtd_plugins.cuda._session import Session
from armtd_plugins.cuda._source import kernel_source
from armtd_safety.extend import Array

T = TypeVar("T")


class Device:
    def __init__(self, cupy: Any, native: Path) -> None:
        if not cupy.cuda.runtime.getDeviceCount():
            raise RuntimeError("there is no CUDA device")
        self._session = Session(cupy, kernel_source(native))
        self._lock = threading.Lock()
        self.name = self._session.name

    def load_model(self, image: bytes, pointers: Sequence[int], joints: int, pairs: int) -> _curves.Model:
        return _curves.Model(self._run(Session.store_image, image, pointers), joints, pairs)

    def load_workspace(self, workspace: Any) -> _paper.Workspace:
        return self._run(_paper.load, workspace)

    def contacts(self, *query: Any) -> Array:
        return self._run(_curves.contacts, *query)

    def screen(self, *query: Any) -> NDArray[np.int32]:
        return self._run(_curves.screen, *query)

    def paper_constraints(self, *query: Any) -> list[Array]:
        return self._run(_paper.constraints, *query)

    def _run(self, work: Callable[..., T], *arguments: Any) -> T:
        with self._lock, self._session.device:
            return work(self._session, *arguments)
