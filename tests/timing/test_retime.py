"""Retiming, judged by SciPy's splines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Request, Robot, Scene, Trajectory
from armtd_safety._certifier.prover import Prover
from armtd_safety._planner.timing import retime
from armtd_safety._planner.timing.retiming import CURVE_CHANGE
from support.gantry import NAMES, gantry, glide
from support.timing import along, assert_runnable, peak_loads, stray

PROVER = gantry()


def waves(times, *, quintic=True, frequency=1.0):
    """From rest to rest, on curves whose peak acceleration is 4 * frequency²."""
    rates = frequency * np.array([1.0, 2.0, 1.0])
    phases = np.outer(times, rates)
    return Trajectory(
        NAMES, 1 - np.cos(phases), times, rates * np.sin(phases), rates**2 * np.cos(phases) if quintic else None
    )


@settings(max_examples=30)
@given(st.integers(5, 60), st.booleans(), st.floats(0.6, 30), st.sampled_from([1.0, 0.1]))
def test_the_very_same_curve_runs_slower_by_as_little_as_will_do(count, quintic, frequency, scale):
    prover = gantry(request=Request(velocity_scale=scale, acceleration_scale=scale))
    fast = waves(np.linspace(0, np.pi / frequency, count), quintic=quintic, frequency=frequency)
    slow = retime(prover, fast)
    assert_runnable(prover, slow)
    assert np.array_equal(slow.positions, fast.positions)
    np.testing.assert_allclose(along(slow), along(fast), atol=1e-6)
    assert peak_loads(prover, slow)[:2].max() > 0.998


def test_rounding_to_nanoseconds_costs_nothing_even_at_ten_kilohertz():
    step = 1e-4
    fast = waves(np.arange(5001) * step, frequency=2 * np.pi)
    slow = retime(PROVER, fast)
    assert PROVER.certify(slow)
    assert slow.duration / fast.duration == pytest.approx(4 * np.pi, rel=1e-3)


def test_a_tiny_last_velocity_is_zeroed_and_a_wait_kept():
    drifting = Trajectory(NAMES, [[0, 0, 0], [1, 0, 0]], [2, 12], [[0, 0, 0], [0.005, 0, 0]])
    assert retime(PROVER, drifting).velocities.tolist() == np.zeros((2, 3)).tolist()
    assert retime(PROVER, drifting).times.tolist() == [2, 12]


@pytest.mark.parametrize("sliver", [1e-9, 1e-6, 1e-4, 2e-3])
@pytest.mark.parametrize("quintic", [False, True])
def test_the_whole_motion_does_not_pay_for_a_sliver_at_its_end(sliver, quintic):
    end = 2 * np.pi
    exact = waves(np.append(np.linspace(0, end - sliver, 60), end), quintic=quintic, frequency=0.5)
    positions, velocities = exact.positions.copy(), exact.velocities.copy()
    positions[-1] += 1e-6
    velocities[-1] = 0.005
    timed = retime(PROVER, Trajectory(NAMES, positions, exact.times, velocities, exact.accelerations))
    assert_runnable(PROVER, timed)
    assert timed.duration < 1.1 * end
    assert np.array_equal(timed.positions[-1], positions[-1])


def test_one_hasty_segment_slows_only_its_own_stretch():
    hasty = Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 2, 0]], [0, 5, 5.01, 10], np.zeros((4, 3)))
    timed = retime(PROVER, hasty)
    assert_runnable(PROVER, timed)
    assert 11.4 < timed.duration < 12
    assert stray(timed, hasty.positions) < CURVE_CHANGE


def test_a_curve_with_moving_ends_is_run_from_rest_to_rest():
    moving = waves(np.linspace(1, 2.5, 10))
    timed = retime(
        PROVER, Trajectory(NAMES, moving.positions, moving.times - 1, moving.velocities, moving.accelerations)
    )
    assert_runnable(PROVER, timed)
    assert timed.duration < 3.5
    assert stray(timed, along(moving)) < CURVE_CHANGE


@pytest.mark.parametrize(("times", "duration"), [(None, 2.5), ([0, 0.1], 2.5), ([1, 9], 9)])
def test_positions_alone_are_timed_and_never_hurried(times, duration):
    timed = retime(PROVER, Trajectory(NAMES, [[0, 0, 0], [2, 0, 0]], times))
    assert_runnable(PROVER, timed)
    assert timed.duration == pytest.approx(duration, rel=1e-3)


def test_a_lone_point_stays_and_a_motion_longer_than_a_message_can_say_is_none():
    assert PROVER.certify(retime(PROVER, Trajectory(NAMES, [[1, 2, 3]], [0], [[0.5, 0, 0]])))
    assert retime(gantry(request=Request(velocity_scale=1e-7)), glide((0, 0), (1, 0))) is None


@pytest.mark.parametrize(("problems", "robot"), [("paper_random", "fetch"), ("mbm_panda", "panda")])
def test_moveits_plans_take_little_longer(shared, problems, robot):
    plans = [Trajectory.load(path) for path in sorted((shared / "upstream" / problems).glob("*/*.json"))]
    robot = Robot.load(shared / "robots" / robot)
    prover = Prover(robot, Scene().resolve(robot), plans[0].joint_names)
    timed = [retime(prover, plan) for plan in plans]
    ratios = [after.duration / before.duration for before, after in zip(plans, timed, strict=True)]
    assert np.median(ratios) < 1.15
    assert max(ratios) < 1.35
    assert max(peak_loads(prover, trajectory)[:2].max() for trajectory in timed[::5]) <= 1 + 1e-6
