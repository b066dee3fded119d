import math
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety import Scene
from support.scene_messages import (
    ONE_CELL,
    STICK,
    binary_encoding,
    full_encoding,
    joints,
    octomap_file,
    octomap_message,
    octree,
    places,
    pose,
    refusal,
    written,
)

MIDDLE = 2**15


def cubes(scene):
    found = [obstacle.shapes[0].geometry for obstacle in scene.resolve(STICK).obstacles]
    return sorted(
        tuple(row) for voxels in found for row in np.column_stack([voxels.centres, voxels.sides]).round(6).tolist()
    )


def in_scene(message, **placement):
    return Scene.from_message(
        {"world": {"octomap": {"octomap": message, **placement}}, "robot_state": joints(lift=0.1)}
    )


def walked(node, centre=(0, 0, 0), side=2**16 * 0.1):
    """The occupied cubes, by plain recursion."""
    if not isinstance(node, dict):
        return [tuple(np.round([*centre, side], 6).tolist())] if node else []
    shift = {child: [side / 4 * (1 if child >> axis & 1 else -1) for axis in range(3)] for child in node}
    return sorted(cube for child in node for cube in walked(node[child], np.add(centre, shift[child]), side / 2))


@pytest.mark.parametrize("binary", [True, False])
def test_cells_known_by_hand(tmp_path, binary):
    fine, free, coarse = (
        (16, MIDDLE + 3, MIDDLE - 1, MIDDLE),
        (16, MIDDLE, MIDDLE, MIDDLE),
        (14, 2**13, 2**13, 2**13 + 2),
    )
    tree = octree({fine: True, free: False, coarse: True})
    expected = [(0.2, 0.2, 1.0, 0.4), (0.35, -0.05, 0.05, 0.1)]
    assert cubes(in_scene(octomap_message(tree, binary))) == expected
    assert cubes(Scene.load(written(tmp_path / "map.bt", octomap_file(tree, binary)))) == expected


@st.composite
def leaf(draw):
    depth = draw(st.sampled_from([3, 12, 14, 15, 16, 16, 16]))
    return (depth, *(2 ** (depth - 1) + draw(st.integers(-4, 3)) for _ in range(3)))


@given(st.dictionaries(leaf(), st.booleans(), min_size=1, max_size=40), st.booleans())
def test_any_tree_matches_a_recursive_walk(leaves, binary):
    tree = octree(leaves)
    assert cubes(in_scene(octomap_message(tree, binary))) == walked(tree)


def test_files_written_by_octomap_itself(tmp_path):
    pytest.importorskip("cmeel", reason="needs the pip package cmeel-octomap")
    tools = next(Path(entry).parents[2] / "bin" for entry in sys.path if "cmeel.prefix" in entry)
    filled = np.random.default_rng(0).random((8, 8, 8)) < 0.3
    filled[:4, :4, 4:] = True  # which octomap prunes to one larger cube
    runs = b"".join(bytes([value, 1]) for value in filled.transpose(0, 2, 1).ravel().tolist())  # binvox is x, z, y
    written(tmp_path / "grid.binvox", b"#binvox 1\ndim 8 8 8\ntranslate 0 0 0\nscale 2\ndata\n" + runs)
    for tool, *arguments in (
        ["binvox2bt", "--mark-free", "-o", "map.bt", "grid.binvox"],
        ["convert_octree", "map.bt", "map.ot"],
    ):
        libraries = {"LD_LIBRARY_PATH": str(tools.with_name("lib"))}
        subprocess.run([tools / tool, *arguments], cwd=tmp_path, env=libraries, check=True, capture_output=True)
    for name in ("map.bt", "map.ot"):
        painted = np.zeros_like(filled)
        found = cubes(Scene.load(tmp_path / name))
        for *centre, side in found:
            painted[tuple(slice(round((c - side / 2) * 4), round((c + side / 2) * 4)) for c in centre)] = True
        assert np.array_equal(painted, filled)
        assert max(side for *_, side in found) == 1


def test_placement_is_frame_then_origin():
    message = octomap_message(ONE_CELL, binary=False)
    placed = {"header": {"frame_id": "tool"}, "origin": pose(y=2)}
    assert places(in_scene(message, **placed).resolve(STICK).obstacles) == {"<octomap>": [(1, 2, 0.6)]}
    for scene in (
        Scene().with_octomap({"octomap": message, **placed}),
        Scene().with_octomap(message, "tool", pose(y=2)),
    ):
        assert places(scene.resolve(STICK).obstacles) == {"<octomap>": [(1, 2, 0.5)]}


def test_a_map_sent_again_is_the_same_object():
    first, second = (in_scene(octomap_message(ONE_CELL, binary=True)).resolve(STICK) for _ in range(2))
    assert first.obstacles[0].shapes[0].geometry is second.obstacles[0].shapes[0].geometry


def test_colour_trees_and_even_odds():
    colour = {"id": "ColorOcTree", "resolution": 0.1, "data": full_encoding(ONE_CELL, colour=b"\xff\x80\x01")}
    even = {"id": "OcTree", "resolution": 0.1, "data": full_encoding(ONE_CELL)[:-5] + bytes(5)}
    assert cubes(in_scene(colour)) == cubes(in_scene(even)) == [(0.05, 0.05, 0.05, 0.1)]


FULL, BINARY = full_encoding(ONE_CELL), binary_encoding(ONE_CELL)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"data": FULL[:-5]}, "ends before its last nodes"),
        ({"data": FULL[:-1]}, "no whole number of 5-byte nodes"),
        ({"data": FULL * 2}, "data follows the end"),
        ({"data": FULL[:5] + FULL}, "deeper than 16"),
        ({"data": FULL[:-5] + struct.pack("<fB", math.nan, 0)}, "NaN"),
        ({"data": BINARY}, "check that `binary` is right"),
        ({"data": BINARY[:-2], "binary": True}, "ends before"),
        ({"data": BINARY[:2] + BINARY, "binary": True}, "deeper than 16"),
        ({"data": b"\xff\xff" * 1000, "binary": True}, "deeper than 16"),
        ({"data": b"\0\0", "binary": True}, "root has no children"),
        ({"data": [0, 0, 0, 64, "..."]}, "--full-length"),
        ({"data": [0, 0, 0, 300, 0]}, "must be bytes"),
        ({"id": "CountingOcTree"}, "no occupancy tree"),
        ({"resolution": 0}, "the resolution is 0"),
    ],
)
def test_damaged_maps_are_refused(changes, said):
    message = refusal(in_scene, {"id": "OcTree", "resolution": 0.1, "data": FULL, **changes})
    assert "world.octomap.octomap" in message
    assert said in message


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (b"size 17", b"size 18", "header says 18"),
        (b"res 0.1\n", b"", "no 'res'"),
        (b"# Oct", b"# Oc", "does not begin"),
    ],
)
def test_damaged_headers_are_refused(tmp_path, old, new, said):
    assert said in refusal(Scene.load, written(tmp_path / "map.bt", octomap_file(ONE_CELL, True).replace(old, new)))
