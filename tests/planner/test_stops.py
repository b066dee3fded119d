import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety.extend import quickest_stop
from support.gantry import NAMES
from support.streams import curve
from support.yard import yard


@given(st.integers(0, 2**32 - 1), st.sampled_from([2, 3]))
def test_the_quickest_stop_starts_in_the_state_keeps_the_limits_and_wastes_no_time(seed, derivatives):
    state = np.random.default_rng(seed).uniform(-1, 1, (3, 3))[:derivatives]
    stop = quickest_stop(yard(check_jerk=derivatives == 3).prover(NAMES), *state)
    motion, times = curve(stop.times, stop.positions, stop.velocities, stop.accelerations), np.linspace(0, 1, 500)
    for order, limit in list(enumerate([np.inf, np.inf, 2, 10]))[: derivatives + 1]:
        assert np.abs(motion(times * stop.duration, order)).max() <= limit * (1 + 1e-6)
    for order in range(derivatives):
        assert motion(0, order) == pytest.approx(state[order])
        assert order == 0 or motion(stop.duration, order) == pytest.approx(0, abs=1e-6)
    assert stop.duration <= np.abs(state[1]).max() / 2 + (0.001 if derivatives == 2 else 0.5)
