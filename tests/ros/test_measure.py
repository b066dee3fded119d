"""`armtd ros measure` on arms whose lag, error and noise are known, because they are made up here."""

import numpy as np
import pytest
import yaml
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.signal import lfilter

from armtd_adapters.ros import main
from armtd_adapters.ros._measure.estimate import Series, following_of
from armtd_adapters.ros._settings import Settings
from armtd_safety import InputError
from support.ros_patience import UNHURRIED
from support.ros_scenarios import ARM, RIGHT

NAMES, EPOCH = ["a", "b"], 1_800_000_000
STATE = "control_msgs/msg/JointTrajectoryControllerState"


def command(times):
    """At rest for 2 s, then a swing at up to 1 rad/s, which takes the second joint across π."""
    share = np.clip((times - 2) / 3, 0, 1)
    return np.outer(np.sin(np.pi * share) ** 2, [0.955, 0.5]) + np.array([0.3, 3.0])


def series(times, positions):
    return Series(times, positions, np.zeros_like(positions))


def record(path, lag, noise=0.0, speed_noise=0.0, field="reference", seconds=(0, 7)):
    store, rng = get_typestore(Stores.ROS2_HUMBLE), np.random.default_rng(0)
    fields = f"std_msgs/Header header\nstring[] joint_names\ntrajectory_msgs/JointTrajectoryPoint {field}"
    store.register(get_types_from_msg(fields, STATE))
    make, none = store.types, np.empty(0)
    with rosbag2.Writer(path, version=8) as writer:
        kinds = {"/arm/controller_state": STATE, "/joint_states": "sensor_msgs/msg/JointState"}
        topics = [writer.add_connection(topic, kind, typestore=store) for topic, kind in kinds.items()]
        for time in np.arange(*seconds, 0.01):
            stamp = make["builtin_interfaces/msg/Time"](*divmod(EPOCH * 10**9 + round(time * 1e9), 10**9))
            header, due = make["std_msgs/msg/Header"](stamp, ""), make["builtin_interfaces/msg/Duration"](0, 0)
            point = make["trajectory_msgs/msg/JointTrajectoryPoint"](command(time)[0], none, none, none, due)
            heard = (command(time - lag)[0] + rng.uniform(-noise, noise, 2) + np.pi) % (2 * np.pi) - np.pi
            speeds = rng.uniform(-speed_noise, speed_noise, 2)
            for topic, message in (
                (topics[0], make[STATE](header, NAMES, point)),
                (topics[1], make[topics[1].msgtype](header, NAMES[::-1], heard[::-1].copy(), speeds, none)),
                (topics[1], make[topics[1].msgtype](header, ["finger"], np.ones(1), none, none)),
            ):
                writer.write(topic, round(time * 1e9) + 1, store.serialize_cdr(message, topic.msgtype))
    return str(path)


def printed(capsys):
    return Settings(**yaml.safe_load(capsys.readouterr().out)["/**"]["ros__parameters"])


@pytest.mark.parametrize(("lag", "field"), [(0.035, "reference"), (0.15, "desired")])
def test_a_bag_gives_settings_that_cover_the_arm_with_little_to_spare(tmp_path, capsys, lag, field):
    assert main(["measure", record(tmp_path / "run", lag, 0.001, 0.02, field)]) == 0
    settings = printed(capsys)
    assert lag <= settings.lag <= 1.4 * lag
    assert 0.001 <= settings.position_noise <= 0.0016
    assert 0.02 <= settings.rest_speed <= 0.031
    assert 0.001 <= settings.tracking_error * settings.brake_fraction <= 0.002


def test_an_ideal_arm_needs_no_lag_and_no_noise(tmp_path, capsys):
    main(["measure", record(tmp_path / "run", 0.0)])
    assert printed(capsys) == Settings(tracking_error=0.001)


@pytest.mark.parametrize(
    ("arm", "words"),
    [
        ({"lag": 0.0, "seconds": (2, 5)}, "never rests"),
        ({"lag": 0.0, "seconds": (0, 2)}, "record a motion"),
        ({"lag": 0.6}, "another clock"),
    ],
)
def test_a_bag_that_shows_too_little_says_so(tmp_path, arm, words):
    with pytest.raises(InputError, match=words):
        main(["measure", record(tmp_path / "run", **arm)])


@pytest.mark.slow
@pytest.mark.parametrize("joints", [[], ["--joints", *ARM]], ids=["by state", "by feedback"])
def test_a_short_move_through_the_gate_shows_the_simulators_lag_and_noise(dds_rig, joints):
    from support.ros_measure import measured

    arm = {"lag": 0.06, "position_noise": 0.0005, "velocity_noise": 0.02, "report_period": 0.02}
    with dds_rig("ros2_control", simulator=arm, **UNHURRIED, position_noise=0.001, rest_speed=0.03) as rig:
        rig.reset(RIGHT)
        settings = measured(rig, "--move", "0.2", "--seconds", "1.5", *joints)
        assert np.abs(rig.record().commands[-1] - RIGHT).max() < 0.001
    assert settings.lag >= 0.06
    assert 0.0005 <= settings.position_noise <= 0.0008
    assert 0.02 <= settings.rest_speed <= 0.031


def test_a_servo_that_lags_and_sags_is_within_what_is_printed():
    times = np.arange(0, 7, 0.002)
    wanted, keep = command(times), np.exp(-0.002 / 0.03)
    heard = wanted[0] + lfilter([1 - keep], [1, -keep], wanted - wanted[0], axis=0) - [0, 0.004]
    found = following_of(series(times[::10], wanted[::10]), series(times, heard))
    assert found.delay == pytest.approx(0.03, abs=0.003)
    assert found.plain_error == pytest.approx(0.03, rel=0.1)
    delayed = np.array([command(times - delay) for delay in np.linspace(0, found.lag, 200)])
    assert found.error == pytest.approx(np.abs(delayed - heard).max(axis=2).min(axis=0).max(), rel=0.05)
    assert found.error < 0.0045


def test_commands_that_were_not_heard_are_not_guessed():
    times = np.arange(0, 7, 0.01)
    heard = (times < 2.5) | (times > 4)
    found = following_of(series(times[heard], command(times[heard])), series(times, command(times - 0.02)))
    assert (found.delay, found.error) == pytest.approx((0.02, 0), abs=1e-4)
