"""Each way to ask `plan` for a motion takes one line."""

from dataclasses import replace

import numpy as np
import pytest

from armtd_safety import InputError, Robot, SafetyFilter, Scene
from support.trees import Tree

ARM = Robot.load("fetch").groups["arm"]
START, GOAL = [-0.5, -0.3, 0, 0.5, 0, -0.2, 0], [0.5, -0.3, 0, 0.8, 0, -0.2, 0]
STATES = {("arm", name): dict(zip(ARM, values, strict=True)) for name, values in (("left", GOAL), ("right", START))}
FETCH = replace(Robot.load("fetch"), named_states=STATES)
SAFETY = SafetyFilter(FETCH, Scene().with_positions({"torso_lift_joint": 0.2, **STATES["arm", "right"]}))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: SAFETY.plan(START, GOAL),
        lambda: SAFETY.plan(np.array(START), np.array(GOAL), group="arm"),
        lambda: SAFETY.plan(START, GOAL, group=list(ARM)),
        lambda: SAFETY.plan("right", "left"),
        lambda: SAFETY.plan(goal="left"),
        lambda: SAFETY.plan(START, {"shoulder_pan_joint": 0.5, "elbow_flex_joint": 0.8}, group="arm"),
    ],
)
def test_arrays_groups_and_named_states(ask):
    made = ask().trajectory
    assert made.joint_names == ARM
    np.testing.assert_allclose(made.positions[[0, -1]], [START, GOAL], atol=1e-9)


def test_an_array_for_the_start_alone_needs_no_group():
    made = SAFETY.plan(GOAL, {"shoulder_pan_joint": 0.0}).trajectory
    assert (made.joint_names, made.positions[0].tolist()) == (("shoulder_pan_joint",), [0.5])


@pytest.mark.parametrize("orientation", [None, (0, np.sqrt(0.5), 0, np.sqrt(0.5))])
def test_a_pose_goal(orientation):
    made = SAFETY.plan(group="arm", link="gripper_link", position=(0.6, 0.2, 0.8), orientation=orientation).trajectory
    end = {"torso_lift_joint": 0.2, **dict(zip(ARM, made.positions[-1], strict=True))}
    (pose,) = Tree.of(FETCH).poses(end, ["gripper_link"])
    np.testing.assert_allclose(pose[:3, 3], [0.6, 0.2, 0.8], atol=2e-4)
    assert orientation is None or pose[2, 0] == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: SAFETY.plan(START, GOAL, group="arms"), "did you mean 'arm'"),
        (lambda: SAFETY.plan(START, "lefty"), "did you mean 'left'"),
        (lambda: SAFETY.plan(START[:5], GOAL[:5]), "give group="),
        (lambda: SAFETY.plan(START[:5], GOAL, group="arm"), "the start has 5 numbers"),
        (lambda: SAFETY.plan(position=(0.6, 0.2, 0.8)), "needs link="),
        (lambda: SAFETY.plan(START, GOAL, link="gripper_link", position=(1, 0, 1)), "a start and a goal"),
        (lambda: SAFETY.plan(link="gripper_link", orientation=(0, 0, 1)), "quaternion"),
    ],
)
def test_a_slip_says_what_to_fix(ask, words):
    with pytest.raises(InputError, match=words):
        ask()
