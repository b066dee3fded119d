"""`--backend`: which of the CPU and a device does each piece of work, and what happens when the device fails."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import BackendError, InputError, PluginError
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.backend import batches
from armtd_safety._motion.backend.device import NATIVE, LoadedDevice, Opener
from armtd_safety._motion.backend.self_check import self_check
from armtd_safety._motion.paper.collision_constraints import CollisionConstraints, make_constraints
from armtd_safety._motion.paper.workspace import Workspace
from armtd_safety._motion.prover import Prover

T = TypeVar("T")

#: Pairs times intervals in one call from which `auto` takes the GPU. The CPU needs milliseconds for that many.
LARGE_WORK = 250_000

#: Compiling and checking take seconds, so a process does it once for each plugin, and remembers a failure too.
_opened: dict[Opener, LoadedDevice | str] = {}
_opening = threading.Lock()


class Offers(Protocol):
    def backend(self, name: str) -> Any: ...


class Backend:
    """`choice` is "cpu", "auto", or a plugin's name such as "cuda". Only `auto` carries on without its device."""

    def __init__(self, choice: str, registry: Offers) -> None:
        if not isinstance(choice, str):
            raise InputError(f"backend is {choice!r}; give 'auto', 'cpu' or 'cuda'")
        self._choice, self._registry = choice, registry
        self._name = "cuda" if choice == "auto" else choice
        self._device: LoadedDevice | None = None
        #: Why `auto` wanted the GPU and had to do without; else empty.
        self.note = ""
        if choice not in ("auto", "cpu"):
            self._device = self._open()

    def __reduce__(self) -> tuple[Any, ...]:
        return Backend, (self._choice, self._registry)

    @property
    def used(self) -> str:
        """What does the work now, for a person to read."""
        device = self._device
        return f"{self._name} ({device.name})" if device else f"cpu ({self.note})" if self.note else "cpu"

    def contacts(
        self,
        prover: Prover,
        times: Array,
        positions: Array,
        velocities: Array | None,
        accelerations: Array | None,
        start_time: float | None,
        parts: Sequence[int],
        margins: Array | None,
        within: float,
        rough: float,
    ) -> Array:
        """The default method's constraints: `Assembly.contacts`."""
        curve, query = (times, positions, velocities, accelerations), (start_time, parts, margins, within, rough)
        arguments = *curve, *query
        return self._run(
            len(prover.pairs) * (sum(parts) or len(times)),
            lambda device: device.contacts(prover, curve, *query),
            lambda: prover.assembly.contacts(*arguments),
        )

    def paper_constraints(
        self, space: Workspace, position: Array, velocity: Array, spread: Array
    ) -> CollisionConstraints:
        """The paper method's: `make_constraints`."""
        return self._run(
            len(space.pairs) * space.intervals,
            lambda device: device.paper_constraints(space, position, velocity, spread),
            lambda: make_constraints(space, position, velocity, spread),
        )

    def screen(
        self, prover: Prover, trajectories: Sequence[Trajectory], start_time: float = 0.0, threads: int | None = None
    ) -> NDArray[np.bool_]:
        """Which are clear. A device's word is no certificate."""
        cores, count = batches.thread_count(threads), len(trajectories)
        for trajectory in trajectories:
            prover.check(trajectory, start_time)
        points = sum(len(trajectory.times) for trajectory in trajectories)
        return self._run(
            len(prover.pairs) * points,
            lambda device: batches.screen(device, prover, trajectories, start_time),
            lambda: batches.on_cores(
                lambda some: prover.are_clear(trajectories[some], start_time), count, points, cores
            ),
        )

    def screen_edges(
        self, prover: Prover, starts: ArrayLike, ends: ArrayLike, threads: int | None = None
    ) -> NDArray[np.bool_]:
        """Which straight lines are free."""
        first = frozen(starts, (-1, len(prover.joint_names)), "the edges' starts")
        last = frozen(ends, first.shape, "the edges' ends")
        cores, count = batches.thread_count(threads), len(first)
        return self._run(
            len(prover.pairs) * count,
            lambda device: batches.screen_edges(device, prover, first, last),
            lambda: batches.on_cores(
                lambda some: prover.edges_are_free(first[some], last[some]), count, 2 * count, cores
            ),
        )

    def _run(self, work: int, on_device: Callable[[LoadedDevice], T], on_cpu: Callable[[], T]) -> T:
        auto = self._choice == "auto"
        if self._choice == "cpu" or (auto and (work < LARGE_WORK or self.note)):
            return on_cpu()
        try:
            device = self._device = self._device or self._open()
            try:
                return on_device(device)
            except Exception as error:  # CuPy's errors share no base class
                raise BackendError(f"backend {self._name!r} failed in mid-run: {_described(error)}") from error
        except PluginError as error:
            if not auto:
                raise
            self._device, self.note = None, f"carried on without the GPU, as {error}"
        return on_cpu()

    def _open(self) -> LoadedDevice:
        opener = self._registry.backend(self._name)
        with _opening:
            if opener not in _opened:
                _opened[opener] = _checked_device(opener)
        if isinstance(device := _opened[opener], str):
            raise BackendError(f"backend {self._name!r} {device}")
        return device


def _checked_device(opener: Opener) -> LoadedDevice | str:
    """The device, or what is wrong with it."""
    try:
        device = LoadedDevice(opener(NATIVE))
    except Exception as error:
        return f"found no usable device: {_described(error)}"
    try:
        self_check(device)
    except Exception as error:
        return f"failed its check against the CPU on {device.name}: {_described(error)}"
    return device


def _described(error: Exception) -> str:
    """On one line. A compiler's log can run to pages."""
    return " ".join(str(error).split())[:400] or type(error).__name__
