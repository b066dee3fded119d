"""Single steps, of a Follower and of the shield, under tool speeds and efforts. Pinocchio is the judge."""

import math

import numpy as np
import pinocchio as pin
import pytest

from armtd_safety import Profile, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._motion.armtd.rollout import roll_out
from armtd_safety.extend import CONFIGS

FETCH = Robot.load("fetch")
ARM = FETCH.groups["arm"]
WAYPOINTS = np.array([[-0.8, 0.2, 0, -0.4, 0, 0.2, 0], [0.2, -0.5, 0.3, 0.4, 0, 0.2, 0], [0.8, 0, 0, 0, 0.5, 0.2, 0]])
#: The pan's effort limit is cut to this, which its acceleration limit alone would pass several times over.
PAN_EFFORT = 2.0


def weak_fetch():
    urdf, srdf = ((CONFIGS / "fetch" / name).read_text() for name in ("fetch.urdf", "fetch.srdf"))
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": 1.5} for name in ARM}
    limits[ARM[0]] |= {"has_effort_limits": True, "max_effort": PAN_EFFORT}
    return Robot.from_strings(urdf, srdf, limits)


def peaks(trajectory):
    """The hand's greatest speed, and the pan's greatest effort."""
    model = pin.buildModelFromUrdf(str(CONFIGS / "fetch" / "fetch.urdf"))
    data, columns, found = model.createData(), [model.joints[model.getJointId(name)].idx_v for name in ARM], []
    for time in np.linspace(0, trajectory.duration, 400):
        rows = np.zeros((3, model.nv))
        rows[:, columns] = [trajectory.sample(time, order) for order in range(3)]
        q = pin.integrate(model, pin.neutral(model), rows[0])
        effort = pin.rnea(model, data, q, *rows[1:])[columns[0]]
        pin.forwardKinematics(model, data, q, rows[1])
        speed = pin.getFrameVelocity(model, data, model.getFrameId("gripper_link")).linear
        found.append([np.linalg.norm(speed), abs(effort)])
    return np.max(found, axis=0)


def by_follower(safety):
    rollout = roll_out(safety.follower(ARM, WAYPOINTS), WAYPOINTS[0], 0.0, math.inf)
    return rollout.trajectory(ARM)


def by_shield(safety, chunk=False):
    shield, states = safety.shield(ARM, WAYPOINTS[0], 0.05), [(WAYPOINTS[0], np.zeros(7))]
    while len(states) < 300 and (len(states) == 1 or states[-1][1].any()):
        first = np.linspace(WAYPOINTS[0], WAYPOINTS[-1], 20)[1:] if len(states) == 1 else None
        command = shield.step(first if chunk else WAYPOINTS[-1])
        states.append((command.position, command.velocity))
    positions, velocities = zip(*states, strict=True)
    return Trajectory(ARM, positions, 0.05 * np.arange(len(states)), velocities)


@pytest.mark.parametrize("move", [by_follower, by_shield, lambda safety: by_shield(safety, chunk=True)])
@pytest.mark.parametrize(
    ("settings", "column", "limit", "seconds"),
    [({"tool_speed": {"gripper_link": 0.25}}, 0, 0.25, 10.5), ({"check_torque": True}, 1, PAN_EFFORT, 7)],
)
def test_it_arrives_within_the_limit_and_uses_most_of_it(move, settings, column, limit, seconds):
    scene = Scene().with_positions(dict.fromkeys(FETCH.commanded_joints, 0.0))
    trajectory = move(SafetyFilter(weak_fetch(), scene, profile=Profile(**settings)))
    assert trajectory.positions[-1] == pytest.approx(WAYPOINTS[-1], abs=1e-9)
    assert 0.75 * limit < peaks(trajectory)[column] <= limit
    assert trajectory.duration < seconds
