"""Streams through the node, in virtual time and over real DDS, judged by what the controller commanded."""

import time

import numpy as np
import pytest

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._stream.targets import Targets
from armtd_safety import Trajectory
from armtd_safety.extend import fill_message
from support.ros_judge import Crate, Judge
from support.ros_scenarios import ARM, FAR, IN_THE_WAY, LEFT, RIGHT, STARVED, plan
from support.ros_virtual import VirtualRig

PAN = np.eye(7)[0]
NEAR_CRATE = -0.3 * PAN


def swing(seconds):
    return RIGHT + 0.3 * PAN * (1 - np.cos(min(seconds, np.pi)))


def servo_window(position, now):
    """As Servo sends it: a fifth of a second about now, which ends moving."""
    window = Trajectory(ARM, [position] * 3, [0, 0.1, 0.2], np.full((3, 7), 0.1)).to_message()
    return window | {"header": {"stamp": time_message(now - 100_000_000)}}


def stream(rig, target, seconds, meanwhile=lambda since: None):
    """Runs `target(seconds since the start)` through a virtual rig's gate. Returns the result and the reasons given."""
    targets, began, reasons = Targets(rig.robot, rig.settings), rig.now(), []

    def publish(rig):
        since = (rig.now() - began) / 1e9
        if since < seconds:
            targets.take_trajectory(servo_window(target(since), rig.now()), rig.now(), {})
        reasons.append(rig.gate.status.stream_reason)
        meanwhile(since)

    rig.hooks.append(publish)
    while rig.now() < began + seconds * 1e9:
        rig.wait(lambda: targets.is_fresh(rig.now()), "a target")
        result = rig.gate.stream(targets)
    rig.hooks.remove(publish)
    rig.idle(0.1)
    return result, reasons


def virtual(behaviour="ros2_control", start=RIGHT, crate=FAR, **parameters):
    rig, crates = VirtualRig(behaviour, scene_source="topics", **parameters), [Crate("crate", *crate)]
    rig.reset(start, crates)
    return rig, crates


@pytest.mark.slow
@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_a_smooth_stream_is_followed_a_fixed_time_late_and_its_end_is_reported(behaviour):
    rig, crates = virtual(behaviour)
    began = rig.now()
    result, reasons = stream(rig, swing, 3.5)
    record = rig.record()
    assert result.succeeded
    assert "stale" in reasons[-1]
    assert Judge().faults(record, crates) == []
    seconds = (record.times - began) / 1e9
    errors = [np.abs(record.commands - [swing(max(t - lag, 0)) for t in seconds]).max() for lag in np.r_[0.1:0.3:0.01]]
    assert min(errors) < 0.01
    assert record.commands[-1] == pytest.approx(swing(np.pi), abs=1e-9)


@pytest.mark.slow
def test_a_target_behind_a_crate_is_not_reached_through_it():
    rig, crates = virtual(start=NEAR_CRATE, crate=IN_THE_WAY, slide=False)
    _, reasons = stream(rig, lambda _: LEFT, 3)
    assert Judge().faults(rig.record(), crates) == []
    assert 0.3 < rig.record().commands[-1, 0] < 0.7
    assert any('"crate" is in the way' in reason for reason in reasons)


@pytest.mark.slow
def test_goals_that_come_too_late_leave_no_jump():
    rig, crates = virtual()

    def think(since):
        rig.thinking = 0.3 if 1 < since < 1.5 else 0.005

    stream(rig, swing, 5, think)
    assert rig.gate.status.dropped_renewals
    assert Judge().faults(rig.record(), crates) == []
    assert rig.record().commands[-1] == pytest.approx(swing(np.pi), abs=1e-6)


@pytest.mark.slow
def test_a_crate_dropped_into_the_braking_loses_the_guarantee_and_the_stream_must_pause():
    rig, _ = virtual(start=NEAR_CRATE)
    dropped = []

    def drop(since):
        if rig.controller.command.position[0] > 0.45 and not dropped:
            dropped.append(since)
            rig.drop(Crate("late", *IN_THE_WAY))

    result, reasons = stream(rig, lambda _: LEFT, 4, drop)
    assert result.text.startswith("guarantee lost")
    assert "pause the stream" in reasons[-1]
    assert not np.ptp(rig.record().commands[-200:], axis=0).any()


def test_streams_and_goals_exclude_each_other():
    rig, _ = virtual()
    stream(rig, swing, 0.5, lambda since: since > 0.3 and not rig._results and rig.submit(plan()))
    assert "a stream of targets has the arm" in rig._results[0].text

    rig.reset(RIGHT)
    rig.submit(plan(RIGHT, RIGHT + 0.05))
    result, _ = stream(rig, lambda _: LEFT, 2)
    assert result.text == "a goal has the arm"
    assert rig._results[1].succeeded
    assert rig.record().commands[-1] == pytest.approx(RIGHT + 0.05)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"name": ARM, "position": [np.nan] * 7}, "not finite"),
        ({"name": ARM, "velocity": [0.1] * 7}, "velocities alone"),
        ({"name": ["elbow"], "position": [0]}, "no joint 'elbow'"),
        ({"name": ARM, "position": RIGHT, "header": {"stamp": {"sec": 5}}}, "stale"),
    ],
)
def test_a_bad_target_is_set_aside_with_a_reason(message, words):
    rig, _ = virtual()
    targets = Targets(rig.robot, rig.settings)
    targets.take_state(message, rig.now())
    assert words in targets.complaint
    assert not targets.is_fresh(rig.now())


def test_a_long_trajectory_keeps_its_pace():
    rig, _ = virtual()
    targets, now = Targets(rig.robot, rig.settings), rig.now()
    targets.take_trajectory(Trajectory(ARM, [LEFT], [4.0]).to_message(), now, dict(zip(ARM, RIGHT, strict=True)))
    halfway = dict(zip(targets.names, targets.at(now + 2 * 10**9, targets.names), strict=True))
    assert [halfway[name] for name in ARM] == pytest.approx((LEFT + RIGHT) / 2)


@pytest.mark.slow
def test_over_dds_a_stream_that_stops_and_a_node_that_dies_leave_the_arm_at_rest_and_clear(dds_rig):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray
    from trajectory_msgs.msg import JointTrajectory

    with dds_rig("ros2_control", stream_joints=tuple(ARM), stream_timeout=1.0) as rig:
        kinds = {"joint_trajectory": JointTrajectory, "joint_targets": JointState, "commands": Float64MultiArray}
        publishers = {name: rig.node.create_publisher(kind, f"armtd/stream/{name}", 1) for name, kind in kinds.items()}
        fields = {
            "joint_trajectory": lambda: servo_window(LEFT, rig.now()),
            "joint_targets": lambda: {"name": ARM, "position": LEFT.tolist()},
            "commands": lambda: {"data": LEFT.tolist()},
        }
        crates = [Crate("crate", *IN_THE_WAY)]
        for topic, kills in (("joint_trajectory", False), ("commands", False), ("joint_targets", True)):
            rig.reset(NEAR_CRATE, crates)
            rig.wait(publishers[topic].get_subscription_count, "the gate to listen for targets")
            deadline = time.monotonic() + 20
            while rig._speed() < 0.3 and time.monotonic() < deadline:
                publishers[topic].publish(fill_message(kinds[topic](), fields[topic]()))
                rig.listen(0.02)
            # A starved gate need not get the arm to speed, but it must be as safe.
            assert time.monotonic() < deadline or rig.starved > STARVED, rig.log("gate")
            print(f"{topic}: the arm was at {rig._speed():.2f} rad/s")
            if kills:
                rig.kill()
            else:
                rig.wait_for_status("idle")
            since = rig.now()
            rig.wait(lambda since=since: rig.listen(0.1) or rig._rests_since(since), "the arm to rest")
            assert Judge().faults(rig.record(), crates) == []
