"""An SRDF: groups, named states, the virtual joint, and the pairs of links that may touch."""

from __future__ import annotations

from dataclasses import replace
from xml.etree.ElementTree import Element

from armtd_safety._errors import InputError
from armtd_safety._formats.robot.files import MOST_XML_DEPTH, number, only, refuse_misspelt, required
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot import Robot

_TAGS = (
    *("group", "group_state", "virtual_joint", "end_effector", "passive_joint", "joint_property"),
    *("disable_collisions", "enable_collisions", "disable_default_collisions", "link_sphere_approximation"),
)


def with_srdf(robot: Robot, root: Element) -> Robot:
    if root.find("link") is not None:
        raise InputError("it has <link> elements, so it is a URDF; give the SRDF here")
    refuse_misspelt({child.tag for child in root}, _TAGS, "<robot>")
    warnings = list(robot.warnings)
    virtual_joint = _read_virtual_joint(root, robot, warnings)
    return replace(
        robot,
        allowed=_read_matrix(root, robot),
        groups=_Groups(root, robot, warnings).resolve(),
        named_states=_read_states(root, robot),
        virtual_joint=virtual_joint,
        warnings=tuple(warnings),
    )


def _read_matrix(root: Element, robot: Robot) -> CollisionMatrix:
    """MoveIt's order: defaults, then enabled pairs, then disabled pairs, which win."""
    pairs = {}
    for tag, allowed in (("enable_collisions", False), ("disable_collisions", True)):
        for entry in root.findall(tag):
            pair = frozenset((required(entry, "link1"), required(entry, "link2")))
            if pair <= robot.links.keys():
                pairs[pair] = allowed
    exempt = [required(entry, "link") for entry in root.findall("disable_default_collisions")]
    return CollisionMatrix(pairs, {link: True for link in exempt if link in robot.links})


def _read_virtual_joint(root: Element, robot: Robot, warnings: list[str]) -> tuple[str, str] | None:
    if (joint := only(root, "virtual_joint")) is None:
        return None
    name, child = required(joint, "name"), required(joint, "child_link")
    if child != robot.root:
        warnings.append(f"the virtual joint {name} is ignored, as in MoveIt: {child} is not the root, {robot.root}")
        return None
    return name, required(joint, "parent_frame").removeprefix("/")


def _read_states(root: Element, robot: Robot) -> dict[tuple[str, str], dict[str, float]]:
    commanded = commanded_joints(robot)
    return {
        (state.get("group", ""), required(state, "name")): {
            name: number(joint, "value")
            for joint in state.findall("joint")
            if (name := required(joint, "name")) in commanded
        }
        for state in root.findall("group_state")
    }


def commanded_joints(robot: Robot) -> tuple[str, ...]:
    return tuple(name for name, joint in robot.joints.items() if joint.kind != "fixed" and not joint.mimic)


class _Groups:
    """A group is the union of its joints, its links' parent joints, its chains and its subgroups."""

    def __init__(self, root: Element, robot: Robot, warnings: list[str]) -> None:
        self._robot, self._warnings = robot, warnings
        self._carrier = {joint.child: joint for joint in robot.joints.values()}
        self._virtual = {joint.get("name") for joint in root.findall("virtual_joint")}
        self._members: dict[str, list[Element]] = {}
        self._found: dict[str, set[str]] = {}
        for group in root.findall("group"):
            self._members.setdefault(required(group, "name"), []).extend(group)

    def resolve(self) -> dict[str, tuple[str, ...]]:
        commanded = commanded_joints(self._robot)
        return {group: tuple(filter(self._joints(group, ()).__contains__, commanded)) for group in self._members}

    def _joints(self, group: str, within: tuple[str, ...]) -> set[str]:
        if group in within or len(within) > MOST_XML_DEPTH:
            raise InputError(f"group {group!r} holds itself, or is nested more than {MOST_XML_DEPTH} deep")
        if group not in self._found:
            parts = [self._member(member, (*within, group)) for member in self._members[group]]
            self._found[group] = set().union(*parts)
        return self._found[group]

    def _member(self, member: Element, within: tuple[str, ...]) -> set[str]:
        if member.tag == "chain":
            ends = required(member, "base_link"), required(member, "tip_link")
            missing = [link for link in ends if link not in self._robot.links]
            if not missing:
                return self._joints_above(ends[0]) ^ self._joints_above(ends[1])
            name = missing[0]
        elif member.tag not in ("joint", "link", "group"):
            return set()
        else:
            name = required(member, "name")
        if member.tag == "group" and name in self._members:
            return self._joints(name, within)
        if member.tag == "joint" and (name in self._robot.joints or name in self._virtual):
            return {name}
        if member.tag == "link" and name in self._robot.links:
            return {self._carrier[name].name} if name in self._carrier else set()
        self._warnings.append(f"the SRDF's group {within[-1]} names {name}, which does not exist")
        return set()

    def _joints_above(self, link: str) -> set[str]:
        names = set()
        while joint := self._carrier.get(link):
            names.add(joint.name)
            link = joint.parent
        return names
