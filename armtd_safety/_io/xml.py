"""The XML of a robot's files, within stated limits."""

from __future__ import annotations

import math
from collections.abc import Collection
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from armtd_safety._errors import InputError
from armtd_safety._io.files import read_text

MOST_DESCRIPTION_BYTES = 16 << 20
MOST_XML_ELEMENTS = 200_000
MOST_XML_DEPTH = 100


def read_description(path: Path) -> str:
    return read_text(path, MOST_DESCRIPTION_BYTES)


def parse_xml(text: str, source: str, most: int = MOST_DESCRIPTION_BYTES) -> Element:
    """Parse without namespaces, as ROS does: real files use prefixes that they never declare."""
    if not isinstance(text, str):
        raise InputError(f"{source} must be XML text, not {type(text).__name__}")
    if len(text) > most:
        raise InputError(f"{source} has {len(text) >> 20} MiB, and the limit is {most >> 20} MiB")
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_XML_DEPTH:
            raise InputError(f"{source} is nested more than {MOST_XML_DEPTH} deep, which is the limit")
        if count > MOST_XML_ELEMENTS:
            raise InputError(f"{source} has more than {MOST_XML_ELEMENTS:,} elements, which is the limit")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"{source} uses the XML entity {name!r}; write its value out, or use a xacro property")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    try:
        parser.Parse(text.lstrip("\ufeff \t\r\n"), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise InputError(f"{source} is not well-formed XML: {error}") from None
    return builder.close()


def parse_robot(text: str, source: str) -> Element:
    root = parse_xml(text, source)
    if root.tag != "robot":
        raise InputError(f"{source} starts with <{root.tag}>; a URDF or SRDF starts with <robot>")
    return root


def required(element: Element, attribute: str) -> str:
    value = element.get(attribute, "").strip()
    if not value:
        raise InputError(f'<{element.tag}> needs {attribute}="..."')
    return value


def numbers(element: Element, attribute: str, count: int, default: str | None = None) -> list[float]:
    text = required(element, attribute) if default is None else element.get(attribute, "").strip() or default
    try:
        values = [] if "_" in text else [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        wanted = "one finite number" if count == 1 else f"{count} finite numbers, with spaces between"
        raise InputError(f'<{element.tag} {attribute}="{text[:80]}"> must be {wanted}')
    return values


def number(element: Element, attribute: str, default: str | None = None) -> float:
    return numbers(element, attribute, 1, default)[0]


def only(element: Element, tag: str) -> Element | None:
    """The child of that tag, if any. ROS would take the first of two, and hide the mistake."""
    found = element.findall(tag)
    if any(other.attrib != found[0].attrib or len(other) for other in found[1:]):
        raise InputError(f"<{element.tag}> has {len(found)} <{tag}> elements; keep one")
    return found[0] if found else None


def refuse_misspelt(names: Collection[str], known: Collection[str], where: str) -> None:
    """These formats are open to extensions, so only a near miss of a known name counts as a mistake."""
    for name in names:
        if name not in known and ":" not in name:
            from difflib import get_close_matches  # slow to import

            if meant := get_close_matches(name.lower(), known, 1, 0.8):
                raise InputError(f"{where} has {name!r}, which would be ignored; did you mean {meant[0]!r}?")
