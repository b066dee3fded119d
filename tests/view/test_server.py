"""The viewer's server takes every kind of review. No browser is needed for that."""

from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._report.review import Review
from armtd_safety._viewer.server import serving
from armtd_safety._viewer.viewer import Viewer
from armtd_safety.extend import Balls, Plane, Voxels
from support.command import box


def test_sensed_and_moving_obstacles(armtd):
    falling = {"object": box("crate", (-1, 0, 3), (0.2, 0.2, 0.2)), "observed": 0.0, "velocity": [0, 0, -1]}
    scene = Scene().with_moving({"version": 1, "obstacles": [falling]})
    scene = scene.with_shapes("a/b", [Balls([[-1, 0, 0]], [0.1]), Voxels([[-2, 0, 0]], [0.1]), Plane([0, 0, 1], -1)])
    safety = SafetyFilter(Robot.load("robot"), scene)
    review = Review.of_certificate(safety.certify(Trajectory.load("swing.json"), start_time=1.0))
    with serving("127.0.0.1", 0) as (server, _):
        viewer = Viewer(server, [review])
        viewer._set_playing(True)
        viewer.tick(0.5)
        crate = [obstacle.name for obstacle in review.world.obstacles].index("crate")
        np.testing.assert_allclose(viewer._replays[0]._obstacles[crate].position, [0, 0, -1.5])


def test_a_rejected_plan_has_no_motion_but_is_served(armtd):
    safety, request = SafetyFilter(Robot.load("robot"), Scene.load("pillar.json")), Request.load("request.json")
    review = Review.of_result(safety.plan(request, planner="straight_line"))
    assert (review.verdict, review.motions) == ("rejected", ())
    with serving("127.0.0.1", 0) as (server, address):
        Viewer(server, [review])
        assert build_opener(ProxyHandler({})).open(address).status == 200


@pytest.mark.parametrize(("host", "port", "says"), [("", 8080, "--host"), ("127.0.0.1", 80, "--port")])
def test_an_address_that_cannot_work_is_bad_input(host, port, says):
    with pytest.raises(InputError, match=says), serving(host, port):
        pass
