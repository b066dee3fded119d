"""Where plugins come from: this distribution, other distributions' entry points, and `register_plugin`."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace

import pluggy

from armtd_safety._errors import PluginError
from armtd_safety._plugins import hooks
from armtd_safety._plugins.containment import Fault, call_here

_BUILT_IN = ("armtd_safety._plugins.builtin", "armtd_plugins.planners", "armtd_plugins.ipopt", "armtd_plugins.cuda")


@dataclass(frozen=True, eq=False)
class Plugin:
    """A plugin's hook implementations by hook name, or why it has none."""

    name: str
    source: object
    implementations: dict[str, pluggy.HookImpl]
    built_in: bool = False
    failure: str = ""


def examine(source: object, name: str = "", built_in: bool = False) -> Plugin:
    """Have pluggy find and check the hooks of a module, an object or a lone function."""
    name = name or getattr(source, "__name__", "") or type(source).__name__
    holder = SimpleNamespace(**{source.__name__: source}) if inspect.isroutine(source) else source
    # A manager of its own, since pluggy calls a manager's plugins as one and the first fault would hide the rest.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    try:
        manager.register(holder, name)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        known = ", ".join(hook for hook in vars(hooks) if hook.startswith("armtd_"))
        raise PluginError(f"plugin {name!r} does not fit the hooks ({known}): {error}") from None
    found = {caller.name: caller.get_hookimpls()[0] for caller in manager.get_hookcallers(holder) or ()}
    if not found:
        raise PluginError(f"plugin {name!r} implements no hook; mark its functions with @armtd_safety.hookimpl")
    if any(found_hook.wrapper or found_hook.hookwrapper for found_hook in found.values()):
        raise PluginError(f"plugin {name!r} has a hook wrapper; implement the hook as a plain function")
    return Plugin(name, source, found, built_in)


def _load(name: str, load: Callable[[], object], built_in: bool = False) -> Plugin:
    try:
        return call_here(lambda: examine(load(), name, built_in))
    except Fault as fault:
        return Plugin(name, None, {}, built_in, f"failed to load: it {fault}")


@cache
def installed() -> tuple[Plugin, ...]:
    """The built-ins, which need no metadata, and then the entry points. They are looked for once in a process."""
    from importlib.metadata import entry_points

    ours = [_load(name, partial(import_module, name), built_in=True) for name in _BUILT_IN]
    points = sorted(entry_points(group=hooks.PROJECT), key=lambda point: (point.name, point.value))
    return (*ours, *(_load(point.name, point.load) for point in points))


_lock = threading.Lock()
_registered: tuple[Plugin, ...] = ()


def registered() -> tuple[Plugin, ...]:
    """The plugins registered by hand. It is a new tuple after every change."""
    return _registered


def register_plugin(plugin: object, name: str = "") -> None:
    """Add a module, object or function with `@hookimpl` hooks to every filter of this process."""
    global _registered
    new = examine(plugin, name)
    with _lock:
        if any(old.source is plugin or (name and old.name == name) for old in _registered):
            raise PluginError(f"plugin {new.name!r} is already registered; unregister it first")
        _registered = (*_registered, new)


def unregister_plugin(plugin: object) -> None:
    """Undo `register_plugin`, given the plugin or its name."""
    global _registered
    with _lock:
        kept = tuple(old for old in _registered if old.source is not plugin and old.name != plugin)
        if len(kept) == len(_registered):
            raise PluginError(f"plugin {plugin!r} is not registered")
        _registered = kept
