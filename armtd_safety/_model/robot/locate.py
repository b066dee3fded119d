"""Which files make up the robot that a user names."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from armtd_safety._configs import CONFIGS
from armtd_safety._errors import InputError
from armtd_safety._io.files import FilePath
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import read_description

_URDF_ENDINGS = (".urdf", ".urdf.xacro", ".xacro")
_SRDF_ENDINGS = (".srdf", ".srdf.xacro")
_LIMIT_FILES = ("joint_limits.yaml", "joint_limits.yml")


class RobotFiles(NamedTuple):
    urdf: Path
    srdf: Path | None
    limits: Path | None
    xacro_arguments: Mapping[str, str]


def locate(source: FilePath, package_paths: Sequence[FilePath], *, seek_srdf: bool) -> RobotFiles:
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        raise InputError(f"the robot must be `fetch` or a path, not {source!r}")
    path = CONFIGS / "fetch" if source == "fetch" else Packages(None, package_paths).find_file(source)
    if os.path.isfile(path):
        if path.name.lower().endswith(_SRDF_ENDINGS):
            raise InputError(f"{path} is an SRDF; give the URDF, or the folder that holds both")
        return RobotFiles(path, _srdf_beside(path) if seek_srdf else None, _limits([path.parent]), {})
    if not os.path.isdir(path):
        raise InputError(f"there is no robot at {path}; give `fetch`, a URDF or xacro file, or a robot's folder")
    folders = [path, path / "config", path / "urdf", path / "srdf", path / "robots"]
    urdf, srdf, arguments = _from_setup_assistant(path, Packages(path, package_paths))
    urdf = urdf or _the_one(folders, _URDF_ENDINGS, "URDF")
    if urdf is None:
        raise InputError(f"{path} holds no URDF or xacro file, and no .setup_assistant that names one")
    srdf = (srdf or _the_one(folders, _SRDF_ENDINGS, "SRDF", urdf)) if seek_srdf else None
    return RobotFiles(urdf, srdf, _limits(folders), arguments)


def _srdf_beside(urdf: Path) -> Path | None:
    """A URDF takes the SRDF of its own file name, or else the only one that can be meant for it."""
    folders = [urdf.parent, urdf.parent.parent / "srdf"] if urdf.parent.name in ("urdf", "robots") else [urdf.parent]
    found = [file for ending in _SRDF_ENDINGS for folder in folders for file in _files(folder, ending)]
    srdf = next((file for file in found if _stem(file) == _stem(urdf)), None)
    neighbours = {_stem(file) for ending in _URDF_ENDINGS[:2] for file in _files(urdf.parent, ending)}
    if srdf is None and (len(found) > 1 or not neighbours <= {_stem(urdf)}):
        found = [file for file in found if _robot_name(file) == _robot_name(urdf) is not None]
    return srdf or (found[0] if len(found) == 1 else None)


def _robot_name(file: Path) -> str | None:
    name = re.search(r"""<robot\b[^<>]*\sname\s*=\s*["']([^"']+)""", read_description(file))
    return name[1] if name else None


def _stem(file: Path) -> str:
    return file.name.lower().removesuffix(".xacro").removesuffix(".urdf").removesuffix(".srdf")


def _files(folder: Path, ending: str) -> list[Path]:
    try:
        names = sorted(os.listdir(folder)) if os.path.isdir(folder) else []
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    names = [name for name in names if name.lower().endswith(ending) and not name.startswith(".")]
    if ending == ".xacro":
        names = [name for name in names if not name.lower().endswith((".srdf.xacro", ".ros2_control.xacro"))]
    return [folder / name for name in names]


def _the_one(folders: list[Path], endings: tuple[str, ...], what: str, like: Path | None = None) -> Path | None:
    for ending in endings:
        for folder in folders:
            found = _files(folder, ending)
            found = [file for file in found if like and _stem(file) == _stem(like)] or found
            if len(found) > 1:
                names = ", ".join(file.name for file in found)
                fix = "give it with --srdf (srdf in Python)" if what == "SRDF" else "give that file as the robot"
                raise InputError(f"{folder} holds several {what} files ({names}); to choose one, {fix}")
            if found:
                return found[0]
    return None


def _limits(folders: list[Path]) -> Path | None:
    return next((folder / name for folder in folders for name in _LIMIT_FILES if os.path.lexists(folder / name)), None)


def _from_setup_assistant(folder: Path, packages: Packages) -> tuple[Path | None, Path | None, dict[str, str]]:
    """The files of a MoveIt config package. As in its launch files, a config/*.urdf.xacro wins: it may add links."""
    record = folder / ".setup_assistant"
    if not os.path.isfile(record):
        return None, None, {}
    import shlex  # Both are slow to import, and only MoveIt's packages need them here.

    import yaml

    text = read_description(record)
    try:
        # Not our strict reader: the Setup Assistant itself repeats keys, in parts that we do not need.
        document = yaml.load(text, yaml.BaseLoader)
        config = {key.lower(): value for key, value in document["moveit_setup_assistant_config"].items()}
        named = config["urdf"]
        words = [word for word in shlex.split(named.get("xacro_args", "")) if word not in ("~", "null")]
        arguments = dict(word.split(":=", 1) for word in words if not word.startswith("-"))  # such as --inorder
        relative, package = Path(named["relative_path"]), str(named.get("package") or "")
        srdf = folder / config["srdf"]["relative_path"] if "srdf" in config else None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{record} is not valid YAML: {' '.join(str(error).split())[:300]}") from None
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{record} must give moveit_setup_assistant_config.urdf, with package, relative_path and any xacro_args "
            "as name:=value"
        ) from None
    if srdf is not None and not os.path.isfile(srdf):
        srdf = None
    if wrapper := _the_one([folder / "config"], (".urdf.xacro",), "URDF", srdf):
        return wrapper, srdf, arguments
    return (packages.find_package(package) if package else folder) / relative, srdf, arguments
