"""The gate's modes, its refusals and its fail-safe, on a virtual clock."""

import math

import numpy as np
import pytest

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._execution import admission
from armtd_adapters.ros._execution.session import Session
from armtd_adapters.ros._results import Code, Status
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_safety import Trajectory
from support.ros_judge import Crate, Curve, Judge
from support.ros_scenarios import (
    ARM,
    HALF_SPEED,
    IN_THE_WAY,
    LEFT,
    PAN_ACCELERATION,
    PAN_SPEED,
    RIGHT,
    plan,
    reached,
    stopped_short,
)
from support.ros_virtual import VirtualRig

CRATE = Crate("crate", *IN_THE_WAY)


def each_controller(test):
    """One that splices and one that does not."""
    return pytest.mark.slow(pytest.mark.parametrize("behaviour", ["fetch_ros2", "ros2_control"])(test))


def ready(behaviour="fetch_ros2", crates=(), start=RIGHT, **parameters):
    rig = VirtualRig(behaviour, **parameters)
    rig.reset(start, crates)
    return rig


def refused(rig, goal, words, code=Code.INVALID_GOAL):
    (result,) = rig.run(goal)
    assert (result.status, result.code, words in result.text) == (Status.ABORTED, code, True), result
    assert rig.record().goals == []


@each_controller
@pytest.mark.parametrize("quintic", [False, True])
def test_a_certified_plan_is_run_exactly_and_in_short_stretches(behaviour, quintic):
    rig, goal = ready(behaviour, mode="certify"), plan(quintic=quintic, load=0.7)
    (result,) = rig.run(goal)
    reached(rig, result)
    record, given = rig.record(), Trajectory.from_message(goal["trajectory"])
    assert result.text == "certified"
    assert Judge().faults(record) == []
    seconds = (record.times - Curve(record.goals[-1][1]).times[-1]) / 1e9 + given.duration
    assert record.commands[seconds > 0] == pytest.approx(given.sample(seconds[seconds > 0]), abs=1e-9)
    assert max((Curve(sent).times[-1] - time) / 1e9 for time, sent in record.goals) < 1.5


@pytest.mark.parametrize(
    ("mode", "crates", "words"),
    [("certify", [], "limit"), ("certify", [CRATE], "crate"), ("retime", [CRATE], "crate")],
)
def test_a_mode_refuses_what_it_may_not_mend(mode, crates, words):
    rig = ready(crates=crates, mode=mode)
    refused(rig, plan(), words)
    assert words in rig.gate.status.witness.message


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "crates", "outcome"), [("retime", [], "retimed"), ("replace", [CRATE], "replaced")])
def test_a_mode_mends_what_it_may(mode, crates, outcome):
    rig = ready(crates=crates, mode=mode)
    (result,) = rig.run(plan())
    reached(rig, result)
    assert result.text.startswith(outcome)
    assert Judge().faults(rig.record(), crates) == []


@each_controller
@pytest.mark.parametrize("quintic", [False, True])
def test_it_steers_around_a_sudden_obstacle_without_stopping(behaviour, quintic, monkeypatch):
    monkeypatch.setattr(admission, "PLANNING_IN_MOTION", 60.0)  # the one wait that is in real time
    rig = ready(behaviour)
    (result,) = rig.run(plan(quintic=quintic), lambda rig: rig.show([CRATE]), HALF_SPEED)
    reached(rig, result)
    assert "steered" in result.text
    assert "from rest" not in result.text
    assert Judge().faults(rig.record(), [CRATE]) == []


def test_without_leave_to_replace_it_brakes_on_the_plan_and_says_why():
    rig = ready(mode="retime")
    (result,) = rig.run(plan(), lambda rig: rig.show([CRATE]), HALF_SPEED)
    stopped_short(rig, result, "would hit 'crate'")
    commands = rig.record().commands
    assert commands == pytest.approx(RIGHT + np.outer((commands[:, 0] - RIGHT[0]) / 3, LEFT - RIGHT), abs=1e-9)
    assert Judge().faults(rig.record(), [CRATE]) == []


@pytest.mark.parametrize("mode", ["retime", "replace"])
def test_an_obstacle_within_braking_distance_is_braked_for_and_reported(mode):
    def strike(rig):
        angle = rig.controller.command.position[0] + 0.3
        rig.show([Crate("wall", (0.8 * math.cos(angle), 0.8 * math.sin(angle), 0.8), (0.2, 0.2, 1.0))])
        struck.append(rig.controller.command.position[0])

    rig, struck = ready(mode=mode), []
    (result,) = rig.run(plan(), strike, 1.0)
    assert result.status is Status.ABORTED
    assert result.text.startswith("guarantee lost")
    assert "not even the braking is clear" in result.text
    assert rig.gate.status.lost
    assert Judge().faults(rig.record()) == []
    # Up to 0.2 s go by before the first knot that can be changed; then the arm brakes at 85% of its limit.
    assert rig.record().commands[-1, 0] - struck[0] < 0.2 * PAN_SPEED + PAN_SPEED**2 / (2 * 0.85 * PAN_ACCELERATION)


@each_controller
@pytest.mark.parametrize("quintic", [False, True])
def test_a_renewal_that_would_be_late_is_dropped_and_the_motion_taken_up_again(behaviour, quintic):
    def slow_down(rig):
        rig.thinking, until = 0.45, rig.now() + 1.5e9
        rig.hooks.append(lambda rig: rig.now() > until and setattr(rig, "thinking", 0.005))

    rig = ready(behaviour)
    (result,) = rig.run(plan(quintic=quintic), slow_down, HALF_SPEED)
    reached(rig, result)
    assert rig.gate.status.dropped_renewals > 0
    assert Judge().faults(rig.record()) == []


@each_controller
def test_any_delivery_within_the_stated_time_is_smooth(behaviour):
    rig, rng = ready(behaviour), np.random.default_rng(0)
    rig.hooks.append(lambda rig: vars(rig).update(latency=rng.choice([0, 0.0999]), thinking=rng.uniform(0, 0.25)))
    (result,) = rig.run(plan())
    reached(rig, result)
    assert Judge().faults(rig.record()) == []


@each_controller
def test_a_breach_of_the_delivery_time_is_reported_and_the_judge_sees_the_jump(behaviour):
    rig = ready(behaviour)
    (result,) = rig.run(plan(), lambda rig: setattr(rig, "latency", 0.6), HALF_SPEED)
    assert result.text.startswith("guarantee lost")
    assert "delivery_time" in result.text
    assert any("max_acceleration" in fault for fault in Judge().faults(rig.record()))


def test_an_obstacle_that_came_during_a_stall_and_was_run_into_is_reported():
    def strike(rig):
        angle = rig.controller.command.position[0] + 0.3
        rig.show([Crate("post", (math.cos(angle), math.sin(angle), 0.8), (0.02, 0.02, 0.3))])
        rig.stall(2.0)

    (result,) = ready().run(plan(), strike, 1.2)
    assert result.text.startswith("guarantee lost: while the node ran late")


@pytest.mark.parametrize(
    ("angle", "seconds", "words"),
    [(0.35, 2.5, "guarantee lost: while the node ran"), (0.0, 0.2, "guarantee lost"), (1.9, 2.5, "'post'")],
)
def test_a_change_that_waits_to_be_read_holds_the_arm_back_and_is_never_silent(angle, seconds, words):
    """The gate itself runs on time, so nothing else would tell it that its world is old."""

    def strike(rig):
        at = rig.controller.command.position[0] + angle
        posts.append(Crate("post", (math.cos(at), math.sin(at), 0.8), (0.02, 0.02, 0.3)))
        rig.world.backlog.append(rig.now())
        rig.listen(seconds)
        rig.show(posts)
        rig.world.backlog.clear()

    rig, posts = ready(mode="retime"), []
    (result,) = rig.run(plan(), strike, 0.7)
    assert words in result.text
    assert bool(Judge().collisions(rig.record(), posts)) == ("guarantee lost" in result.text)


def test_a_goal_waits_for_a_state_newer_than_itself():
    """The arm was moved just before, and the controller would jump back to where the gate last saw it."""
    rig = ready(mode="retime")
    rig.set_fault("no_joint_states")
    rig.controller.place(np.zeros(7))
    rig.later(0.3, lambda: rig.set_fault("none"))
    refused(rig, plan(), "starts where the arm is not")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_whatever_the_timing_a_collision_is_never_silent_and_there_is_no_jump(seed):
    rng = np.random.default_rng(seed)
    rig, crate = ready(list(BEHAVIOURS)[seed % 3]), Crate("crate", *IN_THE_WAY, since=math.inf)
    due = rig.now() + rng.uniform(0.3, 2.0) * 1e9

    def meddle(rig):
        rig.thinking, rig.latency = rng.exponential(0.04), rng.uniform(0, 0.099)
        if rig.now() > due and crate.since == math.inf:
            crate.since = rig.now()
            rig.show([crate])
        if rng.random() < 0.02:
            rig.stall(rng.uniform(0.1, 1.5))

    rig.hooks.append(meddle)
    (result,) = rig.run(plan(quintic=seed % 2))
    assert Judge().faults(rig.record(), [] if "guarantee lost" in result.text else [crate]) == [], result


@pytest.mark.slow
def test_the_judge_sees_what_the_gate_prevents(monkeypatch):
    rig = ready()
    rig.run(plan())
    assert "crate" in Judge().faults(rig.record(), [CRATE])[0]
    rig = ready()
    monkeypatch.setattr(Session, "to_send", lambda self, motion: motion.since(rig.now() + 100_000_000))
    rig.run(plan())
    assert Judge().faults(rig.record())


@each_controller
@pytest.mark.parametrize(
    ("fault", "words", "code"),
    [("absent", "is absent", -1), ("reject", "rejected", -1), ("abort", "took over", -5), ("silent", "no result", -5)],
)
def test_a_failing_controller_gives_a_clear_result(behaviour, fault, words, code):
    rig = ready(behaviour)
    rig.set_fault(fault)
    (result,) = rig.run(plan())
    assert (result.status, result.code, words in result.text) == (Status.ABORTED, code, True), result


@each_controller
def test_the_tracking_bound_is_braked_at_half_and_is_the_controllers_backstop(behaviour):
    rig = ready(behaviour, tracking_error=0.02)
    rig.set_error(ARM[3], 0.0)
    (result,) = rig.run(plan(), lambda rig: rig.set_error(ARM[3], 0.009), HALF_SPEED)
    reached(rig, result)
    assert {entry["position"] for _, goal in rig.record().goals for entry in goal["path_tolerance"]} == {0.02}
    (result,) = rig.run(plan(LEFT, RIGHT), lambda rig: rig.set_error(ARM[3], 0.011), HALF_SPEED)
    assert (result.code, result.text[:18]) == (Code.PATH_TOLERANCE_VIOLATED, "the tracking error")
    assert Judge().faults(rig.record()) == []

    rig = ready(behaviour, tracking_error=0.02)
    (result,) = rig.run(plan(), lambda rig: rig.set_error(ARM[3], 0.03), HALF_SPEED)
    assert (result.code, result.text[:14]) == (Code.PATH_TOLERANCE_VIOLATED, "guarantee lost")


def test_with_no_bound_a_gross_error_still_brakes():
    rig = ready()
    (result,) = rig.run(plan(), lambda rig: rig.set_error(ARM[0], -0.15), HALF_SPEED)
    stopped_short(rig, result, "tracking error", code=Code.PATH_TOLERANCE_VIOLATED)


@each_controller
def test_goal_tolerances_pass_through_complete(behaviour):
    rig = ready(behaviour)
    goal = plan(goal_tolerance=[{"name": ARM[2], "position": 0.001}], goal_time_tolerance=time_message(10**8))
    (result,) = rig.run(goal, lambda rig: rig.set_error(ARM[2], 0.005), HALF_SPEED)
    assert (result.status, result.code) == (Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED)
    assert "guarantee lost" not in result.text


@each_controller
@pytest.mark.parametrize("mode", ["certify", "replace"])
def test_a_start_within_tolerance_is_bridged_with_no_jump(behaviour, mode):
    rig = ready(behaviour, start=RIGHT + 0.008 * (-1) ** np.arange(7), mode=mode)
    (result,) = rig.run(plan(load=0.7))
    reached(rig, result)
    assert result.text == "certified"
    assert Judge().faults(rig.record()) == []


@pytest.mark.slow
def test_an_arm_nudged_between_goals_starts_from_where_it_is():
    rig = ready()
    reached(rig, *rig.run(plan()))
    rig.reset(LEFT + 7e-5)
    reached(rig, *rig.run(plan(LEFT, RIGHT)), RIGHT)
    assert Judge().faults(rig.record()) == []


def test_a_start_elsewhere_is_refused_unless_it_may_be_replaced():
    refused(ready(start=RIGHT + 0.02, mode="retime"), plan(), "starts where the arm is not")


@pytest.mark.slow
@pytest.mark.parametrize(("mode", "velocities"), [("certify", [np.zeros(7)]), ("retime", None)])
def test_a_lone_later_point_is_moved_to_from_where_the_arm_is(mode, velocities):
    rig = ready(mode=mode)
    (result,) = rig.run({"trajectory": Trajectory(ARM, [LEFT], [5.0], velocities).to_message()})
    reached(rig, result)
    assert Judge().faults(rig.record()) == []


@each_controller
def test_a_motionless_plan_succeeds(behaviour):
    rig, still = ready(behaviour), np.zeros((1, 7))
    (result,) = rig.run({"trajectory": Trajectory(ARM, [RIGHT], [0.0], still, still).to_message()})
    reached(rig, result, RIGHT)


def test_the_stamp_is_honoured():
    rig, goal = ready(), plan()
    goal["trajectory"]["header"] = {"stamp": time_message(rig.now() - 60 * 10**9)}
    refused(rig, goal, "already over", Code.OLD_HEADER_TIMESTAMP)
    goal["trajectory"]["header"] = {"stamp": time_message(due := rig.now() + 2 * 10**9)}
    reached(rig, *rig.run(goal))
    assert rig.record().goals[0][0] >= due


def test_an_arm_that_another_client_is_moving_is_refused():
    rig = ready()
    rig.controller.submit(plan(load=0.5), rig.now())
    rig.idle(0.2)
    refused(rig, plan(), "not at rest")


def _with_points(**fields):
    goal = plan()
    goal["trajectory"]["points"][3] |= fields
    return goal


@pytest.mark.parametrize(
    ("goal", "words", "code"),
    [
        ({"trajectory": {"joint_names": ARM, "points": []}}, "points", Code.INVALID_GOAL),
        (_with_points(positions=[math.nan] * 7), "positions", Code.INVALID_GOAL),
        (_with_points(velocities=[0.0]), "velocities", Code.INVALID_GOAL),
        (_with_points(effort=[1.0] * 7), "effort", Code.INVALID_GOAL),
        (plan(names=["elbow", *ARM[1:]]), "elbow", Code.INVALID_JOINTS),
        (plan(path_tolerance=[{"name": "elbow", "position": 0.1}]), "elbow", Code.INVALID_JOINTS),
        (plan(goal_tolerance=[{"name": ARM[0], "position": -2.0}]), "goal_tolerance", Code.INVALID_GOAL),
        (plan(path_tolerance=[{"name": ARM[0], "position": math.nan}]), "path_tolerance", Code.INVALID_GOAL),
        (plan(multi_dof_trajectory={"points": [{}]}), "multi_dof", Code.INVALID_GOAL),
    ],
)
def test_a_bad_goal_never_reaches_the_controller(goal, words, code):
    refused(ready(), goal, words, code)


def test_a_fault_in_the_gate_ends_in_proven_braking(monkeypatch):
    rig, faults = ready(), []
    rig.gate.on_fault = faults.append
    (result,) = rig.run(plan(), lambda rig: monkeypatch.setattr(Session, "to_send", lambda *_: 1 / 0), HALF_SPEED)
    stopped_short(rig, result, "ZeroDivisionError")
    assert faults
    rig.idle(2)
    assert Judge().faults(rig.record()) == []
