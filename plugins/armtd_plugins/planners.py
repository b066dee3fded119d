"""The built-in planners, by name."""

from __future__ import annotations

from armtd_safety import hookimpl
from armtd_safety.extend import Array, Planner, Query


def straight_line(query: Query) -> list[Array]:
    """The line in joint space, free or not: ARMTD alone has to get round what is in the way."""
    return [query.start, query.goal]


@hookimpl
def armtd_planners() -> dict[str, Planner]:
    return {"auto": straight_line, "straight_line": straight_line}
