"""The viewer's panel and its clock. One loop reads the controls and draws, so no callback races with it."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence

import viser

from armtd_safety._report.charts import cursor_style
from armtd_safety._report.markup import COLOURS, STYLE, badge, key, panel
from armtd_safety._report.panels import findings, plots
from armtd_safety._report.review import Review
from armtd_safety._report.wording import MEANINGS
from armtd_safety._text import escaped
from armtd_safety._viewer.camera import opening_camera
from armtd_safety._viewer.demo import LiveDemo
from armtd_safety._viewer.replay import Replay

_FRAME_SECONDS = 1 / 30


class Viewer:
    """Shows one of the `legs` at a time. `demo` adds its controls to the panel."""

    def __init__(
        self,
        server: viser.ViserServer,
        legs: Sequence[Review],
        demo: Callable[[viser.ViserServer], LiveDemo] | None = None,
    ) -> None:
        self._server, self._legs = server, legs
        camera = opening_camera(legs)
        server.initial_camera.position, server.initial_camera.look_at = camera
        server.initial_camera.fov = math.radians(45)
        self._replays = [Replay(server.scene, f"/leg{at}", leg, camera.position) for at, leg in enumerate(legs)]
        self._add_ground()
        self._drawn: object = None
        self._open, self._playing = -1, False

        gui = server.gui
        gui.main_panel.dock_right()
        gui.main_panel.set_width(400)
        self._labels = [f"{at}. {escaped(leg.name)} ({leg.verdict})" for at, leg in enumerate(legs, 1)]
        self._chosen = gui.add_dropdown("Leg", self._labels, visible=len(legs) > 1)
        self._findings = gui.add_html("")
        self._demo = demo(server) if demo else None
        self._add_controls()
        self._cursor = gui.add_html(cursor_style(0.0))
        self._plots = gui.add_html("")
        self.tick(0.0)

    def run(self, until: threading.Event) -> None:
        last = time.monotonic()
        while not until.wait(_FRAME_SECONDS):
            now = time.monotonic()
            self.tick(min(now - last, 0.25))
            last = now

    def tick(self, seconds: float) -> None:
        if self._playing and self._time.value >= self._time.max:
            self._chosen.value = self._labels[(self._open + 1) % len(self._legs)]  # type: ignore[misc]
            self._set_time(0.0)
        elif self._playing:
            self._set_time(self._time.value + seconds)
        if (chosen := self._labels.index(self._chosen.value)) != self._open:
            self._open_leg(chosen)
        review, replay = self._legs[self._open], self._replays[self._open]
        if self._demo is not None:
            replay.motions.visible = not self._demo.tick(seconds, self._reach.value)
        shown = [motion for motion in review.motions if len(review.motions) == 1 or self._shown[motion.role].value]
        wanted = (self._time.value, shown, self._reach.value, self._visuals.value)
        if wanted != self._drawn:
            self._drawn = wanted
            with self._server.atomic():
                replay.show(*wanted)
                self._cursor.content = cursor_style(min(self._time.value / (review.end or 1.0), 1.0))

    def _open_leg(self, index: int) -> None:
        self._open, review = index, self._legs[index]
        self._drawn = None
        headline = f"<p>{badge(review.verdict)} <b>{MEANINGS[review.verdict]}</b></p>"
        self._findings.content = f"<style>{STYLE}</style>{panel(headline, findings(review))}"
        self._plots.content = panel(plots(review, cursor=True, height=100))
        self._time.max = max(math.ceil(review.end * 100) / 100, 0.01)
        self._set_time(0.0 if self._playing else self._witness_time())
        self._to_witness.visible = review.witness is not None
        for box in self._shown.values():
            box.visible = len(review.motions) > 1
        self._visuals.visible = review.robot.description is not None and "<visual" in review.robot.description.urdf
        for at, replay in enumerate(self._replays):
            replay.root.visible = at == index

    def _add_controls(self) -> None:
        gui = self._server.gui
        self._time = gui.add_slider("Time, s", 0.0, 1.0, 0.001, 0.0, marks=())
        self._play = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY)
        self._play.on_click(lambda _: self._set_playing(not self._playing))
        self._to_witness = gui.add_button("Go to the witness", color="red")
        self._to_witness.on_click(lambda _: self._go_to_witness())
        self._shown = {role: gui.add_checkbox(role.capitalize(), True) for role in ("upstream", "filtered")}
        self._visuals = gui.add_checkbox("Visual meshes", False, hint="In place of the proven shapes")
        self._reach = gui.add_checkbox("Reach sets", True, hint="Boxes that enclose each link over each interval")
        gui.add_html(
            panel(key(COLOURS["reach"], "reach of the current step"), key(COLOURS["braking"], "its braking tail"))
        )

    def _set_playing(self, playing: bool) -> None:
        self._playing = playing
        self._play.label = "Pause" if playing else "Play"
        self._play.icon = viser.Icon.PLAYER_PAUSE if playing else viser.Icon.PLAYER_PLAY
        if self._demo is not None:
            self._demo.stop()

    def _witness_time(self) -> float:
        witness = self._legs[self._open].witness
        return max(witness[1].time, 0.0) if witness else 0.0

    def _go_to_witness(self) -> None:
        self._set_playing(False)
        self._set_time(self._witness_time())

    def _set_time(self, instant: float) -> None:
        self._time.value = min(round(instant, 3), self._time.max)  # type: ignore[misc]

    def _add_ground(self) -> None:
        self._server.scene.configure_default_lights(cast_shadow=False)  # too slow where there is no GPU
        ground = self._legs[0].world.base[2, 3] - 1e-3
        self._server.scene.add_grid(
            "/grid", 6, 6, section_color=(200, 200, 200), cell_color=(225, 225, 225), position=(0, 0, ground)
        )
