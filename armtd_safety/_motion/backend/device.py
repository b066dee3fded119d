"""What a back end's plugin provides, and the use of it for the planner's own objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._motion.paper.collision_constraints import CollisionConstraints
from armtd_safety._motion.paper.workspace import Workspace
from armtd_safety._motion.prover import Prover

#: The kernel's sources. A device compiles the headers in core/.
NATIVE = Path(__file__).parents[2] / "_native"
#: What `Device.screen` may say of a curve.
CLEAR, UNDECIDED, TOO_NEAR = range(3)

#: Times, positions, velocities and accelerations, as the kernel takes them.
Curve = tuple[Array, Array, Array | None, Array | None]


class Device(Protocol):
    """Any call may raise anything, or answer wrongly: the certifier proves each motion again on the CPU."""

    name: str

    def load_model(self, image: bytes, pointers: Sequence[int], joints: int, pairs: int) -> object:
        """Keep an `Assembly.image()` on the device for as long as the handle lives."""

    def load_workspace(self, workspace: Workspace) -> object:
        """The same for the paper method's arrays."""

    def contacts(
        self,
        model: object,
        curve: Curve,
        start_time: float | None,
        parts: Sequence[int],
        margins: Array | None,
        within: float,
        rough: float,
    ) -> Array:
        """The rows of `Assembly.contacts`, in any fixed order."""

    def screen(
        self,
        model: object,
        curves: Curve,
        counts: NDArray[np.int64],
        start_time: float | None,
        margins: Array | None,
        give_up: float,
    ) -> NDArray[np.int32]:
        """A verdict on each of the curves, which lie end to end, with `counts` points each (two or more)."""

    def paper_constraints(self, workspace: object, position: Array, velocity: Array, spread: Array) -> list[Array]:
        """Two sorted tables. One has each row's pair, interval, normals and offsets. The other has, for each V_slc
        that those use, its box * intervals + interval, its terms and their factors."""


#: What a plugin offers under the back end's name. It is given NATIVE.
Opener = Callable[[Path], Device]


class LoadedDevice:
    """A device, with each robot and scene uploaded once."""

    def __init__(self, device: Device) -> None:
        self.name = device.name
        self._device = device
        self._handles: WeakKeyDictionary[Prover | Workspace, object] = WeakKeyDictionary()

    def contacts(self, prover: Prover, curve: Curve, *query: Any) -> Array:
        rows = _finite(self._device.contacts(self._model(prover), curve, *query))
        if rows.shape[1] != 6 + curve[1].shape[1] or not ((rows[:, 1] >= 0) & (rows[:, 1] < len(prover.pairs))).all():
            raise ValueError("its contacts do not fit the robot")
        return rows

    def screen(self, prover: Prover, curves: Curve, counts: NDArray[np.int64], *query: Any) -> NDArray[np.int32]:
        verdicts = self._device.screen(self._model(prover), curves, counts, *query)
        if verdicts.shape != counts.shape or not np.isin(verdicts, (CLEAR, UNDECIDED, TOO_NEAR)).all():
            raise ValueError("its verdicts do not fit the batch")
        return verdicts

    def paper_constraints(self, space: Workspace, *state: Array) -> CollisionConstraints:
        if space not in self._handles:
            self._handles[space] = self._device.load_workspace(space)
        rows, sets = map(_finite, self._device.paper_constraints(self._handles[space], *state))
        return CollisionConstraints.from_tables(space, rows, sets)

    def _model(self, prover: Prover) -> object:
        if prover not in self._handles:
            self._handles[prover] = self._device.load_model(
                *prover.assembly.image(), len(prover.chain), len(prover.pairs)
            )
        return self._handles[prover]


def _finite(table: Array) -> Array:
    if not np.isfinite(table).all():
        raise ValueError("it gave numbers that are not finite")
    return table
