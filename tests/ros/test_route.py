"""Changing pace along a route, and blending into a plan, checked against SciPy and by finite differences."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from armtd_adapters.ros._execution.joining import joined
from armtd_adapters.ros._execution.motion import Knot, Pace
from armtd_adapters.ros._execution.route import Route
from armtd_safety import SafetyFilter, Trajectory
from support.ros_scenarios import ARM, plan
from support.ros_virtual import load_robot

NAMES = ("a", "b", "c")


def rate_limits(acceleration, jerk=np.inf):
    return SimpleNamespace(acceleration=acceleration, jerk=np.ones_like(acceleration) * jerk)


def curve(knots):
    """For each joint, the controller's curve."""
    times = [(knot.time - knots[0].time) / 1e9 for knot in knots]
    values = np.array([[f for f in (k.position, k.velocity, k.acceleration) if f is not None] for k in knots])
    return BPoly.from_derivatives(times, values), np.concatenate(
        [np.linspace(a, b, 9)[:-1] for a, b in pairwise(times)]
    )


def random_route(seed, quintic):
    """A route whose acceleration just reaches its limits."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(np.r_[0, rng.uniform(0.3, 1.2, 4)])
    positions, velocities, accelerations = rng.uniform(-1, 1, (3, 5, 3))
    velocities[[0, -1]] = accelerations[0] = 0
    if not quintic and seed % 2:  # as ARMTD makes them: always at a limit
        times, pushes = np.arange(9) * 0.2, rng.permuted(np.tile([[1.0], [-1.0]], (4, 3)), axis=0)
        velocities = np.vstack([np.zeros(3), np.cumsum(pushes, axis=0) * 0.2])
        positions = np.vstack([np.zeros(3), np.cumsum(velocities[1:] + velocities[:-1], axis=0) * 0.1])
    trajectory = Trajectory(NAMES, positions, times, velocities, accelerations if quintic else None)
    samples = np.r_[np.linspace(0, trajectory.duration, 4000), trajectory.times, trajectory.times - 1e-9]
    limits = np.abs(trajectory.sample(samples, 2)).max(axis=0) * (1.0001 if quintic else 1)
    start = Knot(0, positions[0], velocities[0], accelerations[0] if quintic else None, Pace(0.0, 1.0))
    return Route(trajectory, rate_limits(limits)), start, limits


@settings(max_examples=30)
@example(6338, True, 0.65625)  # it starts to brake where the acceleration peaks
@given(st.integers(0, 10**6), st.booleans(), st.floats(0.1, 1.1))
def test_braking_and_resuming_stay_on_the_route_and_within_its_limits(seed, quintic, seconds):
    route, start, limits = random_route(seed, quintic)
    stop = route.onward(start, seconds, 0.85)
    last = stop.knots[-1]
    assert not last.velocity.any()
    again = Knot(
        last.time, last.position, last.velocity, 0 * last.position if quintic else None, Pace(last.pace.place, 0)
    )
    resumed = route.onward(again, 100.0, 0.85)
    assert resumed.arrives
    assert ([last, *resumed.knots][-1].position == route.trajectory.positions[-1]).all()
    for knots in ([start, *stop.knots], [again, *resumed.knots]):
        if len(knots) > 1:
            spline, times = curve(knots)
            assert (np.abs(spline(times, 2)) <= limits * (1 + 1e-6)).all()
            places = [knot.pace.place for knot in knots]
            assert np.diff(places).min() > 0
            assert np.array([knot.position for knot in knots]) == pytest.approx(
                route.trajectory.sample(places), abs=1e-6
            )


@pytest.mark.parametrize("quintic", [False, True])
def test_at_full_pace_the_knots_are_the_route_itself(quintic):
    route, start, _ = random_route(1, quintic)
    spline, times = curve([start, *route.onward(start, 100.0, 0.85).knots])
    assert spline(times) == pytest.approx(route.trajectory.sample(times), abs=1e-10)


def test_braking_from_a_cruise_takes_little_more_than_the_least_time():
    cruise = Trajectory("a", [[0], [0.5], [9.5], [10]], [0, 1, 10, 11], [[0], [1], [1], [0]])
    tail = Route(cruise, rate_limits(np.ones(1))).onward(
        Knot(0, np.array([2.5]), np.ones(1), None, Pace(3.0, 1.0)), 0.0, 0.85
    )
    assert 1.0 <= tail.knots[-1].time / 1e9 <= 1.25


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.floats(0.05, 0.95))
def test_a_blend_from_a_point_of_a_plan_keeps_to_it_and_to_the_arms_fields(seed, quintic, held_quintic, share):
    prover = SafetyFilter(load_robot("fetch")).prover(ARM)
    end = np.random.default_rng(seed).uniform(-0.6, 0.6, 7)
    given = Trajectory.from_message(plan(np.zeros(7), end, quintic=quintic, load=0.4)["trajectory"])
    q, v, a = (given.sample(share * given.duration, order) for order in range(3))
    blend = joined(Knot(1, q, v, a if held_quintic else None), given, prover, may_skip=True)
    assert (blend.trajectory.accelerations is not None) == held_quintic
    assert blend.trajectory.positions[[0, -1]] == pytest.approx(np.array([q, end]), abs=1e-9)
    assert (blend.trajectory.velocities[0] == v).all()
    assert blend.stray < 0.005
    assert prover.loads(blend.trajectory).max() <= 1 + 1e-6
    assert blend.trajectory.duration >= (1 - share) * given.duration - 0.03
