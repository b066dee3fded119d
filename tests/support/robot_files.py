"""Small robot files, written where a test wants them."""

import struct

import numpy as np

#: A closed corner of a box, with three different sides so that any turn or mirror shows.
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]], float)
FACES = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])

BOX = '<collision><geometry><box size="0.1 0.2 0.3"/></geometry></collision>'
LIMIT = '<limit lower="-1" upper="2" velocity="3" effort="1"/>'
SRDF = '<robot name="arm"/>'


def joint(name, parent, child, inside=LIMIT, kind="revolute"):
    return f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{inside}</joint>'


def urdf(link=BOX, inside=LIMIT, kind="revolute", more=""):
    """`base`, and `arm` on the joint `swing`."""
    hinge = joint("swing", "base", "arm", inside, kind)
    return f'<robot name="arm"><link name="base"/><link name="arm">{link}</link>{hinge}{more}</robot>'


def mesh(filename, more="", holder="collision"):
    return f'<{holder}><geometry><mesh filename="{filename}" {more}/></geometry></{holder}>'


def binary_stl(header=b""):
    facets = [struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in CORNERS[FACES]]
    return header.ljust(80) + struct.pack("<I", len(facets)) + b"".join(facets)


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def triangles_of(geometry):
    return geometry.vertices[geometry.triangles]


def volume(geometry):
    """Positive when the faces look outward."""
    return np.linalg.det(triangles_of(geometry)).sum() / 6
