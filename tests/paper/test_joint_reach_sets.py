import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.paper.joint_reach_set import joint_reach_set, joint_travel
from armtd_safety._motion.paper.parameters import Parameters

speeds, kappas = st.floats(-np.pi, np.pi), st.floats(-1, 1) | st.sampled_from([-1.0, 1.0])
timings = st.sampled_from([Parameters(), Parameters(0.2, 0.7, 0.03), Parameters(1.0, 0.3, 0.25)])


def sliced_set_and_angles(parameters, velocity, spread, kappa, error=0.0):
    """The joint reach set sliced at κ, and the true angles (interval, sample) from the controller's own curve."""
    times = parameters.times()
    travel = joint_travel(velocity, spread, error, times, parameters.plan_time)
    step = Step(*np.array([[0.0], [velocity], [kappa * spread]]), parameters.plan_time, parameters.brake_time)
    angles = step.trajectory(["joint"]).sample(np.linspace(times[:-1], times[1:], 9, axis=1))[..., 0]
    return joint_reach_set(travel, 0).slice(np.array([kappa])), angles


@given(timings, speeds, st.floats(1e-3, 30), kappas, st.sampled_from([0.0, 0.02, -0.02]))
def test_the_motion_lies_in_the_slice(parameters, velocity, spread, kappa, error):
    sliced, angles = sliced_set_and_angles(parameters, velocity, spread, kappa, abs(error))
    offsets = np.stack([np.cos(angles + error), np.sin(angles + error)], axis=1) - sliced.centre
    sliceable, *sides = sliced.generators[..., 0].transpose(1, 0, 2)
    assert not sliceable.any()
    for side in sides:  # two perpendicular generators are left
        length = np.linalg.norm(side, axis=1, keepdims=True)
        assert (np.abs(np.einsum("tc,tcs->ts", side, offsets)) <= length * (length + 1e-12)).all()
    assert np.abs((sides[0] * sides[1]).sum(axis=1)).max() < 1e-9


@given(speeds, kappas)
def test_a_slice_is_as_tight_as_the_docs_say(velocity, kappa):
    parameters = Parameters()
    spread = parameters.acceleration_range(np.array([velocity]), np.array([np.pi / 3]))[0]
    sliced, angles = sliced_set_and_angles(parameters, velocity, spread, kappa)
    radius = np.linalg.norm(sliced.generators[..., 0], axis=2).sum(axis=1)
    half_arc = np.ptp(angles, axis=1) / 2

    ends = parameters.times()[1:]
    reach = Step(*np.zeros((3, 1)), 0.5, 0.5).sensitivity(ends)
    widest = spread * reach + abs(velocity) * 0.01 / 2
    second_order = spread * 0.5 * 0.01 + widest**2 / 4 + widest**3 / 6
    assert (radius <= half_arc + second_order).all()
    assert (radius >= half_arc * 0.999).all()


def test_the_second_order_terms_are_small_at_the_papers_values():
    sliced, angles = sliced_set_and_angles(Parameters(), 0.5, 0.5 / 3, -1.0)
    radius = np.linalg.norm(sliced.generators[..., 0], axis=2).sum(axis=1)
    assert (radius - np.ptp(angles, axis=1) / 2).max() < 1.3e-3


@pytest.mark.parametrize("parameters", [Parameters(), Parameters(0.2, 0.7, 0.03), Parameters(time_step=5.0)])
def test_no_interval_spans_the_start_of_braking(parameters):
    times = parameters.times()
    assert parameters.plan_time in times
    assert (times[0], times[-1]) == (0, pytest.approx(parameters.plan_time + parameters.brake_time))
    assert 0 < np.diff(times).min() <= np.diff(times).max() <= parameters.time_step + 1e-12
