import copy
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from armtd_safety import InputError, PluginError, Profile, Request, Trajectory, hookimpl
from armtd_safety._motion import routing
from support.gantry import NAMES, glide
from support.yard import CUP, POST, PROBE, WALL, assert_safe, place, yard

ACROSS = glide((0, 0), (2, 0))


def test_a_proven_trajectory_comes_back_unchanged():
    result = yard().filter(ACROSS)
    assert result.outcome == "certified"
    assert result.trajectory is ACROSS


def test_a_fast_curve_is_slowed_by_just_enough():
    result = yard().filter(glide((0, 0), (2, 0), seconds=1.0))
    assert result.outcome == "retimed"
    assert 2.5 <= result.trajectory.duration < 2.55  # 2 s at full speed, and 0.5 s lost in starting and stopping
    assert_safe(result.trajectory)


def test_a_tiny_last_velocity_is_zeroed():
    result = yard().filter(Trajectory(NAMES, ACROSS.positions, ACROSS.times, [[0, 0, 0], [1e-3, 0, 0]]))
    assert result.outcome == "retimed"
    assert_safe(result.trajectory)


def test_an_untimed_path_is_timed():
    result = yard(POST).filter(Trajectory(NAMES, [[0, 0, 0], [1, 1, 0], [2, 0, 0]]))
    assert result.outcome == "retimed"
    assert_safe(result.trajectory, POST)


def test_a_continuous_joint_is_unwound():
    result = yard().filter(glide((0, 0, 3), (0, 0, -3)))
    assert result.outcome == "retimed"
    assert result.trajectory.positions[-1, 2] == pytest.approx(2 * np.pi - 3)


@pytest.mark.parametrize("boxes", [POST, CUP])
@pytest.mark.parametrize("planner", ["auto", "straight_line"])
def test_a_collision_is_replaced_with_room_to_spare(boxes, planner):
    result = yard(boxes, planner=planner).filter(ACROSS)
    assert result.outcome == "replaced"
    assert 'probe hits "box0"' in result.reason
    assert result.trajectory.positions[[0, -1]].tolist() == ACROSS.positions.tolist()
    assert result.fallback_share == 0
    assert_safe(result.trajectory, boxes, gap=0.002)


ROOM = [(-0.5, 3, 0.1, 3.1), (2.5, 3, 0.1, 3.1), (1, 1.5, 3.1, 0.1), (1, 4.5, 3.1, 0.1)]


@pytest.mark.parametrize("boxes", [[(1, 3, 3, 3)], ROOM], ids=["in an obstacle", "walled in"])
def test_hints_that_cannot_be_reached_are_given_up(boxes):
    @hookimpl
    def armtd_planners():
        return {"hinting": lambda query: [query.start, *[(x, 3, 0) for x in (0.5, 1.5) * 4], query.goal]}

    result = yard(boxes, plugins=[armtd_planners]).plan(place(), place(2), planner="hinting")
    assert result.outcome == "planned"
    assert result.trajectory.positions[-1].tolist() == [2, 0, 0]
    assert_safe(result.trajectory, boxes)


def test_the_end_effectors_ball_shrinks_to_pass_a_narrow_door():
    boxes = [(1.0, 3.1, 0.1, 6.0), (1.0, -3.1, 0.1, 6.0)]
    result = yard(boxes).plan(place(0, 1), place(2, 1), planner="end_effector_rrt_star")
    assert result.outcome == "planned"
    assert "found no path" not in result.reason
    assert_safe(result.trajectory, boxes)


def test_a_replacement_keeps_the_clear_part_of_the_upstream_path():
    result = yard(POST).filter(glide((0, 0), (0, 3), (0.01, 0), (2, 0)))
    assert result.outcome == "replaced"
    assert result.trajectory.positions[:, 1].max() > 2.5


def test_a_replacement_honours_the_scaling_factor():
    assert_safe(yard(POST).filter(ACROSS, request=Request(velocity_scale=0.1)).trajectory, POST, speed=0.1)


@pytest.mark.parametrize(("end", "points"), [("start", [(1, 0), (2, 0)]), ("goal", [(0, 0), (1, 0)])])
def test_an_end_in_collision_is_rejected_with_both_bodies(end, points):
    safety = yard(POST, allow_stop=end == "start")
    for result in (safety.filter(glide(*points)), safety.plan(*(place(*point) for point in points))):
        assert (result.outcome, result.trajectory, result.step_seconds) == ("rejected", None, ())
        assert f'at the {end}, probe hits "box0"' in result.reason


def test_a_goal_out_of_reach_is_rejected_or_stopped_short_of():
    safety = yard(WALL, planner="straight_line")
    assert safety.filter(ACROSS).trajectory is None
    result = safety.filter(ACROSS, allow_stop=True)
    assert (result.outcome, bool(result), bool(result.certificate)) == ("stopped", False, True)
    assert '"box0" is in the straight way of probe' in result.reason
    assert result.trajectory.positions[-1, 0] == pytest.approx(0.93, abs=0.005)  # the preferred clearance is left
    assert_safe(result.trajectory, WALL)


def test_a_plan_from_elsewhere_than_the_requests_start_is_rejected():
    request = Request.from_message({"start_state": {"joint_state": {"name": ["x"], "position": [0.5]}}})
    result = yard().filter(ACROSS, request=request)
    assert result.outcome == "rejected"
    assert "start state has it at 0.5" in result.reason


def test_with_no_time_for_any_step_the_proven_polyline_is_run():
    result = yard(POST, profile=Profile(step_deadline=0.0)).plan(place(), place(2))
    assert (result.outcome, result.fallback_share) == ("planned", 1.0)
    assert "deadline" in result.reason
    assert_safe(result.trajectory, POST)


@pytest.mark.parametrize("fault", ["through the post", "off the start", "off the goal"])
def test_a_wrong_planner_gets_nothing_past_the_certifier(monkeypatch, fault):
    def wrong(follower, start, *_):
        y = {"through the post": (0, 0), "off the start": (1, 0), "off the goal": (0, 1)}[fault]
        ends = [np.array([0.0, y[0], 0]), np.array([2.0, y[1], 0])]
        return routing.Rollout([0.0, 10.0], ends, [0 * start] * 2, arrived=True)

    monkeypatch.setattr(routing, "roll_out", wrong)
    result = yard(POST).plan(place(), place(2))
    assert (result.outcome, result.trajectory) == ("rejected", None)


def test_a_start_that_is_given_nowhere_is_listed():
    assert set(yard().plan({"x": 0.0}, {"x": 1.0, "y": 1.0}).certificate.assumed_zero) == {"y", "spin"}


def test_only_joints_that_move_need_limits():
    robot = replace(PROBE, joints={**PROBE.joints, "spin": replace(PROBE.joints["spin"], acceleration=None)})
    safety = yard(POST, robot)
    result = safety.filter(glide((0, 0, 0.3), (2, 0, 0.3)))
    assert result.outcome == "replaced"
    assert (result.trajectory.positions[:, 2] == 0.3).all()
    for call in (lambda: safety.certify(glide((0, 0, 0), (0, 0, 1))), lambda: safety.plan(place(), place(spin=1))):
        with pytest.raises(InputError, match="no acceleration limit for spin"):
            call()


def test_the_same_seed_gives_the_same_motion_in_any_thread_or_process():
    safety = yard(CUP, seed=3)
    filters = [safety, safety, pickle.loads(pickle.dumps(safety))]
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda each: each.plan(place(), place(2)).trajectory.positions.tolist(), filters)
    assert others == [first, first]


def test_a_finished_call_does_not_hold_on_to_the_scene():
    gc.disable()
    try:
        safety = yard(CUP)
        geometry = weakref.ref(safety.scene.resolve(PROBE).obstacles[0].shapes[0].geometry)
        assert safety.plan(place(), place(2))
        del safety
        assert geometry() is None
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda safety: safety.certify("plan.json"), InputError, "Trajectory.load"),
        (lambda safety: safety.certify(Trajectory(["spinn"], [[0]])), InputError, "did you mean 'spin'"),
        (lambda safety: safety.plan(place(), {"z": 1}), InputError, "z"),
        (lambda safety: safety.plan(place(), place(np.nan)), InputError, "goal of x"),
        (lambda safety: safety.plan(place()), InputError, "a start and a goal"),
        (lambda safety: safety.certify(ACROSS, start_time="now"), InputError, "start_time"),
        (lambda safety: safety.filter(ACROSS, seed=-1), InputError, "seed"),
        (lambda safety: safety.filter(ACROSS, planner="nope"), PluginError, "straight_line"),
    ],
)
def test_bad_arguments_say_what_to_fix(call, error, words):
    with pytest.raises(error, match=words):
        call(yard())


def beside_the_post(y):
    return {"joint_state": {"name": ["y"], "position": [y]}}


@pytest.mark.parametrize("route", ["by hand", "in place", "deep copy", "read again", "array"])
def test_a_start_state_that_was_changed_is_not_served_from_before(route):
    safety, along = yard(POST), Trajectory(["x"], [[0], [2]], [0, 10], [[0], [0]])
    state = beside_the_post(2.0)
    request = Request(start_state=state) if route == "by hand" else Request.from_message({"start_state": state})
    assert safety.certify(along, request=request)
    state = copy.deepcopy(request.start_state) if route in ("deep copy", "read again") else request.start_state
    if route == "array":
        state["joint_state"].update(name=["y", "spin"], position=np.zeros(2))
    else:
        state["joint_state"]["position"][0] = 0.0
    if route == "deep copy":
        request = replace(request, start_state=state)
    elif route == "read again":
        request = Request.from_message({"start_state": state})
    assert not safety.certify(along, request=request).collision_free


def test_an_unchanged_request_keeps_its_prover():
    safety, request = yard(POST), Request.from_message({"start_state": beside_the_post(2.0)})
    assert safety.prover(["x"], request) is safety.prover(["x"], request)


@pytest.mark.parametrize("key", ["velocity_scale", "acceleration_scale"])
@pytest.mark.parametrize("factor", [1.01, 50, 0, -1, float("nan"), "1", None])
def test_a_request_cannot_raise_the_limits(key, factor):
    with pytest.raises(InputError, match=key):
        Request(**{key: factor})


@pytest.mark.parametrize(
    "slip",
    [
        lambda: Request(planning_time=float("nan")),
        lambda: Request(start_state=[0, 0]),
        lambda: Request(path_constraints={"joint_constraints": []}),
        lambda: yard().plan({0: 1.0}, {"x": 1.0}),
        lambda: yard().screen([ACROSS, ACROSS.positions]),
        lambda: yard().scene.with_positions([0.0, 1.0]),
        lambda: Trajectory(None, [[0]]),
        lambda: Trajectory([["x"]], [[0]]),
    ],
)
def test_an_argument_of_the_wrong_kind_is_our_own_error(slip):
    with pytest.raises(InputError):
        slip()
