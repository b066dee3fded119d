"""Expanding xacro with ROS's own library, in a process of its own.

The library keeps its state in globals and finds packages only through ROS. In a child process it can be pointed at our
package search, and stopped if a macro runs away, without disturbing a program that uses xacro itself.
"""

from __future__ import annotations

import io
import json
import os
import re
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from armtd_safety._errors import InputError
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import parse_xml, read_description

if sys.platform == "linux":
    import resource

MOST_MACRO_CALLS = 5_000
MOST_XACRO_SECONDS = 30
MOST_XACRO_BYTES = 400 << 20


class Expansion(NamedTuple):
    text: str
    #: What xacro printed.
    remarks: str
    #: The arguments that its files declare or read.
    arguments: list[str]
    #: The files that it included, and the YAML files that it loaded.
    files: list[str]


def expand_xacro(paths: Sequence[Path], packages: Packages, arguments: Mapping[str, str]) -> list[Expansion]:
    order = {"paths": [*map(str, paths)], "package_paths": [*map(str, packages.given)], "arguments": dict(arguments)}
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
        raise InputError(f"{paths[0]}: xacro ran for {MOST_XACRO_SECONDS} s, which is the limit") from None
    except OSError as error:
        raise InputError(f"{paths[0]}: cannot start xacro ({error.strerror}); expand the file yourself") from None
    if child.returncode:
        cause = _one_line(child.stderr.decode(errors="replace")) or f"exit status {child.returncode}"
        raise InputError(f"{paths[0]}: xacro failed: {cause}")
    answer = json.loads(child.stdout)
    if isinstance(answer, str):
        raise InputError(answer)
    return [Expansion(*each) for each in answer]


class _Arguments(dict[str, str]):
    """Notes the names that xacro asks for. One with no value gets a placeholder, so that all such are found at once."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()
        self.missing: list[str] = []

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)

    def value(self, name: str) -> str:
        if name in self:
            return self[name]
        self.missing.append(name)
        return "0"


def serve() -> None:
    """The child's side: an order on stdin, and on stdout the expansions or else an error's text, as JSON."""
    import xacro
    from xacro import substitution_args

    order, texts = json.load(sys.stdin), list[str]()
    substitution_args._eval_arg = lambda name, args: args.value(name)
    _hold_to_limits(xacro, texts)
    expansions, failures, missing = [], [], []
    for path in order["paths"]:
        packages, arguments = Packages(Path(path).parent, order["package_paths"]), _Arguments(order["arguments"])
        find = cache(lambda name, packages=packages: str(packages.find_package(name)))
        substitution_args._eval_find = substitution_args._eval_dict["find"] = find
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            try:
                text = xacro.process_file(path, mappings=arguments).toxml()
            except Exception as error:  # A macro's expressions can raise anything.
                inside = xacro.filestack[-1] if xacro.filestack else None
                where = f" (in {inside})" if inside not in (None, path) else ""
                failures.append(f"{path}: xacro failed: {_one_line(f'{printed.getvalue()} {_explain(error)}{where}')}")
            else:
                # An argument that is read only in a branch not taken is still spelt right.
                named = arguments.asked.union(re.findall(r"\$\(arg\s+([^\s)]+)", "".join(texts)))
                expansions.append(Expansion(text, _one_line(printed.getvalue()), sorted(named), [*xacro.all_includes]))
        missing += arguments.missing
    if missing:  # Any other failure may come of the placeholders.
        flags = " ".join(f"--xacro-arg {name}:=VALUE" for name in dict.fromkeys(missing))
        failures = [f"{order['paths'][0]}: xacro failed without arguments; give {flags} (xacro_arguments in Python)"]
    json.dump(failures[0] if failures else expansions, sys.stdout)


def _one_line(printed: str) -> str:
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed).split())[-1000:]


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
    return str(error) or type(error).__name__


def _hold_to_limits(xacro: Any, texts: list[str]) -> None:
    """Also adds the text of each file that xacro reads to `texts`."""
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
        texts.append(text)
        return parse(text)

    xacro.handle_macro_call, xacro.parse = counted_call, checked_parse
    if sys.platform == "linux":
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (in_use + MOST_XACRO_BYTES, hard))
