"""`auto`: the straight line if it is free; else sliding trees and OMPL's RRTConnect in turn, with growing effort."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import count, islice

import numpy as np

from armtd_plugins._space import Space, preferred_margins
from armtd_safety.extend import Array, Query

#: The trees' tries, and OMPL's checks, in the first attempt.
_FIRST_TRIES, _FIRST_CHECKS = 8, 800


def auto(query: Query) -> Array | None:
    line, margins = np.array([query.start, query.goal]), preferred_margins(query)
    if query.prover.is_free_between(query.start, query.goal, margins):
        return line
    space = Space(query, margins)
    path = line if query.is_free_between(query.start, query.goal) else find_path(space)
    return None if path is None else space.search.shorten(path)


def find_path(space: Space) -> Array | None:
    # The trees toward the nearest turn of the goal are kept, since most of their work is finding a way out of the ends.
    direct = space.search.tries(space.goal, *space.box(space.goal), space.seed)
    for attempt in count():
        goal, effort = space.goal_turn(attempt), 1 << min(attempt // 4, 8)
        tries = direct if goal is space.goal else space.search.tries(goal, *space.box(goal), space.next_seed())
        path = next((found for found in islice(tries, _FIRST_TRIES * effort) if found is not None), None)
        if path is None and not space.is_late and not space.prover.constraints and find_spec("ompl"):
            from armtd_plugins._sampling import attempt_with

            path = attempt_with("RRTConnect", space, goal, _FIRST_CHECKS * effort)
        if path is not None or space.is_late:
            break
    return path
