"""Smoothing for jerk limits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Trajectory
from armtd_safety._model.shapes import Box, Sphere
from armtd_safety._motion.timing import limit_jerk, stations, time_path
from support.gantry import NAMES, RADIUS, ROBOT, at, gantry, glide
from support.timing import along, assert_runnable, distances_to, stray

PROVER = gantry(check_jerk=True)


def smooth(prover, trajectory, **settings):
    made = limit_jerk(prover, trajectory, **settings)
    return made and made.trajectory


def test_a_straight_move_takes_little_more_than_the_least_time_under_a_jerk_limit():
    smoothed = smooth(PROVER, time_path(PROVER, [[0, 0, 0], [3, 0, 0]]))
    assert_runnable(PROVER, smoothed)
    least = 3 / 1 + 1 / 2 + 2 / 10  # distance / velocity + velocity / acceleration + acceleration / jerk
    assert least <= smoothed.duration < 1.02 * least


@pytest.mark.slow
@settings(max_examples=10)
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


def test_stops_and_pauses_are_kept():
    given = glide((0, 0), (1, 0), (1, 0), (1, 1), (2, 1), seconds=2)
    smoothed, time_map = limit_jerk(PROVER, given)
    assert_runnable(PROVER, smoothed)
    _, pause, stop, _ = stations(smoothed)
    assert pause.end - pause.start >= 2
    np.testing.assert_allclose([pause.position, stop.position], given.positions[[1, 3]], atol=1e-6)
    np.testing.assert_allclose(smoothed.sample(time_map(given.times)), given.positions, atol=1e-6)


@pytest.mark.parametrize("bound", [5e-4, 1.0])
def test_bends_are_cut_only_within_max_deviation(bound):
    given = time_path(PROVER, [[0, 0, 0], [1, 0, 0], [1, 1, 0]])
    smoothed = smooth(PROVER, given, max_deviation=bound, levers=np.ones(3))
    assert_runnable(PROVER, smoothed)
    assert (distances_to(along(smoothed), along(given)).max() <= 5e-4) == (bound < 1)


def test_a_moving_start_keeps_its_velocity():
    braking = Trajectory(NAMES, [[0, 0, 0], [0.2, 0, 0], [0.2, 1, 0]], [0, 0.5, 3], [[0.8, 0, 0], [0] * 3, [0] * 3])
    assert smooth(PROVER, braking) is None  # within the jerk limit, it takes 0.24 to stop
    smoothed = smooth(PROVER, braking, keep_stations=False)
    assert PROVER.certify(smoothed, starts_moving=True)
    np.testing.assert_allclose(smoothed.velocities[0], [0.8, 0, 0])
    assert not smoothed.accelerations[0].any()
