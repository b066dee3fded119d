"""Parse, run one command, and turn every way of ending into an exit status."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from armtd_safety._cli.parser import build_parser
from armtd_safety._cli.terminal import complain
from armtd_safety._errors import ArmtdError

BAD_INPUT = 2
#: A fault of ours. Python's own status for that is 1, which would pass for a refusal.
INTERNAL_ERROR = 3
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv), owns_process=argv is None)
        sys.stdout.flush()
    except ArmtdError as error:
        complain(str(error))
        return BAD_INPUT
    except BrokenPipeError:
        # Python flushes once more as it exits, and must not fail there too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except Exception:
        import traceback

        traceback.print_exc()
        complain("this is a fault in armtd-safety, and nothing was proven; please report it with the lines above")
        return INTERNAL_ERROR
    return status


def _run(words: list[str], owns_process: bool) -> int:
    if words[:1] == ["ros"]:  # ROS has a syntax of its own, so the node reads its arguments itself
        return int(import_module("armtd_adapters.ros").main(words[1:]) or 0)
    parser = build_parser()
    args = parser.parse_args(words)
    if args.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    if getattr(args, "traceback", False):
        os.environ["ARMTD_TRACEBACK"] = "1"  # so that workers have it too
    module, function = args.run.split(":")
    with _no_collection() if owns_process else nullcontext():
        command = getattr(import_module(f"armtd_safety._cli.{module}"), function)
    return int(command(args))


@contextmanager
def _no_collection() -> Iterator[None]:
    """Modules are never garbage, and searching them for some takes a twentieth of a short command."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
