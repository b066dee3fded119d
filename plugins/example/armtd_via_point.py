"""A whole plugin. Install this folder with pip, and `armtd plan --planner via_point` uses it."""

import time

import numpy as np

from armtd_safety import hookimpl
from armtd_safety.extend import Array, Planner, Query


def via_point(query: Query) -> list[Array] | None:
    """Go by way of one random configuration, drawn ever farther from the middle of the straight line."""
    random = np.random.default_rng(query.seed)
    deadline = time.monotonic() + query.seconds
    middle, spread = (query.start + query.goal) / 2, 0.0
    while time.monotonic() < deadline:
        via = random.normal(middle, spread)
        if query.is_free_between(query.start, via) and query.is_free_between(via, query.goal):
            return [query.start, via, query.goal]
        spread = min(spread + 0.01, 2.0)
    return None


@hookimpl
def armtd_planners() -> dict[str, Planner]:
    return {"via_point": via_point}
