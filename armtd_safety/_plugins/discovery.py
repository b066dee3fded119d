"""Where plugins come from: this distribution, other distributions' entry points, and `register_plugin`."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import pluggy

from armtd_safety._errors import PluginError
from armtd_safety._plugins import hooks
from armtd_safety._plugins.containment import Fault, call_here

_BUILT_IN = ("armtd_safety._plugins.builtin", "armtd_plugins.planners", "armtd_plugins.ipopt", "armtd_plugins.cuda")


@dataclass(frozen=True, eq=False)
class Plugin:
    """A plugin's hooks by name, or why it has none."""

    name: str
    source: object
    hooks: dict[str, pluggy.HookCaller]
    built_in: bool = False
    failure: str = ""

    @property
    def definition(self) -> str:
        """Its module, class or function by name, which stays the same when a notebook's cell is run again."""
        source: Any = self.source
        if inspect.ismodule(source):
            return source.__name__
        named = source if hasattr(source, "__qualname__") else type(source)
        return f"{named.__module__}.{named.__qualname__}"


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
    found = {caller.name: caller for caller in manager.get_hookcallers(holder) or ()}
    if not found:
        raise PluginError(f"plugin {name!r} implements no hook; mark its functions with @armtd_safety.hookimpl")
    if any(hook.wrapper or hook.hookwrapper for caller in found.values() for hook in caller.get_hookimpls()):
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
    from importlib.metadata import entry_points  # heavy

    ours = [_load(name, partial(import_module, name), built_in=True) for name in _BUILT_IN]
    points = sorted(entry_points(group=hooks.PROJECT), key=lambda point: (point.name, point.value))
    return (*ours, *(_load(point.name, point.load) for point in points))


_lock = threading.Lock()
_registered: tuple[Plugin, ...] = ()


def registered() -> tuple[Plugin, ...]:
    """The plugins registered by hand. It is a new tuple after every change."""
    return _registered


def register_plugin(plugin: object, name: str = "") -> None:
    """Add a module, object or function with `@hookimpl` hooks to every filter of this process.

    It takes the place of its own earlier definition, so a notebook's cell may be run again.
    """
    global _registered
    new = examine(plugin, name)
    with _lock:
        kept = [old for old in _registered if not _is_earlier(old, new, bool(name))]
        if any(old.source is plugin or (name and old.name == name) for old in kept):
            raise PluginError(f"plugin {new.name!r} is already registered; unregister it first")
        _registered = (*kept, new)


def _is_earlier(old: Plugin, new: Plugin, named: bool) -> bool:
    """Two objects of one class, or two functions named for the same hook, may be meant side by side."""
    if (old.name, old.definition) != (new.name, new.definition):
        return False
    if inspect.isfunction(old.source) and inspect.isfunction(new.source):
        before, now = old.source.__code__, new.source.__code__
        redefined = before is not now and before == now
    else:
        redefined = type(old.source) is not type(new.source)
    return named or redefined or old.source is new.source


def unregister_plugin(plugin: object) -> None:
    """Undo `register_plugin`, given the plugin or its name."""
    global _registered
    with _lock:
        kept = tuple(old for old in _registered if old.source is not plugin and old.name != plugin)
        if len(kept) == len(_registered):
            raise PluginError(f"plugin {plugin!r} is not registered")
        _registered = kept
