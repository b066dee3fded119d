"""`ompl:<Name>`: one of the wheel's planners, restarted with twice the effort until it finds a path."""

from __future__ import annotations

from itertools import count

import numpy as np

from armtd_plugins._ompl import Problem, search
from armtd_plugins._space import Space
from armtd_safety.extend import Array, Query

#: Checks in the first attempt. A planner that optimises uses them all.
_FIRST_EFFORT = 2000
#: Metres that the arm may sweep along one new edge.
_RANGE = 0.5
#: These grow toward the goal only by luck, or rewire within their range, and so need a longer one.
_LONG_RANGED = ("RRTstar", "InformedRRTstar", "SORRTstar")


def plan_with(name: str, query: Query) -> Array | None:
    space = Space(query)
    if space.prover.is_free_between(space.start, space.goal, space.margins):
        return np.array([space.start, space.goal])
    for attempt in count():
        path = attempt_with(name, space, space.goal_turn(attempt), _FIRST_EFFORT << min(attempt, 10))
        if path is not None or space.is_late:
            break
    return None if path is None else space.search.shorten(path)


def attempt_with(name: str, space: Space, goal: Array, effort: int) -> Array | None:
    problem = Problem(
        space.start,
        goal,
        *space.box(goal),
        space.search.reach,
        space.prover.is_free,
        space.prover.is_free_between,
        _RANGE * (3 if name in _LONG_RANGED else 1),
    )
    return search(name, problem, effort, space.deadline, space.next_seed())
