"""The simulated controllers have the real ones' traps. Were they kinder, the gate's tests would prove little."""

import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._results import Code, Status
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS

EPOCH = 1_800_000_000 * 10**9
FETCHES = ["fetch_ros2", "fetch_ros1"]


class Arm:
    """A hinge and a continuous joint, which a goal moves alike. Times are seconds from the start."""

    def __init__(self, behaviour, position=0.0):
        self.controller = BEHAVIOURS[behaviour](["hinge", "wheel"], [False, True], np.full(2, position), EPOCH)

    def send(self, now, rows, stamp=None, names=("hinge", "wheel"), **fields):
        """Each row is (time, position[, velocity[, acceleration]])."""
        points = [
            {"time_from_start": time_message(round(time * 1e9))}
            | {
                key: [v] * len(names)
                for key, v in zip(("positions", "velocities", "accelerations"), values, strict=False)
            }
            for time, *values in rows
        ]
        header = {} if stamp is None else {"stamp": time_message(EPOCH + round(stamp * 1e9))}
        goal = {"trajectory": {"header": header, "joint_names": list(names), "points": points}, **fields}
        return self.controller.submit(goal, EPOCH + round(now * 1e9))

    def at(self, time):
        self.controller.advance(EPOCH + round(time * 1e9))
        return self.controller.command.position


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("fields", [1, 2, 3])
def test_the_degree_follows_the_fields(behaviour, fields):
    times, values = [0, 0.7, 1.5], np.array([[0, 0.3, -1], [0.5, -0.4, 2], [0.2, 0, 0.5]])[:, :fields]
    arm = Arm(behaviour)
    goal = arm.send(0, [(time, *row) for time, row in zip(times, values, strict=True)])
    for time in (0.1, 0.65, 0.7, 1.2, 1.5):
        assert arm.at(time) == pytest.approx(float(BPoly.from_derivatives(times, values)(time)), abs=1e-12)
    assert goal.result.succeeded


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_a_first_point_due_now_is_a_jump_and_a_later_one_is_moved_to(behaviour):
    jumping, moving = Arm(behaviour), Arm(behaviour)
    jumping.send(0, [(0, 1, 0), (1, 1, 0)])
    moving.send(0, [(1, 1, 0), (2, 1, 0)])
    assert jumping.at(0.005)[0] == 1
    assert moving.at(0.5)[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("behaviour", "middle"), [("fetch_ros2", math.pi), ("fetch_ros1", math.pi), ("ros2_control", 0)]
)
def test_fetch_takes_the_shorter_arc_and_ros2_control_the_numbers(behaviour, middle):
    arm = Arm(behaviour, 3.0)
    arm.send(0, [(0, 3.0), (1, -3.0)])
    assert np.abs(arm.at(0.5)) == pytest.approx([0, middle])


@pytest.mark.parametrize(("behaviour", "position"), [("fetch_ros2", 1.0), ("fetch_ros1", 0.25), ("ros2_control", 0.25)])
def test_only_fetch_on_ros2_keeps_old_points_until_the_new_goal_begins(behaviour, position):
    arm = Arm(behaviour)
    old = arm.send(0, [(0, 0), (0.5, 0), (1, 1), (3, 1)])
    arm.send(0.5, [(0, 1), (1, 1)], stamp=2.5)
    assert arm.at(1.0)[0] == pytest.approx(position)
    assert (old.result.status, old.result.code) == (Status.ABORTED, -1 if behaviour == "ros2_control" else -6)


def test_the_splice_trap_freezes_and_then_jumps():
    arm = Arm("fetch_ros2")
    arm.send(0, [(0, 0), (1, 1), (2, 2)])
    arm.send(0.2, [(0, 0.4), (2, 2.4)], stamp=0.4)
    assert arm.at(1.995)[0] == pytest.approx(0.2)
    assert arm.at(2.005)[0] == pytest.approx(2.005)


@pytest.mark.parametrize(
    "goal",
    [
        {"rows": []},
        {"rows": [(0, 0, 0), (1, 1, 1e-6)]},
        {"rows": [(0, 0), (0, 1)]},
        {"rows": [(0, 0), (1, 1)], "stamp": 1.0},
        {"rows": [(0, 0), (1, 1)], "names": ("hinge", "other")},
    ],
)
def test_ros2_control_rejects(goal):
    assert Arm("ros2_control").send(3, **goal) is None


@pytest.mark.parametrize("behaviour", FETCHES)
def test_fetch_rejects_a_wrong_count_and_aborts_a_wrong_name(behaviour):
    assert Arm(behaviour).send(0, [(1, 1)], names=("hinge",)) is None
    assert Arm(behaviour).send(0, [(1, 1)], names=("hinge", "other")).result.code == Code.INVALID_JOINTS


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
@pytest.mark.parametrize("listed", [["hinge"], ["hinge", "wheel"]])
def test_fetch_ignores_a_partial_list_of_tolerances(behaviour, listed):
    arm = Arm(behaviour)
    goal = arm.send(0, [(0, 0), (1, 1)], path_tolerance=[{"name": name, "position": 0.005} for name in listed])
    arm.at(0.5)
    arm.controller.error = np.array([0.01, 0])
    ignored = behaviour in FETCHES and len(listed) == 1
    assert arm.at(2)[0] == pytest.approx(1 if ignored else 0.51, abs=0.006)
    assert goal.result.code == (Code.SUCCESSFUL if ignored else Code.PATH_TOLERANCE_VIOLATED)
