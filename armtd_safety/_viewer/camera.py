"""Where the camera opens, and what would hide the robot from there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import IDENTITY, Array, rotation_about
from armtd_safety._model.covers import is_empty
from armtd_safety._model.robot.touching import always_within
from armtd_safety._model.shapes import Mesh, Shape
from armtd_safety._report.review import Review
from armtd_safety._report.solids import drift, moved

#: From the robot's middle to the camera, in the robot's radius; and the turns about z that are tried, best first.
_OFFSET = np.array([1.35, -1.6, 1.25])
_TURNS = np.radians([0, 100, -80, 180])
#: Metres from a line of sight within which an obstacle counts as in the way. A cloud has gaps that a line would find.
_IN_THE_WAY = 0.005


class Camera(NamedTuple):
    position: Array
    look_at: Array


def opening_camera(reviews: Sequence[Review]) -> Camera:
    """Of some places around the robot, the one from which the fewest obstacles hide it."""
    corners = np.concatenate([review.extent() for review in reviews])
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle, radius = (low + high) / 2, max(float(np.linalg.norm(high - low)) / 2, 0.1)
    places = middle + radius * rotation_about(IDENTITY[2, :3], _TURNS) @ _OFFSET
    first = reviews[0]
    # What the arm hits is in the way from most sides, and is translucent in any case.
    marked = {index for index, obstacle in enumerate(first.world.obstacles) if obstacle.name in first.marked}
    return Camera(min(places, key=lambda place: len(in_the_way(first, place) - marked)), middle)


def in_the_way(review: Review, eye: Array) -> set[int]:
    """The indices of the obstacles that lie between `eye` and the robot, at any of a few instants."""
    poses = review.sampled_poses(3)
    links = [(name, link) for name, link in review.robot.links.items() if link.shapes and name != review.robot.root]
    centres = [moved(link.shapes[0].pose[:3, 3], at[name]) for at in poses for name, link in links]
    targets = np.concatenate([np.reshape(centres, (-1, 3)), *(motion.trace[::20] for motion in review.motions)])
    if not len(targets):
        return set()
    # Each line of sight is a sliver of a triangle. It stops short, so that what the arm touches is not in its way.
    ends = eye + 0.97 * (targets - eye)
    count = np.arange(len(ends), dtype=np.int32)
    slivers = np.column_stack([np.zeros_like(count), 1 + count, 1 + len(ends) + count])
    lines = [Shape(Mesh(np.concatenate([eye[None], ends, ends + np.array([0.0, 0.0, 1e-3])]), slivers))]
    found = set()
    for index, obstacle in enumerate(review.world.obstacles):
        pose = np.eye(4)
        pose[:3, 3] = -drift(obstacle, review.start_time)
        solid = [shape for shape in obstacle.shapes if not is_empty(shape.geometry)]
        if solid and always_within(solid, lines, pose[None], _IN_THE_WAY):
            found.add(index)
    return found
