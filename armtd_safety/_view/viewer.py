"""The viewer's panel and its clock. One loop reads the controls and draws, so no callback races with it."""

from __future__ import annotations

import math
import time

import numpy as np
import viser

from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._view.charts import cursor_style
from armtd_safety._view.drag import DragDemo
from armtd_safety._view.markup import COLOURS, STYLE, badge, key, panel
from armtd_safety._view.panels import findings, motion_name, plots
from armtd_safety._view.replay import Replay
from armtd_safety._view.story import Story
from armtd_safety._view.wording import MEANINGS

_FRAME_SECONDS = 1 / 30


class Viewer:
    """With `live`, the filter of the demo, there is also an obstacle to drag."""

    def __init__(self, server: viser.ViserServer, story: Story, live: SafetyFilter | None = None) -> None:
        self._server, self._story = server, story
        self._replay = Replay(server.scene, story)
        self._drawn: object = None
        self._dressed = self._playing = False
        self._set_stage()

        gui = server.gui
        gui.main_panel.dock_right()
        gui.main_panel.set_width(400)
        headline = f"<p>{badge(story.verdict)} <b>{MEANINGS[story.verdict]}</b></p>"
        gui.add_html(f"<style>{STYLE}</style>{panel(headline, findings(story))}")
        self._drag = None if live is None else DragDemo(server, live, story.motions[-1])
        self._add_controls()
        self._cursor = gui.add_html(cursor_style(0.0))
        gui.add_html(panel(plots(story, cursor=True, height=100)))
        self.tick(0.0)

    def run(self) -> None:
        """Until interrupted."""
        last = time.monotonic()
        while True:
            time.sleep(_FRAME_SECONDS)
            now = time.monotonic()
            self.tick(min(now - last, 0.25))
            last = now

    def tick(self, seconds: float) -> None:
        if self._drag is not None:
            self._replay.root.visible = not self._drag.tick(seconds, self._reach.value)
        if self._playing:
            at_end = self._time.value >= self._time.max
            self._set_time(0.0 if at_end else self._time.value + seconds)
        shown = [motion for motion, box in self._shown.items() if box.value]
        wanted = (self._time.value, shown, self._reach.value, self._visuals.value)
        if wanted == self._drawn:
            return
        self._drawn = wanted
        if self._visuals.value != self._dressed:
            self._dressed = self._visuals.value
            self._replay.dress(self._dressed)
        with self._server.atomic():
            self._replay.show(self._time.value, shown, self._reach.value)
            self._cursor.content = cursor_style(min(self._time.value / (self._story.end or 1.0), 1.0))

    def _add_controls(self) -> None:
        gui, story = self._server.gui, self._story
        end = max(math.ceil(story.end * 100) / 100, 0.01)
        witness = min(max(story.witness[1].time, 0.0), end) if story.witness else 0.0
        self._time = gui.add_slider("Time, s", 0.0, end, 0.001, round(witness, 3), marks=())
        self._play = gui.add_button("Play", icon=viser.Icon.PLAYER_PLAY)
        self._play.on_click(lambda _: self._set_playing(not self._playing))
        if story.witness:
            gui.add_button("Go to the witness", color="red").on_click(lambda _: self._jump(witness))
        several = len(story.motions) > 1
        self._shown = {m: gui.add_checkbox(motion_name(story, m), True, visible=several) for m in story.motions}
        offered = story.robot.description is not None and "<visual" in story.robot.description.urdf
        self._visuals = gui.add_checkbox("Visual meshes", False, visible=offered, hint="In place of the proven shapes")
        self._reach = gui.add_checkbox("Reach sets", True, hint="Boxes that enclose each link over each interval")
        gui.add_html(
            panel(key(COLOURS["reach"], "reach of the current step"), key(COLOURS["braking"], "its braking tail"))
        )

    def _set_playing(self, playing: bool) -> None:
        self._playing = playing
        self._play.label = "Pause" if playing else "Play"
        self._play.icon = viser.Icon.PLAYER_PAUSE if playing else viser.Icon.PLAYER_PLAY
        if self._drag is not None:
            self._drag.stop()

    def _jump(self, instant: float) -> None:
        self._set_playing(False)
        self._set_time(instant)

    def _set_time(self, instant: float) -> None:
        self._time.value = min(round(instant, 3), self._time.max)  # type: ignore[misc]

    def _set_stage(self) -> None:
        low, high = self._story.extent()
        middle, radius = (low + high) / 2, max(float(np.linalg.norm(high - low)) / 2, 0.1)
        self._server.initial_camera.look_at = middle
        self._server.initial_camera.position = middle + radius * np.array([1.35, -1.6, 1.25])
        self._server.initial_camera.fov = math.radians(45)
        self._server.scene.configure_default_lights(cast_shadow=False)  # too slow where there is no GPU
        ground = self._story.world.base[2, 3] - 1e-3
        self._server.scene.add_grid(
            "/grid", 6, 6, section_color=(200, 200, 200), cell_color=(225, 225, 225), position=(0, 0, ground)
        )
