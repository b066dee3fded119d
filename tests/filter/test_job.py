"""The job is kept: stations, path, pace and the reported deviation, judged by the gantry's geometry."""

import pickle

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._motion.repair import mending
from support.gantry import NAMES, glide
from support.yard import CUP, POST, PROBE, WALL, assert_safe, least_gap, yard

#: Just touches the probe on its way along y = 0.
GRAZE = [(1.0, 0.105, 0.2, 0.2)]


def dense(trajectory, derivative=0, count=6000):
    return trajectory.sample(np.linspace(trajectory.times[0], trajectory._knots[-1], count), derivative)[:, :2]


def strays(given, made):
    """The probe's centre, both ways, less what the spacing of the samples may add."""
    a, b = dense(given, count=20000), dense(made, count=20000)
    spacing = max(np.linalg.norm(np.diff(path, axis=0), axis=1).max() for path in (a, b))
    return max(cKDTree(a).query(b[::10])[0].max(), cKDTree(b).query(a[::10])[0].max()) - spacing / 2


def top_speed(trajectory):
    return np.linalg.norm(dense(trajectory, 1), axis=1).max()


def greatest_jump(trajectory):
    inner = trajectory.times[1:-1]
    return np.abs(trajectory.sample(inner + 1e-8, 2) - trajectory.sample(inner - 1e-8, 2)).max(initial=0.0)


def moving(velocity):
    state = {"name": list(NAMES), "position": [0.0, 0.0, 0.0], "velocity": [*map(float, velocity), 0.0]}
    return Request(start_state={"joint_state": state})


def test_a_graze_is_nudged_and_the_rest_is_the_very_curve():
    given = glide((0, 0), (2, 0))
    result = yard(GRAZE).filter(given)
    (detour,) = (change for change in result.changes if change.kind == "detour")
    assert (result.outcome, result.step_seconds) == ("replaced", ())
    assert 0.005 + 0.002 < strays(given, result.trajectory) <= result.deviation == detour.size < 0.012
    assert 3.5 < detour.start < 4.6 < 5.4 < detour.end < 6.5
    times = np.r_[np.linspace(0, detour.start, 50), np.linspace(detour.end, 10, 50)]
    np.testing.assert_allclose(result.trajectory.sample(result.time_of(times)), given.sample(times), atol=1e-9)
    assert greatest_jump(result.trajectory) < 1e-5
    assert_safe(result.trajectory, GRAZE, gap=0.002)


@pytest.mark.parametrize("quintic", [False, True])
def test_a_wide_detour_keeps_the_pace_and_does_not_stop(quintic):
    given = glide((-1, 0), (3, 0), seconds=20.0)
    given = Trajectory(NAMES, given.positions, given.times, given.velocities, given.velocities if quintic else None)
    result = yard(CUP).filter(given)
    made = result.trajectory
    assert (result.outcome, bool(result.step_seconds), made.accelerations is not None) == ("replaced", True, quintic)
    assert top_speed(made) <= 1.1 * top_speed(given)
    assert np.linalg.norm(dense(made, 1)[600:-600], axis=1).min() > 0.02
    assert 0.56 < strays(given, made) <= result.deviation < 0.9
    assert greatest_jump(made) < 0.05
    assert 20 < made.duration < 32
    assert_safe(made, CUP, gap=0.004)


def test_a_way_that_cannot_be_joined_replaces_its_leg_alone(monkeypatch):
    monkeypatch.setattr(mending, "bridged", lambda *_: None)
    given = glide((0, 2), (0, 0), (2, 0), (2, 2))
    result = yard(CUP).filter(given)
    assert [(change.start, change.end) for change in result.changes if change.kind == "detour"] == [(10, 20)]
    np.testing.assert_allclose(result.trajectory.sample(result.time_of(given.times)), given.positions, atol=1e-6)
    assert np.diff(result.time_of([10, 20])) >= 10
    assert top_speed(result.trajectory) <= 1.1 * top_speed(given)
    assert_safe(result.trajectory, CUP)


@pytest.mark.parametrize("points", [[(0, 0), (1, 0), (0, 0)], [(0, 0), (1, 0), (1, 0), (1, 2)]], ids=["turn", "pause"])
def test_a_blocked_station_is_rejected_or_stopped_before(points):
    given = glide(*points)
    result = yard(POST).filter(given)
    assert result.outcome == "rejected"
    assert 'at t = 10 s, probe hits "box0"' in result.reason
    assert result.reason.endswith("if only its last point matters, use plan")
    with pytest.raises(InputError, match="rejected"):
        result.time_of(0.0)
    result = yard(POST).filter(given, allow_stop=True)
    assert (result.outcome, result.deviation) == ("stopped", 0.0)
    np.testing.assert_allclose(result.trajectory.positions[-1], [0.88, 0, 0], atol=0.004)
    assert result.time_of([2.0, 15.0]).tolist() == [pytest.approx(2.0), np.inf]
    assert_safe(result.trajectory, POST)


def test_what_comes_before_a_stop_is_still_repaired():
    boxes = [*GRAZE, (2.0, 0.0, 0.2, 0.2)]
    result = yard(boxes, allow_stop=True).filter(glide((0, 0), (2, 0)))
    assert (result.outcome, result.trajectory.positions[-1, 0]) == ("stopped", pytest.approx(1.88, abs=0.004))
    assert_safe(result.trajectory, boxes)


@pytest.mark.parametrize("allowed", [0.0, 0.004])
def test_past_max_deviation_the_answer_is_what_would_have_been_needed(allowed):
    given = glide((0, 0), (2, 0))
    result = yard(GRAZE, max_deviation=allowed).filter(given)
    assert result.outcome == "rejected"
    assert 0.005 < result.deviation < 0.007
    assert result.reason.startswith("the way round needs a deviation of")
    enough = yard(GRAZE, max_deviation=result.deviation * 1.001).filter(given)
    assert strays(given, enough.trajectory) <= enough.deviation <= result.deviation * 1.001
    stopped = yard(GRAZE, max_deviation=allowed, allow_stop=True).filter(given)
    assert (stopped.outcome, stopped.deviation) == ("stopped", 0.0)
    assert stopped.trajectory.positions[-1, 0] < 0.9


@pytest.mark.parametrize("times", [None, [0, 1, 2]])
@pytest.mark.parametrize("allowed", [0.0, 0.003])
def test_max_deviation_bounds_the_rounding_of_a_corner(allowed, times):
    given = Trajectory(NAMES, [[0, 0, 0], [1, 0, 0], [1, 1, 0]], times)
    result = yard(max_deviation=allowed).filter(given)
    assert result.outcome == "retimed"
    assert strays(given, result.trajectory) <= max(result.deviation, 1e-4)
    assert result.deviation <= allowed


def test_whole_turns_are_kept_on_a_detour_and_in_one_step():
    result = yard(CUP).filter(glide((0, 0, 0), (2, 0, 6 * np.pi), seconds=40.0))
    assert (result.outcome, result.warnings) == ("replaced", ())
    assert result.trajectory.positions[-1, 2] == pytest.approx(6 * np.pi)


def test_a_wrapped_angle_goes_the_short_way_with_a_warning():
    (warning,) = yard().filter(glide((0, 0, 3), (0, 0, -3))).warnings
    assert "spin seems to wrap round" in warning


def test_a_late_point_is_driven_to_from_where_the_arm_is():
    safety = yard(POST)
    safety = safety.with_scene(safety.scene.with_positions(dict.fromkeys(NAMES, 0.0)))
    result = safety.filter(Trajectory(NAMES, [[2, 0, 0]], [8.0], [[0, 0, 0]]))
    assert result.outcome == "replaced"
    assert result.trajectory.positions[[0, -1], 0].tolist() == [0, 2]
    assert result.trajectory.duration >= 8
    assert_safe(result.trajectory, POST)


@pytest.mark.parametrize("boxes", [GRAZE, POST, CUP])
def test_a_motion_that_is_under_way_is_repaired_without_a_stop(boxes):
    given = Trajectory(
        NAMES, [[0, 0, 0], [2, 0, 0], [2, 0, 0], [2, 1, 0]], [0, 6, 7, 12], [[0.4, 0, 0], *[[0] * 3] * 3]
    )
    result = yard(boxes).filter(given, starts_moving=True)
    assert result.outcome == "replaced", result.reason
    assert result.trajectory.velocities[0].tolist() == [0.4, 0, 0]
    np.testing.assert_allclose(result.trajectory.sample(result.time_of([6, 6.5, 7])), [[2, 0, 0]] * 3, atol=1e-6)
    assert_safe(result.trajectory, boxes)


def test_a_continuation_must_begin_now_and_where_the_request_has_the_arm():
    with pytest.raises(InputError, match="at time 0"):
        yard().filter(Trajectory(NAMES, [[2, 0, 0]], [5.0], [[0, 0, 0]]), starts_moving=True)
    with pytest.raises(InputError, match="start state has"):
        yard().filter(glide((1, 0), (2, 0)), request=moving((0, 0)), starts_moving=True)


@pytest.mark.parametrize("velocity", [(0.3, 0), (-0.9, 0), (0, 1.0)])
@pytest.mark.parametrize("seconds", [None, 1.0, 10.0])
def test_the_requests_start_velocity_is_the_first_velocity(velocity, seconds):
    given = glide((0, 0), (2, 0), seconds=seconds) if seconds else Trajectory(NAMES, [[0, 0, 0], [2, 0, 0]])
    safety = yard(POST)
    for result in safety.filter(given, request=moving(velocity)), safety.plan(goal=[2, 0, 0], request=moving(velocity)):
        assert result, result.reason
        np.testing.assert_allclose(result.trajectory.velocities[0, :2], velocity, atol=1e-9)
        assert_safe(result.trajectory, POST)


def test_a_start_that_cannot_brake_is_rejected_and_says_so():
    safety, request = yard([(0.2, 0.0, 0.1, 12.0)], planner="straight_line", allow_stop=True), moving((1, 0))
    for result in safety.filter(glide((0, 0), (-1, 0)), request=request), safety.plan(goal=[-1, 0, 0], request=request):
        assert result.outcome == "rejected"
        assert "no braking from the start velocity can be proven" in result.reason


def test_a_timeout_is_not_blamed_on_an_obstacle():
    result = yard(WALL).plan([0, 0, 0], [2, 0, 0], request=Request(planning_time=0.0))
    assert "the planning time ran out" in result.reason
    assert "box0" not in result.reason


def test_no_scene_is_a_warning_and_an_empty_one_is_not():
    given = glide((0, 0), (1, 0))
    for answer in SafetyFilter(PROBE).certify(given), SafetyFilter(PROBE).filter(given):
        assert answer
        assert "no scene was given" in answer.warnings[0]
    assert not SafetyFilter(PROBE).with_scene(Scene()).filter(given).warnings


def test_a_jump_between_inverse_kinematics_branches_is_a_warning():
    fetch = Robot.load("fetch")
    safety, names = SafetyFilter(fetch, Scene()), fetch.groups["arm"]
    path = np.linspace([0, -0.3, 0, 0.5, -1.5, 0.6, 1.5], [0.2, -0.3, 0, 0.5, -1.5, 0.6, 1.5], 12)
    assert not safety.filter(Trajectory(names, path)).warnings
    swing = path.copy()
    swing[6:, :2] += 0.6
    assert not safety.filter(Trajectory(names, swing)).warnings
    path[6:, 4:] = -1.5 + np.pi - 1e-3, -0.6, 1.5 - np.pi + 1e-3  # the wrist's other solution
    (warning,) = safety.filter(Trajectory(names, path)).warnings
    assert "between points 5 and 6" in warning
    assert "inverse-kinematics branch" in warning


def test_a_result_is_short_to_read_and_pickles():
    result = yard(GRAZE).filter(glide((0, 0), (2, 0), seconds=2.0))
    assert len(repr(result)) < 330
    assert "probe hits &quot;box0&quot;" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).time_of(2.0) == pytest.approx(result.trajectory.duration)


def random_job(seed):
    """Rest to rest between a few places, with pauses, among boxes that lie near the way."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(-1.5, 1.5, (rng.integers(2, 5), 2))
    points = np.repeat(places, rng.integers(1, 3, len(places)), axis=0)
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    times = np.append(0, np.cumsum(np.where(lengths > 0, lengths * rng.uniform(0.7, 6), rng.uniform(0.2, 2))))
    positions = np.c_[points, np.zeros(len(points))]
    rates = [np.zeros_like(positions)] * rng.integers(0, 3)
    given = Trajectory(NAMES, positions, times, *rates)
    centres = given.sample(rng.uniform(0, times[-1], 4))[:, :2] + rng.normal(0, 0.1, (4, 2))
    boxes = [(*centre, *rng.uniform(0.02, 0.3, 2)) for centre in centres]
    spare = rng.uniform() < 0.85
    boxes = [box for box in boxes if not spare or least_gap(places, [box]) > 0.003]
    return given, boxes, rng.choice([None, None, 0.05, 0.2])


def check_job(seed):
    given, boxes, allowed = random_job(seed)
    result = yard(boxes, max_deviation=allowed).filter(given)
    pauses = np.flatnonzero(~np.diff(given.positions, axis=0).any(axis=1))
    stations = np.arange(len(given.times)) if given.velocities is not None else np.r_[0, pauses, pauses + 1, -1]
    if not result:
        blocked = least_gap(given.positions, boxes) < 1e-3
        assert blocked or result.deviation > allowed, result.reason
        return "rejected"
    made, now = result.trajectory, result.time_of(given.times)
    assert_safe(made, boxes)
    np.testing.assert_allclose(made.sample(now[stations]), given.positions[stations], atol=1e-3)
    for pause in pauses:
        assert np.abs(made.sample(np.linspace(*now[pause : pause + 2], 20)) - given.positions[pause]).max() <= 1e-3
    assert (np.diff(now) >= np.diff(given.times) - 1e-6).all()
    assert top_speed(made) <= 1.1 * top_speed(given)
    far = strays(given, made)
    assert far <= max(result.deviation, 1e-4)
    assert result.deviation <= (np.inf if allowed is None else allowed)
    assert (result.outcome == "replaced") == any(change.kind == "detour" for change in result.changes)
    return str(result.outcome)


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_stations_pace_and_deviation_are_right_or_the_answer_is_a_failure(seed):
    event(check_job(seed))


@pytest.mark.parametrize("times", [None, [0, 1, 1.05, 2]])
def test_a_repeated_point_is_no_deviation(times):
    given = Trajectory(NAMES, [[0, 0, 0], [0.4, 0.4, 0], [0.4, 0.4, 0], [0.1, 0.7, 0]], times)
    assert yard(max_deviation=0.0).filter(given).outcome == "retimed"


def test_the_arm_waits_for_a_moving_obstacle_and_keeps_its_path():
    cart = {"id": "cart", "primitives": [{"type": "box", "dimensions": [0.3] * 3}], "pose": {"position": [1, -1, 0]}}
    scene = Scene().with_moving({"obstacles": [{"object": cart, "observed": 0.0, "velocity": [0, 0.2, 0]}]})
    result = SafetyFilter(PROBE, scene).filter(glide((0, 0), (2, 0)))
    assert (result.outcome, result.deviation, [change.kind for change in result.changes]) == ("retimed", 0, ["slowed"])
    times = np.linspace(0, result.trajectory.duration, 2000)
    assert (
        np.abs(result.trajectory.sample(times)[:, :2] - np.c_[1 + 0 * times, 0.2 * times - 1]).max(axis=1).min() > 0.15
    )
