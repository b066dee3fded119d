"""The live world: what it knows, when it refuses, and obstacles that are sensed or that move."""

import math

import numpy as np
import pytest

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._world.joints import Joints
from armtd_adapters.ros._world.sensors import POINTS, Frame
from armtd_safety import InputError
from support.ros_judge import Crate, Judge
from support.ros_scenarios import ARM, HALF_SPEED, IN_THE_WAY, LEFT, RIGHT, crossing_box, plan, reached, stopped_short
from support.ros_virtual import VirtualRig, load_robot

CRATE = Crate("crate", *IN_THE_WAY)


def complaint(rig):
    return rig.world.complaint(ARM, rig.now())


def test_with_no_scene_it_refuses_and_a_diff_is_no_scene():
    rig = VirtualRig("fetch_ros2")
    rig.idle(0.2)
    rig.show([CRATE], is_diff=True)
    (verdict,) = rig.run(plan())
    assert "no scene yet" in verdict.text
    assert rig.record().goals == []


def test_a_joint_that_was_never_heard_is_a_refusal_unless_declared():
    for unmeasured, words in (((), "no joint state yet for head_pan_joint"), (("head_pan_joint",), "")):
        rig = VirtualRig("fetch_ros2", unmeasured_joints=unmeasured)
        del rig.others["head_pan_joint"]
        rig.reset(RIGHT)
        assert complaint(rig).partition(";")[0] == words


def test_joints_outside_the_goal_count_where_they_now_are():
    """The torso lifts the arm into a beam."""
    beam, rig = Crate("beam", (0.8, 0, 1.1), (0.2, 0.2, 0.1)), VirtualRig("fetch_ros2", mode="retime")
    rig.reset(RIGHT, [beam])
    reached(rig, *rig.run(plan()))
    rig.reset(RIGHT, [beam], {"torso_lift_joint": 0.3})
    assert "beam" in rig.run(plan())[0].text
    rig.reset(RIGHT, [beam], {"torso_lift_joint": 0.0})
    stopped_short(rig, *rig.run(plan(), lambda rig: rig.others.update(torso_lift_joint=0.3), HALF_SPEED), "beam")


def test_a_missed_change_stands_until_it_is_made_up_for():
    rig = VirtualRig("fetch_ros2", scene_source="topics")
    rig.reset(RIGHT)
    rig.world.apply_object(CRATE.message() | {"header": {"frame_id": "nowhere"}}, "crate", True)
    rig.world.apply_object(Crate("other", *IN_THE_WAY).message(), "other", True)
    rig.show([], is_diff=True)
    assert "'nowhere' is unknown" in complaint(rig)
    rig.world.apply_object(CRATE.message(), "crate", True)
    assert complaint(rig) == ""
    rig.publish_scene({"is_diff": True, "link_padding": [{"link_name": "gripper_link", "padding": math.nan}]})
    assert rig.world.needs_whole_scene
    rig.show([CRATE], is_diff=True)
    assert "could not be read" in complaint(rig)
    rig.show([], is_diff=False)
    assert complaint(rig) == ""


def test_unusable_and_overtaken_joint_states_are_left_out():
    joints, second = Joints(load_robot("fetch")), 10**9
    joints.update([ARM[0], "stranger"], [0.5, 1.0], [], 2 * second, 2 * second)
    joints.update([ARM[0]], [0.1], [], second, 2 * second)
    joints.update([ARM[0]], [math.nan], [], 3 * second, 3 * second)
    joints.update(ARM[:2], [0.1], [], 3 * second, 3 * second)
    assert joints.positions() == {ARM[0]: 0.5}
    joints.update([ARM[0]], [0.7], [0.0], 4 * second, 4 * second)
    assert joints.readings[ARM[0]].speed == pytest.approx(0.1)


def surface_points(crate):
    axis = np.linspace(-0.5, 0.5, 16)
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    return grid[np.abs(grid).max(axis=1) == 0.5] * crate.size + crate.centre


def test_a_cloud_is_steered_around_and_the_arms_own_points_are_not():
    def sense(rig):
        pose = rig.robot.link_poses(dict(zip(ARM, rig.controller.measured, strict=True)))["forearm_roll_link"]
        frame = Frame(rig.controller.cycle, "", lambda: np.vstack([*seen, pose[:3, 3], [math.nan] * 3]))
        assert rig.world.apply_frame(POINTS, frame, rig.now())

    rig, seen = VirtualRig("ros2_control"), []
    rig.reset(RIGHT)
    rig.hooks.append(lambda rig: rig.now() // 20_000_000 % 10 or sense(rig))
    (verdict,) = rig.run(plan(), lambda rig: seen.append(surface_points(CRATE)), HALF_SPEED)
    reached(rig, verdict)
    assert "<points>" in verdict.text
    assert Judge().faults(rig.record(), [CRATE]) == []


def test_a_sensor_must_stay_fresh_once_heard_or_if_required():
    rig = VirtualRig("fetch_ros2", required_sensors=("points",))
    rig.reset(RIGHT)
    assert complaint(rig) == "nothing yet on armtd/points"
    rig = VirtualRig("fetch_ros2")
    rig.reset(RIGHT)
    rig.publish_moving([])
    stopped_short(rig, *rig.run(plan()), "armtd/moving_obstacles is stale")


def test_moving_obstacles_from_another_clock_are_a_fault():
    rig = VirtualRig("fetch_ros2")
    rig.reset(RIGHT)
    rig.world.apply_moving({"stamp": time_message(2 * rig.now()), "obstacles": []}, rig.now())
    assert "in the future" in complaint(rig)


@pytest.mark.slow
@pytest.mark.parametrize("known", ["velocity", "speed_bound"])
def test_the_moving_arm_is_never_touched_by_a_crossing_box(known):
    """Fifty seeded runs in all."""
    arrived = hindered = 0
    for seed in range(known == "velocity", 50, 2):
        rig = VirtualRig(list(BEHAVIOURS)[seed % 3])
        rig.reset(RIGHT)
        box, observe = crossing_box(seed, rig.now(), known)
        rig.hooks.append(lambda rig, observe=observe: rig.now() // 20_000_000 % 3 or observe(rig))
        observe(rig)
        (verdict,) = rig.run(plan(quintic=seed % 4 < 2))
        assert "guarantee lost" not in verdict.text, seed
        assert Judge().faults(rig.record(), [box]) == [], seed
        arrived += verdict.succeeded and np.allclose(rig.record().commands[-1], LEFT, atol=1e-4)
        hindered += "'box'" in verdict.text
    assert arrived == 25
    assert hindered >= 20


def test_a_person_who_stays_is_waited_for_and_then_given_up_on():
    rig = VirtualRig("fetch_ros2", patience=2.0)
    rig.reset(RIGHT)
    rig.hooks.append(lambda rig: rig.publish_moving([{"object": CRATE.message(), "speed_bound": 1.6}]))
    rig.idle(0.1)
    stopped_short(rig, *rig.run(plan()), "gave up")
    assert Judge().faults(rig.record(), [CRATE]) == []


@pytest.mark.parametrize(
    "bad", [{"mode": "trust"}, {"delivery_time": 0.0}, {"tracking_error": math.nan}, {"brake_fraction": 1.0}]
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Settings(**bad)
