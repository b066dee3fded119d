"""Applying edits to a scene for one robot, by MoveIt's rules. Where MoveIt logs a fault and goes on, this raises."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, frozen, inverse
from armtd_safety._errors import InputError
from armtd_safety._io.files import blaming
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.edits import (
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
from armtd_safety._model.scene.robot_state import RobotState
from armtd_safety._model.scene.self_filter import without_robot
from armtd_safety._model.scene.warnings import (
    ASSUMED,
    about_assumed,
    about_attachment,
    about_borrowed,
    about_dropped,
    about_joint,
    about_object,
    about_padding,
    about_robot,
)
from armtd_safety._model.scene.world import Attachment, Movement, Obstacle, World
from armtd_safety._model.shapes import Shape
from armtd_safety._text import suggestion

#: About one thing, so that changing it for ever takes no more memory.
_MOST_WARNINGS = 10


class _Standing(NamedTuple):
    body: Body
    obstacle: Obstacle
    lasting: bool


class _Carried(NamedTuple):
    body: Body
    attachment: Attachment
    lasting: bool


class SceneState:
    """A scene with no history. Only a fresh `fork` is ever changed, so states can be shared."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.joints = RobotState(robot)
        self.standing: dict[str, _Standing] = {}
        self.carried: dict[str, _Carried] = {}
        self.moving: tuple[Obstacle, ...] = ()
        self.fixed_frames: dict[str, Array] = {}
        self.matrix = CollisionMatrix()
        self.padding: dict[str, float] = {}
        self.scale: dict[str, float] = {}
        #: By object. MoveIt's own messages leave them out, so each is kept for as long as its object.
        self.weights: dict[str, float] = {}
        #: By the kind and name of what they are about, so that each goes when that is removed or given again.
        self.warnings: dict[tuple[str, str], tuple[str, ...]] = {}

    def fork(self, robot: Robot) -> SceneState:
        if robot is not self.robot and (robot.planning_frame, *robot.links) != (
            self.robot.planning_frame,
            *self.robot.links,
        ):
            raise InputError(f"the scene was settled for the robot {self.robot.name!r}; load it again for another")
        twin = copy.copy(self)
        vars(twin).update({key: dict(value) for key, value in vars(self).items() if isinstance(value, dict)})
        twin.robot, twin.joints = robot, self.joints.fork(robot)
        return twin

    def after(self, robot: Robot, edits: Iterable[Edit], fallback: Mapping[str, Any] | None = None) -> SceneState:
        state = self.fork(robot)
        state.joints.fallback = fallback or {}
        for edit in edits:
            state._apply(edit)
        return state

    def names(self) -> list[str]:
        return [*self.standing, *self.carried, *(obstacle.name for obstacle in self.moving)]

    def world(self) -> World:
        # An object may share its name with a link that has no shape, but not that link's permissions.
        srdf = self.robot.allowed
        for name in self.names():
            srdf = _without(srdf, name) if name in self.robot.links else srdf
        frames = dict(self.fixed_frames)
        for item in self.standing.values():
            frames |= item.body.frames()
        held = {
            name: (item.attachment.link, pose)
            for item in self.carried.values()
            for name, pose in item.body.frames().items()
        }
        for pose in (self.joints.base, *frames.values(), *(pose for _, pose in held.values())):
            pose.setflags(write=False)
        return World(
            obstacles=(*(item.obstacle for item in self.standing.values() if item.obstacle.shapes), *self.moving),
            attachments=tuple(item.attachment for item in self.carried.values()),
            allowed=CollisionMatrix({**srdf.pairs, **self.matrix.pairs}, {**srdf.defaults, **self.matrix.defaults}),
            padding=self.padding,
            scale=self.scale,
            positions=self.joints.positions,
            base=self.joints.base,
            frames=frames | {self.robot.planning_frame: IDENTITY} if self.robot.virtual_joint else frames,
            carried_frames=held,
            warnings=self.all_warnings(),
            placed_at_start=tuple(sorted(self.joints.fallback.keys() & self.robot.joints.keys())),
        )

    def all_warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(chain(*self.warnings.values(), about_padding(self.padding))))

    def assumptions(self) -> list[str]:
        return [text for text in self.all_warnings() if text.endswith(ASSUMED)]

    def _apply(self, edit: Edit) -> None:
        if isinstance(edit, SceneEdit):
            self._apply_scene(edit)
        elif isinstance(edit, StateEdit):
            self._apply_state(edit, edit)
        elif isinstance(edit, AttachmentEdit):
            self._apply_attachment(edit)
        elif isinstance(edit, ObjectEdit):
            self._apply_object(edit)
        elif isinstance(edit, MovingEdit):
            self._warn("moving", "", ())
            self.moving = tuple(self._moving_obstacle(*item) for item in edit.obstacles)
        else:
            self.standing.pop(edit.name, None)
            self.carried.pop(edit.name, None)
            self.moving = tuple(obstacle for obstacle in self.moving if obstacle.name != edit.name)
            self._forget_entries(edit.name)
            self._warn("dropped", edit.name, ())
        self.weights = {name: kg for name, kg in self.weights.items() if name in self.standing or name in self.carried}
        for kind, name in list(self.warnings):
            if kind in ("standing", "carried") and name not in getattr(self, kind):
                del self.warnings[kind, name]

    def _warn(self, kind: str, name: str, texts: Iterable[str], *, add: bool = False) -> None:
        """Replace the warnings about one thing, or add to them."""
        old = self.warnings.pop((kind, name), ())
        if new := tuple(dict.fromkeys((*(old if add else ()), *texts))):
            self.warnings[kind, name] = new[-_MOST_WARNINGS:]

    def _frame(self, name: str, where: str) -> tuple[str | None, Array]:
        """The link that a frame is fixed to, or None for the planning frame, and its pose there."""
        if name in ("", self.robot.planning_frame):
            return None, IDENTITY
        if name in self.robot.links:
            return name, IDENTITY
        for body, attachment, _ in self.carried.values():
            if name.startswith(body.name) and name in (frames := body.frames()):
                return attachment.link, frames[name]
        for body, _, _ in self.standing.values():
            if name.startswith(body.name) and name in (frames := body.frames()):
                return None, frames[name]
        if name in self.fixed_frames:
            return None, self.fixed_frames[name]
        world = self.world()
        raise InputError(
            f"{where}: the frame {name!r} is unknown. Use a link, an earlier object, or a frame from "
            f"fixed_frame_transforms whose child_frame_id is {self.robot.planning_frame!r}; "
            + suggestion(name, {*self.robot.links, *world.frames, *world.carried_frames})
        )

    def _moved(self, body: Body, source: str | None, target: str | None, where: str, said: list[str]) -> Body:
        """`body`, which is posed in the link `source`, as posed in `target`. What that assumes is added to `said`."""
        if source == target:
            return body
        said += about_assumed(where, f"{body.name!r} is placed", self.joints.rely_on(source, target))
        body = body.placed(self.joints.link_pose(source))
        return body if target is None else body.placed(inverse(self.joints.link_pose(target)))

    def _handed_over(self, body: Body, source: str | None, target: str | None, where: str, said: list[str]) -> Body:
        """The same for a pick or a place, which may well have been elsewhere than where some later motion starts."""
        said += about_borrowed(
            where, body.name, self.joints.unstated(source, target).intersection(self.joints.fallback)
        )
        return self._moved(body, source, target, where, said)

    def _placed(self, edit: ObjectEdit, target: str | None, said: list[str]) -> Body:
        link, pose = self._frame(edit.frame, edit.where)
        return self._moved(edit.body.placed(pose), link, target, edit.where, said)

    def _check_link(self, link: str, where: str) -> None:
        if link not in self.robot.links:
            raise InputError(f"{where}: the robot has no link {link!r}; {suggestion(link, self.robot.links)}")

    def _apply_scene(self, edit: SceneEdit) -> None:
        if not edit.is_diff:
            self.standing = {name: item for name, item in self.standing.items() if item.lasting}
            self.warnings = {key: texts for key, texts in self.warnings.items() if key[0] != "dropped"}
        self._warn("scene", "", (*edit.warnings, *about_robot(edit, self.robot)), add=edit.is_diff)
        for frame in edit.frames:
            # MoveIt plans in the root link's frame if the virtual joint is fixed, and then the two frames are one.
            at_origin = np.array_equal(self.joints.base, IDENTITY) and not edit.state.transforms
            if frame.parent in ("", self.robot.planning_frame) or (frame.parent == self.robot.root and at_origin):
                self.fixed_frames[frame.name] = frame.pose
            else:
                self.fixed_frames.pop(frame.name, None)
        self.fixed_frames.pop("", None)
        self._apply_state(edit.state, edit)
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

    def _apply_state(self, edit: StateEdit, message: Edit) -> None:
        self.joints.set_positions(edit)
        for name, stated in edit.positions.items():
            if name in self.robot.joints and name not in self.joints.positions:
                texts = about_joint(edit.where, self.robot, name, stated, self.joints.positions)
                self._warn("joint", name, texts)
        self._warn("base", "", edit.warnings, add=not edit.transforms)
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
                self.joints.set_base(fixed @ transform)
            elif not np.array_equal(transform, IDENTITY):
                raise InputError(
                    f"{edit.where}.multi_dof_joint_state: {name!r} is not the robot's virtual joint; "
                    "declare it in the SRDF, or correct the name"
                )
        if edit.drops_attachments:
            dropped = [name for name, item in self.carried.items() if not item.lasting]
            self.carried = {name: item for name, item in self.carried.items() if item.lasting}
            for name, text in about_dropped(message, dropped).items():
                self._warn("dropped", name, [text])
        for attachment in edit.attachments:
            self._apply_attachment(attachment)

    def _stand(self, body: Body, where: str, lasting: bool) -> None:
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
        said = list(about_object(edit))
        body = self._placed(edit, None, said)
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
            if not (np.allclose(body.pose, old.body.pose) or np.array_equal(body.pose, IDENTITY)):
                said.append(f"{edit.where}: as in MoveIt, APPEND puts these shapes at the old pose of {name!r}")
            self._stand(old.body.joined(body._replace(pose=old.body.pose)), edit.where, old.lasting)
        else:
            if edit.remove_robot is not None:
                body = self._without_robot(body, edit.remove_robot, edit.where, said)
            self._stand(body, edit.where, edit.lasting)
        self._warn("standing", name, said, add=bool(old) and edit.operation != "add")

    def _without_robot(self, cloud: Body, padding: float, where: str, said: list[str]) -> Body:
        if not self.joints.positions:
            raise InputError(
                f"{where}: the scene does not say where the robot is, so its points cannot be removed; "
                "call with_positions first, with the joints as they were when the cloud was taken"
            )
        held = [(link.name, link.shapes) for link in self.robot.links.values() if link.shapes]
        held += [(item.attachment.link, item.attachment.shapes) for item in self.carried.values()]
        by_assumption: dict[frozenset[str], list[Shape]] = {}
        for link, shapes in held:
            placed = [Shape(shape.geometry, self.joints.link_pose(link) @ shape.pose) for shape in shapes]
            by_assumption.setdefault(frozenset(self.joints.rely_on(link)), []).extend(placed)
        # A joint that is taken as 0 does harm only if it costs points that the known links do not.
        assumed: set[str] = set()
        for joints in sorted(by_assumption, key=len):
            before, cloud = cloud, without_robot(cloud, by_assumption[joints], padding)
            assumed |= joints if cloud is not before else set()
        said += about_assumed(where, "points, which may be real, are removed as the robot's", assumed)
        return cloud

    def _forget_entries(self, name: str) -> None:
        if name not in self.robot.links:
            self.matrix = _without(self.matrix, name)

    def _apply_attachment(self, edit: AttachmentEdit) -> None:
        change, name = edit.change, edit.change.body.name
        if change.operation == "remove":
            self._detach(edit)
            return
        # MoveIt's own lists may name what is no longer there. A list from Python is typed by hand.
        for link in (edit.link, *(sorted(edit.touch_links) if change.lasting else ())):
            self._check_link(link, edit.where if change.lasting else f"{edit.where}.link_name")
        old, taken = self.carried.get(name), self.standing.get(name)
        said = list(about_attachment(edit)) if change.body.parts or not change.lasting else []
        if change.body.parts:
            body = self._placed(change, edit.link, said)
        elif taken:
            said += self.warnings.get(("standing", name), ())
            body = self._handed_over(taken.body, None, edit.link, edit.where, said)
        elif old:
            body = self._handed_over(old.body, old.attachment.link, edit.link, edit.where, said)
        else:
            raise InputError(
                f"{change.where}: {name!r} has no shape, and the world has no such object; give its shapes"
            )
        touch_links, weight = edit.touch_links, edit.weight or self.weights.get(name, 0.0)
        appended = old is not None and change.operation == "append"
        if old and appended:
            if change.body.parts or taken:
                body = self._moved(old.body, old.attachment.link, edit.link, edit.where, said).joined(body)
            touch_links, weight = touch_links | old.attachment.touch_links, old.attachment.weight + edit.weight
        self.standing.pop(name, None)
        attachment = Attachment(name, edit.link, self._shapes(body, edit.where), touch_links, weight)
        lasting = change.lasting or bool(old and old.lasting and not change.body.parts)
        self.carried[name], self.weights[name] = _Carried(body, attachment, lasting), weight
        self._warn("carried", name, said, add=appended or not (change.body.parts or taken))
        self._warn("dropped", name, ())

    def _detach(self, edit: AttachmentEdit) -> None:
        wanted = edit.change.body.name
        if edit.link:
            self._check_link(edit.link, f"{edit.where}.link_name")
        if edit.change.lasting and wanted not in self.carried:
            raise InputError(f"{edit.where} is not carried; {suggestion(wanted, self.carried)}")
        for name, item in list(self.carried.items()):
            on_link = edit.link in ("", item.attachment.link)
            if name == wanted and not on_link:
                raise InputError(f"{edit.where}: {name!r} is attached to {item.attachment.link!r}; name that link")
            if on_link and (name == wanted or not (wanted or item.lasting)):
                said, twin = list(self.warnings.get(("carried", name), ())), self.standing.get(name)
                body = self._handed_over(self.carried.pop(name).body, item.attachment.link, None, edit.where, said)
                lasting = item.lasting or bool(twin and twin.lasting)
                self._stand(twin.body.joined(body) if twin else body, edit.where, lasting)
                self._warn("standing", name, said, add=bool(twin))

    def _moving_obstacle(self, edit: ObjectEdit, movement: Movement) -> Obstacle:
        said = list(about_object(edit))
        body, (link, pose) = self._placed(edit, None, said), self._frame(edit.frame, edit.where)
        velocity = frozen((self.joints.link_pose(link) @ pose)[:3, :3] @ movement.velocity, (3,), edit.where, np.inf)
        self._warn("moving", "", said, add=True)
        return Obstacle(body.name, self._shapes(body, edit.where), replace(movement, velocity=velocity))

    def _shapes(self, body: Body, where: str) -> tuple[Shape, ...]:
        if body.name in self.robot.links and self.robot.links[body.name].shapes:
            raise InputError(
                f"{where}: {body.name!r} is also a link, and would pass through all that the link may touch; rename it"
            )
        with blaming(where):
            return body.shapes()


def _without(matrix: CollisionMatrix, name: str) -> CollisionMatrix:
    pairs = {pair: value for pair, value in matrix.pairs.items() if name not in pair}
    return CollisionMatrix(pairs, {key: value for key, value in matrix.defaults.items() if key != name})
