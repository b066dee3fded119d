"""Applying edits to a scene for one robot, by MoveIt's rules. Where MoveIt logs a fault and goes on, this raises."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from armtd_safety._errors import InputError
from armtd_safety._model.arrays import IDENTITY, Array, inverse
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.edits import (
    OCTOMAP,
    AttachmentEdit,
    Body,
    Edit,
    MovingEdit,
    ObjectEdit,
    Part,
    SceneEdit,
    StateEdit,
)
from armtd_safety._model.hints import suggestion, unit_hint
from armtd_safety._model.robot import Robot
from armtd_safety._model.shapes import Shape
from armtd_safety._model.world import Attachment, Movement, Obstacle, World


class _Standing(NamedTuple):
    body: Body
    obstacle: Obstacle
    lasting: bool


class _Carried(NamedTuple):
    body: Body
    attachment: Attachment


class SceneState:
    """A scene with no history. Only a fresh `fork` is ever changed, so states can be shared."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.standing: dict[str, _Standing] = {}
        self.carried: dict[str, _Carried] = {}
        self.moving: tuple[Obstacle, ...] = ()
        self.positions: dict[str, float] = {}
        self.base = IDENTITY
        self.fixed_frames: dict[str, Array] = {}
        self.matrix = CollisionMatrix()
        self.padding: dict[str, float] = {}
        self.scale: dict[str, float] = {}
        self._links: dict[str, Array] | None = None

    def fork(self, robot: Robot) -> SceneState:
        if robot is not self.robot and (robot.planning_frame, *robot.links) != (
            self.robot.planning_frame,
            *self.robot.links,
        ):
            raise InputError(f"the scene was settled for the robot {self.robot.name!r}; load it again for another")
        twin = copy.copy(self)
        vars(twin).update({key: dict(value) for key, value in vars(self).items() if isinstance(value, dict)})
        twin.robot, twin._links = robot, None
        return twin

    def world(self) -> World:
        # An object may share its name with a link that has no shape, but not that link's permissions.
        srdf = self.robot.allowed
        for name in (*self.standing, *self.carried, *(obstacle.name for obstacle in self.moving)):
            srdf = _without(srdf, name) if name in self.robot.links else srdf
        frames = dict(self.fixed_frames)
        for item in self.standing.values():
            frames |= item.body.frames()
        return World(
            obstacles=(*(item.obstacle for item in self.standing.values() if item.obstacle.shapes), *self.moving),
            attachments=tuple(item.attachment for item in self.carried.values()),
            allowed=CollisionMatrix({**srdf.pairs, **self.matrix.pairs}, {**srdf.defaults, **self.matrix.defaults}),
            padding=dict(self.padding),
            scale=dict(self.scale),
            positions=dict(self.positions),
            base=self.base,
            frames=frames | {self.robot.planning_frame: IDENTITY} if self.robot.virtual_joint else frames,
            carried_frames={
                name: (item.attachment.link, pose)
                for item in self.carried.values()
                for name, pose in item.body.frames().items()
            },
        )

    def apply(self, edit: Edit) -> None:
        if isinstance(edit, SceneEdit):
            self._apply_scene(edit)
        elif isinstance(edit, StateEdit):
            self._apply_state(edit)
        elif isinstance(edit, AttachmentEdit):
            self._apply_attachment(edit)
        elif isinstance(edit, ObjectEdit):
            self._apply_object(edit)
        elif isinstance(edit, MovingEdit):
            self.moving = tuple(self._moving_obstacle(*item) for item in edit.obstacles)
        else:
            self.standing.pop(edit.name, None)
            self.carried.pop(edit.name, None)
            self.moving = tuple(obstacle for obstacle in self.moving if obstacle.name != edit.name)
            self._forget_entries(edit.name)

    def link_poses(self) -> dict[str, Array]:
        if self._links is None:
            self._links = self.robot.link_poses(self.positions, self.base)
        return self._links

    def _frame(self, name: str, where: str) -> Array:
        if name in ("", self.robot.planning_frame):
            return IDENTITY
        if name in self.robot.links:
            return self.link_poses()[name]
        for body, attachment in self.carried.values():
            if name.startswith(body.name) and name in (frames := body.frames()):
                return self.link_poses()[attachment.link] @ frames[name]
        for body, _, _ in self.standing.values():
            if name.startswith(body.name) and name in (frames := body.frames()):
                return frames[name]
        if name in self.fixed_frames:
            return self.fixed_frames[name]
        world = self.world()
        raise InputError(
            f"{where}: the frame {name!r} is unknown. Use a link, an earlier object, or a frame from "
            f"fixed_frame_transforms whose child_frame_id is {self.robot.planning_frame!r}; "
            + suggestion(name, {*self.robot.links, *world.frames, *world.carried_frames})
        )

    def _check_link(self, link: str, where: str) -> None:
        if link not in self.robot.links:
            raise InputError(f"{where}: the robot has no link {link!r}; {suggestion(link, self.robot.links)}")

    def _apply_scene(self, edit: SceneEdit) -> None:
        if not edit.is_diff:
            self.standing = {name: item for name, item in self.standing.items() if item.lasting}
        for frame in edit.frames:
            # MoveIt plans in the root link's frame if the virtual joint is fixed, and then the two frames are one.
            at_root = (
                frame.parent == self.robot.root and np.array_equal(self.base, IDENTITY) and not edit.state.transforms
            )
            if frame.parent in ("", self.robot.planning_frame) or at_root:
                self.fixed_frames[frame.name] = frame.pose
            else:
                self.fixed_frames.pop(frame.name, None)
        self.fixed_frames.pop("", None)
        self._apply_state(edit.state)
        if edit.matrix or not edit.is_diff:
            self.matrix = edit.matrix or CollisionMatrix()
        for key, table, given, neutral in (
            ("padding", self.padding, edit.padding, 0),
            ("scale", self.scale, edit.scale, 1),
        ):
            for link, value in given.items():
                if value == neutral:
                    table.pop(link, None)
                else:
                    self._check_link(link, f"{edit.where}: link_{key}")
                    table[link] = value
        for change in edit.objects:
            self._apply_object(change)

    def _apply_state(self, edit: StateEdit) -> None:
        self._set_positions(edit)
        for name, transform in edit.transforms.items():
            if self.robot.virtual_joint and name == self.robot.virtual_joint[0]:
                fixed = self.fixed_frames.get(
                    edit.frame, IDENTITY if edit.frame in ("", self.robot.planning_frame) else None
                )
                if fixed is None:
                    raise InputError(
                        f"{edit.where}.multi_dof_joint_state: the frame {edit.frame!r} is not fixed in the scene; "
                        f"give the transform in {self.robot.planning_frame!r}"
                    )
                self.base = fixed @ transform
            elif not np.array_equal(transform, IDENTITY):
                raise InputError(
                    f"{edit.where}.multi_dof_joint_state: {name!r} is not the robot's virtual joint; "
                    "declare it in the SRDF, or correct the name"
                )
        self._links = None
        if edit.drops_attachments:
            self.carried = {}
        for attachment in edit.attachments:
            self._apply_attachment(attachment)

    def _set_positions(self, edit: StateEdit) -> None:
        joints = self.robot.joints
        free = {name for name, joint in joints.items() if joint.kind != "fixed" and not joint.mimic}
        virtual = self.robot.virtual_joint[0] + "/" if self.robot.virtual_joint else None
        for name, position in edit.positions.items():
            if name in free:
                if joints[name].kind != "continuous" and (hint := unit_hint(joints[name], position)):
                    raise InputError(f"{edit.where}: {name} is far past its limits: {hint}")
                self.positions[name] = position
            elif virtual and name.startswith(virtual):
                raise InputError(f"{edit.where}: give {name!r} as a transform in multi_dof_joint_state")
            elif name not in joints and (missing := free.difference(edit.positions)):
                # With every joint given, a stranger is another device's. Otherwise it may be one of ours, misspelt.
                raise InputError(f"{edit.where}: the robot has no joint {name!r}; {suggestion(name, missing)}")

    def _stand(self, body: Body, where: str, lasting: bool = False) -> None:
        self.standing[body.name] = _Standing(body, Obstacle(body.name, self._shapes(body, where)), lasting)

    def _apply_object(self, edit: ObjectEdit) -> None:
        name, old = edit.body.name, self.standing.get(edit.body.name)
        if edit.operation == "remove":
            if name == OCTOMAP and old and old.lasting:
                return  # MoveIt says that its own map is empty, and knows nothing of this one
            everything = [key for key, item in self.standing.items() if key != OCTOMAP and not item.lasting]
            for key in [name] if name else everything:
                if self.standing.pop(key, None) and key != OCTOMAP:
                    self._forget_entries(key)
            return
        body = edit.body.placed(self._frame(edit.frame, edit.where))
        if edit.operation == "move":
            if old is None:
                raise InputError(f"{edit.where}: there is no object {name!r} to MOVE; ADD it first")
            parts = old.body.parts
            if edit.part_poses:
                if len(edit.part_poses) != len(parts):
                    raise InputError(f"{edit.where}: {name!r} has {len(parts)} shapes; give a pose for each, or none")
                parts = tuple(Part(part.geometries, pose) for part, pose in zip(parts, edit.part_poses, strict=True))
            self._stand(old.body._replace(pose=body.pose, parts=parts), edit.where, old.lasting)
        elif edit.operation == "append" and old:
            # As in MoveIt, the new parts hang off the old pose, and the message's own is lost.
            self._stand(old.body.joined(body._replace(pose=old.body.pose)), edit.where, old.lasting)
        else:
            if edit.remove_robot is not None:
                from armtd_safety._model.self_filter import without_robot

                if not self.positions:
                    raise InputError(
                        f"{edit.where}: the scene does not say where the robot is, so its points cannot be removed; "
                        "call with_positions first, with the joints as they were when the cloud was taken"
                    )
                body = without_robot(body, self._robot_shapes(), edit.remove_robot)
            self._stand(body, edit.where, edit.lasting)

    def _robot_shapes(self) -> list[Shape]:
        held = [(link.name, link.shapes) for link in self.robot.links.values()]
        held += [(item.attachment.link, item.attachment.shapes) for item in self.carried.values()]
        return [
            Shape(shape.geometry, self.link_poses()[link] @ shape.pose) for link, shapes in held for shape in shapes
        ]

    def _forget_entries(self, name: str) -> None:
        if name not in self.robot.links:
            self.matrix = _without(self.matrix, name)

    def _apply_attachment(self, edit: AttachmentEdit) -> None:
        change, name = edit.change, edit.change.body.name
        if change.operation == "remove":
            self._detach(edit)
            return
        self._check_link(edit.link, f"{edit.where}.link_name")
        old = self.carried.get(name)
        if change.body.parts:
            body = change.body.placed(self._frame(change.frame, change.where))
        elif name in self.standing:
            body = self.standing[name].body
        elif old:
            body = self._in_world(old)
        else:
            raise InputError(
                f"{change.where}: {name!r} has no shape, and the world has no such object; give its shapes"
            )
        touch_links = edit.touch_links
        if old and change.operation == "append":
            body = self._in_world(old).joined(body) if change.body.parts or name in self.standing else body
            touch_links |= old.attachment.touch_links
            body = body.placed(inverse(self.link_poses()[edit.link]))
        elif change.body.parts and change.frame == edit.link:
            body = change.body  # the same, but for rounding that would vary with the robot's state
        else:
            body = body.placed(inverse(self.link_poses()[edit.link]))
        self.standing.pop(name, None)
        self.carried[name] = _Carried(body, Attachment(name, edit.link, self._shapes(body, edit.where), touch_links))

    def _in_world(self, item: _Carried) -> Body:
        return item.body.placed(self.link_poses()[item.attachment.link])

    def _detach(self, edit: AttachmentEdit) -> None:
        wanted = edit.change.body.name
        if edit.link:
            self._check_link(edit.link, f"{edit.where}.link_name")
        for name, item in list(self.carried.items()):
            on_link = edit.link in ("", item.attachment.link)
            if name == wanted and not on_link:
                raise InputError(f"{edit.where}: {name!r} is attached to {item.attachment.link!r}; name that link")
            if wanted in ("", name) and on_link:
                body, twin = self._in_world(self.carried.pop(name)), self.standing.get(name)
                self._stand(twin.body.joined(body) if twin else body, edit.where, bool(twin and twin.lasting))

    def _moving_obstacle(self, edit: ObjectEdit, movement: Movement) -> Obstacle:
        frame = self._frame(edit.frame, edit.where)
        movement = Movement(movement.observed, frame[:3, :3] @ movement.velocity, movement.speed)
        return Obstacle(edit.body.name, self._shapes(edit.body.placed(frame), edit.where), movement)

    def _shapes(self, body: Body, where: str) -> tuple[Shape, ...]:
        if body.name in self.robot.links and self.robot.links[body.name].shapes:
            raise InputError(
                f"{where}: {body.name!r} is also a link, and would pass through all that the link may touch; rename it"
            )
        try:
            return body.shapes()
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


def _without(matrix: CollisionMatrix, name: str) -> CollisionMatrix:
    pairs = {pair: value for pair, value in matrix.pairs.items() if name not in pair}
    return CollisionMatrix(pairs, {key: value for key, value in matrix.defaults.items() if key != name})
