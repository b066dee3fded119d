"""A review in the 3D view, at any instant."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cache

import numpy as np
import viser

from armtd_safety._arrays import Array
from armtd_safety._model.robot.visuals import load_visuals
from armtd_safety._motion.prover import ReachBox
from armtd_safety._report.review import Review
from armtd_safety._report.sampled import SampledMotion
from armtd_safety._report.solids import drift, robot_bodies
from armtd_safety._text import escaped
from armtd_safety._viewer.camera import in_the_way
from armtd_safety._viewer.drawing import LinkMeshes, add_path, add_shapes, draw_reach, rgb

#: Seconds of reach sets that are drawn at once where a motion is not made of ARMTD's steps.
_WINDOW = 0.4


class Replay:
    """All of it is under `root`, and what moves under `motions`. What hides the robot from `eye` is translucent."""

    def __init__(self, scene: viser.SceneApi, node: str, review: Review, eye: Array) -> None:
        self._scene, self._review, self._in_the_way = scene, review, in_the_way(review, eye)
        self.root = scene.add_frame(node, show_axes=False, visible=False)
        self.motions = scene.add_frame(f"{node}/motions", show_axes=False)
        self._moving = {link for motion in review.motions for link in motion.moving_links}
        self._reach_drawn: object = None
        self._curve_reach = cache(self._whole_reach)
        self._obstacles = [self._add_obstacle(index) for index in range(len(review.world.obstacles))]
        self._groups = {motion: self._add_group(motion) for motion in review.motions}
        self._draw_robot(visuals=False)
        self._add_witness()

    def _draw_robot(self, visuals: bool) -> None:
        """Draw the robot with the collision shapes that the proof sees, or with its visual meshes."""
        review, self._visuals_drawn = self._review, visuals
        looks = (
            {link: [v.shape for v in found] for link, found in load_visuals(review.robot).items()} if visuals else {}
        )
        bodies = [
            (name, link, looks.get(name, shapes)) for name, link, shapes in robot_bodies(review.robot, review.world)
        ]
        for node in (f"{self.root.name}/still", *(f"{group.name}/arm" for group in self._groups.values())):
            self._scene.remove_by_name(node)
        still = LinkMeshes(self._scene, f"{self.root.name}/still")
        for name, link, shapes in bodies:
            if link not in self._moving:
                still.add(link, shapes, rgb("marked" if name in review.marked else "robot"))
        still.pose(review.resting_poses())

        self._arms = {motion: LinkMeshes(self._scene, f"{group.name}/arm") for motion, group in self._groups.items()}
        for motion, arm in self._arms.items():
            marked = review.marked if review.witness and review.witness[0] is motion else ()
            ghost = None if motion is review.motions[-1] else 0.45
            for name, link, shapes in bodies:
                if link in self._moving:
                    arm.add(link, shapes, *((rgb("marked"), None) if name in marked else (rgb(motion.role), ghost)))

    def show(self, time: float, motions: Collection[SampledMotion], reach: bool, visuals: bool) -> None:
        if visuals != self._visuals_drawn:
            self._draw_robot(visuals)
        for motion, group in self._groups.items():
            group.visible = motion in motions
            self._arms[motion].pose(motion.link_poses(time))
        for obstacle, frame in zip(self._review.world.obstacles, self._obstacles, strict=True):
            if obstacle.movement:
                frame.position = drift(obstacle, self._review.start_time + time)
        last = [motion for motion in self._review.motions if motion in motions][-1:]
        self._show_reach(last[0] if last and reach else None, time)

    def _add_obstacle(self, index: int) -> viser.FrameHandle:
        obstacle = self._review.world.obstacles[index]
        frame = self._scene.add_frame(f"{self.root.name}/obstacle{index}", show_axes=False)
        marked = obstacle.name in self._review.marked
        opacity = 0.5 if marked else 0.25 if index in self._in_the_way else None
        add_shapes(self._scene, frame.name, obstacle.shapes, rgb("marked" if marked else "obstacle"), opacity, marked)
        return frame

    def _add_group(self, motion: SampledMotion) -> viser.FrameHandle:
        group = self._scene.add_frame(f"{self.motions.name}/{motion.role}", show_axes=False)
        add_path(self._scene, f"{group.name}/trace", motion.trace, rgb(motion.role))
        return group

    def _add_witness(self) -> None:
        motion, violation = self._review.witness or (None, None)
        if violation is not None and violation.point is not None and violation.bodies is not None:
            node = f"{self.motions.name if motion is None else self._groups[motion].name}/witness"
            x, y, z = violation.point
            label = escaped(" and ".join(violation.bodies))
            self._scene.add_label(
                f"{node}/label", label, position=(x, y, z + 0.3), anchor="bottom-left", font_screen_scale=1.3
            )
            add_path(self._scene, f"{node}/pointer", np.array([[x, y, z], [x, y, z + 0.3]]), (29, 37, 48))

    def _show_reach(self, motion: SampledMotion | None, time: float) -> None:
        steps = motion.steps if motion else ()
        step = next(
            (step for start, step in steps[::-1] if 0 <= time - start <= step.plan_time + step.brake_time), None
        )
        window = int(time / _WINDOW)
        wanted = motion and (motion, step or window)
        if wanted == self._reach_drawn:
            return
        self._reach_drawn = wanted
        boxes: list[ReachBox] = []
        if motion and step:
            boxes = motion.prover.reach_sets(step.trajectory(motion.trajectory.joint_names))
        elif motion:
            boxes = [
                box
                for box in self._curve_reach(motion)
                if window * _WINDOW < box.end and box.start < (window + 1) * _WINDOW
            ]
        draw_reach(self._scene, f"{self.motions.name}/reach", boxes, step.plan_time if step else math.inf)

    @staticmethod
    def _whole_reach(motion: SampledMotion) -> list[ReachBox]:
        return motion.prover.reach_sets(motion.trajectory, min(math.ceil(4 * motion.end / _WINDOW), 1000))
