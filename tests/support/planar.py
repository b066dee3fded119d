"""A two-link arm in the plane z = 0, whose clearance from balls can be worked out without the certifier."""

import numpy as np

from armtd_safety import Robot, SafetyFilter, Scene
from armtd_safety.extend import Query, Shape, Sphere

JOINTS = ("shoulder", "elbow")
LINK = 0.5
THICKNESS = 0.02
#: As (x, y, radius). It blocks the stretched arm at angle 0, but not the folded one.
POST = (0.85, 0.0, 0.1)
START, GOAL = np.array([-0.8, 0.0]), np.array([0.8, 0.0])

_ROD = f"""<collision><origin xyz="{LINK / 2} 0 0" rpy="0 1.5707963267948966 0"/>
  <geometry><cylinder radius="{THICKNESS}" length="{LINK}"/></geometry></collision>"""
_URDF = f"""<robot name="planar">
  <link name="base"/><link name="upper">{_ROD}</link><link name="fore">{_ROD}</link>
  <link name="hand"><collision><geometry><sphere radius="{THICKNESS}"/></geometry></collision></link>
  <joint name="shoulder" type="continuous"><parent link="base"/><child link="upper"/><axis xyz="0 0 1"/>
    <limit velocity="1" effort="1"/></joint>
  <joint name="elbow" type="revolute"><parent link="upper"/><child link="fore"/><axis xyz="0 0 1"/>
    <origin xyz="{LINK} 0 0"/><limit lower="-2.5" upper="2.5" velocity="2" effort="1"/></joint>
  <joint name="wrist" type="fixed"><parent link="fore"/><child link="hand"/><origin xyz="{LINK} 0 0"/></joint>
</robot>"""
_SRDF = """<robot name="planar"><group name="arm"><joint name="shoulder"/><joint name="elbow"/></group>
  <disable_collisions link1="upper" link2="fore"/><disable_collisions link1="fore" link2="hand"/></robot>"""


def planar_filter(*balls, **options):
    limits = {name: {"has_acceleration_limits": True, "max_acceleration": 2.0} for name in JOINTS}
    scene = Scene()
    for index, (x, y, radius) in enumerate(balls):
        pose = np.eye(4)
        pose[:2, 3] = x, y
        scene = scene.with_shapes(f"ball{index}", [Shape(Sphere(radius), pose)])
    return SafetyFilter(Robot.from_strings(_URDF, _SRDF, limits), scene, **options)


def planar_query(*balls, start=START, goal=GOAL, seconds=60.0, seed=0, request=None):
    safety = planar_filter(*balls)
    return Query(safety.prover(JOINTS, request), safety.scene, np.array(start), np.array(goal), seconds, seed)


def named(q):
    return dict(zip(JOINTS, map(float, q), strict=True))


def joints_of(configurations):
    """The positions (m, 2) of the elbow and of the hand."""
    angles = np.cumsum(configurations, axis=1)
    steps = LINK * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    return steps[:, 0], steps.sum(axis=1)


def along(path):
    return np.concatenate(np.linspace(path[:-1], path[1:], 400, axis=1))


def clearance(configurations, *balls):
    """The least distance from the balls to the arm, with its links as capsules."""
    elbow, hand = joints_of(configurations)
    least = np.inf
    for *centre, radius in balls:
        for a, b in ((0 * elbow, elbow), (elbow, hand)):
            share = np.clip(((centre - a) * (b - a)).sum(axis=1, keepdims=True) / LINK**2, 0, 1)
            least = min(least, np.linalg.norm(a + share * (b - a) - centre, axis=1).min() - radius - THICKNESS)
    return least


def motion_clearance(trajectory, *balls):
    return clearance(trajectory.sample(np.linspace(0, trajectory.duration, 3000)), *balls)
