"""A URDF's <origin> and <geometry> elements as posed shapes."""

from __future__ import annotations

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, frozen, rotation_of
from armtd_safety._errors import InputError
from armtd_safety._io import limits
from armtd_safety._io.files import blaming
from armtd_safety._io.meshes import read_mesh_file
from armtd_safety._io.packages import Packages
from armtd_safety._io.xml import number, numbers, only, refuse_misspelt, required
from armtd_safety._model.robot.meshes import scaled_mesh
from armtd_safety._model.shapes import Box, Cylinder, Mesh, Shape, Sphere

#: Metres. A link larger than this was probably drawn in millimetres.
_LARGEST_LIKELY_LINK = 20.0


def read_origin(parent: Element) -> Array:
    origin = only(parent, "origin")
    if origin is None:
        return IDENTITY
    if unknown := sorted(origin.attrib.keys() - {"xyz", "rpy", "quat_xyzw"}):
        raise InputError(f"<origin> has the attribute {unknown[0]!r}; give xyz and rpy")
    if "quat_xyzw" not in origin.attrib:
        rows = _from_rpy(*numbers(origin, "rpy", 3, "0 0 0"))
    elif "rpy" in origin.attrib:
        raise InputError("<origin> has both rpy and quat_xyzw; keep one")
    else:
        rows = _from_quaternion(numbers(origin, "quat_xyzw", 4)).tolist()
    pose = [[*row, shift] for row, shift in zip(rows, numbers(origin, "xyz", 3, "0 0 0"), strict=True)]
    pose.append([0, 0, 0, 1])
    return frozen(pose, (4, 4), "<origin>")


def _from_rpy(roll: float, pitch: float, yaw: float) -> list[list[float]]:
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle), math.sin(angle)) for angle in (roll, pitch, yaw))
    return [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]


def _from_quaternion(values: list[float]) -> Array:
    if not math.hypot(*values) > 1e-9:
        raise InputError("<origin> has a quaternion of zeros; give a rotation")
    return rotation_of(*values)


class ShapeReader:
    """Reads each mesh once for each scale, so that links which share one share its cover tree."""

    def __init__(self, packages: Packages, warnings: list[str], *, as_drawn: bool = False) -> None:
        self._packages, self._warnings, self._as_drawn = packages, warnings, as_drawn
        self._meshes: dict[tuple[Path, tuple[float, ...]], list[Mesh]] = {}
        self._triangles = 0

    def read(self, holder: Element) -> list[Shape]:
        """The shapes of one <collision> or <visual>."""
        refuse_misspelt([child.tag for child in holder], ("origin", "geometry", "material"), f"<{holder.tag}>")
        pose, geometry = read_origin(holder), only(holder, "geometry")
        if geometry is None or not len(geometry):
            raise InputError(f"<{holder.tag}> has no shape in a <geometry>")
        return [shape for element in geometry for shape in self._shapes(element, pose)]

    def _shapes(self, element: Element, pose: Array) -> list[Shape]:
        if "scale" in element.attrib and element.tag != "mesh":
            raise InputError(f"<{element.tag}> has a scale, which only a mesh can have; give its true size")
        if element.tag == "box":
            return [Shape(Box(np.array(numbers(element, "size", 3))), pose)]
        if element.tag == "sphere":
            return [Shape(Sphere(number(element, "radius")), pose)]
        if element.tag == "mesh":
            return [Shape(mesh, pose) for mesh in self._mesh(element)]
        if element.tag not in ("cylinder", "capsule", "drake:capsule"):
            raise InputError(f"<{element.tag}> is not a shape; use box, cylinder, sphere, capsule or mesh")
        body = Cylinder(number(element, "radius"), number(element, "length"))
        shapes = [Shape(body, pose)]
        for side in () if element.tag == "cylinder" else (-0.5, 0.5):
            end = pose.copy()
            end[:3, 3] += side * body.length * pose[:3, 2]
            shapes.append(Shape(Sphere(body.radius), end))
        return shapes

    def _mesh(self, element: Element) -> list[Mesh]:
        refuse_misspelt(element.attrib, ("filename", "scale"), "<mesh>")
        path = self._packages.find_mesh(required(element, "filename"))
        scale = tuple(numbers(element, "scale", 3, "1 1 1"))
        if 0 in scale:
            raise InputError(f"the scale of {path.name} has a 0, which would flatten it")
        if (path, scale) not in self._meshes:
            self._meshes[path, scale] = self._load(path, scale)
        return self._meshes[path, scale]

    def _load(self, path: Path, scale: tuple[float, ...]) -> list[Mesh]:
        file = read_mesh_file(path)
        self._triangles += len(file.triangles)
        if self._triangles > limits.TRIANGLES:
            raise InputError(f"the robot has over {limits.TRIANGLES:,} triangles, which is the limit")
        with blaming(str(path)):
            meshes = [scaled_mesh(file, scale)]
            if file.upright is not None and not self._as_drawn:
                meshes.append(scaled_mesh(file, scale, turned=True))
        if file.upright is not None:
            self._warnings.append(
                f"{path.name} has an up axis other than z. COLLADA turns such a mesh upright and ROS does not, so it "
                "is covered both ways. To cover only one, export it with Z_UP"
            )
        if (size := float(meshes[0].vertices.max() - meshes[0].vertices.min())) > _LARGEST_LIKELY_LINK:
            self._warnings.append(
                f'{path.name} is {size:.0f} m across; for millimetres, give scale="0.001 0.001 0.001"'
            )
        return meshes
