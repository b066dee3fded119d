"""The C++ kernel (armtd_safety/_native). Malformed or non-finite input raises ValueError or TypeError."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def builds() -> list[str]:
    """The builds that this processor can run, widest first. The first is used; all give the same bits."""

def use_build(name: str) -> None:
    """Switch the whole process to another build, for tests and benchmarks."""

class CoverTree:
    """A shape, as a tree of convex covers whose leaves are the shape itself."""

    @staticmethod
    def box(x: float, y: float, z: float) -> CoverTree: ...
    @staticmethod
    def round(radius: float, length: float, cone: bool) -> CoverTree: ...
    @staticmethod
    def plane() -> CoverTree:
        """The sheet z = 0."""
    @staticmethod
    def mesh(vertices: _Array, triangles: NDArray[np.int32]) -> CoverTree: ...
    @staticmethod
    def cloud(centres: _Array, sizes: _Array, cubes: bool) -> CoverTree:
        """`sizes` holds the balls' radii, or half the cubes' sides."""
    @property
    def shell_count(self) -> int:
        """How many closed shells a mesh has."""

class Assembly:
    """Moving joints, bodies, and the pairs of bodies that must stay apart.

    A curve is `times`, `positions`, `velocities` and `accelerations`, as in a Trajectory. With None for `start_time`
    it has no clock, and moving obstacles are left out. `margins` is extra clearance for each pair, `margin` for all.
    """

    def __init__(
        self,
        columns: int,
        joints: _Array,
        trees: Sequence[CoverTree],
        bodies: _Array,
        pairs: NDArray[np.int32],
        required: _Array,
    ) -> None:
        """A joint's row: parent, column, prismatic, origin (3 x 4), axis, multiplier, offset, tracking bound.
        A body's: frame, pose (3 x 4), whether it drifts, velocity, speed bound, time observed."""
    def prove(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array | None,
        accelerations: _Array | None,
        start_time: float | None,
        margins: _Array | None,
        margin: float,
        give_up: float,
        work: int,
        seek: bool,
        explain: bool = False,
    ) -> tuple[int, float, int, float, tuple[float, float, float]]:
        """(finding, clearance, pair, time, point). With `seek` it proves nothing, but looks for a true contact.
        With `explain` a refusal tells a contact from a near miss, and where and when it begins."""
    def edge_is_free(
        self,
        start: _Array,
        end: _Array,
        bounds: _Array,
        margins: _Array | None,
        margin: float,
        give_up: float,
        work: int,
    ) -> bool:
        """Whether the straight line is clear, and between the first two rows of `bounds`."""
    def edges_are_free(
        self, starts: _Array, ends: _Array, bounds: _Array, margin: float, give_up: float, work: int
    ) -> list[bool]: ...
    def curves_are_clear(
        self,
        curves: Sequence[tuple[_Array, _Array, _Array | None, _Array | None, float | None]],
        margin: float,
        give_up: float,
        work: int,
    ) -> list[bool]:
        """Each is a curve and its start time."""
    def contacts(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array | None,
        accelerations: _Array | None,
        start_time: float | None,
        parts: Sequence[int],
        margins: _Array | None,
        within: float,
        rough: float,
    ) -> _Array:
        """Rows of time, pair, distance, point (3) and gradient, for `parts[i]` intervals of segment i, or with no
        parts for each point. Distances beyond `rough` may be understated by a few millimetres."""
    def reach_boxes(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array | None,
        accelerations: _Array | None,
        parts: Sequence[int],
    ) -> _Array:
        """Rows of body, start, end, size (3) and pose (4 x 4): a box that holds the body in that time."""
    def image(self) -> tuple[bytes, list[int]]:
        """The model in one block for a GPU, and the offsets of the pointers in it."""

class Envelope:
    """The ARMTD steps that `limits` (as for `peaks`) allow from one state, whose present braking takes `held_time`."""

    def __init__(
        self,
        limits: _Array,
        continuous: NDArray[np.bool_],
        plan_time: float,
        position: _Array,
        velocity: _Array,
        held_time: float,
    ) -> None: ...
    def accelerations(self, brake_time: float) -> _Array:
        """A row of the least k and a row of the greatest."""
    def nearest(self, target: _Array) -> tuple[list[float], float]:
        """(k, braking time) of the step that rests nearest to `target`."""
    def farthest(
        self, waypoints: _Array, first: int, rest: _Array, distance: float
    ) -> tuple[list[float], float, int, float] | None:
        """(k, braking time, the next waypoint, the distance to it) of the step that rests farthest, up to `distance`,
        along the line from `rest` through the waypoints from `first` on."""

def longest_step(positions: _Array, columns: NDArray[np.bool_]) -> float:
    """The most that one of the chosen columns changes from one point to the next."""

def peaks(
    times: _Array, positions: _Array, velocities: _Array | None, accelerations: _Array | None, limits: _Array
) -> list[tuple[float, float, int, float]]:
    """(bound, time, column, sign) of the worst excess in position (0 if none), and of the worst velocity, acceleration
    and jerk as a share of its limit (1 if within it). `limits`: rows of lower, upper, velocity, acceleration, jerk."""

def loads(
    times: _Array, positions: _Array, velocities: _Array | None, accelerations: _Array | None, limits: _Array
) -> _Array:
    """For each segment, bounds on its velocity, acceleration and jerk, as shares of their limits."""

class Linkage:
    """The pose of one frame in another: for each stage a fixed pose and a joint, and then the 4 x 4 pose `end`."""

    def __init__(self, columns: int, stages: _Array, end: _Array, extent: float) -> None:
        """A stage's row: origin (3 x 4), axis, multiplier, column, prismatic. `extent` sums the lengths in them."""

class PoseConstraint:
    @staticmethod
    def position(linkage: Linkage, regions: Sequence[tuple[_Array, _Array, int, float]]) -> PoseConstraint:
        """A region: its pose, faces (rows of unit normal and offset), how many axes are round, and their radius."""
    @staticmethod
    def orientation(linkage: Linkage, desired: _Array, tolerances: _Array, rotation_vector: bool) -> PoseConstraint: ...
    def measures(self, configurations: _Array) -> _Array:
        """The point, or the three angles, at each configuration."""
    def sides(self, configurations: _Array, keep: float, inset: float, within: float) -> _Array:
        """Rows of configuration, room (negative if outside) and its gradient, for each side with less room than
        `within`. Each side is first moved in by `inset`, but keeps the share `keep` of its distance from the centre."""

class PathProof:
    def __init__(self, ranges: _Array, poses: Sequence[PoseConstraint], tracking_error: _Array) -> None:
        """A joint range's row: column, multiplier, offset, centre, half its width, whether it wraps."""
    def failure(self, control: _Array) -> tuple[int, float, int, list[float]] | None:
        """None if proven for these control points (segment, point, joint). Else the constraint (ranges first),
        the segment plus the share of it, the doubt (broken, within the tube, too close) and the configuration."""
    def holds_between(self, start: _Array, end: _Array) -> bool: ...

def descend(
    aims: Sequence[tuple[PoseConstraint, float, float]], seeds: _Array, lower: _Array, upper: _Array, steps: int
) -> _Array:
    """Each seed moved toward the constraints, which come with `keep` and `inset` as in `sides`. It proves nothing."""
