"""`auto`: the straight line if it is free; else sliding trees and OMPL's RRTConnect in turn, with growing effort."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import count

import numpy as np

from armtd_plugins._shortcut import shorten
from armtd_plugins._space import Space, preferred_margins
from armtd_plugins._trees import SlidingTrees
from armtd_safety.extend import Array, Query

#: Random targets for the trees in the first attempt.
_FIRST_TARGETS = 400


def auto(query: Query) -> Array | None:
    line, margins = np.array([query.start, query.goal]), preferred_margins(query)
    if query.prover.is_free_between(query.start, query.goal, margins):
        return line
    space = Space(query, margins)
    path = line if query.is_free_between(query.start, query.goal) else find_path(space)
    return None if path is None else shorten(space, path)


def find_path(space: Space) -> Array | None:
    # The trees toward the nearest turn of the goal are kept, since most of their work is finding a way out of the ends.
    direct = SlidingTrees(space, space.goal)
    for attempt in count():
        goal, targets = space.goal_turn(attempt), _FIRST_TARGETS << min(attempt // 4, 8)
        path = (direct if goal is space.goal else SlidingTrees(space, goal)).search(targets)
        if path is None and not space.is_late and not space.prover.constraints and find_spec("ompl"):
            from armtd_plugins._sampling import attempt_with

            path = attempt_with("RRTConnect", space, goal, 2 * targets)
        if path is not None or space.is_late:
            break
    return path
