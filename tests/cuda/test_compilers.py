"""The kernels under NVIDIA's compiler, and under the host's sanitizers."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from armtd_plugins.cuda._source import OPTIONS, kernel_source
from armtd_safety._motion.backend.device import NATIVE
from support.nvrtc import compile_for

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("architecture", ["sm_75", "sm_86", "sm_90"])
def test_every_kernel_compiles_with_no_warning_and_no_spill(architecture):
    source = kernel_source(NATIVE)
    log, size = compile_for(architecture, source, (*OPTIONS, "-ftz=true"))  # CuPy adds that option
    kernels = re.findall(r"^ARMTD_KERNEL (\w+)", source, re.MULTILINE)
    assert size > 0
    assert "warning" not in log.lower()
    assert sorted(re.findall(r"Compiling entry function '(\w+)'", log)) == sorted(kernels)
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", log)
    assert len(spills) >= len(kernels) > 0
    assert set(spills) == {("0", "0")}, log


def test_the_source_has_the_cpus_own_headers_in_it():
    source = kernel_source(NATIVE)
    assert '#include "' not in source
    for header in ("proof/core/reach.hpp", "planning/contacts.hpp", "proof/core/simplex.hpp"):
        assert source.count((NATIVE / header).read_text(encoding="utf-8").split("namespace", 1)[1]) == 1


def sanitized(*arguments):
    """Python with ASan's malloc, in which the emulator builds the kernels with ASan and UBSan."""
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    libraries = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    if not Path(libraries[0]).is_absolute():
        pytest.skip("needs the compiler's sanitizers (Debian: libasan8 and libubsan1)")
    tests = Path(__file__).parents[1]
    settings = {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "detect_leaks=0", "PYTHONPATH": str(tests)}
    environment = os.environ | settings | {"EMULATE_WITH_SANITIZERS": "1"}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, cwd=tests.parent, capture_output=True, text=True
    )


def test_the_comparison_with_the_cpu_passes_under_asan_and_then_an_overrun_is_caught():
    script = """if True:
        import pytest
        assert pytest.main(["-q", "-s", "-pno:cacheprovider", "-m", "not gpu", "tests/cuda/test_against_cpu.py"]) == 0
        print("all passed", flush=True)

        from armtd_plugins.cuda import _paper
        from support.devices import backend_on, emulated_cupy
        _paper._TERM_BYTES -= 1  # only just too few: a wild write could land in another block, unseen
        backend_on(emulated_cupy())
    """
    done = sanitized("-c", script)
    assert "all passed" in done.stdout, done.stdout + done.stderr
    assert "skipped" not in done.stdout
    # ASan has another name for a write that straddles a block's end, but places both alike.
    assert re.search(r"(?s)WRITE of size.*bytes (to the right of|after) \d+-byte region", done.stderr), done.stderr
    assert "kernels.so" in done.stderr
