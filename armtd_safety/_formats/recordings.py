"""Telling a ROS bag from other files, without loading the library that reads one."""

from __future__ import annotations

import os

from armtd_safety._errors import InputError
from armtd_safety._formats.files import FilePath, name_of, suffix_of


def is_bag(path: FilePath, topic: str | None) -> bool:
    name = name_of(path)
    if suffix_of(name) in (".bag", ".db3", ".mcap") or os.path.isfile(os.path.join(name, "metadata.yaml")):
        return True
    if topic is not None:
        raise InputError(f"{name}: a topic was given, but this is no ROS bag (.bag, .db3, .mcap, or a bag's folder)")
    return False
