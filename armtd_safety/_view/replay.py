"""A story in the 3D view, at any instant."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cache

import numpy as np
import viser

from armtd_safety._certifier.prover import ReachBox
from armtd_safety._formats.robot.visuals import load_visuals
from armtd_safety._view.solids import drift, robot_bodies
from armtd_safety._view.stage import Figure, add_path, add_shapes, draw_reach, rgb
from armtd_safety._view.story import Motion, Story
from armtd_safety._view.wording import plain

#: Seconds of reach sets that are drawn at once where a motion is not made of ARMTD's steps.
_WINDOW = 0.4


class Replay:
    """The scene and the robot's still links stay; all that belongs to the motions is under `root`."""

    def __init__(self, scene: viser.SceneApi, story: Story) -> None:
        self._scene, self._story = scene, story
        self.root = scene.add_frame("/replay", show_axes=False)
        self._moving = {link for motion in story.motions for link in motion.moving_links}
        self._reach_drawn: object = None
        self._curve_reach = cache(self._whole_reach)
        self._obstacles = [self._add_obstacle(index) for index in range(len(story.world.obstacles))]
        self._groups = {motion: self._add_group(motion) for motion in story.motions}
        self.dress(visuals=False)
        self._add_witness()

    def dress(self, visuals: bool) -> None:
        """Draw the robot with the collision shapes that the proof sees, or with its visual meshes."""
        story = self._story
        looks = {link: [v.shape for v in found] for link, found in load_visuals(story.robot).items()} if visuals else {}
        bodies = [
            (name, link, looks.get(name, shapes)) for name, link, shapes in robot_bodies(story.robot, story.world)
        ]
        for node in ("/still", *(f"{group.name}/arm" for group in self._groups.values())):
            self._scene.remove_by_name(node)
        still = Figure(self._scene, "/still")
        for name, link, shapes in bodies:
            if link not in self._moving:
                still.add(link, shapes, rgb("marked" if name in story.marked else "robot"))
        still.pose(story.resting_poses())

        self._arms = {motion: Figure(self._scene, f"{group.name}/arm") for motion, group in self._groups.items()}
        for motion, arm in self._arms.items():
            marked = story.marked if story.witness and story.witness[0] is motion else ()
            ghost = None if motion is story.motions[-1] else 0.45
            for name, link, shapes in bodies:
                if link in self._moving:
                    arm.add(link, shapes, *((rgb("marked"), None) if name in marked else (rgb(motion.role), ghost)))

    def show(self, time: float, motions: Collection[Motion], reach: bool) -> None:
        for motion, group in self._groups.items():
            group.visible = motion in motions
            self._arms[motion].pose(motion.link_poses(time))
        for obstacle, frame in zip(self._story.world.obstacles, self._obstacles, strict=True):
            if obstacle.movement:
                frame.position = drift(obstacle, self._story.start_time + time)
        last = [motion for motion in self._story.motions if motion in motions][-1:]
        self._show_reach(last[0] if last and reach else None, time)

    def _add_obstacle(self, index: int) -> viser.FrameHandle:
        obstacle = self._story.world.obstacles[index]
        frame = self._scene.add_frame(f"/obstacle{index}", show_axes=False)
        look = (rgb("marked"), 0.5) if obstacle.name in self._story.marked else (rgb("obstacle"), None)
        add_shapes(self._scene, frame.name, obstacle.shapes, *look)
        return frame

    def _add_group(self, motion: Motion) -> viser.FrameHandle:
        group = self._scene.add_frame(f"/replay/{motion.role}", show_axes=False)
        add_path(self._scene, f"{group.name}/trace", motion.trace, rgb(motion.role))
        return group

    def _add_witness(self) -> None:
        motion, violation = self._story.witness or (None, None)
        if violation is not None and violation.point is not None and violation.bodies is not None:
            node = f"{self.root.name if motion is None else self._groups[motion].name}/witness"
            x, y, z = violation.point
            label = plain(" and ".join(violation.bodies))
            self._scene.add_label(
                f"{node}/label", label, position=(x, y, z + 0.3), anchor="bottom-left", font_screen_scale=1.3
            )
            add_path(self._scene, f"{node}/pointer", np.array([[x, y, z], [x, y, z + 0.3]]), (29, 37, 48))

    def _show_reach(self, motion: Motion | None, time: float) -> None:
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
        draw_reach(self._scene, "/replay/reach", boxes, step.plan_time if step else math.inf)

    @staticmethod
    def _whole_reach(motion: Motion) -> list[ReachBox]:
        return motion.prover.reach_sets(motion.trajectory, min(math.ceil(4 * motion.end / _WINDOW), 1000))
