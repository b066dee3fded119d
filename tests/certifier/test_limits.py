"""The proof of the joint limits, against SciPy's splines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PPoly

from armtd_safety import InputError, Profile, Request, Trajectory
from armtd_safety._model.robot import Link, Mimic
from armtd_safety._model.scene.world import World
from armtd_safety._motion.prover import Prover
from support.gantry import NAMES, ROBOT, gantry, glide, kinds
from support.trees import dense_times, random_curve, spline


def changed(name, **fields):
    return replace(ROBOT, joints={**ROBOT.joints, name: replace(ROBOT.joints[name], **fields)})


@settings(max_examples=50)
@given(st.integers(0, 2**32 - 1))
def test_each_limit_is_broken_just_under_the_curves_peak_and_kept_just_over(seed):
    curve = random_curve(np.random.default_rng(seed), NAMES, np.zeros(3), 0.3)
    values = [PPoly.from_bernstein_basis(spline(curve))(dense_times(curve, 2000), order) for order in range(4)]
    loads = gantry(check_jerk=True).loads(curve)
    for order, limit in enumerate([1.0, 2.0, 10.0], 1):
        peaks = np.abs(values[order]).reshape(2, -1).max(axis=1) / limit
        assert (peaks <= loads[:, order - 1] + 1e-9).all()
        np.testing.assert_allclose(loads[:, order - 1], peaks, rtol=1e-4, atol=1e-9)

    def broken(**limits):
        certificate = gantry(robot=changed("y", **limits)).certify(curve)
        return [violation.kind for violation in certificate.violations if violation.joint == "y"]

    low, high = values[0][:, 1].min(), values[0][:, 1].max()
    assert "position" in broken(lower=low + 2e-5)
    assert "position" in broken(upper=high - 2e-5)
    assert "position" not in broken(lower=low, upper=high)


@pytest.mark.parametrize(("distance", "least", "kind"), [(4.0, 6.0, "velocity"), (0.75, 1.5, "acceleration")])
def test_a_cubic_needs_exactly_the_time_that_its_peak_does(distance, least, kind):
    assert gantry().certify(glide((0, 0), (distance, 0), seconds=least))
    certificate = gantry().certify(glide((0, 0), (distance, 0), seconds=least * (1 - 1e-5)))
    assert (certificate.collision_free, certificate.within_limits, kinds(certificate)) == (True, False, [kind])


def test_scaling_factors_and_the_tracking_error_narrow_the_limits():
    move = glide((0, 0), (4.95, 0))
    assert gantry(tracking_error=0.049, request=Request(velocity_scale=0.75, acceleration_scale=0.15)).certify(move)
    assert kinds(gantry(tracking_error=0.051).certify(move)) == ["position"]
    assert kinds(gantry(request=Request(velocity_scale=0.74)).certify(move)) == ["velocity"]
    assert kinds(gantry(request=Request(acceleration_scale=0.14)).certify(move)) == ["acceleration"]


def test_a_joint_keeps_the_limits_of_those_that_mimic_it():
    twin = replace(ROBOT.joints["x"], name="twin", child="other", mimic=Mimic("x", -2.0, 1.0))
    prover = gantry(
        robot=replace(ROBOT, links={**ROBOT.links, "other": Link("other")}, joints={**ROBOT.joints, "twin": twin})
    )
    assert prover.certify(glide((-2, 0), (3, 0), seconds=15))
    assert kinds(prover.certify(glide((-2.01, 0), (0, 0)))) == ["position"]
    assert kinds(prover.certify(glide((-2, 0), (3, 0), seconds=14.9))) == ["velocity"]


@pytest.mark.parametrize("end", [0, 1])
def test_both_ends_must_be_at_rest(end):
    for speed, expected in [(0.01, []), (-0.0101, ["not_at_rest"])]:
        velocities = np.zeros((2, 3))
        velocities[end, 1] = speed
        assert kinds(gantry().certify(Trajectory(NAMES, np.zeros((2, 3)), [0, 1], velocities))) == expected


def test_positions_alone_are_clear_but_not_within_limits():
    for times, kind in [([0, 10], "no_velocities"), (None, "untimed")]:
        certificate = gantry().certify(Trajectory(NAMES, [[0, 0, 0], [1, 0, 0]], times))
        assert (certificate.collision_free, certificate.within_limits, kinds(certificate)) == (True, False, [kind])


def test_a_continuous_joint_may_not_step_half_a_turn():
    assert gantry().certify(glide((0, 0, 100), (0, 0, 103.14)))
    assert kinds(gantry().certify(glide((0, 0, 0), (0, 0, math.pi)))) == ["wrap"]


def test_jerk_is_checked_only_when_asked_and_a_jump_in_acceleration_breaks_it():
    cubic = glide((0, 0), (1, 0))
    assert gantry().certify(cubic)
    assert not gantry().certify(cubic).jerk_checked
    assert kinds(gantry(check_jerk=True).certify(cubic)) == ["jerk"]

    def quintic(seconds, last=0.0):
        return Trajectory(NAMES, [[0, 0, 0], [1e-3, 0, 0]], [0, seconds], np.zeros((2, 3)), [[0, 0, 0], [last, 0, 0]])

    least = (60 * 1e-3 / 10) ** (1 / 3)
    assert gantry(check_jerk=True).certify(quintic(least * 1.0001)).jerk_checked
    assert gantry(check_jerk=True).certify(quintic(least * 1.0001))
    assert kinds(gantry(check_jerk=True).certify(quintic(least * 0.9999))) == ["jerk"]
    assert kinds(gantry(check_jerk=True).certify(quintic(1.0, 1e-3))) == ["jerk"]


def test_the_swing_before_a_late_first_point_must_keep_the_position_limits():
    def due_at(wait):
        return Trajectory(NAMES, [[4.99, 0, 0], [4.9, 0, 0]], [wait, wait + 2], [[-0.01, 0, 0], [0, 0, 0]])

    assert gantry().certify(due_at(6.0))
    assert kinds(gantry().certify(due_at(7.0))) == ["position"]


def test_only_a_joint_that_moves_needs_limits():
    prover = gantry(robot=changed("y", acceleration=None))
    assert prover.certify(glide((0, 1), (1, 1)))
    with pytest.raises(InputError, match="no acceleration limit for y"):
        prover.certify(glide((0, 0), (0, 1)))


def test_a_breach_at_a_lone_point_ends_its_sentence():
    assert gantry().certify(glide((5.5, 0))).reason == "x reaches 5.5 m, past its limit of 5"


def test_only_the_points_themselves_get_a_hint_about_units():
    swing = Trajectory(NAMES, np.zeros((2, 3)), [0, 1e6], [[0, 0, 0], [1e-3, 0, 0]])
    assert "past its limit" in (reason := gantry().certify(swing).reason)
    assert "millimetres" not in reason
    assert "millimetres" in gantry().certify(glide((0, 0), (150, 0))).reason


def test_each_prover_of_one_robot_gets_the_limits_as_they_are_then():
    robot = changed("x")

    def limits(request=None, **settings):
        found = Prover(robot, World(), NAMES, Profile(**settings), request).limits
        return found.table[1:, 0].tolist()

    assert limits() == [5, 1, 2, math.inf]
    assert limits(check_jerk=True) == [5, 1, 2, 10]
    assert limits(check_jerk=True, tracking_error=0.5) == [4.5, 1, 2, 10]
    assert limits() == [5, 1, 2, math.inf]
    assert limits(Request(velocity_scale=0.5)) == [5, 0.5, 2, math.inf]
    assert limits(Request(velocity_scale=0.5, acceleration_scale=0.25)) == [5, 0.5, 0.5, math.inf]
    assert limits() == [5, 1, 2, math.inf]
    robot = replace(robot, joints={**robot.joints, "x": replace(robot.joints["x"], velocity=0.1)})
    assert limits() == [5, 0.1, 2, math.inf]
