"""Prove a robot arm's trajectory safe, or replace it with one that is.

The names here and in `armtd_safety.extend` are the public interface. Modules with a leading underscore are private.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from armtd_safety._certifier.certificate import Certificate, Violation
    from armtd_safety._errors import ArmtdError, InputError, PluginError
    from armtd_safety._filter.result import Outcome, Result
    from armtd_safety._filter.safety_filter import SafetyFilter
    from armtd_safety._model.profile import Profile
    from armtd_safety._model.request import Request
    from armtd_safety._model.robot import Robot
    from armtd_safety._model.scene import Scene
    from armtd_safety._model.trajectory import Trajectory
    from armtd_safety._plugins.discovery import register_plugin, unregister_plugin
    from armtd_safety._plugins.hooks import hookimpl

__version__ = "0.1.0"

__all__ = [
    "ArmtdError",
    "Certificate",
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
    "unregister_plugin",
]

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "_certifier.certificate": ("Certificate", "Violation"),
    "_errors": ("ArmtdError", "InputError", "PluginError"),
    "_filter.result": ("Outcome", "Result"),
    "_filter.safety_filter": ("SafetyFilter",),
    "_model.profile": ("Profile",),
    "_model.request": ("Request",),
    "_model.robot": ("Robot",),
    "_model.scene": ("Scene",),
    "_model.trajectory": ("Trajectory",),
    "_plugins.discovery": ("register_plugin", "unregister_plugin"),
    "_plugins.hooks": ("hookimpl",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
