"""What the readers of mesh files return."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._io import limits


class MeshFile(NamedTuple):
    """A file's triangles as written, and the rotation that turns its own up axis to z, if it names another."""

    vertices: Array
    triangles: np.ndarray
    upright: Array | None = None


def check_count(triangles: int) -> None:
    if triangles > limits.TRIANGLES:
        raise InputError(f"it has over {limits.TRIANGLES:,} triangles, which is the limit; simplify the mesh")


def loose_triangles(corners: np.ndarray, upright: Array | None = None) -> MeshFile:
    with np.errstate(invalid="ignore"):  # a signalling NaN, which Mesh refuses
        vertices = corners.astype(np.float64).reshape(-1, 3)
    return MeshFile(vertices, np.arange(len(vertices), dtype=np.int32).reshape(-1, 3), upright)
