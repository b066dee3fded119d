"""One robot in one world, ready to have motions of some of its joints proven."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety import _kernel
from armtd_safety._certifier.bodies import Body, Layout
from armtd_safety._certifier.certificate import Certificate, Violation
from armtd_safety._certifier.chain import fold_chain
from armtd_safety._certifier.collisions import Finding, curve_of, prove_clear
from armtd_safety._certifier.continuity import during_lead_in, lead_ins, start_violations, wrap_violations
from armtd_safety._certifier.inventory import Inventory, Owner
from armtd_safety._certifier.limits import joint_rules, limit_violations
from armtd_safety._certifier.subject import Subject
from armtd_safety._certifier.tolerances import (
    EDGE_GIVE_UP,
    EDGE_MARGIN,
    POSITION_NOISE,
    RATE_EXCESS,
    STEP_GIVE_UP,
    STEP_MARGIN,
    TOO_CLOSE,
    WORK_PER_SEGMENT,
)
from armtd_safety._errors import InputError
from armtd_safety._model.arrays import Array, frozen
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._model.world import World

if TYPE_CHECKING:
    from armtd_safety._certifier.constraints import PathConstraints

#: Seconds on the scene's clock.
_LATEST_START = 1e11
_NUMBER = float, Real


class Contacts(NamedTuple):
    """Places where two bodies are near each other, one to a row."""

    #: The index of the configuration, or the place along the waypoints.
    time: Array
    pair: NDArray[np.intp]
    #: Metres beyond what is required. If the bodies overlap, minus an estimate of the depth.
    distance: Array
    #: Of the distance, by each joint.
    gradient: Array
    point: Array


class ReachBox(NamedTuple):
    """A box that holds the body from `start` to `end`, tracking error included."""

    body: str
    start: float
    end: float
    pose: Array
    size: Array


class Prover:
    """Proofs and distances for the joints `joint_names`; the others stay where the world has them. Thread safe.

    Get one from `SafetyFilter.prover`. Queries on configurations have no clock, and so leave moving obstacles out.
    """

    def __init__(
        self,
        robot: Robot,
        world: World,
        joint_names: Sequence[str],
        profile: Profile | None = None,
        request: Request | None = None,
        *,
        _inventory: Inventory | None = None,
    ) -> None:
        self.robot, self.world, self.request = robot, world, request
        self.joint_names = names = tuple(joint_names)
        self.profile = profile = profile or Profile()
        chain = fold_chain(robot, world, names)
        self.chain, self._assumed_zero = chain.joints, chain.assumed_zero
        self.tracking_error, limits, self._bounds, missing = joint_rules(robot, names, chain, profile, request)
        self.limits = self._robot_limits = limits
        self.missing_limits = dict(missing)
        self._inventory = _inventory if _inventory and _inventory.serves(robot, world) else Inventory(robot, world)
        self._layout = layout = Layout(self._inventory, chain, self.tracking_error, profile)
        self.owners, self.assembly = self._inventory.owners, layout.assembly
        #: (mover, anchor) for each pair of `bodies` that is checked, and the metres that it must keep.
        self.pairs, self.required = layout.pairs, layout.required

        self.constraints: PathConstraints | None = None
        if request and request.path_constraints:
            from armtd_safety._certifier import constraints

            self.constraints = constraints.PathConstraints(
                robot, world, names, request.path_constraints, self.tracking_error
            )
            lower, upper = self.constraints.joint_bounds(limits.lower, limits.upper)
            self.limits = replace(limits, lower=lower, upper=upper)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prover, (self.robot, self.world, self.joint_names, self.profile, self.request)

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self._layout.bodies

    def certify(
        self,
        trajectory: Trajectory,
        *,
        start_time: float = 0.0,
        starts_moving: bool = False,
        tight_clearance: bool = False,
    ) -> Certificate:
        """Prove or refuse the curve that a controller makes of `trajectory`.

        `start_time` is its start on the clock of the moving obstacles. `starts_moving` is for a motion that continues
        another: it need not start at rest, or at the request's start state.
        """
        self._check(trajectory, start_time)
        for column, complaint in self.missing_limits.items():
            if _moves(trajectory, column):
                raise InputError(complaint)
        wraps = [*wrap_violations(self.robot, self.limits, trajectory)]
        # A moving arm cannot wait for a better worded refusal.
        clearance, collision = (
            (0.0, None) if wraps else prove_clear(self, trajectory, start_time, tight_clearance, seek=not starts_moving)
        )
        limits = [*limit_violations(self.robot, self._robot_limits, trajectory, starts_moving)]
        off_path = self.constraints.violation(trajectory) if self.constraints else None
        for lead_in in () if starts_moving or wraps else lead_ins(trajectory):
            if collision is None:
                room, hit = prove_clear(self, lead_in, start_time, tight_clearance)
                clearance, collision = min(clearance, room), hit and during_lead_in(hit)
            if not any(breach.kind == "position" for breach in limits):
                breaches = limit_violations(self.robot, self._robot_limits, lead_in, False)
                limits += [during_lead_in(breach) for breach in breaches if breach.kind == "position"]
            if self.constraints and off_path is None and (broken := self.constraints.violation(lead_in)):
                off_path = during_lead_in(broken)
        violations = [*wraps, collision, *limits, off_path]
        if self.request and not starts_moving:
            violations += start_violations(self.robot, self.world, self.request, trajectory)
        return Certificate(
            collision_free=not wraps and collision is None and not self._needs_times(trajectory),
            within_limits=not wraps and not limits,
            clearance=clearance,
            violations=tuple(filter(None, violations)),
            assumed_zero=self._assumed_zero,
            jerk_checked=self.limits.bounds_jerk,
            _subject=Subject(self.robot, self.world, trajectory, self.profile, self.request, start_time, starts_moving),
        )

    def is_clear(self, trajectory: Trajectory, margins: Array | None = None, start_time: float = 0.0) -> bool:
        """Whether the curve is proven free of collision and within the path constraints. Limits are not looked at."""
        self._check(trajectory, start_time)
        clock = start_time if trajectory.is_timed else None
        finding, *_ = self.assembly.prove(
            *curve_of(trajectory), clock, margins, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT, False
        )
        return finding == Finding.CLEAR and not (self.constraints and self.constraints.violation(trajectory))

    def is_free(self, q: ArrayLike, margins: Array | None = None) -> bool:
        """Whether `q` is proven clear, within the position limits and within the path constraints."""
        return self._edge_is_free(q, q, margins) and (not self.constraints or self.constraints.holds(q))

    def is_free_between(self, a: ArrayLike, b: ArrayLike, margins: Array | None = None) -> bool:
        """The same for the whole straight line between the numbers as given."""
        return self._edge_is_free(a, b, margins) and (not self.constraints or self.constraints.holds_between(a, b))

    def refusal(self, q: ArrayLike) -> Violation | None:
        """Why `q` is not free, if it is not."""
        point = Trajectory(self.joint_names, self._configuration(q)[None])
        return (
            next(limit_violations(self.robot, self._robot_limits, point, False), None)
            or prove_clear(self, point, 0.0, False, EDGE_MARGIN)[1]
            or (self.constraints.refusal(q) if self.constraints else None)
        )

    def margins(self, metres: float, *configurations: ArrayLike) -> Array:
        """For each pair, `metres` of extra clearance, or less where one of the configurations has not that much."""
        margins = np.full(len(self.pairs), float(metres))
        if configurations and metres > 0:
            near = self.distances(np.array(configurations), 1.5 * metres)
            np.minimum.at(margins, near.pair, np.maximum(0.7 * near.distance - TOO_CLOSE, 0.0))
        return margins

    def distances(self, configurations: ArrayLike, within: float) -> Contacts:
        """The pairs that are within `within` metres of what is required. For steering: an estimate, not a proof."""
        return self.distances_along(configurations, (), within, min(within, 0.02))

    def distances_along(
        self, waypoints: ArrayLike, parts: Sequence[int], within: float, rough: float = 0.01
    ) -> Contacts:
        """The same for the straight lines between `waypoints`, with edge i swept in `parts[i]` pieces.

        Waypoint i is at `time` i. Distances beyond `rough` may be a few millimetres too low, which is quicker.
        """
        points = frozen(waypoints, (-1, len(self.joint_names)), "the waypoints")
        rows = np.empty((0, 6 + points.shape[1]))
        if len(points):
            times = np.arange(len(points), dtype=np.float64)
            rows = self.assembly.contacts(times, points, None, None, None, parts, None, within, rough)
        return Contacts(rows[:, 0], rows[:, 1].astype(np.intp), rows[:, 2], rows[:, 6:], rows[:, 3:6])

    def clearance(self, q: ArrayLike, up_to: float = 0.1) -> float:
        """An estimate of the least distance beyond what is required, or `up_to` if it is more."""
        return float(self.distances(self._configuration(q)[None], up_to).distance.min(initial=up_to))

    def loads(self, trajectory: Trajectory) -> Array:
        """For each segment, bounds on the worst joint's velocity, acceleration and jerk, as shares of their limits."""
        self._check(trajectory, 0.0)
        return _kernel.loads(*curve_of(trajectory), self.limits.table)

    def reach_sets(self, trajectory: Trajectory, intervals: int = 8) -> list[ReachBox]:
        """Boxes around the moving bodies' reach sets, for about that many intervals, and one or more a segment."""
        self._check(trajectory, 0.0)
        spans = np.diff(trajectory._knots)
        parts = np.clip(np.rint(spans / spans.sum() * intervals), 1, 4096).astype(int).tolist()
        return [
            ReachBox(self.bodies[int(row[0])].name, float(row[1]), float(row[2]), row[6:].reshape(4, 4), row[3:6])
            for row in self.assembly.reach_boxes(*curve_of(trajectory), parts)
            if self.bodies[int(row[0])].meets_robot
        ]

    def pair_names(self, pair: int) -> tuple[str, str]:
        mover, anchor = self._pair_owners(pair)
        return mover.name, anchor.name

    def _pair_owners(self, pair: int) -> list[Owner]:
        return [self.owners[self._inventory.pieces[body].owner] for body in self.pairs[pair].tolist()]

    def _needs_times(self, trajectory: Trajectory) -> bool:
        """Nothing can be said of an untimed path among moving obstacles."""
        return not trajectory.is_timed and bool(self._inventory.drift.any())

    def _edges_are_free(self, starts: Array, ends: Array) -> list[bool]:
        """`is_free_between` for many rows, in one call that leaves the GIL to other threads."""
        free = self.assembly.edges_are_free(starts, ends, self._bounds, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT)
        holds = self.constraints.holds_between if self.constraints else None
        return [ok and holds(a, b) for ok, a, b in zip(free, starts, ends, strict=True)] if holds else free

    def _are_clear(self, trajectories: Sequence[Trajectory], start_time: float) -> list[bool]:
        """The same for `is_clear`, of trajectories that have passed `_check`."""
        curves = [(*curve_of(each), start_time if each.is_timed else None) for each in trajectories]
        clear = self.assembly.curves_are_clear(curves, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT)
        broken = self.constraints.violation if self.constraints else None
        return [ok and not broken(each) for ok, each in zip(clear, trajectories, strict=True)] if broken else clear

    def _proves_step(self, knots: tuple[Array, Array, Array], margins: Array | None, start_time: float | None) -> bool:
        """Clear and within the limits, jerk aside. It spares a planner's many tries the cost of a Trajectory."""
        finding, *_ = self.assembly.prove(
            *knots, None, start_time, margins, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT, False
        )
        if finding != Finding.CLEAR:
            return False
        position, velocity, acceleration, _ = _kernel.peaks(*knots, None, self._robot_limits.table)
        if not (position[0] <= POSITION_NOISE and max(velocity[0], acceleration[0]) <= 1 + RATE_EXCESS / 2):
            return False
        times, positions, velocities = knots
        return not (
            self.constraints and self.constraints.violation(Trajectory(self.joint_names, positions, times, velocities))
        )

    def _edge_is_free(self, a: Any, b: Any, margins: Array | None) -> bool:
        edge_is_free = self.assembly.edge_is_free
        try:
            return edge_is_free(a, b, self._bounds, margins, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT)
        except (TypeError, ValueError):  # samplers pass arrays, so only the others pay for a conversion
            a, b = self._configuration(a), self._configuration(b)
            return edge_is_free(a, b, self._bounds, margins, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT)

    def _configuration(self, q: ArrayLike) -> Array:
        return frozen(q, (len(self.joint_names),), "a configuration")

    def _check(self, trajectory: Trajectory, start_time: float) -> None:
        if trajectory.joint_names != self.joint_names:
            raise InputError(f"the trajectory must name the joints {list(self.joint_names)}, in that order")
        if not (isinstance(start_time, _NUMBER) and abs(start_time) <= _LATEST_START):
            raise InputError(f"start_time is {start_time!r}; give the seconds on the scene's clock")


def _moves(trajectory: Trajectory, column: int) -> bool:
    rates = (trajectory.velocities, trajectory.accelerations)
    return bool(np.ptp(trajectory.positions[:, column])) or any(r is not None and r[:, column].any() for r in rates)
