"""The files that a command writes."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path

from armtd_safety._errors import InputError

_SUFFIXES = {
    "output": (".yaml", ".yml", ".json", ".csv", ".tsv"),
    "certificate": (".json",),
    "report": (".html", ".htm"),
}
_INPUTS = (
    "trajectory",
    "request",
    "scene",
    "robot",
    "joint_limits",
    "profile",
    "against",
    "octomap",
    "points",
    "moving",
)


def check_outputs(args: Namespace) -> None:
    """Refuse a destination that cannot work, before the work is done and before any other file is written."""
    taken = {os.path.realpath(path): name for name in _INPUTS for path in _paths(args, name) if os.path.exists(path)}
    for name, suffixes in _SUFFIXES.items():
        for path in map(Path, _paths(args, name)):
            flag = f"--{name} {path}"
            if path.suffix.lower() not in suffixes:
                raise InputError(f"{flag}: end the name with {' or '.join(suffixes)}")
            if path.is_dir():
                raise InputError(f"{flag} is a folder; name a file")
            if not (folder := next(up for up in path.absolute().parents if up.exists())).is_dir():
                raise InputError(f"{flag}: {folder} is not a folder")
            if not os.access(folder, os.W_OK):
                raise InputError(f"{flag}: {folder} cannot be written to")
            other = taken.get(os.path.realpath(path))
            if other and (name, other) != ("output", "trajectory"):  # filtering in place is fine
                raise InputError(f"{flag} would overwrite the {other}; choose another name")
            taken[os.path.realpath(path)] = name


def prepared(path: str) -> Path:
    """`path`, with its folder made."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return Path(path)


def _paths(args: Namespace, name: str) -> list[str]:
    given = getattr(args, name, None)
    return [] if given is None else given if isinstance(given, list) else [given]
