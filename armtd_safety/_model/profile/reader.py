"""Profile files."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from armtd_safety._configs import CONFIGS
from armtd_safety._errors import InputError
from armtd_safety._io.documents import load_document
from armtd_safety._io.fields import Fields, check_version
from armtd_safety._io.files import FilePath, name_of

VERSION = 1


def read_settings(source: FilePath, keys: Iterable[str]) -> dict[str, Any]:
    """The settings of a built-in profile or a file, each of which must be among `keys`."""
    name = name_of(source)
    if isinstance(source, str) and name.isidentifier():
        built_in = {path.stem: path for path in sorted((CONFIGS / "profiles").glob("*.yaml"))}
        if name not in built_in:
            raise InputError(f"there is no profile {name!r}; give {', '.join(built_in)} or the path of a YAML file")
        source = built_in[name]
    settings = load_document(source)
    check_version(settings, VERSION, name)
    Fields(settings, frozenset({*keys, "version"}), name, top=True)
    return {key: value for key, value in settings.items() if key != "version"}
