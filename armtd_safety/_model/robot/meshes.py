"""A mesh file's triangles as a Mesh."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from armtd_safety._io.files import FilePath, blaming
from armtd_safety._io.meshes import read_mesh_file
from armtd_safety._io.triangles import MeshFile
from armtd_safety._model.shapes import Mesh


def load_mesh(path: FilePath) -> Mesh:
    """The mesh in an STL, OBJ or COLLADA file, in metres and with z up."""
    file = read_mesh_file(Path(path))
    with blaming(str(path)):
        return scaled_mesh(file, (1.0, 1.0, 1.0), turned=True)


def scaled_mesh(file: MeshFile, scale: tuple[float, ...], *, turned: bool = False) -> Mesh:
    vertices = file.vertices @ file.upright.T if turned and file.upright is not None else file.vertices
    mirrored = scale[0] * scale[1] * scale[2] < 0  # a mirror turns the faces inside out
    with np.errstate(all="ignore"):  # Mesh refuses what overflows
        return Mesh(vertices * scale, file.triangles[:, ::-1] if mirrored else file.triangles)
