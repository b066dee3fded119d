"""A stand-in for the module `cupy` that compiles the kernels with g++ and runs them over an emulated grid.

It has only what the back end calls, under CuPy's own names and signatures, which tests/cuda/test_cupy.py checks.
"""

import ctypes
import functools
import os
import re
import shutil
import subprocess
import tempfile
import weakref
from pathlib import Path
from types import SimpleNamespace

import numpy as np

_libc = ctypes.CDLL(None)
_libc.malloc.restype, _libc.malloc.argtypes, _libc.free.argtypes = ctypes.c_void_p, [ctypes.c_size_t], [ctypes.c_void_p]
_SANITIZE = ("-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_FLAGS = _SANITIZE if os.environ.get("EMULATE_WITH_SANITIZERS") else ("-O2",)


class CUDARuntimeError(RuntimeError):
    pass


@functools.cache
def _compiled(code):
    launchers = "".join(f"EMULATE({name})\n" for name in re.findall(r"^ARMTD_KERNEL (\w+)", code, re.MULTILINE))
    namespaces = "using namespace armtd::scalar;\nusing namespace armtd::scalar::paper;\n"
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder, "kernels.cpp"), Path(folder, "kernels.so")
        source.write_text(f"{code}\n{namespaces}{launchers}", encoding="utf-8")
        grid = Path(__file__).with_name("emulated_grid.hpp")
        # Left to itself g++ would inline as the CPU's kernel asks, which takes many times as long.
        rules = [
            "-std=c++17",
            "-ffp-contract=off",
            "-fno-math-errno",
            "-Wall",
            "-Wextra",
            "-Werror",
            "-Dalways_inline=",
        ]
        command = [shutil.which("g++"), *rules, *_FLAGS, "-shared", "-fPIC", "-include", grid, source, "-o", library]
        done = subprocess.run(command, env=os.environ | {"LD_PRELOAD": ""}, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return ctypes.CDLL(str(library))


class _Allocation:
    """From malloc, so that ASan knows its ends, and full of rubbish, as a device's memory is."""

    def __init__(self, size):
        self.address = _libc.malloc(size)
        ctypes.memset(self.address, 0xFF, size)
        weakref.finalize(self, _libc.free, self.address)


class ndarray:
    def __init__(self, cupy, allocation, size):
        self._cupy, self._allocation, self.size = cupy, allocation, size
        self.data = SimpleNamespace(ptr=allocation.address)

    def __getitem__(self, part):
        assert (part.start, part.step) == (None, None)
        return ndarray(self._cupy, self._allocation, min(part.stop, self.size))

    def set(self, arr):
        assert (type(arr), arr.dtype, arr.shape) == (np.ndarray, np.uint8, (self.size,))
        self._cupy.record("upload", self.size)
        ctypes.memmove(self.data.ptr, arr.tobytes(), self.size)

    def get(self):
        self._cupy.record("download", self.size)
        return self._cupy.tamper(np.frombuffer(ctypes.string_at(self.data.ptr, self.size), np.uint8).copy())


class RawKernel:
    def __init__(self, cupy, launcher):
        self._cupy, self._launcher = cupy, launcher

    def __call__(self, grid, block, args):
        assert all(type(value) is tuple for value in (grid, block, args))
        (blocks,), (threads,) = grid, block
        assert type(blocks) is type(threads) is int
        assert 1 <= blocks < 2**31
        assert 1 <= threads <= 128, "more threads than the kernels' launch bounds"
        self._cupy.record("launch", blocks * threads)
        # CuPy passes an array as its address, and a NumPy scalar as its own bytes.
        assert all(isinstance(argument, ndarray | np.generic) for argument in args)
        values = [np.array(np.uint64(a.data.ptr) if isinstance(a, ndarray) else a) for a in args]
        addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        sizes = (ctypes.c_size_t * len(values))(*(value.nbytes for value in values))
        count, seed = ctypes.c_size_t(len(values)), ctypes.c_ulonglong(len(self._cupy.log))
        assert self._launcher(blocks, threads, addresses, sizes, count, seed) == 0, "not the kernel's parameters"


class RawModule:
    def __init__(self, cupy, *, code, options):
        assert (type(code), type(options)) == (str, tuple)
        self._cupy, self._code = cupy, code

    def compile(self):
        self._cupy.record("compile", len(self._code))
        self._library = _compiled(self._code)

    def get_function(self, name):
        return RawKernel(self._cupy, getattr(self._library, f"launch_{name}"))


class Device:
    id = 0

    def __enter__(self):
        return self

    def __exit__(self, *args):
        return None


class EmulatedCupy:
    """`log` lists the calls. Set `fault` to make calls of a kind fail, and `tamper` to corrupt downloads."""

    def __init__(self, devices=1):
        self.log, self.fault, self.tamper = [], None, lambda data: data
        self.RawModule = functools.partial(RawModule, self)
        runtime = SimpleNamespace(
            getDeviceCount=lambda: devices, getDeviceProperties=lambda device: {"name": b"emulator"}
        )
        self.cuda = SimpleNamespace(Device=Device, runtime=runtime)

    def empty(self, shape, dtype):
        assert (type(shape), dtype) == (int, np.uint8)
        self.record("allocate", shape)
        return ndarray(self, _Allocation(shape), shape)

    def record(self, kind, size):
        self.log.append((kind, size))
        if kind == self.fault:
            raise CUDARuntimeError("cudaErrorLaunchFailure: unspecified launch failure")
