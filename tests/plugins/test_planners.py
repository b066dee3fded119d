from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ompl import base, geometric, util

from armtd_plugins import _chomp
from armtd_plugins._space import Space
from armtd_plugins.planners import OMPL_PLANNERS
from armtd_safety import Outcome, Request, Robot, SafetyFilter, Scene
from armtd_safety._plugins.guard import ask_planner
from armtd_safety._plugins.registry import Registry
from armtd_safety.extend import Query
from support.planar import (
    GOAL,
    LINK,
    POST,
    START,
    THICKNESS,
    along,
    clearance,
    joints_of,
    motion_clearance,
    named,
    planar_filter,
    planar_query,
)

ROOT = Path(__file__).parents[2]
PROVEN = ["auto", *(f"ompl:{name}" for name in OMPL_PLANNERS)]
#: It blocks the upper arm at angle 0, however the elbow is bent.
STUMP = (0.3, 0.0, 0.05)


def ask(name, query):
    return ask_planner(Registry(), name, query)


def test_every_planner_of_the_wheel_is_offered():
    classes = {name: thing for name, thing in vars(geometric).items() if isinstance(thing, type)}
    assert {name for name, thing in classes.items() if issubclass(thing, base.Planner)} == set(OMPL_PLANNERS)


@pytest.mark.parametrize("name", PROVEN)
def test_it_gets_round_a_post_with_clearance_and_the_same_way_each_time(name):
    query = planar_query(POST, seed=3)
    path, complaint = ask(name, query)
    assert complaint == ""
    assert path[[0, -1]].tolist() == [START.tolist(), GOAL.tolist()]
    assert clearance(along(path), POST) > 0.01
    ask(name, replace(query, seed=4))
    assert np.array_equal(ask(name, query)[0], path)


def test_the_seed_matters_and_ompl_s_log_level_is_left_alone():
    util.setLogLevel(util.LOG_WARN)
    first, second = (ask("ompl:RRTConnect", planar_query(POST, seed=seed))[0] for seed in (0, 1))
    assert not np.array_equal(first, second)
    assert util.getLogLevel() == util.LOG_WARN


@pytest.mark.parametrize("name", ["auto", "ompl:RRTConnect", "ompl:PRM"])
def test_a_continuous_joint_goes_the_long_way_when_the_short_is_shut(name):
    path, complaint = ask(name, planar_query(STUMP))
    assert complaint == ""
    assert path[-1] == pytest.approx(GOAL - [2 * np.pi, 0.0])
    assert clearance(along(path), STUMP) > 0


@pytest.mark.parametrize("name", PROVEN)
def test_it_gives_up_when_there_is_no_way(name):
    path, complaint = ask(name, planar_query(STUMP, (-0.3, 0.0, 0.05), seconds=0.05))
    assert path is None
    assert f"planner {name!r} found no path" in complaint


@pytest.mark.parametrize("name", ["auto", "ompl:RRTConnect"])
def test_a_start_past_its_limit_by_sensor_noise_will_do(name):
    assert ask(name, planar_query(POST, start=[-0.8, -2.500005], goal=[0.3, 0.0]))[1] == ""


def test_auto_backs_out_of_a_slot_with_half_a_millimetre_to_spare():
    # The forearm lies in a channel of balls, and can only leave along its own length.
    bent = np.array([1.0, -2.0])
    (elbow,), (hand,) = joints_of(bent[None])
    ahead = (hand - elbow) / LINK
    across = np.array([-ahead[1], ahead[0]])
    slot = [(*(hand - 0.03 * ahead + side * (THICKNESS + 0.0505) * across), 0.05) for side in (-1, 1)]
    assert clearance(bent[None], *slot) == pytest.approx(0.0005)
    path, complaint = ask("auto", planar_query(*slot, start=[2.0, 0.0], goal=bent))
    assert complaint == ""
    assert clearance(along(path), *slot) > 0


def test_auto_takes_a_free_line_as_it_is_but_bends_one_that_grazes():
    assert ask("auto", planar_query((1.2, 0.0, 0.1)))[0].tolist() == [START.tolist(), GOAL.tolist()]
    post, ends = (1.1, 0.0, 0.0985), {"start": [-1.0, 0.4], "goal": [0.6, 0.4]}
    assert 0 < clearance(along(np.array(list(ends.values()))), post) < 0.002
    assert clearance(along(ask("auto", planar_query(post, **ends))[0]), post) > 0.01


def test_shortening_takes_the_wandering_out_of_a_path():
    wandering = np.array([START, [-2.0, 1.0], [-1.5, 2.4], [2.0, 2.4], [2.5, -1.0], GOAL])
    path = Space(planar_query(POST)).search.shorten(wandering)
    assert clearance(along(path), POST) > 0.01
    # The hand clears the post once the elbow is bent by 1.5 rad, and the shoulder need not turn back far.
    assert np.abs(path[:, 1]).max() < 2.0
    assert np.abs(np.diff(path[:, 0])).sum() < 0.4 * np.abs(np.diff(wandering[:, 0])).sum()


def test_auto_keeps_a_cup_upright_round_a_shelf():
    request = Request.load(ROOT / "examples/cup_request.yaml")
    safety = SafetyFilter(Robot.load("fetch"), Scene.load(ROOT / "configs/demo/scene.yaml"))
    names = safety.robot.groups["arm"]
    start, goal = np.array([[pan, -0.3, 0.0, 0.5, 0.0, -0.2, 0.0] for pan in (-1.0, 1.0)])
    query = Query(safety.prover(names, request), safety.scene, start, goal, 120.0)
    assert not query.is_free_between(start, goal)
    path, complaint = ask("auto", query)
    assert complaint == ""
    upward = safety.robot.link_poses(dict(zip(names, along(path).T, strict=True)))["gripper_link"][:, 2, 2]
    assert np.arccos(min(upward.min(), 1.0)) < np.hypot(0.05, 0.05)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.floats(-np.pi, np.pi), st.floats(0.02, 0.12)), min_size=1, max_size=5))
def test_auto_gets_past_any_ring_of_posts_that_the_folded_arm_clears(posts):
    balls = [(0.9 * np.cos(angle), 0.9 * np.sin(angle), radius) for angle, radius in posts]
    folded = np.array([START, [START[0], 2.4], [GOAL[0], 2.4], GOAL])
    assume(clearance(along(folded), *balls) > 0.001)
    path, complaint = ask("auto", planar_query(*balls))
    assert complaint == ""
    assert clearance(along(path), *balls) > 0


def test_chomp_s_gradient_is_that_of_its_objective():
    query = planar_query((1.0, 0.1, 0.01))
    share = np.linspace(0, 1, 400)[:, None]
    path = START + share * (GOAL - START) + np.sin(np.pi * share) * [0.0, 0.75]
    change = 1e-5 * np.sin(2 * np.pi * share) * [1.0, 0.0] + 1e-5 * np.sin(np.pi * share) * [0.0, 1.0]
    cost, gradient, collides = _chomp.objective(query, path)
    assert not collides
    assert cost > _chomp.objective(planar_query(), path)[0]
    ahead, behind = (_chomp.objective(query, path + sign * change)[0] for sign in (1, -1))
    assert (gradient * change[1:-1]).sum() == pytest.approx((ahead - behind) / 2, rel=0.02)


def test_chomp_bends_the_line_off_a_post():
    post, ends = (1.0, 0.0, 0.05), {"start": [-1.0, 0.4], "goal": [0.6, 0.4]}
    assert clearance(along(np.array(list(ends.values()))), post) < 0
    path, complaint = ask("chomp", planar_query(post, **ends))
    assert complaint == ""
    assert clearance(along(path), post) > 0


def test_chomp_s_collision_is_named_and_does_not_leave_the_filter():
    result = planar_filter(STUMP).plan(named(START), named(GOAL), planner="chomp", allow_stop=True)
    assert "planner 'chomp' returned a path that is not free" in result.reason
    assert result.outcome is Outcome.STOPPED
    assert motion_clearance(result.trajectory, STUMP) > 0


def test_end_effector_rrt_star_steers_the_hand_round_a_post():
    post, ends = (0.62, 0.0, 0.08), {"start": [-1.5, 1.4], "goal": [0.1, 1.4]}
    path, _ = ask("end_effector_rrt_star", planar_query(post, **ends))
    assert np.linalg.norm(joints_of(path)[1] - post[:2], axis=1).min() > post[2] + 0.05
    assert np.array_equal(path, ask("end_effector_rrt_star", planar_query(post, **ends))[0])
