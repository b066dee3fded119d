"""Profile files."""

from __future__ import annotations

import dataclasses

from armtd_safety._configs import CONFIGS
from armtd_safety._errors import InputError
from armtd_safety._formats.documents import load_document
from armtd_safety._formats.fields import Fields, check_version
from armtd_safety._formats.files import FilePath, blaming, name_of
from armtd_safety._model.profile import Profile

VERSION = 1
_KEYS = frozenset(field.name for field in dataclasses.fields(Profile)) | {"version"}


def load_profile(source: FilePath) -> Profile:
    """A setting that the file leaves out has its default."""
    name = name_of(source)
    if isinstance(source, str) and name.isidentifier():
        built_in = {path.stem: path for path in sorted((CONFIGS / "profiles").glob("*.yaml"))}
        if name not in built_in:
            raise InputError(f"there is no profile {name!r}; give {', '.join(built_in)} or the path of a YAML file")
        source = built_in[name]
    settings = load_document(source)
    check_version(settings, VERSION, name)
    Fields(settings, _KEYS, name, top=True)
    with blaming(name):
        return Profile(**{key: value for key, value in settings.items() if key != "version"})
