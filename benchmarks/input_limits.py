"""The readers at full size, each in a process of its own: large maps and clouds, and inputs just past a limit."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from armtd_safety._io import limits
from armtd_safety._model.shapes import Box, Shape
from benchmarks.measure import duration, heading, row, run_python
from benchmarks.problems import Options
from benchmarks.sensed_worlds import covering_octomap

_READ = """
import sys
from armtd_safety import InputError, Scene, Trajectory
path = sys.argv[1]
try:
    if path.endswith((".pcd", ".ply")):
        Scene().with_points("cloud", path, 0.01)
    else:
        (Trajectory if "plan" in path.rsplit("/")[-1] else Scene).load(path)
except InputError as error:
    print(error)
    sys.exit(2)
"""
_PCD = b"FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS %d\nDATA %s\n"
_PLY = b"ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
_OCTOMAP = b"# Octomap OcTree %sfile\nid OcTree\nsize 1\nres 0.01\ndata\n"

#: What it is, its file's name, how that begins, and the size to which zeros fill it.
_Input = tuple[str, str, bytes, int]


def run(_: Options) -> None:
    heading("Reading", "Process", "Peak", "CPU time")
    baseline = run_python("-c", "import numpy")
    row("import numpy", f"{baseline.megabytes:.0f} MB", duration(baseline.cpu_seconds))
    for verb, status, inputs in (("reading", 0, _large()), ("refusing", 2, _past_a_limit())):
        for what, name, content, size in inputs:
            with tempfile.TemporaryDirectory() as folder:
                (file := Path(folder, name)).write_bytes(content)
                os.truncate(file, max(size, len(content)))
                process = run_python("-c", _READ, file, statuses=(status,))
            if status and "the limit of" not in process.output:
                raise RuntimeError(f"{what} was refused for another reason: {process.output}")
            row(f"{verb} {what}", f"{process.megabytes:.0f} MB", duration(process.cpu_seconds))


def _large() -> Iterator[_Input]:
    octomap = covering_octomap([Shape(Box(np.full(3, 1.2)))])
    nodes = int(octomap.split(b"size ")[1].split()[0])
    yield f"an octomap of {nodes:,} nodes", "map.bt", octomap, 0
    points = np.random.default_rng(0).uniform(-1, 1, (10**6, 3)).astype("<f4")
    yield "a million points, binary PCD", "cloud.pcd", _PCD % (10**6, b"binary") + points.tobytes(), 0
    yield "a million points, text PLY", "cloud.ply", _PLY % 10**6 + b"%.5f %.5f %.5f\n" * 10**6 % (*points.flat,), 0


def _past_a_limit() -> Iterator[_Input]:
    """Where a header could give the size away, it understates it, which is the slowest to find out."""
    points, nodes = limits.TRAJECTORY_POINTS + 1, limits.OCTOMAP_NODES + 1
    point = b"- {positions: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], time_from_start: {sec: 1, nanosec: 0}}\n"
    yield "too many points in YAML", "plan.yaml", b"points:\n" + point * points, 0
    yield "too many points in CSV", "plan.csv", b"t,a,b,c,d,e,f,g\n" + (b"0.123456," * 7 + b"0\n") * points, 0
    triangles = b"[0,1,2]," * (limits.TRIANGLES + 1)
    yield (
        "too many triangles in YAML",
        "scene.yaml",
        b"world: {collision_objects: [{meshes: [{triangles: [" + triangles,
        0,
    )
    mesh = b"room\n* rock\n1\nmesh\n1 %d\n0 0 0\n" % (limits.TRIANGLES + 1) + b"0 0 0\n" * (limits.TRIANGLES + 1)
    yield "too many triangles in .scene", "room.scene", mesh, 0
    yield "too many nodes in .bt", "map.bt", _OCTOMAP % b"binary " + b"\xaa\xaa" * (nodes - 1), 0
    yield "too many nodes in .ot", "map.ot", _OCTOMAP % b"", limits.BINARY_BYTES
    yield "too many points in binary PCD", "cloud.pcd", _PCD % (limits.CLOUD_POINTS + 1, b"binary"), limits.BINARY_BYTES
    yield (
        "too many points in text PLY",
        "cloud.ply",
        _PLY % 1 + b"0.1234 0.1234 0.1234\n" * (limits.CLOUD_POINTS + 1),
        0,
    )
    yield "a cloud file that is too large", "cloud.pcd", b"", limits.BINARY_BYTES + 1
