"""A URDF's tree of links and joints."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar
from xml.etree.ElementTree import Element

from armtd_safety._arrays import frozen
from armtd_safety._errors import InputError
from armtd_safety._io.files import blaming
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import number, numbers, only, refuse_misspelt, required
from armtd_safety._model.robot.geometry import ShapeReader, read_origin
from armtd_safety._model.robot.parts import Inertia, Joint, Link, Mimic, Tree

MOST_LINKS = 2_000
_Part = TypeVar("_Part")
_LIMITS = ("lower", "upper", "effort", "velocity", "acceleration", "deceleration", "jerk")
#: The elements that we read, by the parent that they belong in.
_CHILDREN = {
    "robot": ("link", "joint"),
    "link": ("collision", "visual", "inertial"),
    "joint": ("origin", "parent", "child", "axis", "limit", "mimic", "safety_controller"),
    "collision": ("origin", "geometry"),
    "geometry": ("box", "sphere", "cylinder", "capsule", "mesh"),
    "inertial": ("origin", "mass", "inertia"),
}
#: Radians. A continuous joint's `lower` and `upper` are mostly placeholders: equal, or a turn or more apart.
_NEARLY_A_TURN = 6.2
_X_AXIS = frozen([1, 0, 0], (3,), "the x axis")


def read_urdf(root: Element, packages: Packages, warnings: list[str]) -> Tree:
    refuse_misspelt({child.tag for child in root}, ("link", "joint", "material", "transmission", "gazebo"), "<robot>")
    if not 0 < len(root.findall("link")) <= MOST_LINKS:
        raise InputError(f"it has {len(root.findall('link')):,} links; a robot has from 1 to {MOST_LINKS:,}")
    _check_nesting(root, warnings)
    _check_meshes_exist(root, packages)
    shapes = ShapeReader(packages, warnings)
    links = _by_name(root, "link", lambda element: _read_link(element, shapes))
    base, joints = _in_tree_order(links, _by_name(root, "joint", lambda element: _read_joint(element, warnings)))
    if bare := [
        required(link, "name")
        for link in root.findall("link")
        if link.find("visual") is not None and link.find("collision") is None
    ]:
        warnings.append(f"these links have visuals but no collision shape, so nothing guards them: {', '.join(bare)}")
    joints = {name: _with_first_source(joint, joints, warnings) for name, joint in joints.items()}
    return Tree(root.get("name", "robot"), base, links, joints)


def _check_nesting(root: Element, warnings: list[str]) -> None:
    """ROS skips an element that lies in the wrong parent, as after a closing tag too early or too late."""
    pending = [(root, "<robot>")]
    for parent, owner in pending:
        for child in parent:
            if child.tag in _CHILDREN.get(parent.tag, ()):
                pending.append((child, f"{child.tag} {child.get('name')!r}" if parent is root else owner))
            elif child.tag in ("collision", "link", "joint"):
                home = "<link>" if child.tag == "collision" else "<robot>"
                raise InputError(f"{owner}: a <{child.tag}> lies inside another element; put it directly in the {home}")
            elif child.tag == "origin" and not re.search("[1-9]", " ".join(child.attrib.values())):
                continue  # It would move nothing.
            elif parent.tag != "visual" and any(child.tag in tags for tags in _CHILDREN.values()):
                warnings.append(f"{owner}: the <{child.tag}> in its <{parent.tag}> is ignored, as in ROS")


def _check_meshes_exist(root: Element, packages: Packages) -> None:
    """One error for all that are missing, so that they need not be found one run at a time."""
    missing: dict[str, str] = {}
    for link in root.findall("link"):
        for mesh in link.findall("collision/geometry/mesh[@filename]"):
            try:
                with blaming(f"link {link.get('name')!r}"):
                    packages.find_mesh(required(mesh, "filename"))
            except InputError as error:
                missing.setdefault(mesh.attrib["filename"], str(error))
    if missing:
        first, *others = missing
        folders = ", ".join(dict.fromkeys(name.rpartition("/")[0] or "." for name in others))
        raise InputError(missing[first] + (f". So are {len(others)} more, from {folders}" if others else ""))


def _by_name(root: Element, tag: str, read: Callable[[Element], _Part]) -> dict[str, _Part]:
    parts: dict[str, _Part] = {}
    for element in root.findall(tag):
        name = required(element, "name")
        if name in parts:
            raise InputError(f"two {tag}s are named {name!r}; rename one")
        with blaming(f"{tag} {name!r}"):
            parts[name] = read(element)
    return parts


def _read_link(element: Element, shapes: ShapeReader) -> Link:
    refuse_misspelt([child.tag for child in element], _CHILDREN["link"], "<link>")
    if element.find("visual//collision") is not None or element.find("collision//collision") is not None:
        raise InputError("a <collision> lies inside another element; put it directly in the <link>")
    found = [shape for collision in element.findall("collision") for shape in shapes.read(collision)]
    link = Link(required(element, "name"), tuple(found))
    try:
        return replace(link, inertia=_read_inertia(element))
    except InputError as error:
        return replace(link, inertia_error=str(error))


def _read_inertia(link: Element) -> Inertia | None:
    if (inertial := only(link, "inertial")) is None:
        return None
    refuse_misspelt([child.tag for child in inertial], _CHILDREN["inertial"], "<inertial>")
    weight, moments, pose = only(inertial, "mass"), only(inertial, "inertia"), read_origin(inertial)
    if weight is None or (mass := number(weight, "value")) < 0:
        raise InputError('<inertial> needs a <mass value="..."> of 0 or more')
    if moments is None:
        raise InputError("<inertial> needs an <inertia>")
    xx, xy, xz, yy, yz, zz = (number(moments, f"i{axes}") for axes in ("xx", "xy", "xz", "yy", "yz", "zz"))
    tensor = pose[:3, :3] @ [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]] @ pose[:3, :3].T
    return Inertia(mass, pose[:3, 3], tensor)


def _read_joint(element: Element, warnings: list[str]) -> Joint:
    refuse_misspelt([child.tag for child in element], (*_CHILDREN["joint"], "dynamics", "calibration"), "<joint>")
    kind: Any = required(element, "type")
    if kind not in ("revolute", "continuous", "prismatic", "fixed"):
        raise InputError(
            f"its type is {kind!r}; use revolute, continuous, prismatic or fixed (a free base is a virtual joint "
            "in the SRDF)"
        )
    parent, child = only(element, "parent"), only(element, "child")
    if parent is None or child is None:
        raise InputError("it needs a <parent> and a <child>")
    place = required(element, "name"), kind, required(parent, "link"), required(child, "link"), read_origin(element)
    if kind == "fixed":
        return Joint(*place, _X_AXIS)
    axis = _X_AXIS
    if (given := only(element, "axis")) is not None:
        direction = numbers(given, "xyz", 3)
        if not (length := math.hypot(*direction)) > 1e-9:
            raise InputError("its axis is zero; give a direction")
        axis = frozen([value / length for value in direction], (3,), "its axis")
    return Joint(*place, axis, mimic=_read_mimic(element), **_read_limits(element, kind, warnings))


def _read_mimic(joint: Element) -> Mimic | None:
    if (mimic := only(joint, "mimic")) is None:
        return None
    refuse_misspelt(mimic.attrib, ("joint", "multiplier", "offset"), "<mimic>")
    return Mimic(required(mimic, "joint"), number(mimic, "multiplier", "1"), number(mimic, "offset", "0"))


def _read_limits(joint: Element, kind: str, warnings: list[str]) -> dict[str, Any]:
    """As in MoveIt, a rate of 0 is no limit given, and soft limits narrow the hard ones."""
    limits: dict[str, float] = {}
    lower, upper = -math.inf, math.inf
    if (limit := only(joint, "limit")) is not None:
        refuse_misspelt(limit.attrib, _LIMITS, "<limit>")
        lower, upper = number(limit, "lower", "0"), number(limit, "upper", "0")
        limits = {rate: value for rate in _LIMITS[3:] if (value := abs(number(limit, rate, "0")))}
        with suppress(InputError):  # Only a proof of torque needs it, and that refuses a joint which has none.
            limits |= {"effort": effort} if (effort := abs(number(limit, "effort", "0"))) else {}
        if braking := limits.pop("deceleration", None):
            limits["acceleration"] = min(braking, limits.get("acceleration", braking))
        if kind == "continuous" and lower == upper:
            lower, upper = -math.inf, math.inf
    if (soft := only(joint, "safety_controller")) is not None:
        refuse_misspelt(soft.attrib, ("soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"), soft.tag)
        lower = max(lower, number(soft, "soft_lower_limit")) if "soft_lower_limit" in soft.attrib else lower
        upper = min(upper, number(soft, "soft_upper_limit")) if "soft_upper_limit" in soft.attrib else upper
    if kind == "continuous":
        if 0 < upper - lower < _NEARLY_A_TURN:
            warnings.append(
                f"{joint.get('name')} is continuous, so its range of {lower:g} to {upper:g} is ignored, as in MoveIt; "
                "to have it kept, make the joint revolute"
            )
        return limits
    if lower > upper:
        raise InputError(f"its lower limit, {lower:g}, is above its upper limit, {upper:g}")
    return {"lower": lower, "upper": upper, **limits}


def _in_tree_order(links: dict[str, Link], joints: dict[str, Joint]) -> tuple[str, dict[str, Joint]]:
    """The root link, and the joints depth first."""
    carrier: dict[str, Joint] = {}
    carried: dict[str, list[Joint]] = {name: [] for name in links}
    for joint in joints.values():
        for link in (joint.parent, joint.child):
            if link not in links:
                raise InputError(f"joint {joint.name!r} names the link {link!r}, which does not exist")
        if (other := carrier.setdefault(joint.child, joint)) is not joint:
            raise InputError(f"link {joint.child!r} is the child of both {other.name!r} and {joint.name!r}; keep one")
        carried[joint.parent].append(joint)
    roots = [name for name in links if name not in carrier]
    if len(roots) > 1:
        raise InputError(f"the links {roots[0]!r} and {roots[1]!r} both have no parent; join them with a joint")
    ordered: dict[str, Joint] = {}
    pending = carried[roots[0]][::-1] if roots else []
    while pending:
        joint = pending.pop()
        ordered[joint.name] = joint
        pending += carried[joint.child][::-1]
    if loop := [name for name in joints if name not in ordered]:
        raise InputError(f"the joints {', '.join(loop[:8])} form a loop; a URDF must be a tree")
    return roots[0], ordered


def _with_first_source(joint: Joint, joints: dict[str, Joint], warnings: list[str]) -> Joint:
    """Fold a chain of mimics into one step from a joint that is commanded."""
    seen, folded, last = {joint.name}, Mimic(joint.name), joint
    while step := last.mimic:
        if step.source not in joints:
            raise InputError(f"joint {last.name!r} mimics {step.source!r}, which does not exist")
        if step.source in seen:
            raise InputError(f"joint {step.source!r} mimics itself, through a loop; remove one <mimic>")
        if joints[step.source].kind == "fixed":
            if last is joint:
                warnings.append(f"{joint.name} mimics the fixed joint {step.source}; as in MoveIt, it moves on its own")
            break
        seen.add(step.source)
        folded = Mimic(
            step.source, folded.multiplier * step.multiplier, folded.multiplier * step.offset + folded.offset
        )
        last = joints[step.source]
    frozen([folded.multiplier, folded.offset], (2,), f"the <mimic> of joint {joint.name!r}")
    return replace(joint, mimic=None if last is joint else folded) if joint.mimic else joint
