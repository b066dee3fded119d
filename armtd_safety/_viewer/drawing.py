"""The things in the 3D view. Nodes are numbered, since viser reads a slash in a name as a path."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import viser
from viser.transforms import SO3

from armtd_safety._arrays import Array
from armtd_safety._model.shapes import Box, Shape
from armtd_safety._motion.prover import ReachBox
from armtd_safety._report.markup import COLOURS
from armtd_safety._report.solids import Cloud, Solid, drawable

Colour = tuple[int, int, int]

#: More voxels than this are drawn as points, and more points than the second figure are thinned.
_MOST_CUBES, _MOST_POINTS = 50_000, 1_000_000
#: Metres. Points cannot be translucent, so they are drawn this small instead.
_FINE_POINT = 0.004
_CUBE = drawable(Shape(Box(np.ones(3))))


def rgb(role: str) -> Colour:
    red, green, blue = bytes.fromhex(COLOURS[role][1:])
    return red, green, blue


def add_shapes(
    scene: viser.SceneApi,
    node: str,
    shapes: Iterable[Shape],
    colour: Colour,
    opacity: float | None = None,
    outlined: bool = False,
) -> None:
    """All that is made of triangles becomes one mesh, which draws much faster than many."""
    vertices, triangles, count = [], [], 0
    for index, shape in enumerate(shapes):
        solid = drawable(shape)
        if isinstance(solid, Cloud):
            _add_cloud(scene, f"{node}/cloud{index}", solid, shape.pose, colour, opacity)
        else:
            vertices.append(solid.vertices)
            triangles.append(solid.triangles + count)
            count += len(solid.vertices)
    if vertices:
        mesh = np.concatenate(vertices), np.concatenate(triangles)
        if opacity and outlined:
            # One translucent thing can hide another altogether, as the reach sets do an obstacle within them.
            scene.add_mesh_simple(f"{node}/edges", *mesh, color=colour, wireframe=True)
        scene.add_mesh_simple(
            f"{node}/mesh",
            *mesh,
            color=colour,
            opacity=opacity,
            flat_shading=True,
            side="front" if opacity else "double",
        )


def add_path(scene: viser.SceneApi, node: str, points: Array, colour: Colour) -> None:
    edges = np.stack([points[:-1], points[1:]], axis=1)
    scene.add_line_segments(node, edges, colour, thickness=3, thickness_units="screen")


class LinkMeshes:
    """Bodies that move with a robot's links."""

    def __init__(self, scene: viser.SceneApi, node: str) -> None:
        self._scene = scene
        self.root = scene.add_frame(node, show_axes=False)
        self._links: dict[str, viser.FrameHandle] = {}
        self._count = 0

    def add(self, link: str, shapes: Iterable[Shape], colour: Colour, opacity: float | None = None) -> None:
        if link not in self._links:
            self._links[link] = self._scene.add_frame(f"{self.root.name}/{len(self._links)}", show_axes=False)
        self._count += 1
        add_shapes(self._scene, f"{self._links[link].name}/{self._count}", shapes, colour, opacity)

    def pose(self, poses: Mapping[str, Array]) -> None:
        for link, frame in self._links.items():
            frame.wxyz, frame.position = SO3.from_matrix(poses[link][:3, :3]).wxyz, poses[link][:3, 3]


def draw_reach(scene: viser.SceneApi, node: str, boxes: Sequence[ReachBox], brakes_at: float) -> None:
    """Replace `node` by `boxes`. Those from `brakes_at` on are the braking tail."""
    if not boxes:
        scene.add_frame(node, show_axes=False)
        return
    poses = np.array([box.pose for box in boxes])
    colours = np.array([rgb("braking" if box.start >= brakes_at - 1e-9 else "reach") for box in boxes])
    _add_cubes(scene, node, poses[:, :3, :3], poses[:, :3, 3], np.array([box.size for box in boxes]), colours, 0.08)


def _add_cloud(
    scene: viser.SceneApi, node: str, cloud: Cloud, pose: Array, colour: Colour, opacity: float | None
) -> Any:
    count = len(cloud.centres)
    if not cloud.round and 0 < count <= _MOST_CUBES:
        turns = np.broadcast_to(pose[:3, :3], (count, 3, 3))
        return _add_cubes(scene, node, turns, cloud.centres, cloud.widths, colour, opacity)
    return scene.add_point_cloud(
        node,
        cloud.centres[:: count // _MOST_POINTS + 1],
        colour,
        point_size=float(np.median(cloud.widths)) if count and not opacity else _FINE_POINT,
        point_shape="circle" if cloud.round else "square",
        precision="float32",
    )


def _add_cubes(
    scene: viser.SceneApi, node: str, turns: Array, centres: Array, sizes: Array, colours: Any, opacity: float | None
) -> Any:
    assert isinstance(_CUBE, Solid)
    return scene.add_batched_meshes_simple(
        node,
        *_CUBE,
        SO3.from_matrix(turns).wxyz,
        centres,
        batched_scales=sizes,
        batched_colors=np.array(colours, dtype=np.uint8),
        opacity=opacity,
        lod="off",
        flat_shading=True,
    )
