"""Look up what the plugins offer, by kind and name."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from armtd_safety._errors import PluginError
from armtd_safety._motion.armtd.program import Cost, Solver
from armtd_safety._plugins import discovery
from armtd_safety._plugins.containment import Fault, call_here, call_within
from armtd_safety._plugins.discovery import Plugin
from armtd_safety._plugins.guard import GuardedCost, GuardedSolver
from armtd_safety._plugins.offer import Offer, Unavailable
from armtd_safety._plugins.query import Planner

KINDS = ("planner", "solver", "cost", "backend")
#: Seconds for which a result waits on each observer.
OBSERVER_SECONDS = 2.0


class Registry:
    """The installed and registered plugins, and `extra_plugins`. A hook is first called when its kind is needed."""

    def __init__(self, extra_plugins: Iterable[object] = ()) -> None:
        self._extra = tuple(discovery.examine(plugin) for plugin in extra_plugins)
        self._registered = discovery.registered()
        self._collected: dict[str, tuple[dict[str, Offer], list[Offer]]] = {}
        self._unique: list[Plugin] = []

    def __reduce__(self) -> tuple[Any, ...]:
        sources = [plugin.source for plugin in self._extra]
        return _unpickle, ([source.__name__ if inspect.ismodule(source) else source for source in sources],)

    def planner(self, name: str) -> Planner:
        """The planner itself. Call it through `guard.ask_planner`."""
        return self.offer("planner", name).thing  # type: ignore[no-any-return]

    def solver(self, name: str) -> Solver:
        """A solver whose every fault is a `PluginError` that names it. Take a new one for each motion."""
        offer = self.offer("solver", name)
        return offer.thing if offer.built_in else GuardedSolver(offer)  # type: ignore[no-any-return]

    def cost(self, name: str) -> Cost:
        """A cost, guarded in the same way."""
        offer = self.offer("cost", name)
        return offer.thing if offer.built_in else GuardedCost(offer)  # type: ignore[no-any-return]

    def backend(self, name: str) -> Any:
        return self.offer("backend", name).thing

    def offer(self, kind: str, name: str) -> Offer:
        """Raises `PluginError` if it is unknown or unavailable, or if two plugins offer a `kind` of one name."""
        offers, _ = self._collect(kind)
        if name not in offers:
            known = f"there is no {kind} {name!r}; choose from {', '.join(offers) or 'none'}"
            raise PluginError("; ".join([known, *self.failures()]))
        if offers[name].unavailable:
            raise PluginError(f"{offers[name]} is unavailable: {offers[name].unavailable}")
        return offers[name]

    def listing(self) -> list[Offer]:
        """Everything offered, then the observers, then the plugins that failed."""
        offers = [offer for kind in KINDS for offer in self._collect(kind)[0].values()]
        observers = [Offer("observer", plugin.name, plugin.name) for plugin in self._implementing("armtd_result")]
        return [*offers, *observers, *self._failed()]

    def failures(self) -> list[str]:
        """A sentence for each plugin that failed to load, or to say what it offers."""
        return [f"plugin {failed.plugin!r} {failed.unavailable}" for failed in self._failed()]

    def notify(self, result: object) -> list[str]:
        """Show `result` to the observers. Returns a sentence for each that failed, and the `failures`."""
        complaints = self.failures()
        for plugin in self._implementing("armtd_result"):
            try:
                call_within(OBSERVER_SECONDS, partial(plugin.hooks["armtd_result"], result=result))
            except Fault as fault:
                complaints.append(f"the observer of plugin {plugin.name!r} {fault}")
        return complaints

    def _notice_registrations(self) -> None:
        if self._registered is not discovery.registered():
            self._registered, self._collected, self._unique = discovery.registered(), {}, []

    def _plugins(self) -> list[Plugin]:
        self._notice_registrations()
        if not self._unique:
            # One plugin that arrives by two routes is still one plugin.
            unique: dict[int, Plugin] = {}
            for plugin in (*discovery.installed(), *self._registered, *self._extra):
                unique.setdefault(id(plugin if plugin.failure else plugin.source), plugin)
            self._unique = list(unique.values())
        return self._unique

    def _implementing(self, hook: str) -> list[Plugin]:
        return [plugin for plugin in self._plugins() if hook in plugin.hooks]

    def _failed(self) -> list[Offer]:
        unloaded = [_failure(plugin, plugin.failure) for plugin in self._plugins() if plugin.failure]
        return [*unloaded, *(failed for _, failures in list(self._collected.values()) for failed in failures)]

    def _collect(self, kind: str) -> tuple[dict[str, Offer], list[Offer]]:
        hook = f"armtd_{kind}s"
        self._notice_registrations()
        if kind in self._collected:
            return self._collected[kind]
        offers: dict[str, Offer] = {}
        owners: dict[str, Plugin] = {}
        failures = []
        for plugin in self._implementing(hook):
            try:
                things = call_here(partial(_things, plugin, hook))
            except Fault as fault:
                failures.append(_failure(plugin, f"failed: its {hook} {fault}"))
                continue
            for name, thing in things.items():
                rival, owners[name] = owners.get(name), plugin
                # One that was registered by hand gives way to a later one of the same definition.
                if rival and not (rival in self._registered and rival.definition == plugin.definition):
                    raise PluginError(
                        f"plugins {offers[name].plugin!r} and {plugin.name!r} both offer a {kind} named {name!r}; "
                        "rename one, or remove it"
                    )
                offers[name] = Offer(kind, name, plugin.name, thing, plugin.built_in)
        self._collected[kind] = offers, failures
        return offers, failures


def _things(plugin: Plugin, hook: str) -> dict[str, Any]:
    things: object = next(iter(plugin.hooks[hook]()), {})  # pluggy leaves out an answer of None
    if not isinstance(things, Mapping) or not all(isinstance(name, str) and name for name in things):
        raise Fault(f"returned a {type(things).__name__}, not a mapping with names for keys")
    for name, thing in things.items():
        if hook != "armtd_backends" and not (callable(thing) or isinstance(thing, Unavailable)):
            raise Fault(f"offered {name!r}, which cannot be called")
    return dict(things)


def _failure(plugin: Plugin, reason: str) -> Offer:
    return Offer("plugin", plugin.name, plugin.name, Unavailable(reason), plugin.built_in)


def _unpickle(sources: list[object]) -> Registry:
    return Registry(import_module(source) if isinstance(source, str) else source for source in sources)
