"""The text that NVRTC compiles: the kernels, and the CPU kernel's own headers."""

from __future__ import annotations

import re
from pathlib import Path

#: Without fused multiply-adds the device rounds as the CPU does.
OPTIONS = ("--std=c++17", "--fmad=false")

_HERE = Path(__file__).parent
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def kernel_source(native: Path) -> str:
    """Headers are pasted in, since CuPy caches by the text it is given and would miss a change in an included file."""
    seen: set[Path] = set()

    def pasted(name: str, folder: Path) -> str:
        path = (folder / name if (folder / name).is_file() else native / name).resolve()
        if path in seen:
            return ""
        seen.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once", "")
        return _INCLUDE.sub(lambda include: pasted(include[1], path.parent), text)

    return "\n".join(pasted(name, _HERE) for name in ("curves.cu", "paper.cu"))
