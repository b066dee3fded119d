"""The live arm of `armtd demo --view`, judged by plane geometry."""

import numpy as np

from armtd_safety._viewer.round_trips import RoundTrips
from armtd_safety.extend import Shape, Sphere
from support.planar import GOAL, JOINTS, LINK, START, THICKNESS, planar_filter

TICK = 0.02


def with_ball(safety, x, y, radius):
    pose = np.eye(4)
    pose[:2, 3] = x, y
    return safety.scene.with_shapes("ball", [Shape(Sphere(radius), pose)])


def gap(position, x, y, radius):
    elbow = LINK * np.exp(1j * position[0])
    along = np.linspace(0, 1, 200)
    arm = np.concatenate([along * elbow, elbow + along * LINK * np.exp(1j * position.sum())])
    return np.abs(arm - complex(x, y)).min() - radius - THICKNESS


def test_it_goes_to_and_fro_around_a_ball_that_appears_in_its_way():
    safety, ball = planar_filter(), (0.88, 0.25, 0.1)
    trips = RoundTrips(safety, JOINTS, START, GOAL)
    path, placed = [], False
    while trips.arrivals < 2 and len(path) < 60 / TICK:
        if not placed and trips.position[0] > -0.6:
            trips.change_scene(with_ball(safety, *ball))
            placed = True
        trips.advance(TICK)
        path.append(trips.position)
    assert (placed, trips.arrivals) == (True, 2)
    assert min(gap(position, *ball) for position in path) > 0
    assert np.abs(np.diff(path, 2, axis=0)).max() <= 2.0 * TICK**2 * 1.001  # no jump: the acceleration limit holds


def test_it_waits_while_its_goal_is_taken():
    safety = planar_filter()
    trips = RoundTrips(safety, JOINTS, START, GOAL)
    trips.change_scene(with_ball(safety, 0.6, 0.6, 0.1))
    trips.advance(1.0)
    assert (trips.step, "ball" in trips.status) == (None, True)
    trips.change_scene(safety.scene)
    trips.advance(1.0)
    assert trips.step is not None
