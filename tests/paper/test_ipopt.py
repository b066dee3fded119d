import math
import time
from dataclasses import replace

import numpy as np
import pytest

from armtd_plugins.ipopt import solve
from armtd_safety.extend import Program

pytest.importorskip("cyipopt", reason="needs coinor-libipopt-dev and the extra [ipopt]")


def nearest_point(target, constraints):
    residuals = lambda k: (k - target, np.eye(2))  # noqa: E731
    return Program(np.zeros(2), np.full(2, -2.0), np.full(2, 2.0), residuals, constraints, False, math.inf)


def in_the_unit_disc(k):
    return np.array([1 - k @ k]), -2 * k[None]


def test_it_finds_an_answer_known_by_hand_and_prints_nothing(capfd):
    assert solve(nearest_point([3, 4], in_the_unit_disc)) == pytest.approx([0.6, 0.8], abs=1e-3)
    assert capfd.readouterr() == ("", "")


def test_bounds_alone():
    free = nearest_point([3, -1], lambda k: (np.empty(0), np.empty((0, 2))))
    assert solve(free) == pytest.approx([2, -1], abs=1e-4)


@pytest.mark.parametrize("value", [-1.0, math.nan])
def test_with_no_feasible_point_there_is_no_answer(value):
    assert solve(nearest_point([0, 0], lambda k: (np.array([value]), np.zeros((1, 2))))) is None


def test_a_deadline_that_has_passed_gives_no_answer():
    assert solve(replace(nearest_point([3, 4], in_the_unit_disc), deadline=time.monotonic())) is None


def test_a_deadline_in_mid_solve_gives_the_best_feasible_point_so_far(monkeypatch):
    visited = []

    def constraints(k):
        visited.append(k.copy())
        return in_the_unit_disc(k)

    solve(nearest_point([3, 4], constraints))
    to_finish = len(visited)
    visited.clear()
    monkeypatch.setattr(time, "monotonic", lambda: float(len(visited)))
    k = solve(replace(nearest_point([3, 4], constraints), deadline=2.0))
    assert k @ k <= 1
    assert len(visited) < to_finish


def test_an_options_file_in_the_working_directory_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\noutput_file litter.txt\n")
    monkeypatch.chdir(tmp_path)
    assert solve(nearest_point([3, 4], in_the_unit_disc)) == pytest.approx([0.6, 0.8], abs=1e-3)
    assert [file.name for file in tmp_path.iterdir()] == ["ipopt.opt"]


def test_a_fault_in_the_program_reaches_the_caller_and_frees_the_solver():
    def broken(k):
        if k.any():
            raise ZeroDivisionError
        return in_the_unit_disc(k)

    with pytest.raises(ZeroDivisionError):
        solve(nearest_point([3, 4], broken))
    assert solve(nearest_point([3, 4], in_the_unit_disc)) is not None
