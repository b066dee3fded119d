"""Device memory, transfers and launches: every call that we make into CuPy."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from armtd_plugins.cuda._source import OPTIONS
from armtd_safety.extend import Array

#: Threads in a block, as grid.cuh declares, and the most blocks in a grid.
BLOCK, MOST_BLOCKS = 128, 512
_FIRST_ROWS = 256

#: Eight bytes of a kernel's job: a whole number or device address, a double, a null pointer, or an array to point at.
Field = int | float | None | NDArray[Any]


class Session:
    """One device and the compiled kernels. It serves one thread at a time."""

    def __init__(self, cupy: Any, source: str) -> None:
        self._cupy = cupy
        #: Enter this before any other call, since each of the host's threads has a current device of its own.
        self.device = cupy.cuda.Device()
        self.name: str = cupy.cuda.runtime.getDeviceProperties(self.device.id)["name"].decode(errors="replace")
        self._module = cupy.RawModule(code=source, options=OPTIONS)
        self._module.compile()
        self._kernels: dict[str, Any] = {}
        self._buffers: dict[str, Any] = {}
        self._capacities: dict[str, int] = {}

    def store(self, fields: Sequence[Field]) -> Any:
        """A struct of these fields that stays on the device."""
        memory = self._allocate(len(_pack(fields, 0)))
        memory.set(_pack(fields, address_of(memory)))
        return memory

    def store_image(self, image: bytes, pointers: Sequence[int]) -> Any:
        """The same for bytes whose `pointers` (given by their places) hold offsets from the start."""
        memory = self._allocate(len(image))
        words = np.frombuffer(image, np.uint64).copy()
        words[np.asarray(pointers) // 8] += np.uint64(address_of(memory))
        memory.set(words.view(np.uint8))
        return memory

    def scratch(self, name: str, size: int) -> int:
        """The address of at least `size` bytes, kept from call to call under that name."""
        return address_of(self._buffer(name, size))

    def send(self, fields: Sequence[Field]) -> Any:
        """Upload a job, and the arrays that it points at, in one copy."""
        memory = self._buffer("job", len(_pack(fields, 0)))
        memory.set(_pack(fields, address_of(memory)))
        return memory

    def launch(self, name: str, items: int, job: Any, *numbers: int) -> None:
        if name not in self._kernels:
            self._kernels[name] = self._module.get_function(name)
        self._kernels[name]((threads_for(items) // BLOCK,), (BLOCK,), (job, *map(np.int64, numbers)))

    def receive(self, name: str, size: int) -> NDArray[np.uint8]:
        """Wait for the kernels, and download that scratch buffer. This is where their faults are raised."""
        return np.asarray(self._buffer(name, size).get())

    def collect(self, widths: dict[str, int], run: Callable[[list[Field]], None]) -> list[Array]:
        """The rows that `run` adds to a table of each name and width. It is given the fields of those `Table`s.

        All come back in one copy. If one overflows, the work is done again with room to spare.
        """
        while True:
            capacities = [self._capacities.get(name, _FIRST_ROWS) for name in widths]
            starts = np.cumsum([len(widths), *np.multiply(capacities, list(widths.values()))]).tolist()
            base = self.scratch("tables", 8 * starts[-1])
            run([f for i, rows in enumerate(capacities) for f in (base + 8 * i, base + 8 * starts[i], rows)])
            words = self.receive("tables", 8 * starts[-1])
            counts = words[: 8 * len(widths)].view(np.uint64).tolist()
            for name, count, rows in zip(widths, counts, capacities, strict=True):
                # Shrink slowly, so that one crowded step does not make every later copy large.
                self._capacities[name] = max(_FIRST_ROWS, 2 * count, rows - rows // 64)
            if all(count <= rows for count, rows in zip(counts, capacities, strict=True)):
                return [
                    words.view(np.float64)[start : start + count * width].reshape(count, width)
                    for start, count, width in zip(starts, counts, widths.values(), strict=False)
                ]

    def _allocate(self, size: int) -> Any:
        return self._cupy.empty(max(size, 8), dtype=np.uint8)

    def _buffer(self, name: str, size: int) -> Any:
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers[name] = self._allocate(size)
        return self._buffers[name][: max(size, 8)]


def address_of(memory: Any) -> int:
    return int(memory.data.ptr)


def threads_for(items: int) -> int:
    return BLOCK * min(max(1, -(-items // BLOCK)), MOST_BLOCKS)


def _pack(fields: Sequence[Field], address: int) -> NDArray[np.uint8]:
    """The struct, to lie at `address`, and after it its arrays, as doubles or 64-bit integers."""
    head, tail = bytearray(), bytearray()
    for field in fields:
        if isinstance(field, np.ndarray):
            head += struct.pack("=Q", address + 8 * len(fields) + len(tail))
            tail += field.astype(np.float64 if field.dtype.kind == "f" else np.int64).tobytes()
        else:
            head += struct.pack("=d", field) if isinstance(field, float) else struct.pack("=q", field or 0)
    return np.frombuffer(head + tail, np.uint8)
