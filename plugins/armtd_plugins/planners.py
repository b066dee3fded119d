"""The built-in planners, by name. Each is imported when it is first used."""

from __future__ import annotations

from functools import cache, partial
from importlib.util import find_spec

from armtd_safety import hookimpl
from armtd_safety.extend import Array, Planner, Query, Unavailable

#: Every geometric planner of the `ompl` wheel.
OMPL_PLANNERS = (
    "RRTConnect",
    "RRT",
    "RRTstar",
    "InformedRRTstar",
    "SORRTstar",
    "AORRTC",
    "BITstar",
    "FMT",
    "BFMT",
    "PRM",
    "PRMstar",
    "KPIECE1",
    "BKPIECE1",
    "LBKPIECE1",
)


def _straight_line(query: Query) -> list[Array]:
    """The line in joint space, free or not: ARMTD alone has to get round what is in the way."""
    return [query.start, query.goal]


def _auto(query: Query) -> Array | None:
    from armtd_plugins._auto import auto

    return auto(query)


def _ompl(name: str, query: Query) -> Array | None:
    from armtd_plugins._sampling import plan_with

    return plan_with(name, query)


def _end_effector_rrt_star(query: Query) -> Array | None:
    from armtd_plugins._end_effector import end_effector_rrt_star

    return end_effector_rrt_star(query)


def _chomp(query: Query) -> Array:
    from armtd_plugins._chomp import chomp

    return chomp(query)


@hookimpl
def armtd_planners() -> dict[str, Planner | Unavailable]:
    return _offers()


@cache
def _offers() -> dict[str, Planner | Unavailable]:
    on_ompl: dict[str, Planner | Unavailable] = {f"ompl:{name}": partial(_ompl, name) for name in OMPL_PLANNERS}
    on_ompl["end_effector_rrt_star"] = _end_effector_rrt_star
    if find_spec("ompl") is None:
        on_ompl = dict.fromkeys(on_ompl, Unavailable("OMPL is not installed; run `pip install ompl`"))
    return {"auto": _auto, "straight_line": _straight_line, "chomp": _chomp, **on_ompl}
