"""The `cuda` back end's real launch code on an emulated device, or on a real one."""

import functools
import shutil
from types import SimpleNamespace

import pytest

from armtd_plugins.cuda._device import Device
from armtd_safety import hookimpl
from armtd_safety._motion.backend import Backend
from support.emulated_cupy import EmulatedCupy

#: For a test that runs on both.
KINDS = ["emulated", pytest.param("real", marks=pytest.mark.gpu)]


def emulated_cupy(**options):
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    return EmulatedCupy(**options)


def real_cupy():
    cupy = pytest.importorskip("cupy", reason="needs the extra [cuda]")
    try:
        cupy.cuda.runtime.getDeviceCount()
    except Exception as error:
        pytest.skip(f"needs a CUDA device ({error})")
    return cupy


def opener_on(cupy):
    return functools.partial(Device, cupy)


def backend_on(cupy, choice="cuda"):
    opener = opener_on(cupy)
    return Backend(choice, SimpleNamespace(backend=lambda name: opener))


@functools.cache
def shared_backend(kind):
    return backend_on(emulated_cupy() if kind == "emulated" else real_cupy())


@functools.cache
def plugin(kind):
    """Offers the device as the back end "tested"."""
    opener = opener_on(emulated_cupy() if kind == "emulated" else real_cupy())

    class Plugin:
        @hookimpl
        def armtd_backends(self):
            return {"tested": opener}

    return Plugin()
