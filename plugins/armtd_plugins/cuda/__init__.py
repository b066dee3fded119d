"""The back end `cuda`: reach sets, constraints and batches on an NVIDIA GPU, through CuPy. See docs/gpu.md."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from armtd_safety import hookimpl
from armtd_safety.extend import Unavailable


@hookimpl
def armtd_backends() -> dict[str, Callable[[Path], object] | Unavailable]:
    missing = Unavailable("CuPy is not installed; run `pip install 'armtd-safety[cuda]'`")
    return {"cuda": _open_device if find_spec("cupy") else missing}


def _open_device(native: Path) -> object:
    import cupy

    from armtd_plugins.cuda._device import Device

    return Device(cupy, native)
