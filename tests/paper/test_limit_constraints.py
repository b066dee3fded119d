import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.paper.limit_constraints import limit_constraints

LOWER, UPPER, SPEED = np.array([-0.3]), np.array([0.2]), np.array([0.6])


def rows(position, velocity, k):
    return limit_constraints(Step(*np.array([[position], [velocity], [k]]), 0.5, 0.7), LOWER, UPPER, SPEED)


states = st.integers(0, 2**32).map(lambda seed: np.random.default_rng(seed).uniform([-0.3, -0.6, -2], [0.2, 0.6, 2]))


@given(states)
def test_the_rows_are_the_extremes_of_the_sampled_motion(state):
    motion, times = Step(*state[:, None], 0.5, 0.7).trajectory(["joint"]), np.linspace(0, 1.2, 2401)
    position, speed = motion.sample(times), np.abs(motion.sample(times, 1))
    room = np.minimum(np.minimum(position - LOWER, UPPER - position), SPEED - speed)
    assert min(rows(*state)[0].min(), room[0, 0]) == pytest.approx(room.min(), abs=1e-6)


@given(states)
def test_subgradients_match_differences(state):
    position, velocity, k = state
    slopes = (rows(position, velocity, k + 1e-7)[0] - rows(position, velocity, k - 1e-7)[0]) / 2e-7
    assert rows(*state)[1][:, 0] == pytest.approx(slopes, abs=1e-5)


def test_a_start_just_past_a_limit_may_stay_or_come_back():
    assert rows(0.2 + 5e-6, 0, 0)[0].min() == 0
    assert rows(0.2 + 5e-6, 0, -0.1)[0].min() > 0
    assert rows(0.2 + 5e-6, 0, 0.1)[0].min() < 0
