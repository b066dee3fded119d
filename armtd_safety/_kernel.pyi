"""The C++ kernel (armtd_safety/_native). Malformed or non-finite input raises ValueError or TypeError."""

from collections.abc import Callable, Sequence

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
    def hull(vertices: _Array) -> CoverTree:
        """Their solid convex hull."""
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
        as_commanded: NDArray[np.bool_] | None = None,
    ) -> None:
        """A joint's row: parent, column, prismatic, origin (3 x 4), axis, multiplier, offset, tracking bound.
        A body's: frame, pose (3 x 4), whether it drifts, velocity, speed bound, time observed.
        A pair that is `as_commanded` gets no tracking error. If its bodies are convex, `required` may be negative:
        they may then overlap by less than its size."""
    def examine(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array | None,
        accelerations: _Array | None,
        start_time: float | None,
        margin: float,
        give_up: float,
        work: int,
        limits: _Array,
    ) -> tuple[tuple[int, float, int, float, tuple[float, float, float]], list[tuple[float, float, int, float]]]:
        """What `prove` with `explain` says, and what `peaks` says."""
    def distance_at_ends(self, positions: _Array, pair: int, up_to: float) -> float:
        """An upper bound, good to a few micrometres, on the distance of the pair's surfaces at the first or the last
        row, whichever is less; or `up_to`, if that is less."""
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
    def joints_between(self) -> _Array:
        """A column: for each pair, how many joints move the one against the other."""
    def proves_step(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array,
        start_time: float | None,
        limits: _Array,
        margins: _Array | None,
        tolerances: tuple[float, float, int, float, float],
    ) -> bool:
        """Clear and within `limits`, jerk aside. The tolerances are margin, give_up and work as for `prove`, then the
        noise in a position and the excess of a rate."""
    def cruise(
        self,
        path: WaypointPath,
        state: _Array,
        held_time: float,
        limits: _Array,
        continuous: NDArray[np.bool_],
        margins: _Array,
        tolerances: tuple[float, float, int, float, float],
        grain: float,
        edge_margin: float,
        plan_time: float,
        least_progress: float,
        settled: float,
        most: int,
        /,
    ) -> _Array:
        """Proven steps from the rows position, velocity and resting point; see planning/following/cruise.hpp. A row for
        each: braking time, remaining length, wall-clock seconds, then k, the next position and the next velocity."""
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

#: k, the braking time, the waypoint that comes next after the resting point, and the path's length from that point on.
_Advance = tuple[list[float], float, int, float]

class WaypointPath:
    """The line from the resting point to waypoint `index`, then on through the later waypoints."""

    index: int
    def __init__(self, waypoints: _Array, /) -> None: ...
    def remaining(self, rest: _Array, index: int, /) -> float:
        """The length from `rest` on, by way of that waypoint."""
    def ahead(self, point: _Array, distance: float, /) -> tuple[list[float], int]: ...
    def farthest(self, rest: _Array, envelope: Envelope, /) -> _Advance | None: ...

class StepChoice:
    """The steps from one state that need no solver; see planning/following/choice.hpp. `proves` takes k and the braking
    time, and `sees` a resting point and a waypoint's index."""

    aim: _Advance | None
    remaining: float
    reach: float
    lands: bool
    def __init__(
        self,
        path: WaypointPath,
        envelope: Envelope,
        rest: _Array,
        path_is_free: bool,
        proves: Callable[[list[float], float], bool],
        sees: Callable[[list[float], int], bool],
        /,
    ) -> None: ...
    def fastest(self) -> _Advance | None: ...
    def shorter(self) -> _Advance | None: ...
    def rejoining(self, rest: _Array, last: int, to_beat: float, /) -> int | None: ...

_Motion = tuple[_Array, _Array]

class Stepper:
    """One period of motion and the braking after it. planning/stepper.hpp says what a state and a control are.

    A motion is a column of times, and rows of states: all positions, then all velocities, and so on. The functions are
    those of armtd/rates.py, for a robot with tool speeds or efforts.
    """

    def __init__(
        self,
        limits: _Array,
        period: float,
        derivatives: int,
        rates: tuple[Callable[..., float], Callable[..., float], Callable[..., float]] | None,
    ) -> None: ...
    def braked(self, state: _Array) -> _Motion: ...
    def onto(self, state: _Array, goal: _Array) -> _Motion | None: ...
    def under(self, state: _Array, control: _Array) -> _Motion: ...
    def toward(self, state: _Array, goal: _Array) -> _Motion: ...

class Surroundings:
    """Distances along the braking in hand, which takes `seconds` from `state` through `slowed` to `rest`.

    `contacts(times, positions, within)` gives rows as `Assembly.contacts` does.
    """

    def __init__(
        self,
        stepper: Stepper,
        state: _Array,
        slowed: _Array,
        rest: _Array,
        seconds: float,
        goal: _Array,
        contacts: Callable[[_Array, _Array, float], _Array],
    ) -> None: ...
    def choose(
        self, solve: Callable[[_Array, _Array, _Array, _Array, _Array], _Array | None] | None
    ) -> tuple[_Array, bool, int]:
        """Rows of the control that brakes on and of the chosen one, whether that is the free one, and the pair that
        holds it back or -1. It slides if given `solve(wanted, lower, upper, slopes, least)`, and otherwise stops."""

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

class RigidBodies:
    """Tool speeds and efforts, as shares of their limits. `joints` is as for an Assembly."""

    def __init__(
        self, columns: int, joints: _Array, tools: _Array, inertias: _Array, efforts: _Array, gravity: _Array
    ) -> None:
        """A tool's row: frame, offset (3), speed limit. A joint's inertia: 4 x 4, as `joint_inertias` gives it.
        An effort limit's row: the share of it that a unit of each joint's effort takes."""
    def peaks(
        self,
        times: _Array,
        positions: _Array,
        velocities: _Array | None,
        accelerations: _Array | None,
        floor: float,
        precision: float,
        by_segment: bool,
    ) -> _Array:
        """One row, or one for each segment: (bound, time, index) of the worst tool, then of the worst effort.
        A bound is under `floor`, or else within `precision` of the true peak."""
    def shares(self, positions: _Array, velocities: _Array, accelerations: _Array) -> _Array:
        """For each row of states, the tools' shares and then the efforts', with their signs."""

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

class PathSpace:
    """What a search for waypoints sees. `joints` has the rows start, goal, lower, upper, velocity, acceleration and
    reach; `margins` and `own` have an entry for each pair. The two functions are for path constraints."""

    def __init__(
        self,
        assembly: Assembly,
        joints: _Array,
        margins: _Array,
        own: NDArray[np.bool_],
        preferred_clearance: float,
        seconds: float,
        margin: float,
        give_up: float,
        work: int,
        holds_between: Callable[[list[float], list[float]], bool] | None,
        project: Callable[[list[float]], list[float] | None] | None,
    ) -> None: ...
    def shorten(self, waypoints: _Array, /) -> _Array: ...

class SlidingTrees:
    """`joints` has the rows goal, lowest target and highest target."""

    def __init__(self, space: PathSpace, joints: _Array, seed: int, /) -> None: ...
    def search(self, targets: int, /) -> _Array | None: ...

def slow_down(
    times: _Array,
    positions: _Array,
    velocities: _Array,
    accelerations: _Array | None,
    limits: _Array,
    bodies: RigidBodies | None,
    moving: bool,
    stops: tuple[bool, bool],
    asked: _Array,
    within: float,
    path_error: float,
    longest: float,
) -> tuple[_Array, _Array] | None:
    """Rows of a time, positions, velocities and accelerations; and a row of the given times over when they now happen.

    `asked` has a row of times and a row of factors. `Task` in planning/slowing/slowing.hpp explains the rest.
    """

def greatest_squares(caps: _Array, first: _Array, second: _Array, /) -> _Array:
    """One row: the greatest x within `caps` that has first · xᵢ + second · xᵢ₊₁ ≤ 1 in each column of row i."""
