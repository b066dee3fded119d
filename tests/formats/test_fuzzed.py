"""Damaged files give a result or an InputError, and never another exception or a warning.

ARMTD_FUZZ_RUNS sets how many are tried for each format.
"""

import contextlib
import json
import os
import random
import re
import struct

import lzf
import numpy as np
import pytest
import yaml

from armtd_safety import InputError, Profile, Request, Scene, Trajectory
from support.scene_messages import (
    ONE_CELL,
    SCENE_TEXT,
    STICK,
    box,
    joints,
    octomap_file,
    octomap_message,
    octree,
    pose,
    scene_with,
    written,
)

pytestmark = pytest.mark.filterwarnings("error")
RUNS = int(os.environ.get("ARMTD_FUZZ_RUNS", "100"))


def scene(path):
    loaded = Scene.load(path)
    return loaded.resolve(STICK), loaded.warnings


def cloud(path):
    loaded = Scene().with_positions({"lift": 0}).with_points("cloud", path, 0.01, remove_robot=0.1)
    return loaded.resolve(STICK), loaded.warnings


def moving(path):
    return Scene().with_moving(path).resolve(STICK)


TREE = octree(
    {(16, 2**15 + i, 2**15 - i % 3, 2**15 + i % 2): i % 4 > 0 for i in range(9)} | {(13, 4000, 4096, 4096): True}
)
FLOATS = np.arange(12, dtype="<f4").tobytes()
PACKED = lzf.compress(FLOATS, 99)
PCD = b"VERSION .7\nFIELDS x y z _\nSIZE 4 4 4 1\nTYPE F F F U\nCOUNT 1 1 1 4\nWIDTH 3\nHEIGHT 1\nPOINTS 3\nDATA "
PLY = b"ply\nformat %s 1.0\nelement vertex 2\nproperty float x\nproperty double y\nproperty int z\n%send_header\n"
PRISM = {"type": 5, "dimensions": [1], "polygon": {"points": [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]}}
MESH = {"vertices": [[0, 0, 0], {"x": 1}, [0, 1, 0]], "triangles": [{"vertex_indices": [0, 1, 2]}]}
SCENE = scene_with(
    box(meshes=[MESH], planes=[{"coef": [0, 0, 1, 1]}], subframe_names=["top"], subframe_poses=[pose()]),
    box("prism", frame="box/top", primitives=[PRISM], pose=pose(1), operation=2),
    {"id": "prism", "operation": 3, "primitive_poses": [[0, 0, 0, 0, 0, 0, 1]]},
    robot_state={
        **joints(lift=0.1),
        "attached_collision_objects": [{"link_name": "tool", "object": box("rod"), "touch_links": ["a"]}],
    },
    fixed_frame_transforms=[
        {"header": {"frame_id": "f"}, "child_frame_id": "base", "transform": {"rotation": [0, 0, 1, 0]}}
    ],
    allowed_collision_matrix={"entry_names": ["a", "b"], "entry_values": [[0, 1], {"enabled": [1, 0]}]},
    link_padding=[{"link_name": "stick", "padding": 0.1}],
)
SCENE["world"]["octomap"] = {"octomap": octomap_message(ONE_CELL, binary=True)}
PLAN = {"trajectory": [Trajectory(["a", "b"], [[0, 1], [2, 3]], [0, 1.5], [[0, 0], [1, 1]]).to_message()]}
CONSTRAINTS = {
    "joint_constraints": [{"joint_name": "lift", "position": 0.1, "tolerance_above": 1}],
    "position_constraints": [
        {"link_name": "tool", "constraint_region": {"meshes": [MESH]}, "target_point_offset": [0, 0, 1]}
    ],
    "orientation_constraints": [{"link_name": "tool", "orientation": {"w": 1}, "parameterization": 1}],
}
REQUEST = {"start_state": SCENE["robot_state"], "goal_constraints": [CONSTRAINTS], "allowed_planning_time": 1}
MOVING = {"version": 1, "stamp": {"sec": 1}, "obstacles": [{"object": box(), "velocity": [1, 0, 0], "speed_bound": 1}]}
FIELDS = [{"name": name, "offset": 4 * index, "datatype": 7, "count": 1} for index, name in enumerate("xyz")]
CLOUD = {"height": 2, "width": 2, "fields": FIELDS, "point_step": 12, "row_step": 24, "data": list(FLOATS)}
PROFILE = {
    "version": 1,
    "tracking_error": {"a": 0.1},
    "clearance": 0,
    "method": "paper",
    "step_deadline": 1,
    "cost": "x",
}

FILES = {
    "map.bt": (scene, octomap_file(TREE, binary=True)),
    "map.ot": (scene, octomap_file(TREE, binary=False)),
    "room.scene": (scene, SCENE_TEXT.encode()),
    "scene.yaml": (scene, yaml.safe_dump(SCENE, default_flow_style=None).encode()),
    "plan.json": (Trajectory.load, json.dumps(PLAN).encode()),
    "plan.csv": (Trajectory.load, b'Title\ntime (ms);a;"a_vel"\n0;0,5;0\n\n1500;1e-3;0\n'),
    "text.pcd": (cloud, PCD + b"ascii\n" + b"1 2.5 nan 0 0 0 0\n0.5 0 0.5 0 0 0 0\n1 2 3 0 0 0 0\n"),
    "binary.pcd": (cloud, PCD + b"binary\n" + FLOATS),
    "packed.pcd": (cloud, PCD + b"binary_compressed\n" + struct.pack("<II", len(PACKED), len(FLOATS)) + PACKED),
    "text.ply": (cloud, PLY % (b"ascii", b"element camera 1\nproperty float f\n") + b"1 2 3\n4 5 6\n7\n"),
    "binary.ply": (cloud, PLY % (b"binary_little_endian", b"") + struct.pack("<fdi", 1, 2, 3) * 2),
}
DOCUMENTS = {
    "scene": (scene, SCENE),
    "trajectory": (Trajectory.load, PLAN),
    "request": (Request.load, REQUEST),
    "moving": (moving, MOVING),
    "cloud": (cloud, CLOUD),
    "profile": (Profile.load, PROFILE),
}
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"1e-320",
    b"nan",
    b"4294967296",
    b"9" * 400,
    b"0.5",
    b"\xff\xff",
    b"\n",
    b"*",
    b".",
]
WORDS += [
    b'"',
    b"&a",
    b"*a",
    b"[",
    b"{",
    b"<<:",
    b"!!binary ",
    b"\xc2\xb2",
    b"\xef\xbb\xbf",
    b"\\ud800",
    b"\x01\0\x80\x7f",
]
VALUES = [None, True, -1, 0, 0.5, 2**70, 10**400, 1e308, 1e-320, float("nan"), "", "...", "é", "<array type", [], {}]
VALUES += [[[]], [None], [{}], [[1], [1, 2]], [[1, 2, 3]], [0.5, 1, 2], ["a", 1, 2], [10**400] * 3, {"x": []}]


def damaged_bytes(content, rng):
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content) + 1)
        end = min(start + rng.choice([0, 1, 1, 2, 5, 40]), len(content))
        if rng.random() < 0.5 and (words := list(re.finditer(rb"[\w.]+", content))):
            start, end = rng.choice(words).span()
        patch = rng.choice([rng.choice(WORDS), rng.choice(WORDS), rng.randbytes(end - start), content[start:end] * 2])
        content = content[:start] + patch + (content[end:] if rng.random() < 0.95 else b"")
    return content


def damaged_value(value, rng, depth=0):
    if not isinstance(value, dict | list) or not value or (depth and rng.random() < 0.2):
        return rng.choice(VALUES)
    copy = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.05:
        del copy[key]
    else:
        copy[key] = damaged_value(value[key], rng, depth + 1)
    return copy


@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes(tmp_path, name):
    read, content = FILES[name]
    read(written(tmp_path / name, content))
    for seed in range(RUNS):
        with contextlib.suppress(InputError):
            read(written(tmp_path / name, damaged_bytes(content, random.Random(seed))))


@pytest.mark.parametrize("name", DOCUMENTS)
def test_damaged_values(tmp_path, name):
    read, document = DOCUMENTS[name]
    read(written(tmp_path / "file.json", json.dumps(document)))
    for seed in range(RUNS):
        with contextlib.suppress(InputError):
            read(written(tmp_path / "file.json", json.dumps(damaged_value(document, random.Random(seed)))))
