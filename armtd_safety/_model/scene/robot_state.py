"""Where a scene has the robot, and which joints were needed to place something before anybody gave them."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from armtd_safety._arrays import IDENTITY, Array
from armtd_safety._errors import InputError
from armtd_safety._model.robot import Robot
from armtd_safety._model.robot.parts import joints_between
from armtd_safety._model.robot.units import unit_hint
from armtd_safety._model.scene.edits import StateEdit
from armtd_safety._text import suggestion

#: Stands for the pose of the robot's root among joints' names.
_BASE = ""


class RobotState:
    """Part of a SceneState, and like it changed only when freshly forked."""

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.positions: dict[str, float] = {}
        self._base: Array | None = None
        #: What was needed before it was given.
        self.wanted: frozenset[str] = frozenset()
        #: Values for those, when the edits are applied a second time. They place things and are no part of the state.
        self.fallback: Mapping[str, Any] = {}
        self._links: dict[str, Array] | None = None

    def fork(self, robot: Robot) -> RobotState:
        twin = copy.copy(self)
        twin.robot, twin.positions, twin._links = robot, dict(self.positions), None
        return twin

    @property
    def base(self) -> Array:
        return IDENTITY if self._base is None else self._base

    def given(self) -> dict[str, Any]:
        return self.positions | ({} if self._base is None else {_BASE: self._base})

    def link_pose(self, link: str | None) -> Array:
        """None is the planning frame."""
        if link is None:
            return IDENTITY
        if self._links is None:
            base = self.fallback.get(_BASE, IDENTITY) if self._base is None else self._base
            self._links = self.robot.link_poses({**self.fallback, **self.positions}, base)
        return self._links[link]

    def unstated(self, first: str | None, second: str | None) -> set[str]:
        """The joints that move one link against the other, and have not been given."""
        between = (joint for joint, _ in joints_between(self.robot, first, second))
        needed = {joint.mimic.source if joint.mimic else joint.name for joint in between if joint.kind != "fixed"}
        return needed.difference(self.positions)

    def rely_on(self, first: str | None, second: str | None = None) -> set[str]:
        """Note that the pose of one link in another is used. Returns the joints between them that are taken as 0."""
        missing = self.unstated(first, second)
        if self.robot.virtual_joint and self._base is None and (first is None) != (second is None):
            self.wanted |= {_BASE}
        self.wanted |= missing
        return missing.difference(self.fallback)

    def set_base(self, base: Array) -> None:
        self._base, self._links = base, None

    def set_positions(self, edit: StateEdit) -> None:
        joints, self._links = self.robot.joints, None
        free = set(self.robot.commanded_joints)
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
