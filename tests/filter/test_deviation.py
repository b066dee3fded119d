"""The bound on the deviation, against Pinocchio's poses of a real arm and its load."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._motion.repair import deviation as bounds
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.timing import TimeMap
from support.trees import Tree

FETCH = Robot.load("fetch")
NAMES = ("torso_lift_joint", *FETCH.groups["arm"])
#: A pole that the gripper holds across itself, and the corners of its two ends.
CELL = Scene().with_box("pole", (0.02, 0.02, 1.2), position=(0.1, 0, 0), carried_by="gripper_link")
CORNERS = np.array([[0.1 + x, y, z, 1] for x in (-0.01, 0.01) for y in (-0.01, 0.01) for z in (-0.6, 0.6)])
ARM = arm_of(SafetyFilter(FETCH, CELL).prover(NAMES))
TREE = Tree.of(FETCH)


def watched(trajectory, count):
    """(instant, point, 3): the pole's corners and the elbow."""
    rows = trajectory.sample(np.linspace(0, trajectory._knots[-1], count))
    poses = [TREE.poses(dict(zip(NAMES, q, strict=True)), ["gripper_link", "elbow_flex_link"]) for q in rows]
    return np.array([np.vstack([CORNERS @ hand.T, elbow[:, 3]])[:, :3] for hand, elbow in poses])


def farthest(a, b):
    """Of any point, from the polyline that the same point draws in `b`."""
    edges, offsets = np.diff(b, axis=0), a[:, None] - b[:-1]
    shares = np.clip((offsets * edges).sum(axis=-1) / ((edges**2).sum(axis=-1) + 1e-30), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * edges, axis=-1).min(axis=1).max()


def strays(first, second):
    a, b = watched(first, 161), watched(second, 161)
    return max(farthest(a[::4], b), farthest(b[::4], a))


@pytest.mark.slow
@settings(max_examples=15, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([0.003, 0.03, 0.3]), st.integers(0, 2), st.booleans())
def test_no_point_of_the_arm_or_its_load_is_farther_than_the_bound(seed, size, rates, misled):
    rng = np.random.default_rng(seed)
    fields = rng.normal(0, 0.2, (3, 3, len(NAMES)))
    moved = fields + rng.normal(0, size, fields.shape)
    first = Trajectory(NAMES, fields[0], [0, 1, 2], *fields[1 : 1 + rates])
    second = Trajectory(NAMES, moved[0], [0, 1, 2], moved[1])
    time_map = TimeMap([0, 1.9, 2], [0, 0.1, 2]) if misled else TimeMap()
    assert strays(first, second) <= bounds.deviation(ARM, first, second, time_map).most() + 5e-5


def test_the_bound_is_tight_for_a_turn_of_the_load():
    still, turned = np.zeros((2, 2, len(NAMES)))
    turned[1, -1] = 0.1
    found = bounds.deviation(ARM, Trajectory(NAMES, still, [0, 1]), Trajectory(NAMES, turned, [0, 1]), TimeMap())
    assert 1.2 * np.sin(0.05) <= found.most() <= 1.03 * 1.2 * np.sin(0.05)


def test_a_part_that_is_left_out_counts():
    out_and_back = np.zeros((3, len(NAMES)))
    out_and_back[1, 0] = 0.2
    found = bounds.deviation(ARM, Trajectory(NAMES, out_and_back), Trajectory(NAMES, out_and_back[::2]), TimeMap())
    assert found.most() == pytest.approx(0.2, rel=0.01)


def test_a_bulge_between_the_chords_ends_counts(monkeypatch):
    monkeypatch.setattr(bounds, "_COARSE", 1.0)
    monkeypatch.setattr(bounds, "_FINE", 1.0)
    still, rates = np.zeros((2, 2, len(NAMES)))
    rates[:, 0] = 0.2, -0.2
    found = bounds.deviation(ARM, Trajectory(NAMES, still, [0, 1]), Trajectory(NAMES, still, [0, 1], rates), TimeMap())
    assert found.most() >= 0.05 - 1e-12
