"""YAML and JSON files as dicts and lists."""

from __future__ import annotations

import json
import re
from typing import Any

from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import (
    UNREADABLE,
    FilePath,
    check_readable,
    name_of,
    read_text,
    refuse_code_fence,
    suffix_of,
    write_atomically,
)

__all__ = ["load_document", "load_documents", "parse_documents", "save_document", "write_atomically", "write_text"]

# What `ros2 topic echo` and `rostopic echo` print while they wait for the first message.
_WAITING = re.compile(r"\A(?:WARNING: (?:topic \[|no messages received).*\n(?:Is /clock being published\?\n)?)+")


def load_document(path: FilePath) -> dict[str, Any]:
    """The one mapping in a YAML or JSON file."""
    first, *others = load_documents(path)
    if others:
        raise InputError(f"{name_of(path)}: holds {len(others) + 1} documents, set apart by ---; keep one")
    return first


def load_documents(path: FilePath) -> list[dict[str, Any]]:
    """Each mapping in a file, such as the messages that `ros2 topic echo` printed. There is at least one."""
    return parse_documents(read_text(path, guess=False), name_of(path))


def parse_documents(text: str, source: str) -> list[dict[str, Any]]:
    values = _count_values(text)
    limits.check_count(values, limits.TEXT_VALUES, "values", source, "give large maps as .bt, .ot, .pcd or .ply files")
    if text.startswith(("requester:", "waiting for service")):
        raise InputError(f"{source}: `ros2 service call` prints Python, not YAML; save the message as YAML or JSON")
    if "A message was lost!!!" in text:
        raise InputError(f"{source}: `ros2 topic echo` lost a message while this was saved; record it again")
    documents = [document for document in _parse(text, source) if document is not None]
    if not documents:
        raise InputError(f"{source}: the file is empty; it should hold a YAML or JSON mapping")
    for document in documents:
        if not isinstance(document, dict):
            found = "a list" if isinstance(document, list) else f"the text {str(document)[:40]!r}"
            raise InputError(f"{source}: holds {found}; it should hold a YAML or JSON mapping of `field: value`")
    return documents


def _parse(text: str, source: str) -> list[Any]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise InputError(
                        f"{source}: the key {key!r} is repeated, which would lose the first; merge the two"
                    )
                seen.add(key)
        return found

    named_json = suffix_of(source) == ".json"
    if named_json or re.match(r'\s*\{\s*"', text):
        if (place := text.find(UNREADABLE)) >= 0:
            line = text.count("\n", 0, place) + 1
            check_readable(text[max(place - 20, 0) : place + 20], f"{source}: line {line}")
        try:
            return [json.loads(text, object_pairs_hook=unique)] if text.strip() else []
        except RecursionError:
            raise InputError(f"{source}: nesting is deeper than the limit of {limits.NESTING} levels") from None
        except InputError:
            raise
        except ValueError as error:
            if named_json:
                refuse_code_fence(text, source)
                raise InputError(
                    f"{source}: not valid JSON ({error}); it allows no comments or last commas, and may be cut short"
                ) from None
    from armtd_safety._io.yaml_values import parse_yaml

    # Blank lines stand in for the warnings, so that line numbers stay true.
    return parse_yaml(_WAITING.sub(lambda match: "\n" * match[0].count("\n"), text), source)


def save_document(document: dict[str, Any], path: FilePath) -> None:
    """Write YAML or JSON, by the extension, atomically."""
    suffix = suffix_of(path)
    if suffix == ".json":
        text = json.dumps(document, allow_nan=False) + "\n"
    elif suffix in (".yaml", ".yml"):
        from armtd_safety._io.yaml_values import format_yaml

        text = format_yaml(document)
    else:
        raise InputError(f"{name_of(path)}: the extension chooses the format; end the name with .yaml or .json")
    write_text(path, text)


def write_text(path: FilePath, text: str) -> None:
    """Write a document or a table, unless it is too large to be read again."""
    fix = "thin the points, or simplify the meshes"
    limits.check_count(len(text), limits.TEXT_BYTES, "characters", name_of(path), fix)
    limits.check_count(_count_values(text), limits.TEXT_VALUES, "values", name_of(path), fix)
    write_atomically(path, text)


def _count_values(text: str) -> int:
    return text.count(",") + text.count("\n") - text.count(",\n")
