"""Whole motions with the `paper` profile, judged by geometry worked out without the certifier."""

import dataclasses
import math
import time

import numpy as np
import pytest

from armtd_safety import InputError, PluginError, Profile, hookimpl
from armtd_safety._motion.paper.limit_constraints import limit_constraints
from armtd_safety._motion.paper.parameters import Parameters
from support.planar import JOINTS, clearance, motion_clearance, named, planar_filter

pytest.importorskip("cyipopt", reason="needs coinor-libipopt-dev and the extra [ipopt]")

PAPER = Profile.load("paper")
#: A ball that the hand would graze, and a wall of them that it cannot pass.
GRAZED, WALL = (1.45, 0.0, 0.6), [(x, 0.0, 0.1) for x in (0.3, 0.5, 0.7, 0.9)]
BEYOND = np.array([0.8, 1.1])
FROM, TO = np.array([-1.35, 1.1]), np.array([0.25, 1.1])


def plan(*balls, profile=PAPER, start=FROM, goal=TO, scene=lambda scene: scene, **options):
    safety = planar_filter(*balls, profile=profile, planner="straight_line", allow_stop=True, backend="cpu", **options)
    return safety.with_scene(scene(safety.scene)).plan(named(start), named(goal))


def with_paper(**values):
    return dataclasses.replace(PAPER, paper={**PAPER.paper, **values})


def assert_safe(result, *balls):
    assert result.certificate.certified
    assert not result.trajectory.velocities[-1].any()
    assert motion_clearance(result.trajectory, *balls) > 0


def test_the_profile_holds_the_papers_values():
    values = Parameters.of(PAPER)
    assert values == Parameters()
    assert dataclasses.astuple(values)[:7] == (0.5, 0.5, 0.01, math.pi, math.pi / 3, 1 / 3, math.pi / 24)


def test_it_steers_round_an_obstacle_and_ends_on_the_goal():
    assert not planar_filter(GRAZED).prover(JOINTS).is_free_between(FROM, TO)
    result = plan(GRAZED)
    assert result.outcome == "planned"
    assert_safe(result, GRAZED)
    assert result.trajectory.positions[-1] == pytest.approx(TO, abs=1e-9)
    own = [step for _, step in result.steps if np.linalg.norm(step.position - TO) > 0.6]
    assert len(own) > 5
    for step in own:
        assert (step.plan_time, step.brake_time) == (0.5, 0.5)
        assert (np.abs(step.acceleration) <= np.maximum(math.pi / 24, np.abs(step.velocity) / 3) + 1e-12).all()
    assert np.array_equal(plan(GRAZED).trajectory.positions, result.trajectory.positions)


def test_braking_keeps_to_the_papers_acceleration_limit():
    result = plan(profile=with_paper(lookahead=5.0, time_step=0.1), start=np.zeros(2), goal=np.array([3.1, 0.0]))
    fastest = max(abs(step.next_velocity[0]) for _, step in result.steps if abs(step.position[0]) < 2.5)
    assert math.pi / 6 - 1e-3 < fastest <= math.pi / 6


@pytest.mark.parametrize("start", [0.0, 2.5])
def test_it_starts_and_ends_at_a_joint_limit(start):
    result = plan(profile=with_paper(time_step=0.1), start=np.array([0.0, start]), goal=np.array([0.0, -2.5]))
    assert result.outcome == "planned"
    assert np.abs(result.trajectory.sample(np.linspace(0, result.trajectory.duration, 2000))[:, 1]).max() <= 2.5 + 1e-9


def test_before_a_wall_it_stops():
    result = plan(*WALL, goal=BEYOND, profile=with_paper(time_step=0.05, obstacle_boxes=4))
    assert result.outcome == "stopped"
    assert_safe(result, *WALL)


@pytest.mark.parametrize(("angle", "outcome"), [(-0.8, "planned"), (0.8, "stopped")])
def test_from_within_the_box_round_a_ball_it_can_leave_but_not_go_through(angle, outcome):
    ball, profile = (1.1, 0.15, 0.15), with_paper(obstacle_boxes=1, time_step=0.05)
    result = plan(ball, profile=profile, start=np.array([0.005, 0.0]), goal=np.array([angle, 0.0]))
    assert result.outcome == outcome
    assert_safe(result, ball)


def test_a_step_that_cannot_avoid_an_obstacle_names_it():
    follower = planar_filter(*WALL, profile=PAPER, backend="cpu").follower(JOINTS, [[-0.7, 0.0], [0.7, 0.0]])
    assert follower.step([-0.7, 0.0], [0.5, 0.0]) is None
    assert "the paper's boxes round 'upper' and 'ball0'" in follower.reason


def test_it_waits_for_a_moving_obstacle_to_pass():
    # The ball starts on the arm's way and leaves it slowly, after the arm would have got there.
    pose = {"position": [0.8, 0, 0], "orientation": [0, 0, 0, 1]}
    ball = {"id": "ball", "primitives": [{"type": "sphere", "dimensions": [0.1]}], "primitive_poses": [pose]}
    moving = {"version": 1, "obstacles": [{"object": ball, "observed": 0.0, "velocity": [0.02, 0.0, 0.0]}]}
    result = plan(profile=with_paper(time_step=0.1), scene=lambda scene: scene.with_moving(moving))
    assert result.outcome == "planned"
    times = np.linspace(0, result.trajectory.duration, 500)
    assert min(clearance(result.trajectory.sample([t]), (0.8 + 0.02 * t, 0.0, 0.1)) for t in times) > 0


def test_it_keeps_the_clearance_that_is_asked_for():
    result = plan(GRAZED, clearance=0.02, profile=with_paper(time_step=0.05))
    assert result.outcome == "planned"
    assert motion_clearance(result.trajectory, GRAZED) > 0.02


def test_with_a_deadline_that_no_solve_meets_the_arm_stays_and_says_why():
    result = plan(GRAZED, profile=dataclasses.replace(PAPER, step_deadline=1e-6))
    assert not result
    assert "deadline" in result.reason
    assert result.trajectory is None or not np.ptp(result.trajectory.positions, axis=0).any()


def test_when_solves_start_to_miss_the_deadline_the_moving_arm_brakes(monkeypatch):
    lost, real = [0.0], time.monotonic

    def slow_once_moving(step, *limits):
        if np.abs(step.velocity).max() > 0.15 or lost[0]:
            lost[0] += 1000.0
        return limit_constraints(step, *limits)

    monkeypatch.setattr("armtd_safety._motion.paper.method.limit_constraints", slow_once_moving)
    monkeypatch.setattr(time, "monotonic", lambda: real() + lost[0])
    result = plan(GRAZED, profile=dataclasses.replace(with_paper(time_step=0.1), step_deadline=500.0))
    assert (result.outcome, len(result.steps)) == ("stopped", 3)
    assert "deadline" in result.reason
    assert_safe(result, GRAZED)
    assert result.trajectory.positions[-1] == pytest.approx(result.steps[-1][1].rest)


def test_a_solvers_word_is_not_taken():
    class Reckless:
        @hookimpl
        def armtd_solvers(self):
            return {"reckless": lambda program: program.upper * [1, 0]}

    profile = dataclasses.replace(with_paper(time_step=0.05, obstacle_boxes=4), solver="reckless")
    result = plan(*WALL, goal=BEYOND, profile=profile, plugins=[Reckless()])
    assert result.outcome == "stopped"
    assert_safe(result, *WALL)


@pytest.mark.parametrize("profile", [Profile(solver="ipopt"), dataclasses.replace(PAPER, solver="daqp")])
def test_either_method_takes_either_solver(profile):
    result = plan(GRAZED, profile=profile)
    assert result.outcome == "planned"
    assert_safe(result, GRAZED)


def test_without_cyipopt_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("armtd_plugins.ipopt.find_spec", lambda name: None)
    with pytest.raises(PluginError, match=r"coinor-libipopt-dev.*pip install 'armtd-safety\[ipopt\]'"):
        plan()


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"timestep": 0.1}, "no setting paper.timestep; choose from brake_time, time_step"),
        ({"brake_time": 0}, "paper.brake_time is 0"),
        ({"time_step": 1e-6}, "give at least 0.0005"),
        ({"generators": 2.5}, "a whole number up to 256"),
    ],
)
def test_a_bad_parameter_is_named(values, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(profile=with_paper(**values))
