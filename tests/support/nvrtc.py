"""NVIDIA's own compiler, from the nvidia-cuda-nvrtc wheel. It needs no GPU."""

import ctypes
import re
from importlib import metadata

import pytest


def _library():
    try:
        files = metadata.files("nvidia-cuda-nvrtc-cu12")
    except metadata.PackageNotFoundError:
        pytest.skip("needs the Python package nvidia-cuda-nvrtc-cu12")
    paths = {re.sub(r"\.so.*", "", file.name): str(file.locate()) for file in files}
    ctypes.CDLL(paths["libnvrtc-builtins"], ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(paths["libnvrtc"])


def compile_for(architecture, source, options):
    """The compiler's log, with ptxas's report on each kernel, and the size of the machine code."""
    nvrtc, program, size = _library(), ctypes.c_void_p(), ctypes.c_size_t()
    assert nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernels.cu", 0, None, None) == 0
    try:
        flags = [flag.encode() for flag in (*options, f"-arch={architecture}", "--ptxas-options=-v")]
        status = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
        nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
        log = ctypes.create_string_buffer(size.value)
        nvrtc.nvrtcGetProgramLog(program, log)
        assert status == 0, log.value.decode()
        nvrtc.nvrtcGetCUBINSize(program, ctypes.byref(size))
        return log.value.decode(), size.value
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
