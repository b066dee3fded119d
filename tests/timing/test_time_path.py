"""Timing polylines, against least times that are known by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import InputError, Request
from armtd_safety._model.shapes import Box
from armtd_safety._motion.timing import time_path
from armtd_safety._motion.timing.blending import WIDEST_CUT
from support.gantry import RADIUS, at, gantry
from support.timing import along, assert_runnable, stray

PROVER = gantry()
CORNER = np.array([[-1.0, 0, 0], [0, 0, 0], [0, 1, 0]])


@pytest.mark.parametrize("count", [2, 3, 500])
@pytest.mark.parametrize(("distance", "least"), [(0.125, 0.5), (3.0, 3.5)])
def test_a_straight_line_takes_its_least_time_however_many_points_it_has(count, distance, least):
    timed = time_path(PROVER, np.linspace([0, 0, 0], [distance, distance / 2, 0], count))
    assert_runnable(PROVER, timed)
    assert timed.duration == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(("count", "noise"), [(60, 0), (1000, 0), (1000, 2e-5)])
def test_a_sampled_circle_is_run_at_nearly_full_speed(count, noise):
    angles = np.linspace(0, 2 * np.pi, count)
    circle = 2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    circle += noise * np.random.default_rng(0).uniform(-1, 1, circle.shape)
    timed = time_path(PROVER, circle)
    assert_runnable(PROVER, timed)
    # At full speed the faster of x and y covers 2 √2 in each quarter; starting and stopping add 0.5 s.
    assert timed.duration < 1.06 * (8 * np.sqrt(2) + 0.5)
    assert stray(timed, circle) < 0.01


def test_the_ends_are_exact_even_where_a_blend_takes_a_whole_edge():
    for points in np.random.default_rng(0).uniform(-0.01, 0.01, (50, 4, 3)):
        assert np.array_equal(time_path(PROVER, points).positions[[0, -1]], points[[0, -1]])


def test_a_slow_arm_does_not_creep_through_a_blend_that_starts_and_ends_at_rest():
    prover = gantry(request=Request(velocity_scale=0.05))
    timed = time_path(prover, [[0, 0, 0], [1, 0.1, 0], [2, 0, 0]])
    assert_runnable(prover, timed)
    assert timed.duration < 1.02 * 2 / 0.05


def test_a_free_corner_is_cut_without_stopping():
    timed = time_path(PROVER, CORNER)
    assert_runnable(PROVER, timed)
    assert timed.duration < 2.55
    assert 0.09 < stray(timed, CORNER) <= WIDEST_CUT * 1.01


@pytest.mark.parametrize("gap", [0.05, 0.003, 1e-4])
def test_a_corner_round_an_obstacle_is_cut_only_as_far_as_keeps_some_of_its_clearance(gap):
    prover = gantry(at(Box([1, 1, 1]), -0.5 - RADIUS - gap, 0.5 + RADIUS + gap))
    timed = time_path(prover, CORNER)
    assert_runnable(prover, timed)
    outside = np.maximum(along(timed)[:, :2] * [1, -1] + RADIUS + gap, 0)
    assert np.linalg.norm(outside, axis=1).min() - RADIUS > min(gap, 0.01) / 4
    assert timed.duration < 3.001


def test_a_path_that_doubles_back_keeps_its_turns():
    timed = time_path(PROVER, [[0, 0, 0], [2, 0, 0], [1, 0, 0], [3, 0, 0], [0, 0, 0]])
    x = along(timed)[:, 0]
    assert np.abs(np.diff(x)).sum() == pytest.approx(8, abs=6.1 * WIDEST_CUT)


def test_a_continuous_joint_moves_in_steps_well_under_half_a_turn():
    timed = time_path(PROVER, [[0, 0, -10], [0, 0, 10]])
    assert_runnable(PROVER, timed)
    assert np.abs(np.diff(timed.positions[:, 2])).max() < 1.5


@settings(max_examples=80)
@given(st.integers(0, 2**32 - 1), st.sampled_from([1.0, 0.05]))
def test_any_polyline_is_run_from_its_first_point_to_its_last_no_slower_than_stopping_at_each(seed, scale):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 9)
    steps = rng.uniform(-1, 1, (count, 3)) * rng.choice([0, 1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.5, 0.5], (count, 1))
    points = np.cumsum([rng.uniform(-1, 1, 3), *(steps * (rng.random((count, 3)) < 0.8))], axis=0)
    prover = gantry(request=Request(velocity_scale=scale))
    timed = time_path(prover, points)
    assert prover.certify(timed), prover.certify(timed).reason
    assert np.array_equal(timed.positions[[0, -1]], points[[0, -1]])
    assert not timed.velocities[[0, -1]].any()
    lengths = np.abs(np.diff(points, axis=0)).max(axis=1)
    peaks = np.clip(np.sqrt(2 * lengths), 1e-12, scale)
    assert timed.duration <= 1.05 * (lengths / peaks + peaks / 2).sum() + 0.011
    if timed.duration > 0.1:
        assert stray(timed, points) <= 1.02 * WIDEST_CUT


def test_waypoints_must_be_numbers_for_each_joint():
    for waypoints in (np.zeros((0, 3)), [[0, 0]], [[0, 0, np.nan]]):
        with pytest.raises(InputError, match="waypoints"):
            time_path(PROVER, waypoints)
