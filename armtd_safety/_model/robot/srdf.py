"""An SRDF: groups, named states, the virtual joint, and the pairs of links that may touch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from armtd_safety._errors import InputError
from armtd_safety._io.xml import MOST_XML_DEPTH, number, only, parse_robot, refuse_misspelt, required
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot.parts import Tree, joints_between

_TAGS = (
    *("group", "group_state", "virtual_joint", "end_effector", "passive_joint", "joint_property"),
    *("disable_collisions", "enable_collisions", "disable_default_collisions", "link_sphere_approximation"),
)


class Semantics(NamedTuple):
    """What an SRDF says of a robot. The fields are Robot's."""

    allowed: CollisionMatrix
    groups: Mapping[str, tuple[str, ...]]
    named_states: Mapping[tuple[str, str], Mapping[str, float]]
    virtual_joint: tuple[str, str] | None


def read_srdf(root: Element, tree: Tree, warnings: list[str]) -> Semantics:
    if root.find("link") is not None:
        raise InputError("it has <link> elements, so it is a URDF; give the SRDF here")
    refuse_misspelt({child.tag for child in root}, _TAGS, "<robot>")
    passive = {joint.get("name") for joint in root.findall("passive_joint")}
    if loose := [name for name in tree.commanded_joints if name in passive]:
        warnings.append(f"the SRDF calls {', '.join(loose)} passive; a proof takes each to be where it is told")
    return Semantics(
        _read_matrix(root, tree, warnings),
        _Groups(root, tree, warnings).resolve(),
        _read_states(root, tree, warnings),
        _read_virtual_joint(root, tree, warnings),
    )


def format_srdf(name: str, base: str | None, reasons: Mapping[frozenset[str], str]) -> str:
    """The SRDF `base`, or an empty one, with these pairs of links allowed to touch, each for its reason."""
    root = parse_robot(base, "the SRDF") if base else Element("robot", name=name)
    listed = {frozenset((entry.get("link1"), entry.get("link2"))) for entry in root.findall("disable_collisions")}
    for pair, reason in reasons.items():
        if pair not in listed:
            SubElement(root, "disable_collisions", link1=min(pair), link2=max(pair), reason=reason)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, "unicode")}\n'


def _read_matrix(root: Element, tree: Tree, warnings: list[str]) -> CollisionMatrix:
    """MoveIt's order: defaults, then enabled pairs, then disabled pairs, which win."""
    pairs = {}
    for tag, allowed in (("enable_collisions", False), ("disable_collisions", True)):
        for entry in root.findall(tag):
            pair = frozenset((required(entry, "link1"), required(entry, "link2")))
            if pair <= tree.links.keys():
                pairs[pair] = allowed
            elif not allowed:  # A lost exemption only makes a proof stricter, but this one would make it laxer.
                lacking = " and ".join(sorted(pair - tree.links.keys()))
                warnings.append(f"the SRDF's <enable_collisions> names {lacking}, which does not exist")
    if not pairs and root.find("disable_collisions") is not None:
        warnings.append("no pair of links in the SRDF is this robot's; do the two files use the same prefix?")
    exempt = [required(entry, "link") for entry in root.findall("disable_default_collisions")]
    return CollisionMatrix(pairs, {link: True for link in exempt if link in tree.links})


def _read_virtual_joint(root: Element, tree: Tree, warnings: list[str]) -> tuple[str, str] | None:
    if (joint := only(root, "virtual_joint")) is None:
        return None
    name, child = required(joint, "name"), required(joint, "child_link")
    if child != tree.root:
        warnings.append(f"the virtual joint {name} is ignored, as in MoveIt: {child} is not the root, {tree.root}")
        return None
    return name, required(joint, "parent_frame").removeprefix("/")


def _read_states(root: Element, tree: Tree, warnings: list[str]) -> dict[tuple[str, str], dict[str, float]]:
    commanded = tree.commanded_joints
    known = {*tree.joints, *(joint.get("name") for joint in root.findall("virtual_joint"))}
    named = dict.fromkeys(required(joint, "name") for joint in root.findall("group_state/joint"))
    if unknown := [name for name in named if name not in known]:
        warnings.append(f"the SRDF's named states set joints that do not exist: {', '.join(unknown)}")
    return {
        (state.get("group", ""), required(state, "name")): {
            name: number(joint, "value")
            for joint in state.findall("joint")
            if (name := required(joint, "name")) in commanded
        }
        for state in root.findall("group_state")
    }


class _Groups:
    """A group is the union of its joints, its links' parent joints, its chains and its subgroups."""

    def __init__(self, root: Element, tree: Tree, warnings: list[str]) -> None:
        self._tree, self._warnings = tree, warnings
        self._carrier = {joint.child: joint for joint in tree.joints.values()}
        self._virtual = {joint.get("name") for joint in root.findall("virtual_joint")}
        self._members: dict[str, list[Element]] = {}
        self._found: dict[str, set[str]] = {}
        for group in root.findall("group"):
            self._members.setdefault(required(group, "name"), []).extend(group)

    def resolve(self) -> dict[str, tuple[str, ...]]:
        commanded = self._tree.commanded_joints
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
            missing = [link for link in ends if link not in self._tree.links]
            if not missing:
                return {joint.name for joint, _ in joints_between(self._tree, *ends)}
            name = missing[0]
        elif member.tag not in ("joint", "link", "group"):
            refuse_misspelt([member.tag], ("joint", "link", "group", "chain"), f"group {within[-1]!r}")
            return set()
        else:
            name = required(member, "name")
        if member.tag == "group" and name in self._members:
            return self._joints(name, within)
        if member.tag == "joint" and (name in self._tree.joints or name in self._virtual):
            return {name}
        if member.tag == "link" and name in self._tree.links:
            return {self._carrier[name].name} if name in self._carrier else set()
        self._warnings.append(f"the SRDF's group {within[-1]} names {name}, which does not exist")
        return set()
