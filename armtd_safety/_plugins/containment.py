"""Call a stranger's function so that it can neither raise through us nor keep us waiting."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from armtd_safety._errors import PluginError
from armtd_safety._text import escaped

T = TypeVar("T")
#: Set to 1, it shows where a plugin raised. Worker processes inherit it.
TRACEBACK_VARIABLE = "ARMTD_TRACEBACK"


class Fault(PluginError):
    """A plugin misbehaved when called. The message completes a sentence that begins with its name."""


class Overrun(Fault):
    """It did not return in time."""


class _Abandoned(BaseException):
    """Ends a late thread. It is no `Exception`, so a plugin's own `except Exception` lets it through."""


def describe(error: BaseException) -> str:
    """One printable line, even if the exception's own `__str__` fails."""
    try:
        text = " ".join(str(error).split())
    except Exception:
        text = ""
    text = escaped(text[:300])
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def call_here(function: Callable[[], T]) -> T:
    """The function's value, or a `Fault`. Ctrl-C passes through."""
    try:
        return function()
    except (Fault, KeyboardInterrupt, _Abandoned):
        raise
    except BaseException as error:
        if os.environ.get(TRACEBACK_VARIABLE, "0") not in ("", "0"):
            import traceback  # heavy

            lines = "".join(traceback.format_exception(error)).splitlines()
            print(*map(escaped, lines), sep="\n", file=sys.stderr)
        raise Fault(f"raised {describe(error)}") from error


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """The same, on a thread of its own that is given up after `seconds`.

    A late thread is ended at its next line of Python. Native code that holds the GIL cannot be interrupted: the caller
    then waits for it, and drops its late answer.
    """
    outcome: list[tuple[Any, BaseException | None]] = []
    deadline, overrun = time.monotonic() + seconds, Overrun(f"overran its time, and was given up after {seconds:.3g} s")

    def run() -> None:
        try:
            value = call_here(function)
            outcome.append((value, None if time.monotonic() <= deadline else overrun))
        except BaseException as error:
            outcome.append((None, error))

    thread = threading.Thread(target=run, name="armtd-plugin", daemon=True)
    thread.start()
    try:
        thread.join(min(max(seconds, 0.0), threading.TIMEOUT_MAX))
    finally:
        late = not outcome
        if late:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Abandoned))
    if late:
        raise overrun
    value, error = outcome[0]
    if isinstance(error, Fault):
        raise error
    if error is not None:
        raise Fault(f"raised {describe(error)}") from error
    return value  # type: ignore[no-any-return]
