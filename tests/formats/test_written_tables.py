"""Trajectories written as CSV, and at a chosen rate."""

import csv
import pickle

import numpy as np
import pytest

from armtd_safety import Trajectory
from support.scene_messages import refusal

#: q = 3 s² - 2 s³ with s = t / 1.05.
CUBIC = Trajectory(["lift"], [[0], [1]], [0, 1.05], [[0], [0]])
NAMES = ["=1+1", "-x", "@a", "t", "arm_vel", "x (rad)", "7", "a,b", "a;b", 'a"b', "#x", "'q", " a", "épaule"]


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
@pytest.mark.parametrize("fields", range(4))
def test_a_table_is_read_back_to_the_last_bit(tmp_path, suffix, fields):
    positions, *rates = np.random.default_rng(0).normal(size=(3, 4, 2)) * [1, 1e-9]
    plan = Trajectory(np.array(["a", "b"]), positions, *[[0, 0.1, 1 / 3, 7], *rates][:fields])
    plan.save(tmp_path / f"plan{suffix}")
    assert Trajectory.load(tmp_path / f"plan{suffix}").to_message() == plan.to_message()


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_itself_and_is_no_formula(tmp_path, name):
    Trajectory([name, "b"], np.eye(2), [0, 1], np.eye(2)).save(file := tmp_path / "plan.csv")
    assert Trajectory.load(file).joint_names == (name, "b")
    with file.open(encoding="utf-8-sig", newline="") as text:
        header = next(csv.reader(text))
    assert len(header) == 5
    assert not any(cell.startswith(tuple("=+-@")) for cell in header)


def test_a_name_that_no_column_can_hold_is_refused(tmp_path):
    assert "as YAML or JSON" in refusal(Trajectory(["a\rb"], [[0]]).save, tmp_path / "plan.csv")
    assert not list(tmp_path.iterdir())


def test_rows_at_a_rate_lie_on_the_curve_and_end_at_rest(tmp_path):
    CUBIC.save(tmp_path / "plan.csv", rate=10)
    times, positions, velocities = np.loadtxt(tmp_path / "plan.csv", delimiter=",", skiprows=1).T
    share = np.minimum(np.arange(12) / 10.5, 1)
    assert times.tolist() == (np.arange(12) / 10).tolist()
    assert positions == pytest.approx(3 * share**2 - 2 * share**3)
    assert velocities == pytest.approx(6 * share * (1 - share) / 1.05)
    assert len(CUBIC.resampled(20).times) == 22


def test_a_rate_that_cannot_be_kept_is_refused():
    assert "above 0" in refusal(CUBIC.resampled, 0)
    assert "give a lower rate" in refusal(CUBIC.resampled, 1e6)
    assert "untimed" in refusal(Trajectory(["lift"], [[0], [1]]).resampled, 10)


def test_beyond_its_ends_it_stands_still():
    assert CUBIC.sample([-1, 0, 1.05, 2], 2)[:, 0] == pytest.approx([0, 6 / 1.05**2, -6 / 1.05**2, 0])
    assert CUBIC.sample([-1, 2]).tolist() == [[0], [1]]


def test_one_name_is_not_a_list_of_letters():
    assert "give a list of names" in refusal(Trajectory, "ab", [[0, 0]])


def test_warnings_survive_a_pickle():
    plan = Trajectory.from_message({"joint_names": ["a"], "points": [{"positions": [0], "effort": [2]}]})
    assert "efforts" in pickle.loads(pickle.dumps(plan)).warnings[0]
