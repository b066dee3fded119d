"""What plugins offer, and why some of it cannot be used."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Unavailable:
    """Offered in place of a planner, solver, cost or back end that cannot run here. `reason` says how to get it."""

    reason: str


@dataclass(frozen=True, eq=False)
class Offer:
    """One line of the listing."""

    #: "planner", "solver", "cost", "backend", "observer", or "plugin" for one that did not load.
    kind: str
    name: str
    #: The plugin that offers it.
    plugin: str
    thing: Any = None
    built_in: bool = False

    @property
    def unavailable(self) -> str:
        """Why it cannot be used; empty if it can."""
        return self.thing.reason if isinstance(self.thing, Unavailable) else ""

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}" + ("" if self.built_in else f" of plugin {self.plugin!r}")
