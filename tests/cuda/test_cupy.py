"""Our calls, and the emulator's imitation of them, against the real CuPy, which imports without a GPU."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from armtd_plugins.cuda._source import OPTIONS, kernel_source
from armtd_safety._motion.backend.device import NATIVE
from armtd_safety.extend import CONFIGS
from support import emulated_cupy as emulated

cupy = pytest.importorskip("cupy", reason="needs the extra [cuda]")


def signature_of(function):
    """Cython writes a compiled function's declaration, as in the source, into the first line of its docstring."""
    if inspect.isfunction(function):
        return inspect.signature(function)
    parameters = re.search(r"\((.*)\)", function.__doc__.splitlines()[0])[1]
    untyped = re.sub(r"\b\w+ (?=\w)|: [^,=]+", "", parameters)
    return inspect.signature(eval(f"lambda {untyped}: None"))


def test_the_emulator_takes_only_calls_that_cupy_takes():
    """The back end runs on the emulator, whose parameters are all required, so it makes no other calls."""
    module = emulated.EmulatedCupy()
    pairs = [(module.empty, cupy.empty), (module.RawModule, cupy.RawModule), (module.cuda.Device, cupy.cuda.Device)]
    pairs += [(ours, getattr(cupy.cuda.runtime, name)) for name, ours in vars(module.cuda.runtime).items()]
    for kind in (emulated.ndarray, emulated.RawModule, emulated.RawKernel):
        methods = [name for name in vars(kind) if name == "__call__" or not name.startswith("_")]
        pairs += [(getattr(kind, name), getattr(getattr(cupy, kind.__name__), name)) for name in methods]
    assert len(pairs) == 10
    for ours, real in pairs:
        parameters = inspect.signature(ours).parameters
        signature_of(real).bind(**dict.fromkeys(parameters))
        positional = [name for name, parameter in parameters.items() if parameter.kind != parameter.KEYWORD_ONLY]
        assert positional == [*signature_of(real).parameters][: len(positional)]


def test_cupy_has_the_attributes_that_we_read():
    for kind, names in (
        (cupy.ndarray, ("size", "data", "__getitem__")),
        (cupy.cuda.MemoryPointer, ("ptr",)),
        (cupy.cuda.Device, ("id", "__enter__", "__exit__")),
    ):
        assert set(names) <= set(dir(kind))


def test_cupy_accepts_the_module():
    assert cupy.RawModule(code=kernel_source(NATIVE), options=OPTIONS).options == OPTIONS


def without_a_device(*arguments):
    root, environment = Path(__file__).parents[2], os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    return subprocess.run([sys.executable, "-m", *arguments], cwd=root, env=environment, capture_output=True, text=True)


def test_cuda_with_no_device_is_a_clear_error(tmp_path):
    inputs = "--robot", "fetch", "--scene", CONFIGS / "demo/scene.yaml", CONFIGS / "demo/request.yaml"
    done = without_a_device("armtd_safety", "plan", *inputs, "-o", tmp_path / "out.json", "--backend", "cuda")
    assert done.returncode == 2
    assert "backend 'cuda' found no usable device: cudaError" in done.stderr
    assert not (tmp_path / "out.json").exists()


def test_the_check_of_a_real_device_fails_if_there_is_none():
    done = without_a_device("benchmarks.gpu")
    assert (done.returncode, done.stdout) == (1, "")
    assert "found no usable device" in done.stderr
