"""The hooks that a plugin may implement. The first four return a mapping from a name to the thing offered."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pluggy

#: The name of the pluggy project, and of the entry-point group.
PROJECT = "armtd_safety"

hookspec = pluggy.HookspecMarker(PROJECT)
#: Marks a function or method as a plugin's implementation of the hook of the same name.
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def armtd_planners() -> Mapping[str, Any] | None:
    """Planners: each takes a `Query` and returns waypoints, or None."""


@hookspec
def armtd_solvers() -> Mapping[str, Any] | None:
    """Solvers: each takes a `Program` and returns its best k, or None."""


@hookspec
def armtd_costs() -> Mapping[str, Any] | None:
    """Costs: each takes a `Step` and a waypoint, and returns residuals and their Jacobian."""


@hookspec
def armtd_backends() -> Mapping[str, Any] | None:
    """Back ends, which evaluate a step's constraints."""


@hookspec
def armtd_result(result: Any) -> None:
    """Observe a `Result` of `filter` or `plan`, before the caller gets it."""
