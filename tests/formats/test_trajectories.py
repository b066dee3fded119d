import math
from contextlib import suppress

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety import Trajectory
from support.gantry import gantry
from support.scene_messages import refusal, written

PLAN = Trajectory(["lift", "swing"], [[0, -0.5], [0.125, 1e-3]], [0, 1.5], [[0, 0], [0.25, -2]])
MESSAGE = {
    "joint_names": ["lift", "swing"],
    "points": [
        {"positions": [0, -0.5], "velocities": [0, 0], "time_from_start": {"sec": 0, "nanosec": 0}},
        {"positions": [0.125, 1e-3], "velocities": [0.25, -2], "time_from_start": {"sec": 1, "nanosec": 500_000_000}},
    ],
}
CSV = "time,lift,swing,lift_vel,swing_vel\n0,0,-0.5,0,0\n1.5,0.125,1e-3,0.25,-2\n"

ROSTOPIC_ECHO = """WARNING: no messages received and simulated time is active.
Is /clock being published?
header:
  seq: 7
  stamp:
    secs: 0
    nsecs:         0
  frame_id: ''
joint_names:
  - lift
  - swing
points:
  -
    positions: [0.0, -0.5]
    velocities: [0.0, 0.0]
    accelerations: []
    effort: []
    time_from_start:
      secs: 0
      nsecs:         0
  -
    positions: [0.125, 1e-03]
    velocities: [0.25, -2.0]
    accelerations: []
    effort: []
    time_from_start:
      secs: 1
      nsecs: 500000000
---
"""


def with_last_point(**fields):
    return {**MESSAGE, "points": [MESSAGE["points"][0], {**MESSAGE["points"][1], **fields}]}


def test_the_message():
    assert PLAN.to_message() == MESSAGE


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
@given(st.lists(st.floats(-1e3, 1e3), min_size=6, max_size=6), st.integers(1, 10**15))
def test_saving_changes_no_bit(tmp_path_factory, suffix, numbers, nanoseconds):
    positions, velocities, accelerations = np.reshape(numbers, (3, 2, 1)).repeat(4, axis=2)
    saved = Trajectory(["on", "1e3", "007", "+.5"], positions, [0, nanoseconds / 1e9], velocities, accelerations)
    saved.save(file := tmp_path_factory.getbasetemp() / f"saved{suffix}")
    loaded = Trajectory.load(file)
    for field in ("joint_names", "positions", "times", "velocities", "accelerations"):
        assert np.array_equal(getattr(loaded, field), getattr(saved, field))


def test_saving_needs_a_known_extension_and_a_folder(tmp_path):
    assert ".yaml or .json" in refusal(PLAN.save, tmp_path / "plan.txt")
    assert "cannot be written" in refusal(PLAN.save, tmp_path / "absent" / "plan.json")


@pytest.mark.parametrize(
    "message",
    [
        {"joint_trajectory": MESSAGE, "multi_dof_joint_trajectory": {"joint_names": [], "points": []}},
        {"trajectory": MESSAGE, "path_tolerance": []},
        {"model_id": "stick", "trajectory": [{"joint_trajectory": MESSAGE}], "trajectory_start": {}},
        {"goal_id": {}, "goal": {"trajectory": {"joint_trajectory": MESSAGE}}},
        with_last_point(time_from_start=1.5, accelerations=[]),
    ],
)
def test_the_messages_that_carry_one(message):
    assert Trajectory.from_message(message).to_message() == MESSAGE


def test_rostopic_echo(tmp_path):
    assert Trajectory.load(written(tmp_path / "echo.txt", ROSTOPIC_ECHO)).to_message() == MESSAGE


def test_a_recording_of_different_trajectories_needs_an_index(tmp_path):
    file = written(tmp_path / "echo.yaml", yaml.safe_dump_all([MESSAGE, MESSAGE]))
    assert Trajectory.load(file).duration == 1.5
    written(file, yaml.safe_dump_all([MESSAGE, with_last_point(time_from_start=4)]))
    assert "choose one by its index" in refusal(Trajectory.load, file)
    assert [Trajectory.load(file, index=index).duration for index in (0, 1, -1)] == [1.5, 4, 4]
    assert "no message at index 2" in refusal(Trajectory.load, file, index=2)
    assert "no ROS bag" in refusal(Trajectory.load, file, topic="/plan")


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (with_last_point(positions=[1]), "points[1].positions has 1 numbers for 2"),
        (with_last_point(positions=[1, math.nan]), "points[1].positions holds nan"),
        (with_last_point(velocities=[]), "the same fields in every point"),
        (with_last_point(velocity=[0, 0]), "did you mean 'velocities'?"),
        (with_last_point(time_from_start={"sec": 1, "nsec": 5}), "nsec is an unknown key"),
        (with_last_point(time_from_start={"sec": 1, "nsecs": 5}), "mixes"),
        (with_last_point(time_from_start=-1), "times must rise"),
        ({**MESSAGE, "points": [*MESSAGE["points"], "..."]}, "--full-length"),
        ({**MESSAGE, "points": "<sequence type: trajectory_msgs/msg/JointTrajectoryPoint, length: 2>"}, "--no-arr"),
        ({**MESSAGE, "points": []}, "points is empty"),
        ({**MESSAGE, "joint_names": ["a", "a"]}, "'a' is repeated"),
        ({"joint_trajectory": MESSAGE, "multi_dof_joint_trajectory": {"points": [{}]}}, "moves the robot's base"),
        ({"trajectory": [MESSAGE, MESSAGE]}, "holds 2 trajectories"),
        ({"world": {}}, "this is a scene"),
        (None, "give a mapping"),
    ],
)
def test_bad_trajectories(message, said):
    assert said in refusal(Trajectory.from_message, message)


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", "\t").encode("utf-16"),
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\n" + CSV.replace(",", ";"),
        "Pick, second try\nExported,2026\n\n" + CSV.replace("\n", "\n\n,,,,\n"),
        "Plan\n2026\n" + CSV,
        CSV.replace(",", " , ").replace("\n", ",,\n").replace("-0", "−0"),
        "# " + CSV,
        ',time,lift,swing,lift_vel,swing_vel\n0,0,0,"-0,5",0,0\n1,"1,5","0,125","0,001","0,25",-2\n',
        "swing.velocity,lift.position [mm],Time (ms),swing/pos (rad),lift vel [m/s]\n0,0,0,-.5,0\n-2,125,1500,.001,.25",
    ],
)
def test_tables_as_they_are_saved(tmp_path, content):
    assert Trajectory.load(written(tmp_path / "plan.CSV", content)).to_message() == MESSAGE


def test_a_table_may_be_in_degrees_if_it_says_so_and_may_be_untimed(tmp_path):
    path = Trajectory.load(written(tmp_path / "path.csv", "swing (deg)\n0\n180\n"))
    assert (path.positions.tolist(), path.is_timed) == ([[0], [math.pi]], False)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("0,1\n1,2\n", "found no header"),
        ("0,1\ntime,a\n1,2\n", "found no header"),
        ("time,a\n", "found no header"),
        ("time,a\n0,oops\n1,2\n", "line 2, column 'a': 'oops'"),
        ("time,a\n0,1\nnan,2\n", "line 3, column 'time'"),
        ("time,a,b\n0,,1\n", "line 2, column 'a'"),
        ("time,a\n0,1\ntime,a\n1,2\n", "line 3"),
        ("time,a\n0,0\n1,5,0,25\n", "set cells apart by semicolons"),
        ("time,a,b\n0,0,0\n1,5\n", "line 3 has 2 cells"),
        ("time;a\n0;0,5\n1.000;1\n", "thousands separator"),
        ('time,a\n0,0\n"1,500",1\n', "thousands separator"),
        ("time,a\ns,deg\n0,90\n", "line 2 holds units"),
        ("time,a (°)\n0,90\n".encode("cp1252"), "save the file as UTF-8"),
        ("time,a,a\n0,1,2\n", "is repeated"),
        ("time,a,b,a_vel\n0,1,2,3\n", "b needs both"),
        ("time,a (turns)\n0,1\n", "unit of 'a (turns)'"),
        ("time,,a\n0,5,1\n", "no usable name"),
        ("%time,field.header.seq\n1,2\n", "without -p"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, content, said):
    message = refusal(Trajectory.load, written(tmp_path / "plan.csv", content))
    assert "plan.csv" in message
    assert said in message


@pytest.mark.parametrize(
    ("times", "position"), [([0, 0, 1], 0), ([0, 2, 1], 0), ([0, np.nan, 1], 0), ([0, 0, 0], 0), ([0, 1, 2], 1e9)]
)
def test_what_the_quick_constructor_lets_by_is_never_certified(times, position):
    prover = gantry()

    def certified(times, position):
        states = np.array([np.full((3, 3), [0, 0, position]), np.zeros((3, 3))])
        with suppress(ValueError):
            return bool(prover.certify(Trajectory._of_states(prover.joint_names, np.array(times), states)))
        return False

    assert certified([0, 1, 2], 0)
    assert not certified(times, position)
