"""Finding the file that a `package://` address, or any other mesh name, stands for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from armtd_safety._errors import InputError
from armtd_safety._io.files import FilePath, name_of
from armtd_safety._io.xml import read_description

#: How many folders deep a workspace is searched for packages: enough for `ws/src/repository/group/package`.
_SEARCH_DEPTH = 4
_HOW_TO_FIND = "source the ROS workspace, or give the package's folder with --package-path (package_paths in Python)"


class Packages:
    """Looks in the given folders, then in the ROS index, then around `folder`, where the URDF lies."""

    def __init__(self, folder: Path | None, given: Sequence[FilePath] = ()) -> None:
        self.folder = folder
        self._meshes: dict[str, Path] = {}
        self.given = [Path(path).absolute() for path in ([given] if isinstance(given, str | os.PathLike) else given)]

    def find_file(self, name: FilePath) -> Path:
        """A file that the user names: by a path from the working folder, or by `package://`."""
        text = name_of(name)
        if not text.startswith("package://"):
            return Path(os.path.abspath(os.path.expanduser(text.removeprefix("file://"))))
        package, _, inside = text.removeprefix("package://").partition("/")
        paths = (root / inside for root in self._roots(package))
        return next(filter(os.path.exists, paths), None) or self.find_package(package) / inside

    def find_mesh(self, name: str) -> Path:
        if name not in self._meshes:
            self._meshes[name] = self._find_mesh(name)
        return self._meshes[name]

    def _find_mesh(self, name: str) -> Path:
        scheme, found, rest = name.partition("://")
        if not found or scheme == "file":
            local = rest if found else name
            for spelling in (local, local := local.replace("\\", "/")):
                if os.path.isfile(path := (self.folder or Path()) / spelling):
                    return path
            # A URDF that was expanded on its maker's machine names the place where the package was installed there.
            _, installed, rest = local.rpartition("/share/")
            if not installed:
                raise InputError(f"the mesh {name} is missing: there is no file {path}")
        elif scheme not in ("package", "model"):
            raise InputError(f"the mesh {name} is not a local file; download it, and name it by path or package://")
        package, _, inside = rest.replace("\\", "/").lstrip("/").partition("/")
        inside = inside.lstrip("/")
        for root in self._roots(package):
            if os.path.isfile(root / inside):
                return root / inside
        # A robot's folder is often copied out of its package, and renamed.
        for root in (self.folder, self.folder.parent) if self.folder else ():
            for path in (root / inside, root / package / inside):
                if os.path.isfile(path) and package_name(root) is None:
                    return path
        raise InputError(f"the mesh {name} is missing; {_HOW_TO_FIND}")

    def find_package(self, package: str) -> Path:
        for root in self._roots(package):
            return root
        raise InputError(f"the package {package!r} is missing; {_HOW_TO_FIND}")

    def _roots(self, package: str) -> Iterator[Path]:
        for folder in self.given:
            if not os.path.isdir(folder):
                raise InputError(f"the package path {folder} is not a folder")
            yield from _search(folder, package, _SEARCH_DEPTH)
        for prefix in _path_list("AMENT_PREFIX_PATH"):
            if os.path.isdir(prefix / "share" / package):
                yield prefix / "share" / package
        for folder in _path_list("ROS_PACKAGE_PATH"):
            yield from _search(folder, package, _SEARCH_DEPTH)
        if self.folder is None:
            return
        above = [self.folder, *self.folder.parents]
        for folder in above:
            if folder.name == package or package_name(folder) == package:
                yield folder
            if os.path.isdir(folder / package):
                yield folder / package
        if workspace := next((folder for folder in above if folder.name == "src"), None):
            yield from _search(workspace, package, _SEARCH_DEPTH - 1)


def package_name(folder: Path) -> str | None:
    """The name in the folder's package.xml, which need not be the folder's own."""
    if not os.path.isfile(folder / "package.xml"):
        return None
    name = re.search(r"<name>\s*([^<\s]+)\s*</name>", read_description(folder / "package.xml"))
    return name[1] if name else None


def _path_list(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _search(top: Path, package: str, depth: int) -> Iterator[Path]:
    """Nearest first. Packages hold no packages, and a folder that only shares the name comes last."""
    level, namesakes = [top], []
    for _ in range(depth + 1):
        below = []
        for folder in level:
            name = package_name(folder)
            if name == package:
                yield folder
            elif name is None:
                namesakes += [folder] * (folder.name == package)
                below += _subfolders(folder)
        level = below
    yield from namesakes


def _subfolders(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(Path(entry) for entry in entries if entry.is_dir() and not entry.name.startswith("."))
    except OSError:
        return []
