import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Profile, SafetyFilter, hookimpl
from armtd_safety._motion.armtd.envelope import Envelope, whole_ticks
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.armtd.optimiser import StepProblem
from armtd_safety._motion.armtd.rollout import roll_out
from armtd_safety._motion.armtd.waypoints import margins_along
from armtd_safety.extend import Step
from support.gantry import NAMES
from support.yard import POST, PROBE, assert_safe, least_gap, place, yard

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS)
def test_a_controller_runs_a_step_exactly_and_it_is_affine_in_k(seed):
    rng = np.random.default_rng(seed)
    step = Step(*rng.normal(size=(3, 3)), 0.2, 0.7)
    times = rng.uniform(0, 0.9, 20)
    assert step.trajectory(NAMES).sample(times) == pytest.approx(step.positions(times), abs=1e-12)
    pushed = replace(step, acceleration=step.acceleration + 1).trajectory(NAMES).sample(times)
    assert (pushed - step.positions(times))[:, 0] == pytest.approx(step.sensitivity(times), abs=1e-12)


@given(SEEDS)
def test_every_k_of_the_envelope_keeps_the_limits(seed):
    rng, prover = np.random.default_rng(seed), yard().prover(NAMES)
    velocity = rng.uniform(-1, 1, 3)
    held = whole_ticks(np.abs(velocity).max() / 2)  # as every step's braking is
    position = np.sign(velocity) * (5 - rng.uniform(0, 0.05, 3)) - velocity * held / 2  # it stops just short of a limit
    envelope = Envelope(prover.limits, 0.2, position, velocity, held)
    _, brake_time = envelope.boxes.nearest(rng.uniform(-6, 6, 3))
    low, high = envelope.boxes.accelerations(brake_time)
    step = envelope.step(np.where(rng.random(3) < 0.5, low, high), brake_time)
    assert prover.certify(step.trajectory(NAMES), starts_moving=True).reason == ""


def test_the_sliced_constraints_predict_the_true_distance():
    boxes = [(1.0, 0.0, 0.2, 4.0)]
    follower = yard(boxes).follower(NAMES, [[0.6, 0, 0], [2, 0, 0]])
    prover, position, velocity = follower._prover, np.array([0.6, 0, 0]), np.array([0.7, 0.2, 0])
    envelope = Envelope(prover.limits, 0.2, position, velocity, 0.4)
    problem = StepProblem(envelope, position, np.zeros(len(prover.pairs)), 0.0, math.inf, lambda _: True)
    program = follower._optimiser.program(problem, envelope.step(np.zeros(3), 0.4), 0.5)
    for k in ([0.0, 0, 0], [-1, 1, 0], [-2, -1, 1]):
        true = 0.89 - envelope.step(k, 0.5).rest[0]
        assert true - 0.012 < program.constraints(np.array(k))[0].min() <= true  # less 5 mm to spare, and the slack


@pytest.mark.parametrize(("distance", "least"), [(3.0, 3.5), (0.18, 0.6), (1e-4, 0.0)])
def test_a_free_move_is_nearly_time_optimal_and_lands_exactly(distance, least):
    trajectory = yard().plan(place(), place(distance, distance / 2)).trajectory
    assert trajectory.positions[-1].tolist() == [distance, distance / 2, 0]
    assert least <= trajectory.duration <= max(least + 0.1, 0.3)
    assert_safe(trajectory)


def test_a_move_to_where_the_arm_is_stays_there():
    result = yard().plan(place(1), place(1))
    assert (result.outcome, result.trajectory.duration) == ("planned", 0)


def test_a_fast_continuous_joint_never_steps_half_a_turn():
    spin = replace(PROBE.joints["spin"], velocity=50.0)
    follower = yard(robot=replace(PROBE, joints={**PROBE.joints, "spin": spin})).follower(
        NAMES, [[0, 0, 0], [0, 0, 60]]
    )
    position = velocity = np.zeros(3)
    for _ in range(30):
        step = follower.step(position, velocity)
        assert np.abs(np.diff(step.trajectory(NAMES).positions, axis=0)).max() < np.pi
        position, velocity = step.next_position, step.next_velocity


@pytest.mark.slow
@settings(max_examples=40)
@given(SEEDS)
def test_it_gets_along_any_free_polyline_and_every_step_can_stop(seed):
    rng = np.random.default_rng(seed)
    waypoints = np.cumsum(rng.normal(size=(6, 3)) * rng.choice([0.02, 0.5], (6, 1)), axis=0)
    line = np.vstack([np.linspace(a, b, 3000) for a, b in pairwise(waypoints)])
    boxes = [(*(line[rng.integers(len(line)), :2] + rng.normal(size=2) * 0.1), 0.1, 0.1) for _ in range(60)]
    boxes = [box for box in boxes if least_gap(line, [box]) > 1e-3]

    class Mine:
        @hookimpl
        def armtd_planners(self):
            return {"mine": lambda query: waypoints}

    result = yard(boxes, plugins=[Mine()]).plan(place(*waypoints[0]), place(*waypoints[-1]), planner="mine")
    assert (result.outcome, result.fallback_share) == ("planned", 0)
    assert_safe(result.trajectory, boxes)
    for _, step in result.steps:
        assert_safe(step.trajectory(NAMES), boxes)


@pytest.mark.parametrize("boxes", [[], POST])
def test_steps_taken_at_once_join_up_and_keep_the_preferred_clearance(boxes):
    safety = yard(boxes)
    result = safety.plan(place(), place(2, 0.2, 1))
    assert len(result.step_seconds) >= len(result.steps) > 5
    for start, step in result.steps:
        times = np.linspace(0, step.plan_time, 5)
        assert step.positions(times) == pytest.approx(result.trajectory.sample(start + times), abs=1e-9)
        assert safety.prover(NAMES).certify(step.trajectory(NAMES), starts_moving=True).reason == ""
        assert_safe(step.trajectory(NAMES), boxes, gap=0.0099)


def test_margins_along_waypoints_shrink_only_for_the_pair_that_has_less():
    prover = yard([(1.0, 0.115, 0.2, 0.2), (1.0, -1.0, 0.2, 0.2)]).prover(NAMES)  # the first is passed at 5 mm
    margins, is_free = margins_along(prover, np.array([[0.0, 0, 0], [2, 0, 0]]), 0.01)
    assert is_free
    assert 0.002 < margins.min() < 0.005
    assert margins.max() == 0.01
    margins, is_free = margins_along(prover, np.array([[0.0, 0, 0], [2, 0.2, 0]]), 0.01)
    assert (is_free, margins.tolist()) == (False, [0.01, 0.01])


def test_it_passes_a_gap_narrower_than_the_preferred_clearance():
    slot = [(1.0, 3.011, 0.2, 6.0), (1.0, -3.011, 0.2, 6.0)]
    result = yard(slot).plan(place(), place(2))
    assert (result.outcome, result.fallback_share) == ("planned", 0)
    assert_safe(result.trajectory, slot)


def test_a_single_step_steers_a_moving_arm_round_a_new_obstacle():
    safety, states = yard(), [(np.zeros(3), np.zeros(3))]
    follower = safety.follower(NAMES, [[0, 0, 0], [3, 0.3, 0]])
    ahead = [(1.6, 0.06, 0.2, 0.2)]
    while not follower.arrives:
        if len(states) == 4:
            follower.rebind(yard(ahead).prover(NAMES))
        step = follower.step(*map(list, states[-1]))
        assert_safe(step.trajectory(NAMES), ahead)
        states.append((step.next_position, step.next_velocity))
    assert min(np.linalg.norm(velocity) for _, velocity in states[3:]) > 0.2


def test_a_state_that_cannot_stop_in_time_gets_no_step():
    follower = yard([(1.0, 0.0, 0.2, 4.0)]).follower(NAMES, [[0, 0, 0], [2, 0, 0]])
    assert follower.step([0.8, 0, 0], [1.0, 0, 0]) is None
    assert "no step" in follower.reason


def test_a_cost_of_ones_own_shapes_the_motion():
    def gentle(step, waypoint):
        slope = step.sensitivity(np.array([step.plan_time + step.brake_time]))[0]
        residuals = np.concatenate([step.rest - waypoint, 0.3 * step.next_velocity])
        return residuals, np.vstack([slope * np.eye(3), 0.3 * step.plan_time * np.eye(3)])

    class Mine:
        @hookimpl
        def armtd_costs(self):
            return {"gentle": gentle}

    usual = yard(POST).plan(place(), place(2))
    own = yard(POST, plugins=[Mine()], profile=Profile(cost="gentle")).plan(place(), place(2))
    assert (own.outcome, own.fallback_share) == ("planned", 0)
    assert own.trajectory.duration > 1.1 * usual.trajectory.duration


def test_it_waits_for_a_crossing_obstacle_out_of_its_way():
    box = {
        "primitives": [{"type": "box", "dimensions": [1.0, 0.3, 1.0]}],
        "primitive_poses": [{"position": [1.5, -1, 0]}],
    }
    moving = {"version": 1, "obstacles": [{"object": {"id": "cart", **box}, "observed": 0.0, "velocity": [0, 0.5, 0]}]}
    trajectory = SafetyFilter(PROBE, yard().scene.with_moving(moving)).plan(place(), place(3)).trajectory
    times = np.linspace(0, trajectory.duration, 4000)
    seen_from_cart = trajectory.sample(times) - np.outer(times, [0, 0.5, 0])
    assert least_gap(seen_from_cart, [(1.5, -1, 1.0, 0.3)]) > 0
    assert trajectory.duration > 3.6


@pytest.mark.parametrize("speed", np.linspace(-1, 1, 21).round(2))
def test_every_legal_speed_has_a_step_and_a_rollout_that_starts_with_it(speed):
    waypoints, velocity = np.array([[0.0, 0, 0], [0.8, 0, 0]]), np.array([speed, 0.3 * speed, 0])
    assert yard().follower(NAMES, waypoints).step(waypoints[0], velocity) is not None
    rollout = roll_out(yard().follower(NAMES, waypoints), waypoints[0], 0.0, math.inf, velocity)
    trajectory = rollout.trajectory(NAMES)
    assert (trajectory.velocities[0] == velocity).all()
    assert (trajectory.positions[-1] == waypoints[-1]).all()
    assert yard().prover(NAMES).certify(trajectory, starts_moving=True).reason == ""


def test_a_rollout_says_when_no_braking_can_be_proven():
    follower = yard([(1.0, 0.0, 0.2, 4.0)]).follower(NAMES, [[0.8, 0, 0], [0, 0, 0]])
    rollout = roll_out(follower, np.array([0.8, 0, 0]), 0.0, math.inf, np.array([1.0, 0, 0]))
    assert rollout.cannot_stop
    assert "no braking" in rollout.reason


@given(SEEDS, st.sampled_from([2, 3]))
def test_what_is_left_of_a_held_motion_is_the_same_curve(seed, derivatives):
    rng = np.random.default_rng(seed)
    held = FailSafe(np.array([0, 0.3, 0.5, 1.0]), rng.normal(size=(derivatives, 4, 3)))
    cut, times = rng.choice([0.1, 0.3, 0.45, 0.9]), rng.uniform(0, 1, 20)
    left = held.after(cut).trajectory(NAMES)
    assert left.sample(times) == pytest.approx(held.trajectory(NAMES).sample(times + cut), abs=1e-9)
