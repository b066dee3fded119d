"""The usual way to a whole plan, with no proof: OMPL's RRTConnect on Pinocchio's check, shortened, then TOPP-RA."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import toppra
from ompl import base, geometric

from armtd_safety._arrays import Array
from armtd_safety._model.robot import Joint
from benchmarks.measure import timed
from benchmarks.peers.pinocchio_check import PinocchioCheck

#: Edges are sampled at this share of the space's extent: the default of OMPL and of MoveIt.
RESOLUTION = 0.01
SEARCH_SECONDS = 10.0
#: Radians between the knots of the spline that TOPP-RA times, so that it keeps near the path that was checked.
KNOT_SPACING = 0.2


class Plan(NamedTuple):
    #: TOPP-RA's trajectory, a function of time. None if no path was found in time.
    curve: Any
    seconds: float
    shortening_seconds: float


def plan(check: PinocchioCheck, joints: list[Joint], ends: Array) -> Plan:
    building, setup = timed(lambda: _set_up(check, joints, ends))
    searching, _ = timed(lambda: setup.solve(SEARCH_SECONDS))
    if not setup.haveExactSolutionPath():
        return Plan(None, building + searching, 0.0)
    shortening, _ = timed(setup.simplifySolution)
    waypoints = np.array([state[0 : len(joints)] for state in setup.getSolutionPath().getStates()])
    timing, curve = timed(lambda: time_waypoints(waypoints, joints))
    return Plan(curve, building + searching + shortening + timing, shortening)


def _set_up(check: PinocchioCheck, joints: list[Joint], ends: Array) -> Any:
    count = len(joints)
    space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
    for index, (joint, (start, goal)) in enumerate(zip(joints, ends.T, strict=True)):
        turn = (start + goal) / 2 + np.array([-np.pi, np.pi])
        lower, upper = turn if joint.kind == "continuous" else (joint.lower, joint.upper)
        bounds.setLow(index, min(lower, start, goal))
        bounds.setHigh(index, max(upper, start, goal))
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(RESOLUTION)
    setup.setStateValidityChecker(check.state_checker())
    setup.setPlanner(geometric.RRTConnect(information))
    first, last = information.allocState(), information.allocState()
    first[0:count], last[0:count] = ends.tolist()
    setup.setStartAndGoalStates(first, last)
    return setup


def time_waypoints(waypoints: Array, joints: list[Joint]) -> Any:
    along = np.r_[0, np.linalg.norm(np.diff(waypoints, axis=0), axis=1).cumsum()]
    knots = np.linspace(0, along[-1], int(along[-1] / KNOT_SPACING) + 2)
    path = toppra.SplineInterpolator(knots, np.column_stack([np.interp(knots, along, q) for q in waypoints.T]))
    limits = [
        toppra.constraint.JointVelocityConstraint(np.array([joint.velocity for joint in joints])),
        toppra.constraint.JointAccelerationConstraint(np.array([joint.acceleration for joint in joints])),
    ]
    grid = np.linspace(0, along[-1], 101)
    return toppra.algorithm.TOPPRA(limits, path, grid, "seidel", "ParametrizeConstAccel").compute_trajectory(0, 0)
