"""`armtd demo --view`: a ball to drag into the arm's way, as in the paper's hardware demo, and a target to follow."""

from __future__ import annotations

import numpy as np
import viser

from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.shapes import Shape, Sphere
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._report.markup import panel, text
from armtd_safety._report.sampled import link_poses_at
from armtd_safety._report.solids import moving_links, robot_bodies
from armtd_safety._viewer.drawing import Colour, LinkMeshes, add_shapes, draw_reach, rgb
from armtd_safety._viewer.round_trips import RoundTrips
from armtd_safety._viewer.teleoperation import Teleoperation

_BALL = Sphere(0.08)
_FIRST_PLACE = (1.15, -0.6, 0.78)
_ROOM = ((-2.0, 2.0), (-2.0, 2.0), (0.0, 2.5))
_INVITATION = "Drag the yellow ball by its arrows, and the arm plans around it. Or tick Follow a target."


class LiveDemo:
    """An arm that is run now, in place of the replay: between the ends of `path`, or after a dragged target."""

    def __init__(self, server: viser.ViserServer, safety: SafetyFilter, path: Trajectory) -> None:
        self._server, self._safety = server, safety
        self._trips = RoundTrips(safety, path.joint_names, path.positions[0], path.positions[-1])
        self._teleoperation = Teleoperation(safety, path.joint_names, path.positions[0])
        self._placed: tuple[float, ...] | None = None
        self._reach_drawn: object = None

        self._ball = self._add_handle("/ball", _BALL, _FIRST_PLACE, (245, 200, 40))
        self._target = self._add_handle("/target", Sphere(0.03), tuple(self._teleoperation.target), rgb("reach"))
        self._root = server.scene.add_frame("/live", show_axes=False, visible=False)
        self._arm = LinkMeshes(server.scene, "/live/arm")
        moving = moving_links(safety.robot, path.joint_names)
        for _, link, shapes in robot_bodies(safety.robot, self._trips.prover.world):
            if link in moving:
                self._arm.add(link, shapes, rgb("filtered"))

        self._planning = server.gui.add_checkbox("Plan live", False, hint="Run ARMTD now, instead of the replay")
        self._following = server.gui.add_checkbox("Follow a target", False, hint="Teleoperate, behind the shield")
        self._status = server.gui.add_html(panel(_INVITATION))
        self._ball.on_update(lambda _: setattr(self._planning, "value", not self._following.value))
        self._planning.on_update(lambda _: _untick_if(self._planning, self._following))
        self._following.on_update(lambda _: _untick_if(self._following, self._planning))

    def stop(self) -> None:
        self._planning.value = self._following.value = False  # type: ignore[misc]

    def tick(self, seconds: float, reach: bool) -> bool:
        """Whether the live arm is on show."""
        self._target.visible = following = self._following.value
        self._root.visible = live = following or self._planning.value
        arm = self._teleoperation if following else self._trips
        if live:
            self._place_ball()
            self._teleoperation.target = np.array(self._target.position)
            arm.advance(seconds)
            with self._server.atomic():
                self._draw(arm, reach)
        status = arm.status + ("" if following else f" Goals reached: {self._trips.arrivals}.")
        self._status.content = panel(f'<span class="live">{text(status if live else _INVITATION)}</span>')
        return live

    def _add_handle(
        self, node: str, ball: Sphere, place: tuple[float, ...], colour: Colour
    ) -> viser.TransformControlsHandle:
        handle = self._server.scene.add_transform_controls(
            node, 0.3, disable_rotations=True, depth_test=False, translation_limits=_ROOM, position=np.array(place)
        )
        add_shapes(self._server.scene, f"{node}/shape", [Shape(ball)], colour)
        return handle

    def _place_ball(self) -> None:
        place = tuple(self._ball.position)
        if place != self._placed:
            self._placed = place
            pose = np.eye(4)
            pose[:3, 3] = place
            scene = self._safety.scene.with_shapes("ball", [Shape(_BALL, pose)])
            self._trips.change_scene(scene)
            self._teleoperation.change_scene(scene)

    def _draw(self, arm: RoundTrips | Teleoperation, reach: bool) -> None:
        prover, proven = arm.prover, arm.proven if reach else None
        self._arm.pose(link_poses_at(prover, arm.position))
        if proven is not self._reach_drawn:
            self._reach_drawn = proven
            boxes = prover.reach_sets(proven[0]) if proven else []
            draw_reach(self._server.scene, "/live/reach", boxes, proven[1] if proven else 0.0)


def _untick_if(ticked: viser.GuiCheckboxHandle, other: viser.GuiCheckboxHandle) -> None:
    if ticked.value:
        other.value = False  # type: ignore[misc]
