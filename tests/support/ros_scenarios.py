"""What can go wrong, as scripts that run alike on a `VirtualRig` and on a `DdsRig`.

Each moves the Fetch's outstretched arm, checks what the client is told, and returns the crates for the judge.
"""

import math

import numpy as np
import pytest

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._results import Code, Status
from armtd_safety import Trajectory
from support.ros_judge import Crate

ARM = [
    *("shoulder_pan_joint", "shoulder_lift_joint", "upperarm_roll_joint", "elbow_flex_joint"),
    *("forearm_roll_joint", "wrist_flex_joint", "wrist_roll_joint"),
]
PAN_SPEED, PAN_ACCELERATION = 1.256, 1.5
HALF_SPEED = 0.55 * PAN_SPEED
RIGHT, LEFT = np.array([-1.5, 0, 0, 0, 0, 0, 0]), np.array([1.5, 0, 0, 0, 0, 0.3, 0.5])
#: What the gate says when it, or a message, has run late; and the seconds without a CPU that can explain that.
TOO_LATE = (
    *("raise delivery_time", "is stale", "ran late", "were too late", "has waited", "no new state"),
    *("did not answer", "has not answered the request", "not even the braking is clear"),
)
STARVED = 0.3
FAR = ((-1.5, 0.0, 0.5), (0.1, 0.1, 0.1))
IN_THE_WAY = ((0.7, 0.7, 0.72), (0.2, 0.2, 0.2))


def plan(start=RIGHT, end=LEFT, *, quintic=True, load=1.0, names=ARM, **fields):
    """A goal as MoveIt would time it: the fastest straight move for the pan's limits, sampled every 0.1 s."""
    span = np.abs(end - start).max()
    peak = min(PAN_SPEED * load, math.sqrt(span * PAN_ACCELERATION * load))
    push = PAN_ACCELERATION * load
    ramp = peak / push
    total = span / peak + ramp
    times = np.r_[np.arange(0, total - 0.01, 0.1), total]
    rising, falling = np.minimum(times, ramp), np.maximum(times - total + ramp, 0)
    distance = push * (rising**2 - falling**2) / 2 + peak * np.maximum(times - ramp, 0)
    rates = distance, push * (rising - falling), push * (1.0 * (times < ramp) - (falling > 0))
    q, v, a = (np.outer(rate, (end - start) / span) for rate in rates)
    v[-1] = 0
    return {"trajectory": Trajectory(names, start + q, times, v, a if quintic else None).to_message(), **fields}


class StarvedError(Exception):
    """The machine kept a process waiting for so long that a script's premise does not hold. It is never run again."""


def premise(rig, holds, what):
    if not holds and rig.starved > STARVED:
        raise StarvedError(what)
    assert holds, what


def on_time(rig, *results):
    for result in results:
        premise(rig, not any(words in result.text for words in TOO_LATE), result.text)


def reached(rig, result, end=LEFT):
    on_time(rig, result)
    assert result.succeeded, result
    gap = rig.record().commands[-1] - end
    assert np.abs((gap + np.pi) % (2 * np.pi) - np.pi).max() < 1e-4


def stopped_short(rig, result, words, status=Status.ABORTED, code=None):
    if words not in result.text or "guarantee lost" in result.text:
        on_time(rig, result)
    assert (result.status, words in result.text) == (status, True), result
    assert "guarantee lost" not in result.text
    assert code is None or result.code == code
    assert rig.record().commands[-1, 0] < LEFT[0] - 0.05


def _obstacle(rig, before, is_diff):
    crate = Crate("crate", *IN_THE_WAY)

    def strike(rig):
        rig.drop(crate, is_diff)
        premise(rig, rig.record().commands[-1, 0] < -0.5, "the crate was to come beyond braking distance")

    rig.reset(RIGHT, before)
    (result,) = rig.run(plan(), strike, HALF_SPEED)
    reached(rig, result)
    assert "'crate'" in result.text
    return [crate]


def obstacle_appears(rig):
    return _obstacle(rig, [], is_diff=True)


def new_geometry_under_an_old_id(rig):
    return _obstacle(rig, [Crate("crate", *FAR)], is_diff=True)


def full_scene_in_place_of_a_diff(rig):
    return _obstacle(rig, [Crate("other", *FAR)], is_diff=False)


def goal_becomes_blocked(rig):
    wall = Crate("wall", (0.1, 0.9, 0.8), (0.5, 0.3, 0.6))
    rig.reset(RIGHT)
    (result,) = rig.run(plan(), lambda rig: rig.show([wall]), HALF_SPEED)
    stopped_short(rig, result, "wall")
    return [wall]


def node_killed(rig):
    rig.reset(RIGHT)
    assert rig.run(plan(), lambda rig: rig.kill(), HALF_SPEED) == []
    assert rig.record().commands[-1, 0] < 1.0


def node_stalled(rig):
    rig.reset(RIGHT)
    (result,) = rig.run(plan(), lambda rig: rig.stall(2.0), HALF_SPEED)
    # On waking it carries on from where the arm stopped, unless it looks at the joints before it has heard of them.
    if result.succeeded:
        reached(rig, result)
        speeds = np.abs(rig.record().rates(1)[:, 0])
        fast = np.flatnonzero(speeds > HALF_SPEED / 2)
        assert speeds[fast[0] : fast[-1]].min() == 0
    else:
        stopped_short(rig, result, "stale")


def cancel(rig):
    rig.reset(RIGHT)
    (result,) = rig.run(plan(), lambda rig: rig.cancel(), HALF_SPEED)
    stopped_short(rig, result, "cancelled", Status.CANCELED)


def second_goal(rig):
    back = np.array([-1.0, -0.3, 0, 0.3, 0, 0, 0])
    rig.reset(RIGHT)
    first, second = rig.run(plan(), lambda rig: rig.submit(plan(RIGHT, back, quintic=False)), HALF_SPEED)
    stopped_short(rig, first, "replaced by a new goal")
    reached(rig, second, back)


def joint_states_stop(rig):
    rig.reset(RIGHT)
    (result,) = rig.run(plan(load=0.7), lambda rig: rig.set_fault("no_joint_states"), HALF_SPEED)
    stopped_short(rig, result, "stale")


def malformed_scene(rig):
    broken = Crate("broken", *IN_THE_WAY).message() | {"primitives": [{"type": 1, "dimensions": [0.1, math.nan]}]}
    rig.reset(RIGHT)
    diff = {"is_diff": True, "world": {"collision_objects": [broken]}}
    (result,) = rig.run(plan(), lambda rig: rig.publish_scene(diff), HALF_SPEED)
    stopped_short(rig, result, "could not be read")


def plan_starts_elsewhere(rig):
    """A controller would jump through the crate to the plan's first point."""
    crate, start, end = Crate("crate", *IN_THE_WAY), np.array([1.3, 0, 0, 0, 0, 0, 0]), LEFT
    rig.reset(np.array([0.3, 0, 0, 0, 0, 0, 0]), [crate])
    (result,) = rig.run(plan(start, end))
    reached(rig, result, end)
    assert "starts where the arm is not" in result.text
    return [crate]


def continuous_joints_at_pi(rig):
    """One joint is at π and planned from -π, one crosses ±π, and one is planned a turn away from where it is."""
    start = np.array([0, 0, math.pi, 0, 2.8, 0, -math.pi])
    planned = start + np.array([0, 0, -1, 0, 0, 0, 2]) * math.tau
    move = np.array([0, 0, 0.6, 0, 1.0, 0, -0.8])
    rig.reset(start)
    (result,) = rig.run(plan(planned, planned + move))
    reached(rig, result, start + move)
    assert np.abs(np.diff(rig.record().unwound, axis=0)).sum(axis=0) == pytest.approx(np.abs(move), abs=1e-3)


def tracking_error(rig):
    """The error passes the share of the client's tolerance at which the gate brakes, but not the tolerance."""
    rig.reset(RIGHT)
    goal = plan(path_tolerance=[{"name": ARM[1], "position": 0.05}])
    (result,) = rig.run(goal, lambda rig: rig.set_error(ARM[1], 0.03), HALF_SPEED)
    stopped_short(rig, result, f"tracking error of {ARM[1]}", code=Code.PATH_TOLERANCE_VIOLATED)
    sent = rig.record().goals[-1][1]["path_tolerance"]
    assert [(entry["name"], entry["position"]) for entry in sent] == [(n, 0.05 * (n == ARM[1])) for n in ARM]


def controller_rejects_a_renewal(rig):
    rig.reset(RIGHT)
    (result,) = rig.run(plan(), lambda rig: rig.set_fault("reject"), HALF_SPEED)
    stopped_short(rig, result, "rejected the goal")


def crossing_box(seed, now, known):
    """A 30 cm box that passes at 0.5 m/s through where the arm would be, and a function that tells the gate of it."""
    rng = np.random.default_rng(seed)
    angle, heading = rng.uniform(-0.3, 1.0), rng.uniform(-1, 1)
    meeting = rng.uniform(0.6, 1.0) * np.array([math.cos(angle), math.sin(angle), 0]) + [0, 0, rng.uniform(0.65, 0.9)]
    velocity = 0.5 * rng.choice([-1, 1]) * np.array([-math.sin(angle + heading), math.cos(angle + heading), 0])
    seconds = 0.6 + (angle - RIGHT[0]) / PAN_SPEED + rng.uniform(-0.3, 0.3)
    box = Crate("box", meeting - velocity * seconds, (0.3, 0.3, 0.3), now, velocity=velocity)
    motion = {"velocity": dict(zip("xyz", velocity.tolist(), strict=True))} if known == "velocity" else {known: 0.5}

    def observe(rig):
        time = rig.now()  # read once: the pose and its stamp must agree
        seen = box.message(time) | {"header": {"stamp": time_message(time)}}
        rig.publish_moving([{"object": seen, **motion}])

    return box, observe


SCENARIOS = [
    obstacle_appears,
    new_geometry_under_an_old_id,
    full_scene_in_place_of_a_diff,
    goal_becomes_blocked,
    node_killed,
    node_stalled,
    cancel,
    second_goal,
    joint_states_stop,
    malformed_scene,
    plan_starts_elsewhere,
    continuous_joints_at_pi,
    tracking_error,
    controller_rejects_a_renewal,
]
