"""The front of the proof, with the queries that planners make. Their answers steer; only `certify` gives a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety import _kernel
from armtd_safety._arrays import Array, frozen
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.constraints import ConstraintQueries
from armtd_safety._proof.advice import with_advice
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.certify import certify
from armtd_safety._proof.collision_model import CollisionModel, Owner
from armtd_safety._proof.collisions import Finding, examine
from armtd_safety._proof.continuity import lead_ins, unproven_approach, wrap_violation
from armtd_safety._proof.limits import limit_violations
from armtd_safety._proof.pairs import PlacedPiece
from armtd_safety._proof.recovery import starting_at
from armtd_safety._proof.rules import Rules
from armtd_safety._proof.tolerances import (
    EDGE_GIVE_UP,
    EDGE_MARGIN,
    POSITION_NOISE,
    RATE_EXCESS,
    STEP_GIVE_UP,
    STEP_MARGIN,
    TOO_CLOSE,
    WORK_PER_SEGMENT,
)
from armtd_safety._proof.violation import Violation

#: Of the extra clearance, for links that are at most two joints apart.
_NEIGHBOURS_SHARE = 0.1
STEP_TOLERANCES = STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT, POSITION_NOISE, RATE_EXCESS / 2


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
        collision_model: CollisionModel | None = None,
    ) -> None:
        self._use(Rules(robot, world, joint_names, profile or Profile(), request, collision_model))

    def _use(self, rules: Rules) -> None:
        self._rules = rules
        self._strict: Prover | None = None
        self.robot, self.world, self.profile, self.request = rules.robot, rules.world, rules.profile, rules.request
        self.joint_names, self.chain, self.tracking_error = rules.joint_names, rules.chain.joints, rules.tracking_error
        self.limits, self.missing_limits = rules.limits, dict(rules.missing_limits)
        #: Rows of the least and the greatest positions that a free configuration may have.
        self.position_bounds = rules.limits.position_bounds
        self.collision_model, self.assembly = rules.pairs.model, rules.pairs.assembly
        self.owners = self.collision_model.owners
        #: (mover, anchor) for each pair of `bodies` that is checked, and the metres that it must keep. For a pair
        #: that may touch, that is minus its depth.
        self.pairs, self.required = rules.pairs.indices, rules.pairs.required
        #: Tool speeds and efforts; None if none is to be proven.
        self.dynamics = rules.dynamics
        self.constraints: ConstraintQueries | None = None
        if self.request and self.request.path_constraints:
            wanted = self.request.path_constraints
            self.constraints = ConstraintQueries(self.robot, self.world, self.joint_names, wanted, self.tracking_error)
            lower, upper = self.constraints.joint_bounds(self.limits.lower, self.limits.upper)
            self.limits = replace(self.limits, lower=lower, upper=upper)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._rules.recovery:
            return Prover.starting_at, (self.strict, self._rules.recovery.start)
        return Prover, (self.robot, self.world, self.joint_names, self.profile, self.request)

    def starting_at(self, q: ArrayLike) -> Prover:
        """For motions from `q`. It differs from `strict` only with `recover`, if `q` is in a margin or past a limit.

        Its `limits`, `required` and every query then hold those pairs and joints to be no worse than at `q`. A motion
        must still end where `strict` has it free.
        """
        strict = self.strict
        if not (self.profile.recover and (rules := starting_at(strict._rules, self._configuration(q))).recovery):
            return strict
        relaxed = object.__new__(Prover)
        relaxed._use(rules)
        relaxed._strict = strict
        return relaxed

    @property
    def strict(self) -> Prover:
        """The prover that this one came from by `starting_at`, or else itself."""
        return self._strict or self

    @property
    def bodies(self) -> tuple[PlacedPiece, ...]:
        return self._rules.pairs.pieces

    @cached_property
    def own_pairs(self) -> NDArray[np.bool_]:
        """For each pair, whether both bodies are the robot's own links or what they carry."""
        return self.pairs[:, 1] < len(self.collision_model.link)

    @cached_property
    def _margin_shares(self) -> Array:
        return np.where(self.own_pairs & (self.assembly.joints_between()[:, 0] <= 2), _NEIGHBOURS_SHARE, 1.0)

    def certify(
        self,
        trajectory: Trajectory,
        *,
        start_time: float = 0.0,
        starts_moving: bool = False,
        tight_clearance: bool = False,
        unfinished: bool = False,
    ) -> Certificate:
        """Prove or refuse the curve that a controller makes of `trajectory`.

        `start_time` is its start on the clock of the moving obstacles. `starts_moving` is for a motion that continues
        another: it need not start at rest, or at the request's start state. `unfinished` is for a part of a recovery,
        such as a braking: it may end while still outside the rules.
        """
        return certify(self._rules, trajectory, start_time, starts_moving, unfinished, tight_clearance)

    def is_clear(self, trajectory: Trajectory, margins: Array | None = None, start_time: float = 0.0) -> bool:
        """Whether the curve is proven free of collision and within the path constraints. Limits are not looked at.

        As in `certify`, the way to a first point that is due later than 0 is part of the motion.
        """
        self.check(trajectory, start_time)
        return self._curve_is_clear(trajectory, margins, start_time) and self.is_otherwise_clear(
            trajectory, margins, start_time
        )

    def are_clear(self, trajectories: Sequence[Trajectory], start_time: float = 0.0) -> list[bool]:
        """`is_clear` of trajectories that have passed `check`, in one call that leaves the GIL to other threads."""
        curves = [(*each._curve, start_time if each.is_timed else None) for each in trajectories]
        clear = self.assembly.curves_are_clear(curves, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT)
        return [ok and self.is_otherwise_clear(t, None, start_time) for ok, t in zip(clear, trajectories, strict=True)]

    def is_otherwise_clear(self, trajectory: Trajectory, margins: Array | None, start_time: float) -> bool:
        """All that `is_clear` asks but that the curve between the points be free of collision, as a GPU may tell."""
        rules, constraints = self._rules, self.constraints
        if rules.needs_times(trajectory) or wrap_violation(rules, trajectory) or unproven_approach(rules, trajectory):
            return False
        before = lead_ins(rules, trajectory)
        return all(self._curve_is_clear(lead_in, margins, start_time) for lead_in in before) and not (
            constraints and any(map(constraints.violation, [trajectory, *before]))
        )

    def obstruction(self, trajectory: Trajectory, start_time: float = 0.0) -> Violation | None:
        """The first place at which the curve is not proven free of collision, if there is one."""
        self.check(trajectory, start_time)
        return examine(self._rules, trajectory, start_time, tight=False, seek=False)[1]

    def is_free(self, q: ArrayLike, margins: Array | None = None) -> bool:
        """Whether `q` is proven clear, within the position limits and within the path constraints."""
        return self._edge_is_free(q, q, margins) and (not self.constraints or self.constraints.holds(q))

    def is_free_between(self, a: ArrayLike, b: ArrayLike, margins: Array | None = None) -> bool:
        """The same for the whole straight line between the numbers as given."""
        return self._edge_is_free(a, b, margins) and (not self.constraints or self.constraints.holds_between(a, b))

    def refusal(self, q: ArrayLike, *, is_start: bool = False) -> Violation | None:
        """Why `q` is not free or, with `check_torque`, cannot be held; if so. `is_start` only adds advice."""
        if not self.dynamics and self.is_free(q):
            return None
        point = Trajectory(self.joint_names, self._configuration(q)[None])
        _, collision, peaks = examine(self._rules, point, 0.0, False, EDGE_MARGIN)
        found = (
            next(iter(limit_violations(self.robot, self._rules.limits, point, peaks)), None)
            or collision
            or (self.constraints.refusal(q) if self.constraints else None)
            or next(iter(self.dynamics.violations(point) if self.dynamics else ()), None)
        )
        return found and with_advice(self._rules, point, [found], is_start)[0]

    def margins(self, metres: float, *configurations: ArrayLike) -> Array:
        """For each pair, `metres` of extra clearance, or less where one of the configurations has not that much.

        Links that are at most two joints apart are near by design and can hardly stray, so they get a small share.
        """
        margins = metres * self._margin_shares
        if configurations and metres > 0:
            points, within = (
                frozen(np.array(configurations), (-1, len(self.joint_names)), "the configurations"),
                1.5 * margins,
            )
            times = np.arange(len(points), dtype=np.float64)
            rows = self.assembly.contacts(times, points, None, None, None, (), within, 0.0, 0.0)
            pairs = rows[:, 1].astype(np.intp)
            np.minimum.at(margins, pairs, np.maximum(0.7 * (rows[:, 2] + within[pairs]) - TOO_CLOSE, 0.0))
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
        point = self._configuration(q)[None]
        least = float(self.distances(point, up_to).distance.min(initial=up_to))
        # Distances are between surfaces, and so miss a body that lies wholly inside a closed mesh.
        finding, *_ = self.assembly.prove(np.zeros(1), point, None, None, None, None, 0, 0, WORK_PER_SEGMENT, False)
        return least if finding == Finding.CLEAR else min(least, 0.0)

    def loads(self, trajectory: Trajectory) -> Array:
        """For each segment, bounds on the worst joint's velocity, acceleration and jerk, as shares of their limits."""
        self.check(trajectory, 0.0)
        return _kernel.loads(*trajectory._curve, self.limits.table)

    def reach_sets(self, trajectory: Trajectory, intervals: int = 8) -> list[ReachBox]:
        """Boxes around the moving bodies' reach sets, for about that many intervals, and one or more a segment."""
        self.check(trajectory, 0.0)
        spans = np.diff(trajectory._knots)
        parts = np.clip(np.rint(spans / spans.sum() * intervals), 1, 4096).astype(int).tolist()
        return [
            ReachBox(self.bodies[int(row[0])].name, float(row[1]), float(row[2]), row[6:].reshape(4, 4), row[3:6])
            for row in self.assembly.reach_boxes(*trajectory._curve, parts)
            if row[0] < len(self.bodies) and self.bodies[int(row[0])].meets_robot
        ]

    def pair_names(self, pair: int) -> tuple[str, str]:
        mover, anchor = self.pair_owners(pair)
        return mover.name, anchor.name

    def pair_owners(self, pair: int) -> list[Owner]:
        return self._rules.pairs.owners(pair)

    def edges_are_free(self, starts: Array, ends: Array) -> list[bool]:
        """`is_free_between` for many rows, in one call that leaves the GIL to other threads."""
        free = self.assembly.edges_are_free(
            starts, ends, self.position_bounds, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT
        )
        holds = self.constraints.holds_between if self.constraints else None
        return [ok and holds(a, b) for ok, a, b in zip(free, starts, ends, strict=True)] if holds else free

    def proves_step(self, knots: tuple[Array, Array, Array], margins: Array | None, start_time: float | None) -> bool:
        """Clear and within the limits, jerk aside. It spares a planner's many tries the cost of a Trajectory."""
        if not self.assembly.proves_step(*knots, start_time, self._rules.limits.table, margins, STEP_TOLERANCES):
            return False
        if not (self.constraints or self.dynamics):
            return True
        times, positions, velocities = knots
        curve = Trajectory(self.joint_names, positions, times, velocities)
        off_path = self.constraints and self.constraints.violation(curve)
        return not (off_path or (self.dynamics and self.dynamics.violations(curve)))

    def check(self, trajectory: Trajectory, start_time: float = 0.0) -> None:
        """Raise unless the trajectory names this prover's joints, and `start_time` is a time."""
        self._rules.check(trajectory, start_time)

    def _edge_is_free(self, a: Any, b: Any, margins: Array | None) -> bool:
        edge_is_free = self.assembly.edge_is_free
        try:
            return edge_is_free(a, b, self.position_bounds, margins, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT)
        except (TypeError, ValueError):  # samplers pass arrays, so only the others pay for a conversion
            a, b = self._configuration(a), self._configuration(b)
            return edge_is_free(a, b, self.position_bounds, margins, EDGE_MARGIN, EDGE_GIVE_UP, WORK_PER_SEGMENT)

    def _configuration(self, q: ArrayLike) -> Array:
        return frozen(q, (len(self.joint_names),), "a configuration")

    def _curve_is_clear(self, trajectory: Trajectory, margins: Array | None, start_time: float) -> bool:
        clock = start_time if trajectory.is_timed else None
        finding, *_ = self.assembly.prove(
            *trajectory._curve, clock, margins, STEP_MARGIN, STEP_GIVE_UP, WORK_PER_SEGMENT, False
        )
        return finding == Finding.CLEAR
