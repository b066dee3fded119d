"""The solver and the cost that the core itself offers."""

from __future__ import annotations

from armtd_safety._motion.armtd.program import Cost, Solver, waypoint_cost
from armtd_safety._motion.armtd.qp import solve_with_daqp
from armtd_safety._plugins.hooks import hookimpl


@hookimpl
def armtd_solvers() -> dict[str, Solver]:
    return {"daqp": solve_with_daqp}


@hookimpl
def armtd_costs() -> dict[str, Cost]:
    return {"waypoint": waypoint_cost}
