"""Chunks, on the gantry: speeds up to 1, accelerations up to 2 and jerks up to 10."""

import numpy as np
import pytest

from armtd_safety import Profile
from support.streams import PERIOD, Run, in_chunks, off_path
from support.yard import yard


def arc(seconds, radius=0.3, turn=np.pi):
    """From rest at the origin to rest, round part of a circle."""
    angles = turn * (1 - np.cos(np.linspace(0, np.pi, round(seconds / PERIOD) + 1))) / 2
    return radius * np.stack([np.sin(angles), 1 - np.cos(angles), 0 * angles], axis=1)


def line(end, rows):
    return np.linspace([0, 0, 0], end, rows + 1)


@pytest.mark.parametrize(("length", "every"), [(200, 200), (50, 10), (16, 16), (2, 1), (1, 1)])
def test_chunks_within_the_limits_pass_as_they_are(length, every):
    run, rows = Run(), arc(2.5)[1:]
    assert np.abs(run.send(in_chunks(rows, length, every)) - rows).max() < 1e-9
    assert not any(command.reason for command in run.commands)
    assert run.send([None] * 5)[-1] == pytest.approx(rows[-1], abs=1e-9)
    assert run.speeds[-1] == 0
    run.assert_safe()


@pytest.mark.parametrize("every", [100, 10])
def test_a_path_that_is_too_fast_is_slowed_and_kept_to_with_no_stop(every):
    run, path = Run(), arc(0.8)
    sent = run.send(in_chunks(path[1:], 100 if every == 100 else 15, every) + [None] * 90)
    assert off_path(sent, path) < 1e-3
    assert sent[-1] == pytest.approx(path[-1], abs=1e-9)
    assert run.speeds[(sent[:, 1] > 0.02) & (sent[:, 1] < 0.58)].min() > 0.15
    assert "behind" in run.commands[30].reason
    run.assert_safe()


def test_a_corner_is_not_cut():
    path = np.vstack([line([0.3, 0, 0], 20), line([0, 0.3, 0], 20)[1:] + np.array([0.3, 0, 0])])
    run = Run()
    sent = run.send([path[1:], *[None] * 130])
    assert off_path(sent, path) < 2e-3
    assert sent[-1] == pytest.approx(path[-1], abs=1e-9)
    run.assert_safe()


def test_it_brakes_along_a_bend_where_straight_braking_would_hit():
    boxes = [(0.3 + 0.015 + 0.5, 0.3, 1.0, 2.0)]
    run, rows = Run(boxes), arc(2.5)[1:]
    assert np.abs(run.send(in_chunks(rows, 100, 25)) - rows).max() < 1e-9
    run.assert_safe()


@pytest.mark.parametrize("check_jerk", [False, True])
def test_it_waits_on_a_blocked_path_and_goes_on_when_that_clears(check_jerk):
    boxes, path = [(0.3, 0.4, 0.2, 0.05)], arc(2.5)
    run = Run(boxes, check_jerk=check_jerk)
    sent = run.send([path[1:], *[None] * 130])
    assert 0.35 < sent[-1, 1] < 0.365
    assert run.speeds[-1] < 1e-3
    assert "box0" in run.commands[-1].reason
    run.assert_safe()
    run.shield.set_scene(yard().scene)
    sent = np.vstack([sent, run.send([None] * 170)])
    assert off_path(sent, path) < (0.01 if check_jerk else 1e-3)
    assert sent[-1] == pytest.approx(path[-1], abs=1e-6)


def test_a_blocked_chunk_does_not_hold_up_a_stream_that_comes_back():
    out_and_back = np.stack([0.25 * (1 - np.cos(np.linspace(0, 2 * np.pi, 151))), *np.zeros((2, 151))], axis=1)
    run = Run([(0.3, 0, 0.05, 1.0)])
    assert run.send(in_chunks(out_and_back[1:], 20, 10) + [None] * 70)[-1] == pytest.approx([0, 0, 0], abs=1e-6)
    run.assert_safe()


@pytest.mark.parametrize("offset", [0.0, 0.02])
def test_a_policy_that_plans_from_where_the_arm_is_gets_on_without_stopping(offset):
    run, rng, position = Run(), np.random.default_rng(0), np.zeros(3)
    for _ in range(8):
        rows = position + line([0.5, 0.1, 0], 50)[1:] + rng.normal(0, offset, 3)
        position = run.send([rows, *[None] * 19])[-1]
    assert run.speeds[40:].min() > 0.15
    assert position[0] > 1.2
    run.assert_safe()


def test_a_glitch_in_a_chunk_is_passed_by_and_broken_rows_end_it():
    run, rows = Run(), arc(2.5)[1:]
    wild = rows.copy()
    wild[30], wild[60], wild[100:] = 50.0, np.nan, np.nan
    sent = run.send([wild, *[None] * 160])
    assert np.abs(sent[:75] - rows[:75]).max() < 0.01
    assert "row 30" in run.commands[0].reason
    assert "row 100" in run.commands[0].reason
    assert sent[-1] == pytest.approx(rows[99], abs=1e-9)


def test_a_chunk_that_starts_elsewhere_is_run_from_its_start():
    run, path = Run(start=(-0.3, 0.2, 0)), arc(2.5)
    sent = run.send([path, *[None] * 210])
    assert off_path(sent, np.vstack([run.start, path])) < 3e-3
    assert sent[-1] == pytest.approx(path[-1], abs=1e-9)


def test_a_tool_speed_slows_a_chunk_on_its_path():
    run, path = Run(profile=Profile(tool_speed={"probe": 0.4})), arc(2.0)
    sent = run.send([path[1:], *[None] * 160])
    assert 0.38 < run.speeds.max() <= 0.4
    assert off_path(sent, path) < 1e-3
    assert sent[-1] == pytest.approx(path[-1], abs=1e-9)
