"""`armtd demo --view`: a ball to drag into the arm's way, as in the paper's hardware demo."""

from __future__ import annotations

import numpy as np
import viser

from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.shapes import Shape, Sphere
from armtd_safety._planner.step import Step
from armtd_safety._view.markup import panel, text
from armtd_safety._view.shuttle import Shuttle
from armtd_safety._view.solids import robot_bodies
from armtd_safety._view.stage import Figure, add_shapes, draw_reach, rgb
from armtd_safety._view.story import Motion

_BALL = Sphere(0.08)
_FIRST_PLACE = (1.15, -0.6, 0.78)
_ROOM = ((-2.0, 2.0), (-2.0, 2.0), (0.0, 2.5))
_INVITATION = "Drag the yellow ball by its arrows, and the arm plans around it."


class DragDemo:
    def __init__(self, server: viser.ViserServer, safety: SafetyFilter, motion: Motion) -> None:
        self._server, self._safety = server, safety
        path = motion.trajectory
        self._shuttle = Shuttle(safety, path.joint_names, path.positions[0], path.positions[-1])
        self._placed: tuple[float, ...] | None = None
        self._reach_drawn: Step | None = None

        scene = server.scene
        self._handle = scene.add_transform_controls(
            "/ball", 0.3, disable_rotations=True, depth_test=False, translation_limits=_ROOM, position=_FIRST_PLACE
        )
        add_shapes(scene, "/ball/shape", [Shape(_BALL)], (245, 200, 40))
        self._root = scene.add_frame("/live", show_axes=False, visible=False)
        self._arm = Figure(scene, "/live/arm")
        for _, link, shapes in robot_bodies(motion.prover.robot, motion.prover.world):
            if link in motion.moving_links:
                self._arm.add(link, shapes, rgb("filtered"))

        self._live = server.gui.add_checkbox("Plan live", False, hint="Run ARMTD now, instead of the replay")
        self._status = server.gui.add_html(panel(_INVITATION))
        self._handle.on_update(lambda _: setattr(self._live, "value", True))

    def stop(self) -> None:
        self._live.value = False  # type: ignore[misc]

    def tick(self, seconds: float, reach: bool) -> bool:
        """Whether the live arm is on show."""
        self._root.visible = live = self._live.value
        if live:
            self._place_ball()
            self._shuttle.advance(seconds)
            with self._server.atomic():
                self._draw(reach)
        status = f"{self._shuttle.status} Goals reached: {self._shuttle.arrivals}." if live else _INVITATION
        self._status.content = panel(f'<span class="live">{text(status)}</span>')
        return live

    def _place_ball(self) -> None:
        place = tuple(self._handle.position)
        if place != self._placed:
            self._placed = place
            pose = np.eye(4)
            pose[:3, 3] = place
            self._shuttle.change_scene(self._safety.scene.with_shapes("ball", [Shape(_BALL, pose)]))

    def _draw(self, reach: bool) -> None:
        prover, step = self._shuttle.prover, self._shuttle.step if reach else None
        positions = dict(zip(prover.joint_names, self._shuttle.position, strict=True))
        self._arm.pose(prover.robot.link_poses({**prover.world.positions, **positions}, prover.world.base))
        if step is not self._reach_drawn:
            self._reach_drawn = step
            boxes = prover.reach_sets(step.trajectory(prover.joint_names)) if step else []
            draw_reach(self._server.scene, "/live/reach", boxes, step.plan_time if step else 0.0)
