"""`report` and `view`, given what the filter returns."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from armtd_safety import Certificate, Change, InputError, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._report.report import report
from armtd_safety._report.review import Review
from armtd_safety._viewer.camera import in_the_way, opening_camera
from armtd_safety._viewer.server import serving
from armtd_safety._viewer.view import view
from armtd_safety._viewer.viewer import Viewer
from support.command import REACH, SCRIPT, URDF


def certified(scene, robot="robot"):
    return SafetyFilter(Robot.load(robot), scene).certify(Trajectory.load("swing.json"))


def test_changes_and_warnings_are_shown_as_text(armtd):
    result = SafetyFilter(Robot.load("robot"), Scene.load("post.json")).filter(Trajectory.load("swing.json"))
    assert result.changes
    html = report(replace(result, warnings=(SCRIPT,)))._repr_html_()
    assert f"strays at most {result.deviation * 1e3:.3g} mm" in html
    assert all(f"<li>{change}</li>" in html for change in result.changes)
    assert 'class="changed"' in html
    assert ("<script" in html, "&lt;script&gt;alert(1)" in html) == (False, True)
    many = replace(result, changes=(Change("slowed", 0, 1, 0.5),) * 9)
    assert "<summary>Each change</summary>" in report(many).html


def test_each_leg_is_shown_in_its_own_scene(armtd):
    legs = {"pick": certified(Scene.load("near.json")), SCRIPT: certified(Scene.load("post.json"))}
    report(legs, "job.html")
    first, second = Path("job.html").read_text().split("<article")[1:]
    assert [set(re.findall(r"<title>(wall|post)<", leg)) for leg in (first, second)] == [{"wall"}, {"post"}]
    assert "<script" not in second

    with serving("127.0.0.1", 0) as (server, _):
        viewer = Viewer(server, [Review.of_certificate(leg) for leg in legs.values()])
        viewer._set_playing(True)
        assert [replay.root.visible for replay in viewer._replays] == [True, False]
        for seconds in (2.0, 0.1):
            viewer.tick(seconds)
        assert [replay.root.visible for replay in viewer._replays] == [False, True]
    with view(legs, port=0) as shown:
        assert shown.url in shown._repr_html_()
    assert repr(shown) == "<View closed>"


def test_what_cannot_be_shown(armtd):
    certified(Scene.load("near.json")).save("stored.json")
    for bad in ([], "swing.json", Trajectory.load("swing.json"), Certificate.load("stored.json")):
        with pytest.raises(InputError, match=r"give|certify"):
            report(bad)


def test_the_robots_own_gaps_do_not_hide_its_clearance_to_the_scene(armtd):
    """A plate lies 3 mm under the stick all the way."""
    plate = '<collision><origin xyz="0 0 -0.018"/><geometry><box size="1 1 0.01"/></geometry></collision>'
    Path("robot/stick.urdf").write_text(URDF.replace('<link name="base"/>', f'<link name="base">{plate}</link>'))
    clearances = Review.of_certificate(certified(Scene.load("near.json"))).motions[0].clearances
    np.testing.assert_allclose(clearances.to_itself, 0.003, atol=2e-4)
    assert clearances.to_scene.min() == pytest.approx(1.05 - REACH, abs=2e-3)


def test_the_camera_does_not_open_behind_an_opaque_wall(armtd):
    usual = opening_camera([Review.of_certificate(certified(Scene()))]).position
    scene = Scene().with_box("south", [9, 0.1, 9], position=[0, -0.7, 0])
    review = Review.of_certificate(certified(scene))
    eye = opening_camera([review]).position
    assert (usual[1] < -0.75, in_the_way(review, usual)) == (True, {0})
    assert (eye[1] > -0.65, in_the_way(review, eye)) == (True, set())

    # Under a roof there is no clear view, so the roof is to be drawn translucent.
    review = Review.of_certificate(certified(Scene().with_box("roof", [9, 9, 0.1], position=[0, 0, 0.3])))
    assert in_the_way(review, opening_camera([review]).position) == {0}
