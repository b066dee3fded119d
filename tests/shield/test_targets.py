"""Single targets, on the gantry: speeds up to 1, accelerations up to 2 and jerks up to 10."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import InputError, Profile, SafetyFilter, Trajectory
from armtd_safety._shield import pursuit
from support.gantry import NAMES, RADIUS
from support.streams import PERIOD, Run
from support.yard import PROBE, WALL, yard

#: The probe's centre touches the wall here.
FACE = 0.95 - RADIUS
TIMES = np.arange(1, 151)[:, None] * PERIOD


@pytest.mark.parametrize("load", [0.3, 0.95])
def test_a_stream_within_the_limits_passes_as_it_is(load):
    run, targets = Run(), [0.5, -0.2, 0.1] * (1 - np.cos(2 * TIMES)) * load
    assert np.abs(run.send(targets) - targets).max() < (1e-12 if load < 0.5 else 1e-3)
    assert not any(command.reason for command in run.commands[10:])
    run.assert_safe()


@pytest.mark.parametrize(("check_jerk", "steps"), [(False, 85), (True, 170)])
def test_a_far_target_is_reached_along_a_straight_line_with_no_overshoot(check_jerk, steps):
    run = Run(check_jerk=check_jerk)
    sent = run.send([[1.0, 0.5, 0]] * steps)  # 1.5 s is the least that the limits allow
    assert sent[-1] == pytest.approx([1, 0.5, 0], abs=1e-6)
    assert sent[:, 0].max() < 1.001
    assert np.abs(sent[:, 1] - sent[:, 0] / 2).max() < 1e-3
    assert "limit" in run.commands[0].reason
    run.assert_safe()


def test_a_glitch_is_followed_for_one_period_only():
    run = Run()
    assert np.abs(run.send([[0, 0, 0], [4, 4, 2], *[[0, 0, 0]] * 10])).max() <= 2 * PERIOD**2 * 1.01
    assert not run.commands[-1].position.any()


@pytest.mark.parametrize("wild", [np.nan, np.inf, 1e300, 50.0])
def test_a_wild_target_gives_a_safe_command_and_a_reason(wild):
    run = Run(WALL)
    run.send([[0.5, 0, 0]] * 10 + [[wild, 0, 0]] * 80)
    assert all(command.reason for command in run.commands)
    assert run.speeds[-1] < 1e-3
    run.assert_safe()


@pytest.mark.parametrize("check_jerk", [False, True])
def test_it_slides_along_a_wall_and_leaves_at_once(check_jerk):
    run = Run(WALL, start=(0.6, 0, 0), check_jerk=check_jerk)
    sent = run.send([[1.2, 1.0, 0]] * 200)
    assert FACE - 0.004 < sent[-1, 0] < FACE
    assert sent[-1, 1] == pytest.approx(1.0, abs=1e-3)
    assert run.commands[-1].reason == '"box0" is in the way of probe'
    assert run.send([[0, 1.0, 0]] * 20)[-1, 0] < FACE - (0.08 if check_jerk else 0.15)
    run.assert_safe()


def test_without_sliding_it_stops_where_its_line_meets_the_wall():
    run = Run(WALL, start=(0.6, 0, 0), slide=False)
    sent = run.send([[1.2, 0.6, 0]] * 80)
    assert sent[-1] == pytest.approx([FACE, FACE - 0.6, 0], abs=0.004)
    assert run.speeds[-1] == 0
    run.assert_safe()


def test_a_free_target_beside_a_wall_or_on_a_limit_is_met():
    assert Run(WALL, (0.8, 0, 0)).send([[FACE - 5e-4, 0, 0]] * 60)[-1] == pytest.approx([FACE - 5e-4, 0, 0], abs=1e-9)
    run = Run(start=(4.8, 0, 0))
    assert run.send([[7, 0.5, 0]] * 70)[-1] == pytest.approx([5, 0.5, 0], abs=1e-9)
    assert run.commands[-1].reason == "the target is past the joint limits"


def test_clearance_and_tracking_error_are_kept():
    run = Run(WALL, start=(0.6, 0, 0), clearance=0.05, tracking_error={"x": 0.02, "y": 0, "spin": 0})
    assert run.send([[2, 0.3, 0]] * 70)[-1, 0] > FACE - 0.075
    run.assert_safe(gap=0.07)


def test_a_tool_speed_is_kept_and_used():
    run = Run(profile=Profile(tool_speed={"probe": 0.25}))
    run.send([[3, 3, 0]] * 40)
    assert np.linalg.norm(run.whole(np.linspace(0, 0.8, 500), 1), axis=1).max() <= 0.25
    assert run.speeds[20:].min() > 0.24


def test_a_stream_that_wraps_keeps_a_continuous_joint_turning():
    angles = 3.0 + 0.25 * TIMES**2 / (1 + TIMES / 3)
    run = Run(start=(0, 0, 3.0))
    sent = run.send(np.hstack([0 * angles, 0 * angles, (angles + np.pi) % (2 * np.pi) - np.pi]))
    assert sent[:, 2:] == pytest.approx(angles, abs=1e-9)


def test_with_recover_it_comes_out_of_a_margin_and_never_goes_deeper_or_back():
    start = (FACE - 0.02, 0, 0)
    with pytest.raises(InputError, match=r"cannot start there.*box0"):
        Run(WALL, start, clearance=0.05)
    run = Run(WALL, start, profile=Profile(clearance=0.05, recover=True))
    for _ in range(30):
        run.shield.set_scene(yard(WALL).scene)
        assert run.send([[2, 0, 0]])[0, 0] < start[0] + 2e-4
    assert run.send([[0.8, 0, 0]] * 40)[-1, 0] == pytest.approx(0.8)
    assert run.send([[2, 0, 0]] * 40)[:, 0].max() < FACE - 0.05
    assert all(command.proven for command in run.commands)


def test_a_new_obstacle_counts_from_the_next_step():
    run = Run()
    run.send([[3, 0, 0]] * 30)
    run.shield.set_scene(yard(WALL).scene)
    run.boxes = WALL
    assert run.send([[3, 0, 0]] * 70)[-1, 0] > FACE - 0.004
    run.assert_safe()


def test_an_obstacle_within_the_braking_loses_the_guarantee_until_it_goes():
    run = Run()
    x = run.send([[3, 0, 0]] * 30)[-1, 0]
    run.shield.set_scene(yard([(x + 0.15, 0, 0.2, 4.0)]).scene)
    run.send([[3, 0, 0]] * 30)
    lost = run.commands[30:]
    assert all(command.reason.startswith("guarantee lost: ") and not command.proven for command in lost)
    assert lost[-1].position[0] == pytest.approx(x + 0.25, abs=0.02)
    run.shield.set_scene(yard().scene)
    assert run.shield.step(None).proven


@pytest.mark.parametrize("start_time", [100.0])
def test_it_waits_for_a_crossing_obstacle_by_its_own_clock(start_time):
    shape = {"primitives": [{"type": "box", "dimensions": [0.4, 1, 1]}], "primitive_poses": [{"position": [1, -1, 0]}]}
    cart = {"object": {"id": "cart", **shape}, "observed": start_time, "velocity": [0, 0.5, 0]}
    safety = SafetyFilter(PROBE, yard().scene.with_moving({"version": 1, "obstacles": [cart]}))
    shield = safety.shield(NAMES, [0, 0, 0], slide=False, start_time=start_time)
    x = np.array([shield.step([2, 0, 0]).position[0] for _ in range(250)])
    assert x[:149].max() < 0.79  # the cart is across the way from 1 s to 3 s
    assert x[-1] == pytest.approx(2, abs=0.01)


def test_a_new_scene_cannot_place_an_obstacle_by_joints_that_it_does_not_give():
    shield, scene = Run().shield, yard().scene.with_box("post", [0.1, 0.1, 1], position=[0.5, 0, 0], frame="probe")
    with pytest.raises(InputError, match="with_positions"):
        shield.set_scene(scene)


def test_past_its_deadline_a_step_keeps_the_braking():
    command = Run(profile=Profile(step_deadline=0.0)).shield.step([1, 0, 0])
    assert not command.position.any()
    assert "deadline" in command.reason


def test_it_goes_on_from_a_motion_that_it_is_told_of():
    shield = Run().shield
    shield.resume(Trajectory(NAMES, [[1, 0, 0], [1.1, 0, 0]], [0, 0.4], [[0.5, 0, 0], [0, 0, 0]]), 7.0)
    assert shield.step(None).velocity[0] == pytest.approx(0.475)
    assert shield.time == pytest.approx(7.02)
    shield.resume(Trajectory(NAMES, [[1, 0, 0], [9, 0, 0]], [0, 40], np.zeros((2, 3))), 0.0)
    assert shield.step(None).trajectory.positions[:, 0].max() < 5
    with pytest.raises(InputError, match="whole periods"):
        shield.resume(Trajectory(NAMES, [[1, 0, 0]] * 2, [0, 0.03], np.zeros((2, 3))), 0.0)


def test_a_step_that_is_wrong_is_never_sent(monkeypatch):
    right = pursuit.Stepper._motion

    def wrong(self, *rows):
        motion = right(self, *rows)
        motion.states[0, -1, 0] += 1e-3
        return motion

    monkeypatch.setattr(pursuit.Stepper, "_motion", wrong)
    run = Run(WALL, (FACE - 5e-4, 0, 0))
    run.send([[2, 0.1, 0]] * 10)
    run.assert_safe()


@pytest.mark.parametrize(
    "call",
    [
        lambda: Run().shield.step([0, 0]),
        lambda: Run().shield.step([[0, 0, 0, 0]] * 3),
        lambda: Run().shield.step("up"),
        lambda: Run(start=(0, 0)),
        lambda: Run(start=(0, np.nan, 0)),
        lambda: Run(period=0),
        lambda: Run(period=np.nan),
        lambda: Run(slide="no"),
        lambda: Run().shield.set_scene("scene.yaml"),
        lambda: yard().shield(NAMES, [0, 0, 0], start_time=np.nan),
        lambda: Run(robot=replace(PROBE, joints={**PROBE.joints, "x": replace(PROBE.joints["x"], acceleration=None)})),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans(), st.sampled_from([0.002, 0.02, 1 / 30, 0.25]))
def test_whatever_comes_every_command_and_its_braking_is_safe(seed, check_jerk, slide, period):
    rng = np.random.default_rng(seed)
    turns = rng.uniform(0, 2 * np.pi, 12)
    boxes = [(0.2 * np.cos(turn), 0.2 * np.sin(turn), *rng.uniform(0.001, 0.2, 2)) for turn in turns]
    run = Run(boxes, slide=slide, period=period, check_jerk=check_jerk)
    for _ in range(6):
        rows = np.cumsum(rng.normal(rng.normal(0, 0.02, 3), rng.choice([0, 0.01]), (rng.integers(1, 30), 3)), axis=0)
        rows[rng.random(len(rows)) < 0.05] = rng.choice([np.nan, 50])
        run.send([[rows, *[None] * 14], [*rows], [rng.normal(size=3)] * 15][rng.integers(3)])
    run.assert_safe()
