"""Each stated limit refuses, by name. `python -m benchmarks input_limits memory` measures how quickly."""

import json
import os

import numpy as np
import pytest

from armtd_safety import Scene, Trajectory
from armtd_safety._io import limits
from support.scene_messages import ONE_CELL, STICK, box, octomap_file, octomap_message, refusal, scene_with, written


def add_cloud(points):
    return Scene().with_points("cloud", points, 0.01)


@pytest.mark.parametrize(
    ("name", "read", "size"), [("s.yaml", Scene.load, 64), ("s.bt", Scene.load, 256), ("s.pcd", add_cloud, 256)]
)
def test_file_size(tmp_path, name, read, size):
    os.truncate(written(tmp_path / name, ""), size * 2**20 + 1)
    assert f"limit of {size} MiB" in refusal(read, tmp_path / name)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
PAST_A_LIMIT = {
    "nested.yaml": (Scene.load, "a: " + "[" * 65 + "]" * 65, "limit of 64 levels"),
    "nested.json": (Scene.load, "[" * 1_000_000, "limit of 64 levels"),
    "aliases.yaml": (Scene.load, LAUGHS, "limit of 1,000,000 values"),
    "values.json": (Scene.load, "[" + "0," * 8_000_001 + "0]", "limit of 8,000,000"),
    "long.yaml": (Trajectory.load, "points:\n" + "- positions: [0]\n" * 200_001, "200,001 points"),
    "long.csv": (Trajectory.load, "joint_1\n" + "0\n" * 200_001, "200,001 points"),
    "mesh.scene": (Scene.load, "room\n* rock\n1\nmesh\n3 3000001\n", "3,000,001 triangles"),
    "map.ot": (Scene.load, octomap_file(ONE_CELL, False).replace(b"size 17", b"size 10000001"), "10,000,001 nodes"),
    "cloud.pcd": (add_cloud, "POINTS 10000001\nDATA binary\n", "10,000,001 points"),
    "cloud.ply": (add_cloud, "ply\nformat ascii 1.0\nelement vertex 10000001\nend_header\n", "10,000,001 points"),
    "cloud.json": (
        add_cloud,
        json.dumps({"height": 4000, "width": 4000, "point_step": 0, "row_step": 0}),
        "16,000,000 points",
    ),
    "wide.pcd": (
        add_cloud,
        "FIELDS x\nSIZE 8\nTYPE F\nCOUNT 999\nPOINTS 999999\nDATA binary_compressed\n",
        "unpacked bytes",
    ),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_files_past_a_limit(tmp_path, name):
    read, content, said = PAST_A_LIMIT[name]
    assert said in refusal(read, written(tmp_path / name, content))


def test_arrays_past_a_limit():
    assert "10,000,001 points" in refusal(add_cloud, np.broadcast_to(0.0, (10_000_001, 3)))
    mesh = {"vertices": np.eye(3), "triangles": np.broadcast_to([0, 1, 2], (3_000_001, 3))}
    assert "3,000,001 triangles" in refusal(Scene.from_message, scene_with(box(meshes=[mesh])))


@pytest.mark.parametrize("binary", [True, False])
def test_an_octomap_may_have_as_many_nodes_as_the_limit_and_no_more(monkeypatch, binary):
    def add(resolution):
        return Scene().with_octomap(octomap_message(ONE_CELL, binary, resolution))

    monkeypatch.setattr(limits, "OCTOMAP_NODES", 17)
    assert add(0.017).resolve(STICK).obstacles
    monkeypatch.setattr(limits, "OCTOMAP_NODES", 16)
    assert "17 nodes" in refusal(add, 0.016)
