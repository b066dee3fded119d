"""The demo's arm after a dragged target, judged by where its shelf is."""

import numpy as np

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._configs import CONFIGS
from armtd_safety._viewer.teleoperation import Teleoperation

#: The outside of the shelf's near wall.
WALL = -0.13


def test_the_hand_stops_at_the_shelf_slides_along_it_and_leaves():
    safety = SafetyFilter(Robot.load("fetch"), Scene.load(CONFIGS / "demo" / "scene.yaml"))
    plan = Trajectory.load(CONFIGS / "demo" / "plan.yaml")
    arm = Teleoperation(safety, plan.joint_names, plan.positions[0])

    def hand_after(*target):
        arm.target = np.array(target)
        arm.advance(3.0)
        return arm.hand(arm.position)

    hand_after(1.08, -0.4, 1.0)
    for height in (1.0, 1.12):
        _, y, z = hand_after(1.08, -0.05, height)
        assert WALL - 0.08 < y < WALL
        assert abs(z - height) < 0.03
        assert '"shelf"' in arm.status
    np.testing.assert_allclose(hand_after(0.8, -0.4, 1.0), arm.target, atol=0.02)
