"""Plain values from PyYAML's parser events.

PyYAML's own loader keeps the last of two equal keys, reads 1e-3 as text and 010 as eight, and bounds neither nesting
nor aliases. Building the values here mends all that, and is several times quicker.
"""

from __future__ import annotations

import binascii
import math
import re
from typing import Any

import yaml

from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import UNREADABLE, check_readable

_WORDS: dict[str, Any] = {
    spelling: value
    for value, words in (
        (True, "true yes on"),
        (False, "false no off"),
        (None, "null ~"),
        (math.inf, ".inf +.inf"),
        (-math.inf, "-.inf"),
        (math.nan, ".nan"),
    )
    for word in words.split()
    for spelling in (word, word.title(), word.upper())
} | {"": None, ".NaN": math.nan}
_NUMBER = re.compile(r"([-+]?[0-9]{1,30})|[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SLIPS = (
    (r"^```", "remove the ``` lines that came with it"),
    ("\xa0", "replace its non-breaking spaces by plain ones"),
    (r"^ *\t", "indent with spaces, not tabs"),
)
_TAG = "tag:yaml.org,2002:"
_COLLECTION_TAGS = (None, "!", _TAG + "map", _TAG + "seq", _TAG + "python/tuple")


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    """Also quotes text such as 1e3, which PyYAML takes for a name and we for a number."""


_Dumper.add_implicit_resolver(_TAG + "float", re.compile(f"(?:{_NUMBER.pattern})$"), list("-+.0123456789"))


def format_yaml(document: dict[str, Any]) -> str:
    return str(yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=10_000))


def parse_yaml(text: str, source: str) -> list[Any]:
    """The value of each document in `text`."""
    try:
        return _Builder(text, source).documents()
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}" if error.problem_mark else "the text"
        fix = next((f"; {fix}" for sign, fix in _SLIPS if re.search(sign, text, re.MULTILINE)), "")
        problem = ", ".join(filter(None, (error.context, error.problem)))
        raise InputError(f"{source}: {line} is not valid YAML ({problem}){fix}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML ({str(error).splitlines()[0]})") from None


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self.next_event = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(text).get_event
        self.source = source
        #: Each anchor's value, and how many values that is with its own aliases spelt out.
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.written = 0
        self.aliased = 0

    def documents(self) -> list[Any]:
        found = []
        while type(event := self.next_event()) is not yaml.StreamEndEvent:
            if type(event) is yaml.DocumentStartEvent:
                found.append(self.value(self.next_event(), 1))
        return found

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.source}: line {event.start_mark.line + 1}: {problem}")

    def value(self, event: Any, depth: int) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event)
        before = self.written + self.aliased
        self.written += 1
        if kind is yaml.ScalarEvent:
            value = self.scalar(event)
        elif depth > limits.NESTING:
            raise self.error(event, f"nesting is deeper than the limit of {limits.NESTING} levels; no message is")
        elif event.tag not in _COLLECTION_TAGS:
            raise self.error(event, f"the tag {event.tag} is not read; save plain lists and mappings")
        elif kind is yaml.MappingStartEvent:
            value = self.mapping(depth)
        else:
            value = []
            while type(item := self.next_event()) is not yaml.SequenceEndEvent:
                value.append(self.value(item, depth + 1))
        if event.anchor is not None:
            self.anchors[event.anchor] = value, self.written + self.aliased - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, f"the alias *{event.anchor} has no complete anchor &{event.anchor} before it")
        value, size = self.anchors[event.anchor]
        self.aliased += size
        if self.aliased > limits.ALIASED_VALUES:
            raise self.error(event, f"aliases stand for more than the limit of {limits.ALIASED_VALUES:,} values")
        return value

    def scalar(self, event: Any) -> Any:
        text, tag = event.value, event.tag
        if UNREADABLE in text:
            check_readable(text, f"{self.source}: line {event.start_mark.line + 1}")
        if tag is not None:
            if tag in ("!degrees", "!radians") and _NUMBER.fullmatch(text):  # xacro's, in makers' limits files
                return math.radians(float(text)) if tag == "!degrees" else float(text)
            if tag == _TAG + "binary":
                try:
                    return binascii.a2b_base64(text)
                except ValueError:
                    raise self.error(event, "the !!binary value is not base64") from None
            if tag in ("!", _TAG + "str"):
                return text
            if tag.removeprefix(_TAG) not in ("int", "float", "bool", "null"):
                raise self.error(event, f"the tag {tag} is not read; save plain numbers and text")
        elif event.style:
            return text
        if number := _NUMBER.fullmatch(text):
            return int(text) if number.lastindex else float(text)
        return _WORDS.get(text, text)

    def mapping(self, depth: int) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        while type(event := self.next_event()) is not yaml.MappingEndEvent:
            key = self.value(event, depth + 1)
            if type(event) is yaml.ScalarEvent:
                key = event.value  # a key is a name, even one spelt `on` or `1`
            elif not isinstance(key, str):
                raise self.error(event, "a key must be a name")
            if key in found:
                raise self.error(event, f"the key {key!r} is repeated, which would lose the first; merge the two")
            found[key] = self.value(self.next_event(), depth + 1)
        if "<<" in found:
            bases = found.pop("<<")
            for base in bases if isinstance(bases, list) else [bases]:
                if not isinstance(base, dict):
                    raise self.error(event, "only mappings can be merged with <<")
                found = base | found
        return found
