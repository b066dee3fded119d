"""A refusal is worded when it is read, and must then be as if it always had been."""

import copy
import dataclasses
import pickle

import pytest

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory, Violation


@pytest.fixture
def refuse():
    safety = SafetyFilter(Robot.load("fetch"), Scene().with_sphere("ball", 0.1, position=(0.9, 0, 0.8)))
    hurried = Trajectory(["shoulder_pan_joint"], [[-1], [1]], [0, 0.5], [[0], [0]])
    return lambda: safety.certify(hurried).violations


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, dataclasses.replace, lambda v: pickle.loads(pickle.dumps(v))]
)
def test_an_unread_violation_copies_as_its_text(refuse, copied):
    read = [Violation(**dataclasses.asdict(each)) for each in refuse()]
    assert [each.kind for each in read] == ["collision", "velocity", "acceleration"]
    assert 'hits "ball"' in read[0].message
    copies = [copied(each) for each in refuse()]
    assert [vars(each)["message"] for each in copies] == [each.message for each in read]
    assert {*copies} == {*read} == {*refuse()}
