"""Speed scaling, lag, noise, jerk and several goals at once, on a virtual clock, where every time is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_adapters.ros._execution import proof
from armtd_adapters.ros._execution.controller_parameters import ControllerParameters
from armtd_adapters.ros._execution.motion import Knot, StampedMotion
from armtd_adapters.ros._execution.proof import Timed, side_by_side
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._execution.trajectory_clock import TrajectoryClock
from armtd_adapters.ros._results import Code
from armtd_safety import Trajectory
from support.ros_judge import Crate, Judge
from support.ros_real_arm import CELL, SHORT, TORSO, UR, check_both, check_scaled, ready, torso_move
from support.ros_scenarios import ARM, PAN_SPEED, RIGHT, crossing_box, plan, reached, stopped_short
from support.ros_virtual import VirtualRig


def rig_with(simulator=None, **parameters):
    rig = VirtualRig("ros2_control", simulator=simulator, **parameters)
    rig.reset(RIGHT)
    return rig


def largest_jump(rig):
    return np.abs(np.diff(rig.record().commands[:, 0], 2)).max()


@pytest.mark.parametrize("factor", [pytest.param(0.1, marks=pytest.mark.slow), 0.5, 0.97])
def test_at_a_steady_factor_the_plan_takes_its_time_and_a_renewal_shifts_it_by_under_a_cycle(factor):
    rig, end = rig_with({"speed_factor": factor}, patience=1.0), RIGHT + (SHORT - RIGHT) / 3
    goal = plan(RIGHT, end, load=0.7)
    (result,) = rig.run(goal)
    reached(rig, result, end)
    moving = np.flatnonzero(np.diff(check_scaled(rig, end).commands[:, 0]))
    assert np.ptp(moving) * 0.005 == pytest.approx(Trajectory.from_message(goal["trajectory"]).duration / factor, 0.03)
    assert largest_jump(rig) <= (1 - factor) * 0.005 * PAN_SPEED
    assert largest_jump(rig) <= rig.gate.status.largest_shift * PAN_SPEED + 1e-4


def test_stamped_as_at_full_speed_the_renewals_would_jump(monkeypatch):
    monkeypatch.setattr(TrajectoryClock, "stamper", lambda self, start: lambda sent: start)
    rig = rig_with({"speed_factor": 0.5})
    rig.run(plan(RIGHT, SHORT))
    assert largest_jump(rig) > 0.02


def test_the_newest_controllers_replacement_rule_would_step_back(monkeypatch):
    monkeypatch.setattr(ControllerParameters, "complaint", lambda *_, **__: "")
    rig = rig_with()
    rig.run(plan(), lambda rig: rig.set_on_controller(allow_trajectory_replacement=True), 0.8)
    assert np.diff(rig.record().commands[:, 0]).min() < -0.01


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_slider_and_the_network_do_the_arm_keeps_to_its_path(seed):
    def meddle(rig):
        rig.latency = rng.uniform(0, 0.02)
        if rng.random() < 0.04:
            rig.set(speed_factor=rng.choice([0.0, 0.2, 0.6, 1.0]))

    rng = np.random.default_rng(seed)
    rig = rig_with({"release": "ur_humble"}, speed_scaling_topic="percent") if seed % 2 else rig_with()
    rig.hooks.append(meddle)
    (result,) = rig.run(plan(RIGHT, SHORT, quintic=seed < 2))
    reached(rig, result, SHORT)
    check_scaled(rig)


@pytest.mark.slow
@pytest.mark.parametrize(("answering", "factors"), [(0.06, []), (0.0, [0.2, 1.0, 0.4])])
def test_doubt_about_a_scaled_clock_is_not_taken_for_a_tracking_error(answering, factors):
    """UR's controller tells only its factor. Here its answers are slow, or the slider is thrown about."""

    def slide(rig):
        for factor in factors:
            rig.set(speed_factor=factor)
            rig.listen(0.4)

    rig = VirtualRig("ros2_control", **UR)
    ready(rig, lag=0.045, speed_factor=0.6)
    rig.answering = answering
    reached(rig, *rig.run(plan(), slide, 0.9))


def test_a_pause_that_outlasts_the_patience_leaves_no_goal_behind():
    rig = rig_with(patience=1.0)
    stopped_short(rig, *rig.run(plan(), lambda rig: rig.set(speed_factor=0.0), 0.9), "the controller is paused")
    assert rig.controller.active is None


@pytest.mark.parametrize("factor", [math.nan, -1.0, math.inf])
def test_a_nonsensical_speed_factor_ends_the_goal(factor):
    rig = rig_with({"release": "humble"}, speed_scaling_topic="percent")
    (result,) = rig.run(plan(), lambda rig: rig.set(speed_factor=factor), 0.3)
    assert result.text.startswith("guarantee lost: the speed factor")
    assert rig.controller.active is None


def test_a_controller_that_scales_in_secret_or_falls_silent_is_refused():
    rig = rig_with({"release": "ur_humble"})
    stopped_short(rig, *rig.run(plan()), "speed_scaling_topic")
    rig = rig_with()
    stopped_short(rig, *rig.run(plan(), lambda rig: rig.set_fault("no_controller_state"), 0.5), "factor on")
    assert Judge().faults(rig.record()) == []


def test_the_gate_brakes_before_the_controllers_own_tolerance_stops_the_arm_dead():
    rig = rig_with({"lag": 0.05}, lag=0.05)
    rig.set_on_controller(**{f"constraints.{ARM[0]}.trajectory": 0.07})
    stopped_short(rig, *rig.run(plan()), "brakes at 0.035", code=Code.PATH_TOLERANCE_VIOLATED)
    assert Judge().faults(rig.record()) == []


def test_lag_excuses_no_error_across_the_path():
    rig = VirtualRig("ros2_control", **UR)
    ready(rig, lag=0.04)
    stopped_short(rig, *rig.run(plan(), lambda rig: rig.set_error(ARM[1], 0.007), 0.9), f"error of {ARM[1]}")


def test_the_proof_leaves_room_for_what_a_moving_obstacle_covers_in_the_lag():
    """A box falls through the gripper's path, and is past it a tenth of a second before a punctual arm would be."""

    def proven(lag):
        rig = rig_with(lag=lag)
        box = Crate("box", (1.0, 0, 0.79 + 2.0), (0.1, 0.1, 0.1), rig.now(), velocity=(0, 0, -2.0))
        rig.publish_moving([{"object": box.message(rig.now()), "velocity": {"z": -2.0}}])
        session = Session(rig.controllers["arm_controller"], tuple(ARM), rig, rig.settings, rig.gate.status)
        prover = proof.MotionProver(session, rig.gate.movers, rig.world, rig, rig.settings)
        prover.refresh()
        still = np.zeros(7)
        knots = [Knot(rig.now() + round(t * 1e9), np.r_[q, still[1:]], still, None) for t, q in ((0.8, 0), (1.6, 0.1))]
        late = [replace(knot, time=knot.time + 5 * 10**8) for knot in knots]
        return [not prover.violations(StampedMotion(tuple(ARM), each, 0)) for each in (knots, late)]

    assert proven(0.0) == [False, True]
    assert proven(0.3) == [False, False]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "arm"), [(1, {"lag": 0.15}), (3, {"speed_factor": 0.6})])
def test_a_late_or_slow_arm_is_never_touched_by_a_crossing_box(seed, arm):
    rig = rig_with(arm, lag=arm.get("lag", 0.0))
    box, observe = crossing_box(seed, rig.now() + round((1 / arm.get("speed_factor", 1) - 1) * 2e9), "velocity")
    rig.hooks.append(lambda rig: rig.now() // 20_000_000 % 3 or observe(rig))
    observe(rig)
    (result,) = rig.run(plan())
    reached(rig, result)
    assert "'box'" in result.text
    record = rig.record()
    assert Judge().collisions(replace(record, times=record.times + round(arm.get("lag", 0) * 1e9)), [box]) == []


@pytest.mark.parametrize("behaviour", ["fetch_ros2", "ros2_control"])
def test_noise_does_not_hide_a_creeping_arm(behaviour):
    rig = VirtualRig(behaviour, simulator={"position_noise": 0.001, "velocity_noise": 0.02}, position_noise=0.001)
    rig.reset(RIGHT)
    rig.controller.submit({"trajectory": Trajectory(ARM, [RIGHT, RIGHT + 0.2], [0, 10]).to_message()}, rig.now())
    rig.idle(0.5)
    stopped_short(rig, *rig.run(plan()), "not at rest")


def test_noise_that_could_hide_a_breach_of_the_bound_is_refused():
    rig = rig_with(position_noise=0.003, tracking_error=0.01)
    stopped_short(rig, *rig.run(plan()), "give at least 0.012")


@pytest.mark.slow
@pytest.mark.parametrize(("jerk", "strike"), [(8.0, "cancel"), (8.0, "stall"), (300.0, "kill"), (300.0, "stall")])
def test_with_check_jerk_even_the_braking_keeps_the_jerk_limits(tmp_path, jerk, strike):
    limits = {name: {"has_jerk_limits": True, "max_jerk": jerk} for name in ARM}
    (tmp_path / "jerk.yaml").write_text(yaml.safe_dump({"joint_limits": limits}))
    rig = rig_with(check_jerk=True, joint_limits=(str(tmp_path / "jerk.yaml"),))
    actions = {"cancel": VirtualRig.cancel, "kill": VirtualRig.kill, "stall": lambda rig: rig.stall(2.0)}
    results = rig.run(plan(), actions[strike], 0.7)
    if strike == "stall":
        reached(rig, *results)
    else:
        assert rig.record().commands[-1, 0] < 0.7
    assert Judge().faults(rig.record()) == []
    assert np.abs(rig.record().rates(3)).max() <= jerk * 1.001


def random_curve(rng, name, quintic):
    count = rng.integers(2, 6)
    times = np.cumsum(np.r_[0, rng.choice([0.002, 0.05, 0.3], count - 1)])
    accelerations = rng.uniform(-3, 3, (count, 1))
    spans = np.diff(times)[:, None]
    velocities = np.vstack([[0], np.cumsum(accelerations[:-1] * spans, axis=0)])
    velocities -= velocities[-1] * (times / times[-1])[:, None]
    positions = np.vstack([[0], np.cumsum((velocities[1:] + velocities[:-1]) / 2 * spans, axis=0)])
    return Trajectory([name], positions, times, velocities, accelerations if quintic else None)


@settings(max_examples=60)
@given(
    st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([0, 1, 4000, -15_000, 50_000_000, -(10**8)])
)
def test_curves_side_by_side_are_the_same_curves(seed, first, second, offset):
    rng = np.random.default_rng(seed)
    parts = [Timed(0, random_curve(rng, "a", first)), Timed(offset, random_curve(rng, "b", second))]
    together = side_by_side(parts).curve
    times = np.linspace(0, max(part.start / 1e9 + part.curve.duration for part in parts), 500)
    for column, part in enumerate(parts):
        assert together.sample(times)[:, [column]] == pytest.approx(
            part.curve.sample(times - part.start / 1e9), abs=1e-8
        )
        assert np.abs(part.curve.sample(times, 1)).max() <= proof._speeds(part.curve)[0] * (1 + 1e-9)


@pytest.mark.slow
def test_unless_two_goals_were_proven_together_they_would_collide(monkeypatch):
    monkeypatch.setattr(proof.MotionProver, "violations", lambda self, motion: [])
    monkeypatch.setattr(proof.MotionProver, "route_violations", lambda self, motion: [])
    rig, beam = VirtualRig("ros2_control", **CELL), Crate("beam", (0.8, 0, 1.02), (0.3, 1.0, 0.1))
    ready(rig, crates=[beam], others={TORSO: 0.0})
    rig.run(plan(load=0.6), lambda rig: rig.submit(torso_move(0.0, 0.2, 3.2)), 0.05)
    with pytest.raises(AssertionError, match="hits beam"):
        check_both(rig, [beam])


@pytest.mark.slow
@pytest.mark.parametrize("arm", [{}, {"speed_factor": 0.6, "lag": 0.03}])
def test_one_goal_is_cancelled_and_the_other_goes_on(arm):
    def strike(rig):
        rig.submit(torso_move(0.0, 0.2, 4.0))
        rig.listen(1.0)
        rig.cancel()

    rig = VirtualRig("ros2_control", **CELL, lag=arm.get("lag", 0.0))
    ready(rig, others={TORSO: 0.0}, **arm)
    moved, cancelled = rig.run(plan(), strike, 0.1)
    reached(rig, moved)
    assert moved.text.count("braked") == 0
    assert cancelled.text == "cancelled"
    assert 0.005 < rig.record("torso_controller").commands[-1, 0] < 0.1
