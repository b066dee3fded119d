"""Slowing on the same path, judged by SciPy's splines."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._motion.timing import slow_down
from armtd_safety._motion.timing.slowing import PATH_ERROR
from support.gantry import NAMES, gantry, glide
from support.timing import assert_runnable, distances_to, peak_loads
from support.trees import spline

PROVER = gantry()


def waves(times, *, quintic=True, frequency=1.0):
    """From rest to rest, on curves whose peak acceleration is 4 * frequency²."""
    rates = frequency * np.array([1.0, 2.0, 1.0])
    phases = np.outer(times, rates)
    return Trajectory(
        NAMES, 1 - np.cos(phases), times, rates * np.sin(phases), rates**2 * np.cos(phases) if quintic else None
    )


def assert_same_path_nowhere_faster(given, slowed):
    timed, time_map = slowed
    assert np.array_equal(timed.positions[[0, -1]], given.positions[[0, -1]])
    assert (np.diff(time_map.after) >= np.diff(time_map.before) - 2e-9).all()
    before, after = spline(given), spline(timed)
    np.testing.assert_allclose(after(time_map.after), before(time_map.before), atol=3 * PATH_ERROR)
    speeds = np.abs(after(time_map.after, 1)), np.abs(before(time_map.before, 1))
    assert (speeds[0] <= speeds[1] + 2e-3).all()
    times = np.linspace(timed.times[0], timed.duration, 100)
    knots = np.union1d(time_map.before, given.times)
    cells = np.clip(np.searchsorted(time_map(knots), times), 1, len(knots) - 1)
    near = before(np.linspace(knots[cells - 1], knots[cells], 200, axis=1))
    assert max(distances_to(point[None], line)[0] for point, line in zip(after(times), near, strict=True)) < 1e-4


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1), st.booleans(), st.sampled_from([0.01, 0.5, 2.0]), st.booleans())
def test_any_curve_keeps_its_path_and_comes_within_the_limits(seed, quintic, pace, resting):
    rng = np.random.default_rng(seed)
    times = np.cumsum([0, *rng.uniform(0.1, 1, 5)]) * pace
    positions, velocities, accelerations = rng.uniform(-0.5, 0.5, (3, 6, 3)) / [[[1]], [[pace]], [[pace**2]]]
    velocities[[0, -1]] *= not resting
    fast = Trajectory(NAMES, positions, times, velocities, accelerations if quintic else None)
    slowed = slow_down(PROVER, fast)
    assert_runnable(PROVER, slowed.trajectory)
    assert_same_path_nowhere_faster(fast, slowed)


def test_a_hasty_straight_move_takes_nearly_the_least_time():
    least = 3 / 1 + 1 / 2  # distance / velocity + velocity / acceleration
    assert least < slow_down(PROVER, glide((0, 0), (3, 0), seconds=0.1)).trajectory.duration < 1.04 * least


def test_only_the_hasty_stretch_is_slowed_and_the_pause_after_it_is_kept():
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 0], [0, 2, 0]]
    hasty = Trajectory(NAMES, points, [1, 5, 5.01, 7.01, 12], np.zeros((5, 3)))
    timed, time_map = slow_down(PROVER, hasty)
    assert_runnable(PROVER, timed)
    [(start, end, size)] = time_map.slowed()
    assert 4.9 < start <= 5
    assert end == 5.01
    assert size > 10
    assert time_map(1.0) == timed.times[0] == 1
    assert time_map(12.0) - time_map(5.01) == pytest.approx(6.99, abs=1e-9)
    assert np.array_equal(timed.positions[-3:], hasty.positions[-3:])


@pytest.mark.parametrize("quintic", [False, True])
def test_the_acceleration_gets_no_jump(quintic):
    timed = slow_down(PROVER, waves(np.linspace(0, np.pi, 80), quintic=quintic)).trajectory
    curve, inner = spline(timed), timed.times[1:-1]
    assert np.abs(curve(inner + 1e-9, 2) - curve(inner - 1e-9, 2)).max() < 0.03 * PROVER.limits.acceleration[0]


def test_what_is_within_the_limits_comes_back_as_it_is():
    gentle = glide((0, 0), (1, 0))
    timed, time_map = slow_down(PROVER, gentle)
    assert timed is gentle
    assert not time_map.slowed()


@pytest.mark.slow
def test_rounding_to_nanoseconds_costs_nothing_even_at_ten_kilohertz():
    dense, sparse = (waves(np.linspace(0, 0.5, count), frequency=2 * np.pi) for count in (5001, 51))
    timed = slow_down(PROVER, dense).trajectory
    assert PROVER.certify(timed)
    assert timed.duration < 1.01 * slow_down(PROVER, sparse).trajectory.duration


def test_a_tiny_last_velocity_is_zeroed_and_a_wait_kept():
    timed, _ = slow_down(PROVER, Trajectory(NAMES, [[0, 0, 0], [1, 0, 0]], [2, 12], [[0, 0, 0], [0.005, 0, 0]]))
    assert not timed.velocities.any()
    assert timed.times.tolist() == [2, 12]


@pytest.mark.parametrize("sliver", [1e-9, 1e-6, 1e-4, 2e-3])
@pytest.mark.parametrize("quintic", [False, True])
def test_the_whole_motion_does_not_pay_for_a_sliver_at_its_end(sliver, quintic):
    end = 2 * np.pi
    exact = waves(np.append(np.linspace(0, end - sliver, 60), end), quintic=quintic, frequency=0.5)
    positions, velocities = exact.positions.copy(), exact.velocities.copy()
    positions[-1] += 1e-6
    velocities[-1] = 0.005
    timed, _ = slow_down(PROVER, Trajectory(NAMES, positions, exact.times, velocities, exact.accelerations))
    assert_runnable(PROVER, timed)
    assert timed.duration < 1.03 * end
    assert np.array_equal(timed.positions[-1], positions[-1])


@pytest.mark.parametrize("speed", [0.02, 0.9])
def test_moving_ends_cost_only_the_time_to_start_and_to_stop(speed):
    cruise = Trajectory(NAMES, [[0, 0, 0], [4 * speed, 0, 0]], [0, 4], [[speed, 0, 0]] * 2)
    timed, _ = slow_down(PROVER, cruise)
    assert_runnable(PROVER, timed)
    assert timed.duration - 4 == pytest.approx(speed / 2, rel=0.2)


def test_a_moving_start_keeps_its_velocity_unless_it_cannot_brake():
    first = np.array([0.5, 0, 0])
    hasty = Trajectory(NAMES, [[0, 0, 0], [2, 0, 0]], [0, 1], [first, [0, 0, 0]])
    timed, _ = slow_down(PROVER, hasty, start_velocity=first)
    assert np.array_equal(timed.velocities[0], first)
    assert PROVER.certify(timed, starts_moving=True)
    abrupt = Trajectory(NAMES, [[0, 0, 0], [0.02, 0, 0]], [0, 0.08], [first, [0, 0, 0]])
    assert slow_down(PROVER, abrupt, start_velocity=first) is None


def test_a_stretch_can_be_asked_to_run_slower():
    _, time_map = slow_down(PROVER, glide((0, 0), (1, 0)), at_least=(np.array([4.0, 6.0]), np.array([2.0, 2.0])))
    assert time_map(6.0) - time_map(4.0) == pytest.approx(4, rel=0.01)
    assert time_map(10.0) < 12.3


def test_jerk_limits_are_kept_on_the_same_path():
    prover, still = gantry(check_jerk=True), np.zeros((4, 3))
    points = [[0, 0, 0], [0.3, 0, 0], [0.3, 0.3, 0], [1, 1, 0]]
    hasty = Trajectory(NAMES, points, [0, 10, 10.5, 20.5], still, still)
    slowed = slow_down(prover, hasty)
    assert_runnable(prover, slowed.trajectory)
    assert_same_path_nowhere_faster(hasty, slowed)
    assert slowed.trajectory.duration < 22.5


def test_a_tool_speed_slows_only_where_it_binds():
    prover = gantry(tool_speed={"probe": 0.1})
    timed, time_map = slow_down(prover, glide((0, 0), (0.6, 0.8)))
    assert prover.certify(timed)
    assert 0.098 < np.linalg.norm(spline(timed)(np.linspace(0, timed.duration, 999), 1), axis=1).max() <= 0.1
    # The speed 0.6 u (1 - u) is over the cap for u within 0.5 ± √(1/12), in which the probe goes 0.7698 m.
    assert timed.duration == pytest.approx(10 - 10 / np.sqrt(3) + 7.698, rel=0.01)
    assert time_map(1.5) == 1.5


def test_a_lone_point_stays_and_a_motion_longer_than_a_message_can_say_is_none():
    assert PROVER.certify(slow_down(PROVER, Trajectory(NAMES, [[1, 2, 3]], [0], [[0.5, 0, 0]])).trajectory)
    assert slow_down(gantry(request=Request(velocity_scale=1e-7)), glide((0, 0), (1, 0))) is None


@pytest.mark.parametrize(("job", "helps"), [("heavy_payload", True), ("payload_too_heavy", False)])
def test_an_effort_limit_is_met_by_slowing_if_the_arm_can_hold_its_load(shared, job, helps):
    swing = Trajectory.load(shared / "jobs" / job / "trajectory.json")
    robot, scene = Robot.load(shared / "robots" / "fetch"), Scene.load(shared / "jobs" / job / "scene.yaml")
    prover = SafetyFilter(robot, scene, check_torque=True).prover(swing.joint_names)
    slowed = slow_down(prover, swing)
    assert bool(slowed) == helps
    if helps:
        assert prover.certify(slowed.trajectory)
        assert prover.dynamics.loads(slowed.trajectory)[:, 1].max() > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("problems", "robot"), [("paper_random", "fetch"), ("mbm_panda", "panda")])
def test_moveits_plans_take_little_longer(shared, problems, robot):
    plans = [Trajectory.load(path) for path in sorted((shared / "upstream" / problems).glob("*/*.json"))]
    prover = SafetyFilter(Robot.load(shared / "robots" / robot), Scene()).prover(plans[0].joint_names)
    timed = [slow_down(prover, plan).trajectory for plan in plans]
    ratios = [after.duration / before.duration for before, after in zip(plans, timed, strict=True)]
    assert np.median(ratios) < 1.05
    assert max(ratios) < 1.15
    assert max(peak_loads(prover, trajectory)[:2].max() for trajectory in timed[::5]) <= 1 + 1e-6
