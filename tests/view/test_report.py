"""Reports, in a real browser."""

import re
from pathlib import Path

import numpy as np
import pytest

from armtd_safety import Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._report.report import report
from armtd_safety._report.sampled import SampledMotion
from armtd_safety._report.solids import drawable
from armtd_safety.extend import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from support.command import NEAR, REACH, SCRIPT, box, request, scene, write

GEOMETRY = [
    Box([0.1, 0.2, 0.3]),
    Sphere(0.1),
    Cylinder(0.1, 0.4),
    Cone(0.1, 0.4),
    Mesh([[0, 0, 0], [0.1, 0, 0], [0, 0.1, 0]], [[0, 1, 2]]),
    Plane([0, 0, 1], 0.0),
    Balls([[0, 0, 0], [0, 0.1, 0]], [0.01, 0.02]),
    Voxels([[0, 0, 0]], [0.05]),
]


def show(page, name="report.html"):
    page.goto(Path(name).resolve().as_uri())
    assert page.locator("script, img, iframe, link").count() == 0
    return page.inner_text("body")


def motion(plan, obstacles):
    safety, trajectory = SafetyFilter(Robot.load("robot"), obstacles), Trajectory.load(plan)
    return SampledMotion("upstream", safety.certify(trajectory))


@pytest.mark.slow
def test_a_refusal_shows_its_pair_and_a_name_stays_text(armtd, page):
    write(Path("odd.json"), scene(box(SCRIPT, (0.8, 0, 0), (0.05, 0.05, 0.1))))
    assert armtd("certify --robot robot --scene odd.json swing.json --report report.html").status == 1
    shown = show(page)
    assert page.inner_text("h1").startswith("refused")
    assert f'stick hits "{SCRIPT}"' in shown
    marked = page.locator('.sketch path[fill="#d92d20"] title').all_text_contents()
    assert sorted(set(marked)) == [SCRIPT, "stick"]
    assert page.locator(".sketch").first.bounding_box()["height"] > 200
    assert page.locator(".witness").count() == 4  # two clearances, velocity and acceleration


@pytest.mark.slow
def test_a_replacement_is_plotted_beside_its_upstream(armtd, page):
    armtd("filter --robot robot --scene post.json swing.json -o out.json --report report.html")
    assert re.search(r"^replaced.*Upstream: refused.*Filtered: certified", show(page), re.DOTALL)
    lines = page.get_by_role("img", name="Clearance").locator("polyline")
    floor = max(float(point.split(",")[1]) for point in lines.first.get_attribute("points").split())
    assert max(float(point.split(",")[1]) for point in lines.last.get_attribute("points").split()) < floor


@pytest.mark.parametrize("command", ["filter swing.json", "plan request.json"])
@pytest.mark.slow
def test_a_rejection_has_a_report_too(armtd, page, command):
    line = f"{command} --robot robot --scene pillar.json --planner straight_line -o out.json --report report.html"
    reason = armtd(f"{line} --json").json["reason"]
    shown = show(page)
    assert shown.startswith("rejected")
    assert reason
    assert [clause for clause in reason.split("; ") if clause not in shown] == []


@pytest.mark.slow
def test_a_bench_run(armtd, page):
    for number, obstacle in {"0001": NEAR, "0002": box(SCRIPT, (0.8, -0.44, 0), (0.2, 0.2, 0.2))}.items():
        write(Path(f"problems/<script>/scene{number}.yaml"), scene(obstacle))
        write(Path(f"problems/<script>/request{number}.yaml"), request())
    armtd("bench --robot robot problems --out out --report report.html")
    shown = show(page)
    assert shown.startswith("1 of 2 goals reached")
    assert re.search(rf"<script>/0002\s+rejected.*{re.escape(SCRIPT)}", shown)
    assert page.locator("polyline").count() == 3


def test_the_plotted_figures_are_those_of_the_geometry(armtd):
    fast = motion("fast.json", Scene.load("near.json"))
    assert fast.clearances.to_scene.min() == pytest.approx(1.05 - REACH, abs=2e-3)
    assert fast.load(1)[1].max() == pytest.approx(3.0 / 2.0, rel=1e-3)
    assert fast.load(2)[1].max() == pytest.approx(24.0 / 8.0, rel=1e-3)
    np.testing.assert_allclose(np.linalg.norm(fast.trace, axis=1), 0.5)


@pytest.mark.parametrize("geometry", GEOMETRY[:4], ids=lambda geometry: type(geometry).__name__)
def test_a_primitive_is_drawn_centred_and_at_its_size(geometry):
    half = {Box: [0.05, 0.1, 0.15], Sphere: [0.1] * 3}.get(type(geometry), [0.1, 0.1, 0.2])
    vertices = drawable(Shape(geometry)).vertices
    np.testing.assert_allclose([-vertices.min(axis=0), vertices.max(axis=0)], [half, half], atol=1e-9)


@pytest.mark.parametrize("points", [[[0, 0]], [[0, -0.5], [0, 0.5]]], ids=["one point", "untimed"])
def test_every_kind_of_shape_and_path_can_be_reported(armtd, points):
    Trajectory(["lift", "swing"], points).save("path.json")
    pose = np.eye(4)
    pose[:3, 3] = 0.3, 0.0, -0.3
    obstacles = Scene().with_shapes("all", [Shape(geometry, pose) for geometry in GEOMETRY])
    report(motion("path.json", obstacles).certificate, "report.html")
    html = Path("report.html").read_text()
    assert html.count("<title>all</title>") == 2 * len(GEOMETRY)
    assert not re.search(r"\b(nan|inf)\b", html)
