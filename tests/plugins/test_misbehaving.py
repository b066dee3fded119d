"""Whatever a plugin does, it is named, and what leaves the filter is clear by geometry worked out apart from it."""

import ctypes
import itertools
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from armtd_safety import Outcome, Profile, hookimpl
from armtd_safety._plugins import guard, registry
from armtd_safety._plugins.guard import ask_planner
from armtd_safety._plugins.registry import Registry
from support.planar import GOAL, POST, START, motion_clearance, named, planar_filter, planar_query


class Rogue:
    """Offers one function as a planner, a solver and a cost."""

    def __init__(self, function):
        self.offer = {"rogue": function}

    @hookimpl
    def armtd_planners(self):
        return self.offer

    @hookimpl
    def armtd_solvers(self):
        return self.offer

    @hookimpl
    def armtd_costs(self):
        return self.offer


def ask(planner, query):
    return ask_planner(Registry([Rogue(planner)]), "rogue", query)


def assert_safe(result):
    if result.trajectory is not None:
        assert result.certificate.certified
        assert motion_clearance(result.trajectory, POST) > 0


def overwrite_start(query):
    query.start[0] = 0.0


BAD_PLANNERS = {
    "raises": (lambda query: 1 / 0, "raised ZeroDivisionError"),
    "exits": (lambda query: sys.exit(0), "raised SystemExit"),
    "writes to the query": (overwrite_start, "read-only"),
    "nan": (lambda query: [query.start, [np.nan, 0], query.goal], "holds nan"),
    "infinite": (lambda query: [query.start, [np.inf, 0], query.goal], "holds inf"),
    "too wide": (lambda query: np.zeros((2, 3)), "shape (2, 3)"),
    "flat": (lambda query: query.goal, "shape (2,)"),
    "ragged": (lambda query: [[0.0, 0.0], [0.0]], "rows of equal length"),
    "words": (lambda query: "left a bit", "must be numbers"),
    "empty": (lambda query: np.zeros((0, 2)), "returned 0 waypoints"),
    "endless": (lambda query: itertools.repeat([0.0, 0.0]), "waypoints; give 1 to"),
    "gives up": (lambda query: None, "found no path"),
    "through a wall": (lambda query: [query.start, [0.0, 0.0], query.goal], "not free between waypoints 0 and 1"),
    "past a limit": (lambda query: [query.start, [-0.8, 9.0], query.goal], "not free between waypoints 0 and 1"),
}


@pytest.mark.parametrize(("planner", "complaint"), BAD_PLANNERS.values(), ids=BAD_PLANNERS)
def test_a_bad_planner_is_named_and_harmless(planner, complaint):
    result = planar_filter(POST, plugins=[Rogue(planner)]).plan(named(START), named(GOAL), planner="rogue")
    assert "planner 'rogue' of plugin 'Rogue'" in result.reason
    assert complaint in result.reason
    assert_safe(result)


def test_a_planner_that_blocks_is_given_up():
    release = threading.Event()
    try:
        path, complaint = ask(lambda query: release.wait(), planar_query(POST, seconds=0.01))
    finally:
        release.set()
    assert path is None
    assert "planner 'rogue' of plugin 'Rogue' overran its time" in complaint


def test_a_planner_that_spins_is_ended_even_if_it_catches_exceptions():
    started, ended = threading.Event(), threading.Event()

    def spin(query):
        try:
            started.set()
            while True:
                try:  # noqa: SIM105
                    query.is_free(query.start)
                except Exception:
                    pass
        finally:
            ended.set()

    assert "overran" in ask(spin, planar_query(POST, seconds=0.2))[1]
    assert not started.is_set() or ended.wait(60)


def test_a_planner_that_keeps_the_gil_past_its_time_is_named():
    def hog(query):
        ctypes.PyDLL(None).usleep(400_000)
        return [query.start, query.goal]

    path, complaint = ask(hog, planar_query(seconds=0.01))
    assert path is None
    assert "overran" in complaint


def test_missing_ends_are_added():
    detour = [[-0.8, 2.4], [0.8, 2.4]]
    path, complaint = ask(lambda query: iter(detour), planar_query())
    assert complaint == ""
    assert path.tolist() == [START.tolist(), *detour, GOAL.tolist()]


def test_a_continuous_joint_goes_the_short_way_unless_only_the_long_way_is_free():
    def wrapped(query):
        return [[3.0, 0.0], [-3.0, 0.0]]

    ends = {"start": [3.0, 0.0], "goal": [-3.0, 0.0]}
    path, complaint = ask(wrapped, planar_query(**ends))
    assert (path[:, 0].tolist(), complaint) == ([3.0, pytest.approx(2 * np.pi - 3.0)], "")
    path, complaint = ask(wrapped, planar_query((-0.9, 0.0, 0.02), **ends))
    assert (path[:, 0].tolist(), complaint) == ([3.0, pytest.approx(-3.0)], "")


def block(*_):
    threading.Event().wait(5)


BAD_PARTS = {
    "solver raises": ("solver", lambda program: 1 / 0, "raised ZeroDivisionError"),
    "solver nan": ("solver", lambda program: program.guess * np.nan, "holds nan"),
    "solver shape": ("solver", lambda program: np.zeros(9), "shape (9,)"),
    "solver blocks": ("solver", block, "overran"),
    "cost raises": ("cost", lambda step, waypoint: 1 / 0, "raised ZeroDivisionError"),
    "cost nan": ("cost", lambda step, waypoint: (waypoint * np.nan, np.eye(2)), "holds nan"),
    "cost shape": ("cost", lambda step, waypoint: (waypoint, np.eye(3)), "shape (3, 3)"),
    "cost blocks": ("cost", block, "overran"),
}


@pytest.mark.parametrize(("kind", "part", "complaint"), BAD_PARTS.values(), ids=BAD_PARTS)
def test_a_bad_solver_or_cost_is_named_and_harmless(kind, part, complaint, monkeypatch):
    monkeypatch.setattr(guard, "CALL_SECONDS", 0.05 if part is block else 60.0)
    safety = planar_filter(POST, plugins=[Rogue(part)], profile=replace(Profile(), **{kind: "rogue"}))
    result = safety.plan(named(START), named(GOAL), planner="straight_line", allow_stop=True)
    assert f"{kind} 'rogue' of plugin 'Rogue'" in result.reason
    assert complaint in result.reason
    assert_safe(result)


def test_a_solver_that_drives_at_the_wall_is_not_obeyed():
    calls = []

    def full_ahead(program):
        calls.append(program)
        return np.array([program.upper[0], 0.0])

    safety = planar_filter(POST, plugins=[Rogue(full_ahead)], profile=replace(Profile(), solver="rogue"))
    assert_safe(safety.plan(named(START), named(GOAL), planner="straight_line", allow_stop=True))
    assert calls


def observer(function):
    @hookimpl
    def armtd_result(result):
        function(result)

    return armtd_result


def test_observers_see_the_result_and_a_failing_one_is_named():
    seen = []
    safety = planar_filter(POST, plugins=[observer(lambda result: 1 / 0), observer(seen.append)])
    result = safety.plan(named(START), named(GOAL))
    assert result.outcome is Outcome.PLANNED
    assert [observed.trajectory for observed in seen] == [result.trajectory]
    assert "the observer of plugin 'armtd_result' raised ZeroDivisionError" in result.reason


def test_an_observer_that_blocks_is_given_up(monkeypatch):
    monkeypatch.setattr(registry, "OBSERVER_SECONDS", 0.05)
    (complaint,) = Registry([observer(block)]).notify(None)
    assert "overran" in complaint
