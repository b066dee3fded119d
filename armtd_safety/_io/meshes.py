"""Triangles from STL, OBJ and COLLADA files."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import blaming, decode, read_bytes
from armtd_safety._io.triangles import MeshFile, check_count, loose_triangles

_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_mesh_file(path: Path) -> MeshFile:
    reader = {".stl": _read_stl, ".obj": _read_obj, ".dae": _read_dae}.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path} is not a mesh format that can be read; convert it to STL, OBJ or DAE")
    if reader is _read_stl:
        _check_declared_count(path)
    data = read_bytes(path)
    with blaming(str(path)):
        if not data:
            raise InputError("the file is empty")
        if data.startswith(b"version https://git-lfs"):
            raise InputError("it is a Git LFS pointer, not a mesh; run `git lfs pull`")
        file = reader(data)
        if not len(file.triangles):
            raise InputError("it has no triangles")
    return file


def _check_declared_count(path: Path) -> None:
    """Refuse a binary STL file that is past the limit without reading it. Other faults are reported when it is read."""
    with suppress(OSError), blaming(str(path)):
        facets, rest = divmod(path.stat().st_size - _STL_HEADER, _STL_FACET.itemsize)
        if facets > limits.TRIANGLES and not rest:
            with path.open("rb") as file:
                check_count(facets * (file.read(_STL_HEADER)[80:] == facets.to_bytes(8, "little")[:4]))


def _read_stl(data: bytes) -> MeshFile:
    # Binary files may start with "solid" too, so the length decides. Less than a facet of padding hides nothing.
    count = int.from_bytes(data[80:_STL_HEADER], "little")
    if 0 <= len(data) - _STL_HEADER - count * _STL_FACET.itemsize < _STL_FACET.itemsize:
        check_count(count)
        return loose_triangles(np.frombuffer(data, _STL_FACET, count, _STL_HEADER)["corners"])
    if b"facet" not in data[:4096].replace(b"\0", b"").lower():
        raise InputError(f"it is a damaged STL file: {len(data):,} bytes cannot be the {count:,} triangles it declares")
    check_count(data.count(b"endfacet") + data.count(b"ENDFACET"))
    return _read_text_stl(decode(data, "its text").lower())


def _read_text_stl(text: str) -> MeshFile:
    if "endsolid" not in text[max(text.rfind("endfacet"), 0) :].replace("end solid", "endsolid"):
        raise InputError("it ends before `endsolid`, so it was cut short")
    corner = r"\s+vertex\s+(\S+\s+\S+\s+\S+)"
    facets = [" ".join(match.groups()) for match in re.finditer(rf"outer\s+loop{corner * 3}\s+endloop", text)]
    if len(facets) != max(text.count("endfacet"), text.count("endloop"), text.count("facet normal")):
        raise InputError("one of its facets is not a loop of three vertices")
    check_count(len(facets))
    chunks = [_floats(" ".join(facets[at : at + 10_000]).split()) for at in range(0, len(facets) + 1, 10_000)]
    return loose_triangles(np.concatenate(chunks))


def _floats(words: list[str] | list[list[str]]) -> Array:
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        raise InputError("one of its vertices is not three numbers") from None


def _read_obj(data: bytes) -> MeshFile:
    check_count(data.count(b"\nf ") + data.count(b"\nf\t"))
    if len(data) > 2 * limits.TRIANGLES:  # enough for too many, as polygons
        check_count(sum(len(face[0].split()) - 3 for face in re.finditer(rb"\nf[ \t][^#\n]*", data)))
    if data.count(b"\n") > 10 * limits.TRIANGLES:
        raise InputError(f"it has over {10 * limits.TRIANGLES:,} lines, which is the limit; simplify the mesh")
    coordinates: list[float] = []
    indices: list[int] = []
    for row, line in enumerate(re.sub(r"\\\r?\n", " ", decode(data, "its text")).splitlines(), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                x, y, z = words[:3]
                coordinates += float(x), float(y), float(z)
            elif keyword in ("f", "fo"):
                check_count(len(indices) // 3 + len(words) - 2)
                indices += _fan(words, len(coordinates) // 3)
            elif keyword in ("surf", "call"):
                raise InputError(f"line {row} uses `{keyword}`, which cannot be read; export polygons")
        except InputError:
            raise
        except ValueError:
            raise InputError(f"line {row} is not a valid vertex or face: {line[:80]!r}") from None
    return MeshFile(np.array(coordinates).reshape(-1, 3), np.array(indices, dtype=np.int64).reshape(-1, 3))


def _fan(words: list[str], vertices_so_far: int) -> list[int]:
    """A polygon as triangles from its first corner, which cover it even where it is not convex."""
    given = [int(word.partition("/")[0]) for word in words]
    if len(given) < 3 or 0 in given or max(map(abs, given)) >= 1 << 31:
        raise ValueError
    corners = [index - 1 if index > 0 else vertices_so_far + index for index in given]
    if len(corners) == 3:
        return corners
    return [index for at in range(2, len(corners)) for index in (corners[0], corners[at - 1], corners[at])]


def _read_dae(data: bytes) -> MeshFile:
    from armtd_safety._io.collada import read_collada  # few robots need it

    return read_collada(data)
