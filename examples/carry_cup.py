"""Carry a cup to a point above the table, upright all the way and at half speed. Run it from the repository's root."""

import numpy as np

from armtd_safety import Request, Robot, SafetyFilter, Scene

robot = Robot.load("fetch")
safety = SafetyFilter(robot, Scene.load("configs/demo/scene.yaml"))
result = safety.plan(Request.load("examples/cup_request.yaml"))
if not result:
    raise SystemExit(result.reason)

motion = result.trajectory
samples = motion.sample(np.linspace(0, motion.duration, 1000))
gripper = robot.link_poses(dict(zip(motion.joint_names, samples.T, strict=True)))["gripper_link"]
tilt = np.degrees(np.arccos(np.minimum(gripper[:, 2, 2], 1.0))).max()
print(f"{result.outcome}: {motion.duration:.1f} s, and the cup tilts by at most {tilt:.1f} degrees")
