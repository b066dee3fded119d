"""The adapter in MoveIt's real pipeline, facing a service whose answers the test dictates."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from armtd_safety import Robot, Trajectory
from support.moveit import (
    ADAPTER,
    BOOM,
    JOINTS,
    RETIME,
    SRDF,
    URDF,
    MoveIt,
    assert_identical,
    box,
    exported,
    message,
    pipeline,
    post,
    sweep,
)

pytestmark = pytest.mark.moveit
FAILURE, INVALID_MOTION_PLAN, TIMED_OUT, COMMUNICATION_FAILURE = 99999, -2, -6, -25


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scripted")


@pytest.fixture(scope="module")
def moveit(spawn, folder):
    spawn(Path(__file__).with_name("scripted_node.py"), folder)
    moveit = MoveIt(
        BOOM,
        told=pipeline(ADAPTER, service="scripted/told"),
        same_path=pipeline(ADAPTER, service="scripted/told", allow_replacement=False),
        first=pipeline(ADAPTER, service="scripted/slow_echo"),
        second=pipeline(ADAPTER, service="scripted/slow_echo"),
        late=pipeline(ADAPTER, service="scripted/late_echo", timeout=1),
        absent=pipeline(ADAPTER, service="scripted/nobody", timeout=0.5),
    )
    assert moveit.replay("first", sweep())
    return moveit


@pytest.fixture
def answer(folder):
    def leave(outcome, trajectory=None, **fields):
        fields |= {"outcome": outcome} | ({"trajectory": trajectory} if trajectory else {})
        (folder / "answer.json").write_text(json.dumps(fields))

    return leave


def assert_refused(response, code, words):
    assert not response
    assert response.trajectory is None
    assert response.error_code.val == code
    assert words in response.error_code.message


@pytest.mark.parametrize("degree", [3, 5])
@pytest.mark.parametrize("seed", range(5))
def test_the_export_is_the_answer_to_the_last_bit(moveit, answer, seed, degree):
    rng = np.random.default_rng(seed)
    positions, velocities, accelerations = rng.uniform(-1, 1, (3, 400, 3))
    times = np.cumsum(rng.integers(1, 10 ** rng.integers(1, 10, 400))) / 1e9
    proven = Trajectory(JOINTS[::-1], positions, times, velocities, accelerations if degree == 5 else None)
    answer("replaced", proven.to_message())
    scene = moveit.scene()
    state = scene.current_state.__copy__()
    # As with monitor_dynamics, or a start state taken from an earlier plan.
    setattr(state, "joint_efforts" if seed % 2 else "joint_accelerations", dict.fromkeys(JOINTS, 1.0))
    scene.current_state = state

    response = moveit.replay("told", sweep(), scene)

    assert_identical(exported(response), proven)
    assert not any(point.effort for point in response.trajectory.get_robot_trajectory_msg().joint_trajectory.points)


def test_the_question_holds_the_scene_the_start_the_request_and_the_robot(moveit, answer, folder):
    answer("certified", sweep().to_message())
    scene = moveit.scene(post(1.5))
    carried = {"link_name": "boom", "object": box("cup", (0.1, 0.1, 0.1), (1.2, 0, 0), "boom")}
    scene.process_attached_collision_object(message("AttachedCollisionObject", carried))
    assert moveit.replay("told", sweep(), scene, max_velocity_scaling_factor=0.25)

    question = json.loads((folder / "question.json").read_text())
    state = question["scene"]["robot_state"]
    assert not question["scene"]["is_diff"]
    assert [thing["id"] for thing in question["scene"]["world"]["collision_objects"]] == ["post"]
    assert [thing["object"]["id"] for thing in state["attached_collision_objects"]] == ["cup"]
    assert state["joint_state"]["position"][state["joint_state"]["name"].index("pan")] == -0.5
    assert question["request"]["max_velocity_scaling_factor"] == 0.25
    assert [limits["max_acceleration"] for limits in question["robot"]["joint_limits"]] == [2.0] * 3

    sent, given = (
        Robot.from_strings(question["robot"]["urdf"], question["robot"]["srdf"]),
        Robot.from_strings(URDF, SRDF),
    )
    somewhere = dict.fromkeys(JOINTS, 0.7)
    for link, pose in given.link_poses(somewhere).items():
        np.testing.assert_allclose(sent.link_poses(somewhere)[link], pose, atol=1e-12)


def altered(change):
    trajectory = sweep().to_message()
    change(trajectory)
    return trajectory


@pytest.mark.parametrize(
    ("outcome", "trajectory", "code", "words"),
    [
        ("rejected", sweep().to_message(), INVALID_MOTION_PLAN, "the reason"),
        ("invalid", None, FAILURE, "the reason"),
        ("stopped", sweep().to_message(), FAILURE, "'stopped'"),
        ("", sweep().to_message(), FAILURE, "the node answered"),
        ("certified", None, FAILURE, "not a trajectory"),
        ("certified", altered(lambda t: t["points"][1]["positions"].pop()), FAILURE, "not a trajectory"),
        ("certified", altered(lambda t: t.update(joint_names=["pan", "lift", "elbow"])), FAILURE, "elbow"),
        ("certified", altered(lambda t: t.update(joint_names=["pan", "lift", "lift"])), FAILURE, "would export"),
        ("certified", Trajectory(["pan"], [[0], [1]], [0, 1], [[0], [0]]).to_message(), FAILURE, "would export"),
    ],
)
def test_any_other_answer_fails_the_plan(moveit, answer, outcome, trajectory, code, words):
    answer(outcome, trajectory, reason="the reason")
    assert_refused(moveit.replay("told", sweep()), code, words)


def test_replacement_can_be_forbidden(moveit, answer):
    answer("replaced", sweep().to_message())
    assert_refused(moveit.replay("same_path", sweep()), INVALID_MOTION_PLAN, "allow_replacement")
    answer("retimed", sweep().to_message())
    assert moveit.replay("same_path", sweep())


def test_no_service_fails_the_plan(moveit):
    assert_refused(moveit.replay("absent", sweep()), COMMUNICATION_FAILURE, "/scripted/nobody")


def test_a_late_answer_is_not_taken_for_the_next_plan(moveit):
    assert_refused(moveit.replay("late", sweep()), TIMED_OUT, "armtd.timeout")
    time.sleep(1)
    assert_refused(moveit.replay("late", sweep(end=0.1)), TIMED_OUT, "armtd.timeout")


def test_threads_in_one_pipeline_and_in_several_each_get_their_own_answer(moveit):
    plans = [sweep(end=0.1 * n) for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(moveit.replay, ["first", "second"] * 3, plans))
    for plan, response in zip(plans, responses, strict=True):
        assert_identical(exported(response), plan)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (pipeline(ADAPTER, RETIME), "would alter the proven motion"),
        (pipeline(ADAPTER, timeout=0), "wrong.armtd.timeout"),
        (pipeline(ADAPTER, timeout="long"), "wrong.armtd.timeout"),
        (pipeline(ADAPTER, allow_replacement="never"), "wrong.armtd.allow_replacement"),
    ],
)
@pytest.mark.usefixtures("spawn")
def test_a_wrong_configuration_stops_moveit_from_starting(wrong, words):
    with pytest.raises((ValueError, RuntimeError), match=words):
        MoveIt(BOOM, wrong=wrong)
