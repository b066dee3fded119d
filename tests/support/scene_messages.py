"""A robot whose poses are known by hand, and messages and files to put round it."""

import math
import struct

import numpy as np
import pytest

from armtd_safety import InputError, Robot, Scene

#: A carriage at z = 0.5 + lift, with a 1 m stick that swings about z and a tool at its end.
URDF = """<robot name="stick">
  <link name="base"/> <link name="carriage"/> <link name="tool"/> <link name="flag"/>
  <link name="stick"><collision><origin xyz="0.5 0 0"/><geometry><box size="1 0.02 0.02"/></geometry></collision></link>
  <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/><origin xyz="0 0 0.5"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.4" velocity="1" effort="1"/></joint>
  <joint name="swing" type="revolute"><parent link="carriage"/><child link="stick"/>
    <axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="2" effort="1"/></joint>
  <joint name="wave" type="revolute"><parent link="base"/><child link="flag"/><mimic joint="swing"/>
    <axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="2" effort="1"/></joint>
  <joint name="mount" type="fixed"><parent link="stick"/><child link="tool"/><origin xyz="1 0 0"/></joint>
</robot>"""
SRDF = '<robot name="stick">{}<disable_collisions link1="base" link2="stick" reason="Never"/></robot>'
_VIRTUAL = '<virtual_joint name="dock" type="floating" parent_frame="world" child_link="base"/>'
STICK = Robot.from_strings(URDF, SRDF.format(""))
DOCKED = Robot.from_strings(URDF, SRDF.format(_VIRTUAL))

QUARTER_TURN = [0.0, 0.0, math.sqrt(0.5), math.sqrt(0.5)]
ADD, REMOVE, APPEND, MOVE = range(4)


def pose(x=0.0, y=0.0, z=0.0, turn=(0.0, 0.0, 0.0, 1.0)):
    return {"position": {"x": x, "y": y, "z": z}, "orientation": dict(zip("xyzw", turn, strict=True))}


def box(name="box", at=(0.0, 0.0, 0.0), frame="", size=(0.1, 0.2, 0.3), **fields):
    primitive = {"type": 1, "dimensions": list(size)}
    return {
        "id": name,
        "header": {"frame_id": frame},
        "primitives": [primitive],
        "primitive_poses": [pose(*at)],
        **fields,
    }


def joints(**positions):
    return {"joint_state": {"name": list(positions), "position": list(positions.values())}}


def scene_with(*objects, **fields):
    return {"world": {"collision_objects": list(objects)}, **fields}


def world_of(message, robot=STICK):
    return Scene.from_message(message).resolve(robot)


def places(items):
    """Where the shapes of obstacles or attachments are, to a nanometre, by name."""
    return {item.name: [tuple(shape.pose[:3, 3].round(9).tolist()) for shape in item.shapes] for item in items}


def contents(world):
    """All numbers of a world's bodies, in a form that `==` compares."""
    return [
        (
            item.name,
            type(shape.geometry),
            shape.pose.round(9).tolist(),
            [np.round(v, 9).tolist() for v in vars(shape.geometry).values()],
        )
        for item in (*world.obstacles, *world.attachments)
        for shape in item.shapes
    ]


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def octree(leaves):
    """Nested dicts by child number, from {(depth, i, j, k): occupied} with i, j, k counted from the lowest corner."""
    root = {}
    for (depth, *cell), occupied in leaves.items():
        path = [sum((cell[axis] >> bit & 1) << axis for axis in range(3)) for bit in reversed(range(depth))]
        node = root
        for child in path[:-1]:
            node = node.setdefault(child, {}) if isinstance(node, dict) else node
        if isinstance(node, dict):
            node.setdefault(path[-1], occupied)
    return root


def full_encoding(node, colour=b""):
    if not isinstance(node, dict):
        return struct.pack("<f", 2.0 if node else -2.0) + colour + b"\0"
    record = struct.pack("<f", 2.0) + colour + bytes([sum(1 << child for child in node)])
    return record + b"".join(full_encoding(node[child], colour) for child in sorted(node))


def binary_encoding(node):
    word = sum((3 if isinstance(item, dict) else 1 + item) << 2 * child for child, item in node.items())
    return struct.pack("<H", word) + b"".join(
        binary_encoding(node[c]) for c in sorted(node) if isinstance(node[c], dict)
    )


def octomap_file(node, binary, resolution=0.1):
    first = "# Octomap OcTree binary file" if binary else "# Octomap OcTree file"
    header = f"{first}\n# a comment\n#\nid OcTree\nsize {len(full_encoding(node)) // 5}\nres {resolution}\ndata\n"
    return header.encode() + (binary_encoding if binary else full_encoding)(node)


def octomap_message(node, binary, resolution=0.1):
    data = np.frombuffer((binary_encoding if binary else full_encoding)(node), np.int8).tolist()
    return {"binary": binary, "id": "OcTree", "resolution": resolution, "data": data}


#: The cell from the origin to one resolution along each axis.
ONE_CELL = octree({(16, 2**15, 2**15, 2**15): True})

SCENE_TEXT = """kitchen
* tall can
1 2 3
0 0 0.707107 0.707107
2
cylinder
0.05 0.4
0.1 0 0
0 0 0 1
0 0 0 0
mesh
3 1
0 0 0
1 0 0
0 1 0
0 1 2
0 0 0
0 0 0 1
1 0.5 0 1
1
lid
0 0 0.2
0 0 0 1
.
"""
