"""`armtd view` as its own process, in a real browser. What is drawn is judged from screenshots."""

import io
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.command import SCRIPT, URDF, box, scene, write

pytestmark = pytest.mark.slow

#: The 3D view: all but the panel.
STAGE = {"x": 0, "y": 0, "width": 590, "height": 700}
KNOB = '<visual><origin xyz="0.5 0 0"/><geometry><sphere radius="0.2"/></geometry></visual>'
#: With no GPU, drawing at full rate and size would take every core.
FEW_FRAMES = """{
  const real = requestAnimationFrame;
  window.requestAnimationFrame = draw => setTimeout(() => real(draw), 300);
  window.cancelAnimationFrame = clearTimeout;
}"""
HUES = {
    "blue": lambda r, g, b: (b > r + 70) & (b > g + 30) & (g > r + 15),
    "red": lambda r, g, b: (r > g + 50) & (np.abs(g - b) < 30),
    "green": lambda r, g, b: (g > r + 75) & (g > b + 45),
}


@contextmanager
def viewer(page, line):
    command = [sys.executable, "-m", "armtd_safety", *line.split(), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            found = next(
                filter(None, (re.match(r"Open (http://127\.0\.0\.1:\d+) ", out) for out in process.stdout)), None
            )
            assert found, process.stderr.read()
            page.add_init_script(FEW_FRAMES)
            page.goto(f"{found[1]}/?fixedDpr=0.5")
            page.get_by_role("slider").wait_for()
            page.locator('canvas[style*="opacity: 1"]').first.wait_for()  # it fades in
            yield
        finally:
            process.send_signal(signal.SIGTERM)
            _, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")


def pixels(page, hue):
    """The (x, y) of each pixel of that hue."""
    picture = np.asarray(Image.open(io.BytesIO(page.screenshot(clip=STAGE))).convert("RGB"), dtype=int)
    return np.argwhere(HUES[hue](*picture.T))


def until(look, what):
    deadline = time.monotonic() + 120
    while not (seen := look()):
        assert time.monotonic() < deadline, f"never saw {what}"
        time.sleep(0.2)
    return seen


def drawn(page, hue, least=300):
    return until(lambda: len(found := pixels(page, hue)) >= least and [found], f"anything {hue}")[0]


def clock(page):
    return float(page.get_by_role("slider").get_attribute("aria-valuenow"))


def test_a_refusal_opens_at_its_witness_and_the_slider_moves_the_arm(armtd, page):
    write(Path("odd.json"), scene(box(SCRIPT, (0.8, 0, 0), (0.1, 0.1, 0.1))))
    write(Path("robot/stick.urdf"), URDF.replace("<collision>", f"{KNOB}<collision>"))
    cell = "--robot robot --scene odd.json swing.json"
    witness = armtd(f"certify {cell} --json").json["violations"][0]["time"]
    with viewer(page, f"view {cell}"):
        assert f'stick hits "{SCRIPT}"' in page.locator(".motion").first.inner_text()
        assert page.locator(".armtd script, .armtd img").count() == 0
        assert clock(page) == pytest.approx(witness, abs=1e-3)
        assert page.get_by_role("img", name="Clearance").locator("polyline").count() == 2
        drawn(page, "blue")
        until(lambda: np.ptp(drawn(page, "red")[:, 0]) > 250, "the marked link")

        page.get_by_label("Reach sets").click()
        page.get_by_role("slider").press("Home")
        page.get_by_label("Upstream").click()
        until(lambda: np.ptp(drawn(page, "red")[:, 0]) < 150, "the marked link go, and the obstacle stay")
        start = drawn(page, "blue").mean(axis=0)
        page.get_by_role("slider").press("End")
        until(lambda: np.linalg.norm(drawn(page, "blue").mean(axis=0) - start) > 30, "the arm move")

        thin = len(drawn(page, "blue"))
        page.get_by_label("Visual meshes").click()
        drawn(page, "blue", least=thin + 1000)
        page.get_by_role("button", name="Go to the witness").click()
        until(lambda: clock(page) == pytest.approx(witness, abs=1e-3), "the slider return")
        page.get_by_role("button", name="Play").click()
        until(lambda: abs(clock(page) - witness) > 0.1, "the clock run")


def test_dragging_the_demos_ball_sets_the_arm_planning(page):
    with viewer(page, "demo --view"):
        page.get_by_label("Reach sets").click()
        x, y = np.median(drawn(page, "green"), axis=0)  # the square handle that slides the ball in a plane
        assert not page.get_by_label("Plan live").is_checked()
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x, y - 30, steps=2)
        page.mouse.up()
        page.get_by_text("Moving, one proven step at a time").wait_for()
        assert page.get_by_label("Plan live").is_checked()

        page.get_by_label("Follow a target").click()
        page.get_by_text("Following the target").wait_for()
        assert not page.get_by_label("Plan live").is_checked()
