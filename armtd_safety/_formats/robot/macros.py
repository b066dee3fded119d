"""Expanding xacro with ROS's own library, in a process of its own.

The library keeps its state in globals and finds packages only through ROS. In a child process it can be pointed at our
package search, and stopped if a macro runs away, without disturbing a program that uses xacro itself.
"""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from armtd_safety._errors import InputError
from armtd_safety._formats.robot.files import parse_xml, read_description
from armtd_safety._formats.robot.packages import Packages

MOST_MACRO_CALLS = 5_000
MOST_XACRO_SECONDS = 30
MOST_XACRO_BYTES = 400 << 20


def expand_xacro(path: Path, packages: Packages, arguments: Mapping[str, str], warnings: list[str]) -> str:
    texts = {name: str(value).lower() if isinstance(value, bool) else str(value) for name, value in arguments.items()}
    order = {"path": str(path), "package_paths": [*map(str, packages.given)], "arguments": texts}
    try:
        child = subprocess.run(
            [sys.executable, "-c", f"from {__name__} import serve; serve()"],
            input=json.dumps(order).encode(),
            capture_output=True,
            timeout=MOST_XACRO_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path}: xacro ran for {MOST_XACRO_SECONDS} s, which is the limit") from None
    except OSError as error:
        raise InputError(f"{path}: cannot start xacro ({error.strerror}); expand the file yourself") from None
    remarks = " ".join(re.sub(r"\x1b\[[\d;]*m", "", child.stderr.decode(errors="replace")).split())[:1000]
    if child.returncode:
        raise InputError(f"{path}: xacro failed: {remarks or f'exit status {child.returncode}'}")
    if remarks:
        warnings.append(f"xacro, on {path.name}: {remarks}")
    return child.stdout.decode()


def serve() -> None:
    """The child's side: an order on stdin, the expanded text on stdout, and remarks or the error on stderr."""
    import xacro
    from xacro import substitution_args

    order = json.load(sys.stdin)
    path, output, sys.stdout = Path(order["path"]), sys.stdout.buffer, sys.stderr
    packages = Packages(path.parent, order["package_paths"])
    substitution_args._eval_find = substitution_args._eval_dict["find"] = lambda name: str(packages.find_package(name))
    _hold_to_limits(xacro)
    try:
        output.write(xacro.process_file(str(path), mappings=order["arguments"]).toxml().encode())
    except Exception as error:  # A macro's expressions can raise anything.
        inside = xacro.filestack[-1] if xacro.filestack else None
        sys.exit(_explain(error) + (f" (in {inside})" if inside not in (None, str(path)) else ""))


def _explain(error: BaseException) -> str:
    cause = error
    while inner := getattr(cause, "exc", None):
        cause = inner
    if isinstance(cause, InputError):
        return str(cause)
    if isinstance(cause, MemoryError):
        return f"it needs over {MOST_XACRO_BYTES >> 20} MB, which is the limit"
    if isinstance(cause, RecursionError):
        return "a macro or an include calls itself without end"
    if type(cause).__name__ == "ArgException":
        return f"the argument {cause} has no value; give --xacro-arg {cause}:=VALUE (xacro_arguments in Python)"
    return str(error) or type(error).__name__


def _hold_to_limits(xacro: Any) -> None:
    call, parse, calls = xacro.handle_macro_call, xacro.parse, 0

    def count() -> None:
        nonlocal calls
        calls += 1
        if calls > MOST_MACRO_CALLS:
            raise InputError(f"it makes over {MOST_MACRO_CALLS:,} macro calls and includes, which is the limit")

    def counted_call(node: Any, *tables: Any) -> Any:
        if node.tagName.startswith("xacro:"):
            count()
        return call(node, *tables)

    def checked_parse(_: None, filename: str) -> Any:
        count()
        text = read_description(Path(filename)).lstrip()
        parse_xml(text, filename)
        return parse(text)

    xacro.handle_macro_call, xacro.parse = counted_call, checked_parse
    if sys.platform == "linux":
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (in_use + MOST_XACRO_BYTES, hard))
