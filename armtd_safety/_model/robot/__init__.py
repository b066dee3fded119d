"""A robot: a tree of links and joints, with its limits and its SRDF."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from armtd_safety._arrays import FrozenDict, settle
from armtd_safety._errors import InputError
from armtd_safety._io.documents import load_document
from armtd_safety._io.files import FilePath, blaming
from armtd_safety._io.packages import Packages
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot.description import Description, Xml, argument_texts, from_files, from_text
from armtd_safety._model.robot.limits import SetsNothing, narrower_interfaces, with_accelerations, with_limits
from armtd_safety._model.robot.locate import locate
from armtd_safety._model.robot.parts import Inertia, Joint, Link, Mimic, Tree
from armtd_safety._model.robot.srdf import Semantics, read_srdf
from armtd_safety._model.robot.touching import always_touching
from armtd_safety._model.robot.urdf import read_urdf
from armtd_safety._text import counted, suggestion

__all__ = ["Inertia", "Joint", "Link", "Mimic", "Robot"]

_Limits = FilePath | Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Robot(Tree):
    """A robot's kinematics, collision geometry and limits. Make one with `Robot.load`. It cannot be changed."""

    allowed: CollisionMatrix = field(default_factory=CollisionMatrix)
    #: Group name to its joints that can be commanded (neither fixed nor mimic), in tree order.
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: (group, state name) to joint positions.
    named_states: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)
    #: The SRDF's virtual joint, as (its name, its parent frame).
    virtual_joint: tuple[str, str] | None = None
    #: What the user should know about how the files were read.
    warnings: tuple[str, ...] = ()
    #: Where the robot came from, for error messages.
    source: str = "the robot"
    description: Description | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        groups = FrozenDict({name: tuple(joints) for name, joints in self.groups.items()})
        states = FrozenDict({name: FrozenDict(state) for name, state in self.named_states.items()})
        settle(self, groups=groups, named_states=states, warnings=tuple(self.warnings))

    def __repr__(self) -> str:
        joints, links = counted(len(self.commanded_joints), "joint"), counted(len(self.links), "link")
        return f"<Robot {self.name!r}: {joints}, {links}>"

    @staticmethod
    def load(
        source: FilePath,
        *,
        package_paths: Sequence[FilePath] = (),
        xacro_arguments: Mapping[str, str] | None = None,
        srdf: FilePath | None = None,
        joint_limits: _Limits | Sequence[_Limits] | None = None,
        max_acceleration: float | Mapping[str, float] | None = None,
        allow_collisions: Iterable[Sequence[str]] = (),
    ) -> Robot:
        """Read a robot's files as they ship. Any file may be named by `package://`.

        Args:
            source: `"fetch"` (built in), a URDF or xacro file, a MoveIt config package, or a folder with a URDF, an
                SRDF and joint_limits.yaml.
            package_paths: Searched first for `package://` and `$(find ...)`.
            xacro_arguments: For the URDF and the SRDF. One that neither knows is an error.
            srdf: An SRDF or its xacro, in place of the one that comes with `source`. With `"none"`, or if there is
                none, the links that always touch are found by sampling.
            joint_limits: Files or mappings in the form of joint_limits.yaml. Each lies over those before it, and all
                over the one that comes with `source`.
            max_acceleration: For the joints whose files give none: one number, or one for each joint by its name,
                with `"*"` for the rest.
            allow_collisions: More pairs of links that may touch, each as `(a, b)` or `"a:b"`.
        """
        files = locate(source, package_paths, seek_srdf=srdf is None)
        reader = _Reader(Packages(files.urdf.parent, package_paths), argument_texts(xacro_arguments))
        srdf_file = files.srdf if srdf in (None, "none") else reader.packages.find_file(srdf or "")
        urdf, *semantic = reader.expanded([files.urdf, *filter(None, [srdf_file])], files.xacro_arguments)
        tree = reader.tree(urdf, files.limits, joint_limits, max_acceleration)
        return reader.robot(tree, urdf, semantic[0] if semantic else None, allow_collisions, os.fspath(source))

    @staticmethod
    def from_strings(
        urdf: str,
        srdf: FilePath | None = None,
        joint_limits: _Limits | Sequence[_Limits] | None = None,
        *,
        package_paths: Sequence[FilePath] = (),
        xacro_arguments: Mapping[str, str] | None = None,
        max_acceleration: float | Mapping[str, float] | None = None,
        allow_collisions: Iterable[Sequence[str]] = (),
    ) -> Robot:
        """Read the texts of `robot_description` and `robot_description_semantic`.

        The rest is as for `load`, and `srdf` may name a file as it does there.
        """
        reader = _Reader(Packages(None, package_paths), argument_texts(xacro_arguments))
        xml = from_text(urdf, "the URDF")
        if isinstance(srdf, os.PathLike) or (isinstance(srdf, str) and srdf not in ("", "none") and "<" not in srdf):
            semantic: Xml | None = reader.expanded([reader.packages.find_file(srdf)], {})[0]
        elif reader.arguments:
            raise InputError("xacro_arguments have no effect on texts, which are already expanded; leave them out")
        else:
            semantic = from_text(srdf, "the SRDF") if srdf and srdf != "none" else None
        tree = reader.tree(xml, None, joint_limits, max_acceleration)
        return reader.robot(tree, xml, semantic, allow_collisions, "the robot")

    @property
    def planning_frame(self) -> str:
        return self.virtual_joint[1] if self.virtual_joint else self.root


class _Reader:
    """Puts together the parts that the readers of each file return, and gathers their warnings."""

    def __init__(self, packages: Packages, arguments: Mapping[str, str]) -> None:
        self.packages, self.arguments = packages, arguments
        self._warnings: list[str] = []
        self._limit_sources: list[str] = []

    def expanded(self, paths: Sequence[Path], defaults: Mapping[str, str]) -> list[Xml]:
        return from_files(paths, self.packages, defaults, self.arguments, self._warnings)

    def tree(
        self, urdf: Xml, found: Path | None, given: object, accelerations: float | Mapping[str, float] | None
    ) -> Tree:
        """The URDF, under the limits file `found` with it, then the `given` ones, then `accelerations`."""
        with blaming(urdf.source):
            tree = read_urdf(urdf.root, self.packages, self._warnings)
        for source, document, named in self._limits(urdf, found, given):
            with blaming(source):
                try:
                    tree = replace(tree, joints=with_limits(tree.joints, document, self.arguments, self._warnings))
                    self._limit_sources.append(source)
                except SetsNothing as error:
                    if named:
                        raise
                    self._warnings.append(f"{source}: {error}")  # It may be another robot's, in the same folder.
        if accelerations is not None:
            with blaming("max_acceleration"):
                tree = replace(tree, joints=with_accelerations(tree, accelerations, self._warnings))
        self._warnings += narrower_interfaces(urdf.root, tree.joints)
        return tree

    def robot(self, tree: Tree, urdf: Xml, srdf: Xml | None, more_pairs: Iterable[Sequence[str]], source: str) -> Robot:
        """`tree` has its final limits: links that always touch in the URDF's range may part in a wider one."""
        added = [_pair(each, tree) for each in ([more_pairs] if isinstance(more_pairs, str) else more_pairs or ())]
        if srdf:
            with blaming(srdf.source):
                semantics, guessed = read_srdf(srdf.root, tree, self._warnings), []
        else:
            semantics, guessed = Semantics(CollisionMatrix(), {}, {}, None), always_touching(tree)
            listed = ", ".join(f"{first} and {second}" for first, second in guessed)
            found = f"these links, which always touch, are not checked against each other: {listed}"
            none = "every pair of links is checked; none always touches"
            self._warnings.append(f"there is no SRDF, so {found if guessed else none}")
        pairs = {**semantics.allowed.pairs, **{frozenset(pair): True for pair in (*guessed, *added)}}
        semantics = semantics._replace(allowed=replace(semantics.allowed, pairs=pairs))
        description = Description(
            urdf.text,
            srdf.text if srdf else None,
            self.packages.folder,
            tuple(self.packages.given),
            urdf.source,
            srdf.source if srdf else None,
            tuple(self._limit_sources),
            tuple(guessed),
        )
        warnings = tuple(dict.fromkeys(self._warnings))
        return Robot(tree.name, tree.root, tree.links, tree.joints, *semantics, warnings, source, description)

    def _limits(self, urdf: Xml, found: Path | None, given: object) -> Iterator[tuple[str, object, bool]]:
        """Each layer's source and document, and whether the user named it."""
        if found:
            document = load_document(found)
            # Franka's and KUKA's files have forms of their own, and reach the URDF through its xacro.
            if "joint_limits" in document or os.path.realpath(found) not in urdf.included:
                yield str(found), document, False
        for each in () if given is None else given if isinstance(given, list | tuple) else [given]:
            if isinstance(each, str | os.PathLike):
                path = self.packages.find_file(each)
                yield str(path), load_document(path), True
            elif each not in ({}, {"joint_limits": {}}, {"joint_limits": None}):
                yield "the joint limits", each, True


def _pair(given: Sequence[str], tree: Tree) -> tuple[str, str]:
    """Two links, from `(a, b)` or `"a:b"`. A link's own name may hold a colon."""
    if isinstance(given, str):
        readings = [(given[:at], given[at + 1 :]) for at, letter in enumerate(given) if letter == ":"]
    else:
        readings = [*pairwise(map(str, given))] if isinstance(given, Collection) and len(given) == 2 else []
    for first, second in readings:
        if first != second and first in tree.links and second in tree.links:
            return first, second
    unknown = [name for reading in readings for name in reading if name not in tree.links]
    if unknown:
        raise InputError(
            f"allow_collisions names {unknown[0]!r}, which is no link; {suggestion(unknown[0], tree.links)}"
        )
    raise InputError(f"allow_collisions holds {given!r}; give pairs of different links, each as A:B or (A, B)")
