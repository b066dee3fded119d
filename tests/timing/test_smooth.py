"""Smoothing for jerk limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Trajectory
from armtd_safety._model.shapes import Box, Sphere
from armtd_safety._planner.timing import smooth, time_path
from support.gantry import NAMES, RADIUS, ROBOT, at, gantry, glide
from support.timing import along, assert_runnable, stray

PROVER = gantry(check_jerk=True)


def test_a_straight_move_takes_little_more_than_the_least_time_under_a_jerk_limit():
    smoothed = smooth(PROVER, time_path(PROVER, [[0, 0, 0], [3, 0, 0]]))
    assert_runnable(PROVER, smoothed)
    least = 3 / 1 + 1 / 2 + 2 / 10  # distance / velocity + velocity / acceleration + acceleration / jerk
    assert least <= smoothed.duration < 1.02 * least


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.1, 10.0, 7500.0]), st.sampled_from([1e-5, 0.01, 1.0]))
def test_any_motion_becomes_continuous_quintics_near_its_curve(seed, jerk, size):
    robot = replace(ROBOT, joints={name: replace(joint, jerk=jerk) for name, joint in ROBOT.joints.items()})
    prover = gantry(robot=robot, check_jerk=True)
    points = size * np.random.default_rng(seed).uniform(-1, 1, (4, 3))
    timed = time_path(prover, points)
    smoothed = smooth(prover, timed)
    assert_runnable(prover, smoothed)
    assert np.array_equal(smoothed.positions[[0, -1]], points[[0, -1]])
    assert not smoothed.accelerations[[0, -1]].any()
    assert stray(smoothed, along(timed, 200)) < 0.1


def test_with_no_room_to_cut_a_corner_it_slows_down_instead():
    gap = 2e-4
    prover = gantry(at(Box([1, 1, 1]), -0.5 - RADIUS - gap, 0.5 + RADIUS + gap), check_jerk=True)
    timed = time_path(prover, [[-1.0, 0, 0], [0, 0, 0], [0, 1, 0]])
    smoothed = smooth(prover, timed)
    assert_runnable(prover, smoothed)
    assert smoothed.duration < 2 * timed.duration


@pytest.mark.parametrize("times", [[0.0], [0.0, 1.0]])
def test_standing_still_is_smooth(times):
    assert PROVER.certify(smooth(PROVER, Trajectory(NAMES, np.ones((len(times), 3)), times, np.zeros((len(times), 3)))))


def test_a_curve_that_collides_has_no_smooth_version():
    assert smooth(gantry(at(Sphere(0.1)), check_jerk=True), glide((-1, 0), (1, 0))) is None
