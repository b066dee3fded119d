"""The cell from above and from the side, as SVG outlines, for a report that carries no 3D engine."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.shapes import Mesh, Shape
from armtd_safety._report.markup import COLOURS, key, text
from armtd_safety._report.review import Review
from armtd_safety._report.solids import Cloud, drawable, drift, moved, robot_bodies

_WIDTH, _HEIGHT = 480, 340
#: An obstacle mesh with more triangles than this is drawn by its vertices, as a cloud is.
_MOST_TRIANGLES = 3000
_ANGLES = np.linspace(0.0, 2 * np.pi, 64, endpoint=False) + 1e-3
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class _Item(NamedTuple):
    name: str
    colour: str
    opacity: float
    #: (pieces, points, 3): each piece is drawn as its convex outline. Or (points, 3), drawn as dots.
    points: Array


def sketches(review: Review) -> str:
    """The robot at the witness, or else at the end of its motion."""
    motion, violation = review.witness or (review.motions[-1] if review.motions else None, None)
    time = violation.time if violation else review.end
    poses = motion.link_poses(time) if motion else review.resting_poses()

    robot = []
    for name, link, shapes in robot_bodies(review.robot, review.world):
        role = "marked" if name in review.marked else motion.role if motion and link in motion.moving_links else "robot"
        robot += [_Item(name, COLOURS[role], 0.8, moved(drawable(shape)[0], poses[link])[None]) for shape in shapes]
    items = sorted([*_obstacles(review, time), *robot], key=lambda item: item.name in review.marked)
    spot = None if violation is None or violation.point is None else np.array(violation.point)

    extent = np.array(review.extent())
    views = {"From above (x to the right, y up)": [0, 1], "From the side (x to the right, z up)": [0, 2]}
    figures = "".join(_view(review, title, axes, items, extent, spot) for title, axes in views.items())
    keys = "".join(key(COLOURS["marked"], name) for name in review.marked)
    subject = f"The {motion.role} motion" if motion and len(review.motions) > 1 else "The robot"
    when = f"{subject} at t = {time:.2f} s. Lines are the paths of the hand." if motion else "The robot at its start."
    return (
        f'<p>{keys}</p><div class="row">{figures}</div><p class="note">{when} Links are drawn as convex outlines.</p>'
    )


def _obstacles(review: Review, time: float) -> Iterator[_Item]:
    for obstacle in review.world.obstacles:
        colour, opacity = (COLOURS["marked"], 0.3) if obstacle.name in review.marked else (COLOURS["obstacle"], 0.35)
        for shape in obstacle.shapes:
            yield _Item(obstacle.name, colour, opacity, _pieces(shape) + drift(obstacle, review.start_time + time))


def _pieces(shape: Shape) -> Array:
    """An obstacle mesh may be hollow, as a shelf is, so one convex outline would not do."""
    solid = drawable(shape)
    if isinstance(solid, Cloud):
        return solid.centres
    if not isinstance(shape.geometry, Mesh):
        return solid.vertices[None]
    return solid.vertices[solid.triangles] if len(solid.triangles) <= _MOST_TRIANGLES else solid.vertices


def _view(review: Review, title: str, axes: list[int], items: list[_Item], extent: Array, spot: Array | None) -> str:
    low, high = extent[:, axes].min(axis=0) - 0.15, extent[:, axes].max(axis=0) + 0.15
    size = np.array([_WIDTH, _HEIGHT])
    scale = (size / (high - low)).min()

    def pixels(points: Array) -> Array:
        return np.asarray((points[..., axes] - (low + high) / 2) * [scale, -scale] + size / 2)

    parts = []
    for name, colour, opacity, points in items:
        if points.ndim == 2:
            paint = f'stroke="{colour}" stroke-width="3" stroke-linecap="square" opacity="{opacity + 0.2}"'
            path = _dots(pixels(points))
        else:
            paint = f'fill="{colour}" fill-opacity="{opacity}" stroke="{colour}" stroke-width="0.8"'
            path = "".join(f"{_polyline(_outline(piece))}Z" for piece in pixels(points))
        parts.append(f'<path d="{path}" {paint}><title>{text(name)}</title></path>')
    for motion in review.motions:
        paint = f'fill="none" stroke="{COLOURS[motion.role]}" stroke-width="2"'
        parts.append(f'<path d="{_polyline(pixels(motion.trace))}" {paint}/>')
    if spot is not None:
        x, y = pixels(spot)
        parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="13" fill="none" stroke="#1d2530" stroke-width="1.5"/>')
    return (
        f'<figure><figcaption>{title}</figcaption><svg class="sketch" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{title}">{"".join(parts)}</svg></figure>'
    )


def _outline(points: Array) -> Array:
    """The point that reaches farthest in each direction, in turn."""
    farthest = (points @ _DIRECTIONS).argmax(axis=0)
    return np.asarray(points[list(dict.fromkeys(farthest))])


def _polyline(points: Array) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def _dots(points: Array) -> str:
    """At most one dot for every three pixels, however dense the cloud."""
    seen = points[((points >= 0) & (points < [_WIDTH, _HEIGHT])).all(axis=1)]
    cells = np.zeros((_WIDTH // 3 + 1, _HEIGHT // 3 + 1), dtype=bool)
    cells[tuple((seen // 3).astype(int).T)] = True
    return "".join(f"M{3 * x + 1} {3 * y + 1}h0" for x, y in np.argwhere(cells))
