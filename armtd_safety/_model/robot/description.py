"""The texts of a robot's URDF and SRDF, with any xacro expanded."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from armtd_safety._errors import InputError
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import parse_robot, read_description
from armtd_safety._text import suggestion


@dataclass(frozen=True)
class Description:
    """What a robot was read from, and where its meshes were looked for."""

    urdf: str = field(repr=False)
    srdf: str | None = field(repr=False)
    folder: Path | None
    package_paths: tuple[Path, ...]
    urdf_source: str = "the URDF"
    srdf_source: str | None = None
    limit_sources: tuple[str, ...] = ()
    #: The pairs of links that were found to touch always, for want of an SRDF.
    guessed_pairs: tuple[tuple[str, str], ...] = ()


class Xml(NamedTuple):
    source: str
    text: str
    root: Element
    #: The files that xacro read to make it.
    included: Sequence[str] = ()


def from_text(text: str, source: str) -> Xml:
    if not text:
        raise InputError(f"{source} is empty")
    xml = Xml(source, text, parse_robot(text, source))
    if _is_xacro(xml):
        raise InputError(f"{source} is still xacro; expand it, or give its file to Robot.load")
    return xml


def from_files(
    paths: Sequence[Path],
    packages: Packages,
    defaults: Mapping[str, str],
    given: Mapping[str, str],
    warnings: list[str],
) -> list[Xml]:
    """Each of the user's xacro arguments, `given`, must be known to a file: a misspelt one may leave a gripper out."""
    files = {}
    for path in paths:
        text = read_description(path)
        files[path] = Xml(str(path), text, parse_robot(text, str(path)))
    macros, known = [path for path, xml in files.items() if _is_xacro(xml)], set()
    if macros:
        from armtd_safety._io.xacro import expand_xacro  # subprocess is slow to import

        expansions = expand_xacro(macros, packages, {**defaults, **given})
        for path, (text, remarks, arguments, included) in zip(macros, expansions, strict=True):
            files[path] = Xml(str(path), text, parse_robot(text, str(path)), [*map(os.path.realpath, included)])
            warnings += [f"xacro, on {path.name}: {remarks}"] * bool(remarks)
            known.update(arguments)
    if unknown := [f"{name!r} ({suggestion(name, known)})" for name in given if name not in known]:
        raise InputError(f"{paths[0]}: no file of this robot reads the xacro argument {' or '.join(unknown)}")
    return [files[path] for path in paths]


def argument_texts(arguments: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(arguments, Mapping | None):
        raise InputError(f"xacro_arguments must map names to values, not be a {type(arguments).__name__}")
    pairs = (arguments or {}).items()
    return {str(name): str(value).lower() if isinstance(value, bool) else str(value) for name, value in pairs}


def _is_xacro(xml: Xml) -> bool:
    return xml.source.lower().endswith(".xacro") or any(element.tag.startswith("xacro:") for element in xml.root.iter())
