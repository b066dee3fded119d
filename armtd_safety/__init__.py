"""Prove a robot arm's trajectory safe, or replace it with one that is.

The names here and in `armtd_safety.extend` are the public interface. Modules with a leading underscore are private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from armtd_safety._version import __version__ as __version__

if TYPE_CHECKING:
    from armtd_safety._errors import ArmtdError, InputError, PluginError
    from armtd_safety._filter.result import Change, Outcome, Result
    from armtd_safety._filter.safety_filter import SafetyFilter
    from armtd_safety._model.profile import Profile
    from armtd_safety._model.request import Request
    from armtd_safety._model.robot import Robot
    from armtd_safety._model.scene import Scene
    from armtd_safety._model.trajectory import Trajectory
    from armtd_safety._plugins.discovery import register_plugin, unregister_plugin
    from armtd_safety._plugins.hooks import hookimpl
    from armtd_safety._proof.certificate import Certificate, Violation
    from armtd_safety._report.report import report
    from armtd_safety._viewer.view import view

__all__ = [
    "ArmtdError",
    "Certificate",
    "Change",
    "InputError",
    "Outcome",
    "PluginError",
    "Profile",
    "Request",
    "Result",
    "Robot",
    "SafetyFilter",
    "Scene",
    "Trajectory",
    "Violation",
    "hookimpl",
    "register_plugin",
    "report",
    "unregister_plugin",
    "view",
]

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "_proof.certificate": ("Certificate", "Violation"),
    "_errors": ("ArmtdError", "InputError", "PluginError"),
    "_filter.result": ("Change", "Outcome", "Result"),
    "_filter.safety_filter": ("SafetyFilter",),
    "_model.profile": ("Profile",),
    "_model.request": ("Request",),
    "_model.robot": ("Robot",),
    "_model.scene": ("Scene",),
    "_model.trajectory": ("Trajectory",),
    "_plugins.discovery": ("register_plugin", "unregister_plugin"),
    "_plugins.hooks": ("hookimpl",),
    "_report.report": ("report",),
    "_viewer.view": ("view",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
