"""The gate keeps a plan's job and the filter's settings, and goes from goal to goal. All on a virtual clock."""

import numpy as np
import pytest

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._execution import admission
from armtd_adapters.ros._execution.renewals import Attempt, Renewals
from armtd_adapters.ros._results import Status
from armtd_adapters.ros._settings import Settings
from armtd_safety import InputError, Trajectory
from support.ros_judge import Crate, Curve, Judge
from support.ros_scenarios import ARM, IN_THE_WAY, LEFT, RIGHT, plan, reached, stopped_short
from support.ros_virtual import VirtualRig, load_robot

pytestmark = pytest.mark.slow
LIFTED = np.array([0.9, -0.4, 0, 0.3, 0, 0, 0])


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    monkeypatch.setattr(admission, "PLANNING_IN_MOTION", 60.0)  # the one wait that is in real time


def ready(behaviour="ros2_control", start=RIGHT, crates=(), **parameters):
    rig = VirtualRig(behaviour, **parameters)
    rig.reset(start, crates)
    return rig


def least_speed_under_way(rig):
    speeds = np.linalg.norm(rig.record().rates(1), axis=1)
    fast = np.flatnonzero(speeds > 0.4)
    return speeds[fast[0] : fast[-1]].min()


def gripper_path(rig):
    poses = (rig.robot.link_poses(dict(zip(ARM, q, strict=True))) for q in rig.record().commands[::4])
    return np.array([pose["gripper_link"][:3, 3] for pose in poses])


@pytest.mark.parametrize("behaviour", ["fetch_ros2", "ros2_control"])
@pytest.mark.parametrize(("first", "second"), [(True, True), (True, False), (False, True)])
def test_a_plan_from_where_the_arm_just_was_is_taken_up_without_stopping(behaviour, first, second):
    rig = ready(behaviour)

    def strike(rig):
        rig.submit(plan(rig.controller.command.position, LIFTED, quintic=second))

    replaced, result = rig.run(plan(quintic=first), strike, 0.8)
    assert replaced.text == "replaced by a new goal"
    reached(rig, result, LIFTED)
    assert least_speed_under_way(rig) > 0.3
    assert Judge().faults(rig.record()) == []


@pytest.mark.parametrize("mode", ["certify", "replace"])
def test_a_lone_point_is_turned_to_without_stopping(mode):
    rig, point = ready(mode=mode), Trajectory(ARM, [LIFTED], [4.0], np.zeros((1, 7)))
    _, result = rig.run(plan(load=0.7), lambda rig: rig.submit({"trajectory": point.to_message()}), 0.7)
    reached(rig, result, LIFTED)
    assert least_speed_under_way(rig) > 0.3
    assert Judge().faults(rig.record()) == []


@pytest.mark.parametrize("mode", ["certify", "retime"])
def test_a_plan_that_goes_on_from_the_motion_at_its_stamp_is_run_as_it_is(mode):
    goal, fork = plan(load=0.7, quintic=False), 1.5
    first = Trajectory.from_message(goal["trajectory"])
    second = Trajectory(ARM, [first.sample(fork), LIFTED], [0, 3.0], [first.sample(fork, 1), np.zeros(7)])

    def strike(rig):
        began = Curve(rig.record().goals[0][1]).times[1]
        rig.submit({"trajectory": second.to_message() | {"header": {"stamp": time_message(int(began + fork * 1e9))}}})

    rig = ready(mode=mode)
    _, result = rig.run(goal, strike, 0.3)
    reached(rig, result, LIFTED)
    assert result.text == "certified"
    assert least_speed_under_way(rig) > 0.3
    path = second.sample(np.linspace(0, 3, 3000))
    later = rig.record().commands[rig.record().commands[:, 0] > path[0, 0]]
    assert np.abs(later[:, None] - path).max(axis=2).min(axis=1).max() < 0.01
    assert Judge().faults(rig.record()) == []


def test_a_new_goal_that_is_refused_or_cancelled_leaves_the_arm_at_rest():
    def strike(rig):
        rig.submit(plan(RIGHT, LIFTED))
        rig.cancel()

    refused = lambda rig: rig.submit(plan(LEFT, LIFTED)), "where the arm is not", Status.ABORTED
    for action, *expected in (refused, (strike, "cancelled", Status.CANCELED)):
        rig = ready(mode="retime")
        stopped_short(rig, rig.run(plan(), action, 0.8)[1], *expected)
        assert Judge().faults(rig.record()) == []


def pick_and_return():
    """Slowly out to the left, a second's pause, and back."""
    points = [RIGHT, LEFT, LEFT, RIGHT]
    return {"trajectory": Trajectory(ARM, points, [0, 8, 9, 17], np.zeros((4, 7))).to_message()}


def test_around_a_new_obstacle_it_keeps_the_station_the_pause_and_the_pace():
    rig, crate = ready(), Crate("crate", *IN_THE_WAY)
    (result,) = rig.run(pick_and_return(), lambda rig: rig.drop(crate), 0.3)
    reached(rig, result, RIGHT)
    assert "steered" in result.text
    assert (np.abs(rig.record().commands - LEFT).max(axis=1) < 1e-3).sum() * 0.005 >= 1.0
    assert np.abs(rig.record().rates(1)[:, 0]).max() <= 1.15 * 1.5 * 3 / 8
    assert Judge().faults(rig.record(), [crate]) == []


@pytest.mark.parametrize(("seconds", "words"), [(0.5, "steered"), (3.0, "planned again from rest")])
def test_a_repair_that_comes_late_is_still_used(seconds, words):
    rig, crate = ready(), Crate("crate", *IN_THE_WAY)
    rig.planning = seconds
    (result,) = rig.run(plan(), lambda rig: rig.drop(crate), 0.9)
    reached(rig, result)
    assert words in result.text
    assert Judge().faults(rig.record(), [crate]) == []


def test_the_arm_is_watched_while_a_repair_is_made():
    def strike(rig):
        rig.drop(Crate("crate", *IN_THE_WAY))
        rig.listen(0.1)
        rig.set_error(ARM[0], 0.2)
        rig.listen(0.05)
        rig.set_error(ARM[0], 0.0)

    rig = ready()
    rig.planning = 1.0
    stopped_short(rig, *rig.run(plan(), strike, 0.9), "tracking error")


@pytest.mark.parametrize("quintic", [False, True])
@pytest.mark.parametrize("way", ["straight braking", "a step aside"])
def test_after_leaving_the_path_it_goes_back_to_the_job(monkeypatch, quintic, way):
    """The gentler ways out are made to fail, as they do when they are not clear."""
    brake, crate = Renewals.brake, Crate("crate", *IN_THE_WAY)

    def off_the_route(self, route, held, branch, regardless):
        monkeypatch.setattr(Renewals, "brake", brake)
        used.append(branch)
        if way == "a step aside":
            return Attempt.UNPROVEN
        return brake(self, route, held.leaving_at(held.knots[0])[0], branch, regardless=regardless)

    def strike(rig):
        rig.wait(lambda: rig.controller.command.position[0] > -0.55, "the held motion to reach the crate")
        monkeypatch.setattr(Renewals, "brake", off_the_route)
        rig.drop(crate)

    rig, used = ready(), []
    (result,) = rig.run(plan(quintic=quintic), strike, 0.9)
    assert used
    reached(rig, result)
    assert Judge().faults(rig.record(), [crate]) == []


def test_a_station_that_becomes_blocked_is_a_failure():
    rig, wall = ready(), Crate("wall", (0.1, 0.9, 0.8), (0.5, 0.3, 0.6))
    stopped_short(rig, *rig.run(pick_and_return(), lambda rig: rig.drop(wall), 0.3), "wall")
    assert Judge().faults(rig.record(), [wall]) == []


def test_a_plan_that_starts_elsewhere_is_run_from_its_start():
    rig = ready(start=np.zeros(7))
    reached(rig, *rig.run(plan(RIGHT + 1.0 * np.eye(7)[0], LEFT)))
    assert rig.record().commands[:, 0].min() == pytest.approx(-0.5, abs=1e-3)


def test_max_deviation_holds_when_an_obstacle_comes(monkeypatch):
    monkeypatch.undo()
    rig, crate = ready(max_deviation=0.01), Crate("crate", *IN_THE_WAY)
    stopped_short(rig, *rig.run(plan(), lambda rig: rig.drop(crate), 0.5), "crate")
    assert np.abs(rig.record().commands[:, 1:5]).max() < 0.01


def test_tool_speed_holds_also_while_braking_and_setting_off_again():
    rig, end = ready(tool_speed=("gripper_link=0.25",)), RIGHT + np.eye(7)[0]
    reached(rig, *rig.run(plan(RIGHT, end), lambda rig: rig.stall(1.5), 0.15), end)
    assert 0.23 < np.linalg.norm(np.diff(gripper_path(rig), axis=0), axis=1).max() / 0.02 <= 0.25


def test_check_torque_holds_with_a_load():
    def carrying(kilograms):
        rig = ready(check_torque=True)
        part = Crate("part", (0.1, 0, 0), (0.03, 0.03, 0.03)).message() | {"header": {"frame_id": "gripper_link"}}
        fingers = ["l_gripper_finger_link", "r_gripper_finger_link"]
        carried = {"link_name": "gripper_link", "object": part, "weight": kilograms, "touch_links": fingers}
        state = {"is_diff": True, "attached_collision_objects": [carried]}
        rig.publish_scene({"is_diff": True, "robot_state": state})
        return rig, *rig.run(plan(), *((lambda rig: rig.stall(1.5), 0.2) if kilograms < 5 else ()))

    reached(*carrying(2.0))
    stopped_short(*carrying(40.0), "effort")


def test_a_part_is_lifted_from_a_table_only_with_its_contact_declared():
    def lift(**parameters):
        rig = VirtualRig("ros2_control", **parameters)
        x, _, z = rig.robot.link_poses({})["gripper_link"][:3, 3]
        rig.reset(np.zeros(7), [Crate("table", (x, 0, z - 0.2495), (0.3, 0.3, 0.1))])
        part = Crate("part", (0, 0, -0.15), (0.05, 0.05, 0.1)).message() | {"header": {"frame_id": "gripper_link"}}
        state = {"is_diff": True, "attached_collision_objects": [{"link_name": "gripper_link", "object": part}]}
        rig.publish_scene({"is_diff": True, "robot_state": state})
        return rig, *rig.run(plan(np.zeros(7), -0.3 * np.eye(7)[1], load=0.5))

    stopped_short(*lift(), "table")
    reached(*lift(contacts=("part:table=0.002",)), -0.3 * np.eye(7)[1])


def test_an_arm_inside_its_margin_comes_out_only_with_recover():
    """So slowly that the first stretches end with it still inside."""

    def back_out(**parameters):
        rig, end = VirtualRig("ros2_control", clearance=0.05, **parameters), -0.2 * np.eye(7)[1]
        rig.reset(np.zeros(7), [Crate("table", (1.0, 0, 0.66), (0.3, 0.3, 0.1))])
        goal = Trajectory(ARM, [np.zeros(7), end], [0, 5], np.zeros((2, 7)))
        return rig, *rig.run({"trajectory": goal.to_message()}), end

    stopped_short(*back_out()[:2], "table")
    reached(*back_out(recover=True))


def test_a_warning_reaches_the_client():
    rig = ready(contacts=("ghost:table=0.001",))
    assert "ghost" in rig.run(plan(RIGHT, RIGHT + 0.01))[0].text


@pytest.mark.parametrize(
    "bad",
    [{"contacts": ("a:b",)}, {"tool_speed": ("0.2",)}, {"tool_speed": ("a=1", "a=2")}, {"max_deviation": -0.5}],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Settings(**bad).safety_filter(load_robot("fetch"))
