"""Timed positions, recordings and untimed paths, against the motion that they were sampled from."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_lsq_spline

from armtd_safety import Trajectory
from armtd_safety._model.shapes import Box
from armtd_safety._motion.timing import TimeMap, as_curve, slow_down, stations
from armtd_safety._motion.timing.splines import least_squares
from support.gantry import NAMES, RADIUS, at, gantry, glide
from support.timing import along, assert_runnable, distances_to, stray
from support.trees import spline

PROVER = gantry()
PICK, PLACE = np.array([0.6, 0.3, -0.4]), np.array([0.2, -0.4, 0.3])
LEVERS = np.array([1.0, 1.0, 0.5])


def taught(times):
    """To the pick in 2 s, a second's pause, and on to the place in 2 s."""
    out, on = (np.clip((times - start) / 2, 0, 1)[:, None] for start in (0, 3))
    return sum(move * u**3 * (10 - 15 * u + 6 * u**2) for move, u in ((PICK, out), (PLACE - PICK, on)))


def timed(trajectory, prover=PROVER, **settings):
    curve = as_curve(prover, trajectory, **settings)
    made, time_map = slow_down(prover, curve.trajectory)
    assert_runnable(prover, made)
    assert np.array_equal(made.positions[[0, -1]], trajectory.positions[[0, -1]])
    return made, curve.time_map.then(time_map), curve


def recording(flaw):
    rng, times = np.random.default_rng(0), np.arange(0, 5.001, 0.004)
    positions, velocities = taught(times), None
    if flaw in ("noise", "velocities", "gap"):
        positions += rng.normal(0, 4e-4, positions.shape)
    if flaw == "velocities":
        velocities = np.gradient(taught(times), times, axis=0) + rng.normal(0, 0.02, positions.shape)
    elif flaw == "gap":
        times, positions = (np.delete(each, slice(240, 260), axis=0) for each in (times, positions))
    elif flaw == "steps":
        positions = np.round(positions / 1.5e-3) * 1.5e-3
    elif flaw == "stale":
        positions = taught(times // 0.02 * 0.02)
    elif flaw == "bursts":
        times = np.arange(len(times)) // 4 * 0.016 + np.arange(len(times)) % 4 * 2e-5
    return Trajectory(NAMES, positions, times, velocities)


@pytest.mark.parametrize("flaw", ["none", "noise", "velocities", "gap", "steps", "stale", "bursts"])
def test_a_recording_replays_on_time_with_few_points_and_its_pause(flaw):
    given = recording(flaw)
    made, _, curve = timed(given)
    assert made.duration == pytest.approx(given.duration, abs=0.02)
    assert len(made.times) < 70
    times = np.linspace(0, given.duration, 999)
    assert np.abs(spline(made)(times) - taught(times)).max() < (0.012 if flaw in ("stale", "bursts") else 0.002)
    assert distances_to(given.positions, along(made)).max() < 0.005
    [pause] = [station for station in curve.stations if station.start < 2.5 < station.end]
    assert pause.end - pause.start >= 0.99
    np.testing.assert_allclose(pause.position, PICK, atol=1e-3)
    assert not curve.warnings


def test_what_smoothing_may_not_take_out_is_followed_and_warned_of():
    given = recording("noise")
    positions = given.positions.copy()
    positions[300, 1] += 0.03
    made, time_map, curve = timed(Trajectory(NAMES, positions, given.times))
    assert np.abs(spline(made)(time_map(given.times[300])) - positions[300]).max() <= 0.005
    assert "t = 1.200" in curve.warnings[0]
    assert all(start > 0.9 and end < 1.5 for start, end, _ in time_map.slowed())


def test_a_recording_is_smoothed_within_max_deviation():
    given = recording("none")
    shaky = given.positions + 1e-3 * np.sin(40 * given.times)[:, None] * [1, -1, 0]
    for bound in (np.inf, 5e-4):
        made, *_ = timed(Trajectory(NAMES, shaky[:400], given.times[:400]), max_deviation=bound, levers=LEVERS)
        assert (distances_to(shaky[:400], along(made, 9001)).max() <= 5e-4) == (bound < 1)


def test_velocities_without_noise_are_left_alone_however_hasty():
    times = np.arange(0, 5.001, 0.004)
    hasty = Trajectory(NAMES, taught(times), times / 5, np.gradient(taught(times), times / 5, axis=0))
    assert as_curve(PROVER, hasty).trajectory is hasty


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.002, np.inf]), st.sampled_from([0.05, 1.0, 20.0]))
def test_waypoints_keep_their_pauses_their_pace_and_the_bound(seed, bound, pace):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-1, 1, (5, 3))[[0, 1, 2, 2, 3, 4]]
    times = np.cumsum([0, *rng.uniform(0.5, 2, 5) * [pace, pace, 1, pace, pace]])
    made, time_map, _ = timed(Trajectory(NAMES, points, times), max_deviation=bound, levers=LEVERS)
    assert distances_to(along(made) * LEVERS, points * LEVERS).max() <= min(bound, 0.1) + 1e-7
    assert (np.diff(time_map(times)) >= np.diff(times) - 1e-8).all()
    assert np.abs(spline(made)(np.linspace(*time_map(times[2:4]))) - points[2]).max() < 1e-9


def test_waypoints_are_late_only_by_the_time_that_it_takes_to_start():
    given = Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [1, 2, 0], [3, 2, 0]], [0, 5, 13, 21])
    made, _, curve = timed(given)
    times = np.array([2.0, 9.0, 17.0])
    np.testing.assert_allclose(spline(made)(times + 0.2 / 2 / 2), given.sample(times), atol=4e-3)
    assert [round((start + end) / 2, 6) for start, end, _ in curve.smoothed] == [5, 13]


def test_a_slow_seam_is_not_hurried_by_the_quick_moves_around_it():
    made, *_ = timed(Trajectory(NAMES, [[0, 0, 0], [0.9, 0, 0], [0.96, 0, 0], [1.86, 0, 0]], [0, 1, 7, 8]))
    x = along(made, 20001)[:, 0]
    assert ((x > 0.9) & (x < 0.96)).mean() * made.duration == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize("times", [None, [0, 2, 4]])
def test_a_corner_with_no_room_is_a_stop(times):
    prover = gantry(at(Box([1, 1, 1]), -0.5 - RADIUS - 2e-4, 0.5 + RADIUS + 2e-4))
    points = [[-1.0, 0, 0], [0, 0, 0], [0, 1, 0]]
    assert stray(timed(Trajectory(NAMES, points, times), prover)[0], points) < 0.005


def test_an_untimed_path_keeps_its_turn_back_and_the_bound():
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 0.1, 0], [0, 1, 0]])
    made, time_map, curve = timed(Trajectory(NAMES, points), max_deviation=0.003, levers=LEVERS)
    assert 0.001 < distances_to(along(made), points).max() <= 0.003
    assert not curve.paced
    np.testing.assert_allclose(curve.stations[1].position, points[1], atol=1e-9)
    np.testing.assert_allclose(spline(made)(time_map(np.arange(4.0))), points, atol=0.01)


def test_whole_turns_are_kept_in_steps_that_controllers_agree_on():
    times = np.arange(41.0)
    made, *_ = timed(Trajectory(NAMES, np.outer(times, [0, 0, 0.5]), times))
    assert made.duration < 40.3


@pytest.mark.parametrize(
    ("given", "inner"),
    [
        (glide((0, 0), (1, 0), (1, 0), (1, 1)), [(10, 20)]),
        (glide((0, 0), (1, 0), (2, 0)), [(10, 10)]),
        (glide((0, 0), (0.05, 0), seconds=100), []),  # slower throughout than what counts as rest
        (Trajectory(NAMES, np.zeros((2, 3)), [0, 2], [[1, 0, 0], [-1, 0, 0]]), [(1, 1)]),
        (Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1.1, 2]), [(1, 1.1)]),
        (Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [1, 0, 0], [1, 1, 0]], [0, 1, 1.05, 2]), []),
        (Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [0, 0.5, 0]]), [(1, 1)]),  # by 153°
        (Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [0, 0.65, 0]]), []),  # by 147°
        (Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [0.97, 0, 0]]), []),
    ],
)
def test_stations(given, inner):
    np.testing.assert_allclose([station[:2] for station in stations(given)[1:-1]], inner, atol=1e-6)


def test_time_maps_compose_invert_and_pickle():
    first, second = TimeMap([1, 2], [1, 4]), TimeMap([3, 5], [3, 9])
    both, times = pickle.loads(pickle.dumps(first.then(second))), np.linspace(-1, 8, 91)
    np.testing.assert_allclose(both(times), second(first(times)))
    np.testing.assert_allclose(both.inverse(both(times)), times, atol=1e-12)
    assert both.slowed() == [(1, 3, 4)]


def test_the_least_squares_spline_is_scipys():
    rng = np.random.default_rng(0)
    knots = np.cumsum([0, *rng.integers(1, 9, 120)]) / 8
    times = np.linspace(0, knots[-1], 5000)
    values, weights = rng.normal(size=(5000, 3)), np.r_[1e6, rng.uniform(1, 2, 4998), 1e6]
    ours, _ = least_squares(NAMES, knots, times, values, weights**2, [None, None])
    theirs = make_lsq_spline(times, values, np.r_[[0] * 3, knots, [knots[-1]] * 3], w=weights)
    np.testing.assert_allclose(spline(ours)(times), theirs(times), atol=1e-6)
