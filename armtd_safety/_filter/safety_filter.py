"""The way in from Python."""

from __future__ import annotations

import copy
import numbers
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from armtd_safety._arrays import frozen
from armtd_safety._errors import InputError
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.collision_model import CollisionModel

if TYPE_CHECKING:
    from armtd_safety._filter.call import Options
    from armtd_safety._filter.maker import Maker
    from armtd_safety._filter.problem import State
    from armtd_safety._filter.result import Result
    from armtd_safety._motion.armtd.follower import Follower
    from armtd_safety._shield.shield import Shield

T = TypeVar("T")
ProfileSource = str | os.PathLike[str] | Profile
_NO_SCENE = "no scene was given, so nothing but the arm itself is avoided; pass Scene() if the cell really is empty"


class SafetyFilter:
    """Proves trajectories of `robot` in `scene`, mends them, or plans new ones. Its methods may run in many threads.

    `profile` is a built-in name, a file or a Profile; `tracking_error` and the keywords after it override its entries,
    which Profile explains. `filter` and `plan` take `planner`, `profile`, `seed` and `allow_stop` too.
    """

    def __init__(
        self,
        robot: Robot,
        scene: Scene | None = None,
        *,
        profile: ProfileSource = "default",
        planner: str = "auto",
        seed: int = 0,
        allow_stop: bool = False,
        backend: str = "auto",
        plugins: Iterable[object] = (),
        tracking_error: float | Mapping[str, float] | None = None,
        clearance: float | None = None,
        object_clearance: Mapping[str, float] | None = None,
        check_jerk: bool | None = None,
        max_deviation: float | None = None,
        smoothing: float | None = None,
        contacts: Mapping[str, float] | Mapping[tuple[str, str], float] | None = None,
        recover: bool | None = None,
        tool_speed: Mapping[str, float] | None = None,
        check_torque: bool | None = None,
    ) -> None:
        given = {
            "tracking_error": tracking_error,
            "clearance": clearance,
            "object_clearance": object_clearance,
            "check_jerk": check_jerk,
            "max_deviation": max_deviation,
            "smoothing": smoothing,
            "contacts": contacts,
            "recover": recover,
            "tool_speed": tool_speed,
            "check_torque": check_torque,
        }
        self._overrides: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        self._robot = _expect(robot, Robot, "robot")
        self._profile = self._settings(profile)
        self._planner, self._seed, self._allow_stop = planner, _checked_seed(seed), allow_stop
        self._backend_name, self._plugins = backend, tuple(plugins)
        self._use(Scene() if scene is None else scene)
        self._warnings: tuple[str, ...] = (_NO_SCENE,) if scene is None else ()

    @property
    def robot(self) -> Robot:
        return self._robot

    @property
    def scene(self) -> Scene:
        return self._scene

    @property
    def profile(self) -> Profile:
        return self._profile

    def with_scene(self, scene: Scene) -> SafetyFilter:
        """The same filter in another scene."""
        other = copy.copy(self)
        other._use(scene)
        other._warnings = ()
        return other

    def certify(
        self,
        trajectory: Trajectory,
        *,
        request: Request | None = None,
        tight_clearance: bool = False,
        start_time: float = 0.0,
    ) -> Certificate:
        """Prove or refuse `trajectory`. `request` adds its start state, scaling factors and path constraints.

        With `tight_clearance`, the certificate's clearance is at least half the least distance, up to 1 cm.
        `start_time` is when the motion starts, on the clock of the scene's moving obstacles.
        """
        prover = self._prover_for(trajectory, request)
        return prover.certify(trajectory, start_time=start_time, tight_clearance=tight_clearance)

    def filter(
        self,
        trajectory: Trajectory,
        *,
        request: Request | None = None,
        planner: str | None = None,
        profile: ProfileSource | None = None,
        seed: int | None = None,
        allow_stop: bool | None = None,
        start_time: float = 0.0,
        starts_moving: bool = False,
    ) -> Result:
        """`trajectory` itself if it is proven; else the least change to it that is; else a refusal.

        Its ends and stations are kept, its path wherever that is clear, and its pace. `starts_moving` is for a motion
        that continues another: its first velocity is kept.
        """
        options = self._options(planner, seed, allow_stop, start_time, starts_moving)
        return self._maker.filter(self._with_profile(profile)._prover_for(trajectory, request), trajectory, options)

    def plan(
        self,
        start: State | Request | None = None,
        goal: State | None = None,
        *,
        group: str | Sequence[str] | None = None,
        link: str | None = None,
        position: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        request: Request | None = None,
        planner: str | None = None,
        profile: ProfileSource | None = None,
        seed: int | None = None,
        allow_stop: bool | None = None,
        start_time: float = 0.0,
    ) -> Result:
        """Plan from `start` to `goal`; or, given one Request, as that asks.

        Each is a mapping from joint names to positions, an array, or the name of one of the SRDF's states. With no
        `start`, the arm starts where the request, else the scene has it. In place of `goal`, `link` may be given a
        `position` and an `orientation` (x, y, z, w) in the planning frame, or one of the two.

        The joints of `group` (the SRDF's name, or a list) move, and arrays are in its order. With none, those move that
        the goal names or needs. `request` adds its start velocity, scaling factors, path constraints and time.
        """
        options = self._options(planner, seed, allow_stop, start_time, False)
        problem = self._maker.problem(self._robot, start, goal, (link, position, orientation), group, request)
        prover = self._with_profile(profile).prover(problem.joint_names, problem.request, problem.positions)
        return self._maker.plan(prover, options)

    def prover(
        self, joint_names: Sequence[str], request: Request | None = None, positions: Mapping[str, float] | None = None
    ) -> Prover:
        """Proofs for these joints. The others are at `positions`, else where the request, else the scene has them."""
        checked = self._checked(positions)
        return self._prover(tuple(joint_names), request, checked, checked)

    def shield(
        self,
        joint_names: Sequence[str],
        start: ArrayLike,
        period: float = 0.02,
        slide: bool = True,
        start_time: float = 0.0,
    ) -> Shield:
        """Guards a stream of targets for these joints, one each `period` seconds, from rest at `start`.

        With `slide`, the arm moves along what is in the way of a target; without, it stops there.
        """

        def prover(scene: Scene, positions: Mapping[str, float]) -> Prover:
            return (self if scene is self._scene else self.with_scene(scene)).prover(joint_names, None, positions)

        return self._maker.shield(prover, self._scene, joint_names, start, period, slide, start_time)

    def follower(
        self,
        joint_names: Sequence[str],
        waypoints: ArrayLike,
        request: Request | None = None,
        positions: Mapping[str, float] | None = None,
    ) -> Follower:
        """ARMTD's single step along `waypoints` (rows), for a caller that runs the loop itself."""
        names, where = tuple(joint_names), self._checked(positions)
        rows = frozen(waypoints, (-1, len(names)), "the waypoints")
        first = dict(zip(names, rows[:1].ravel().tolist(), strict=False))
        return self._maker.follower(self._prover(names, request, where, {**first, **where}), rows)

    def screen(
        self,
        trajectories: Sequence[Trajectory],
        *,
        request: Request | None = None,
        start_time: float = 0.0,
        threads: int | None = None,
    ) -> NDArray[np.bool_]:
        """Which of many trajectories are clear, perhaps by the GPU. Certify the one that you run.

        On the CPU it uses `threads` threads, or else all cores.
        """
        # Where a motion starts may place an obstacle, so not all need be in the same world.
        batches: dict[Prover, list[int]] = {}
        for index, trajectory in enumerate(trajectories):
            batches.setdefault(self._prover_for(trajectory, request), []).append(index)
        clear = np.zeros(len(trajectories), dtype=bool)
        for prover, batch in batches.items():
            clear[batch] = self._maker.backend.screen(prover, [trajectories[i] for i in batch], start_time, threads)
        return clear

    def screen_edges(
        self,
        joint_names: Sequence[str],
        starts: ArrayLike,
        ends: ArrayLike,
        *,
        request: Request | None = None,
        threads: int | None = None,
    ) -> NDArray[np.bool_]:
        """The same for the straight lines from the rows of `starts` to those of `ends`."""
        names = tuple(joint_names)
        first = frozen(starts, (-1, len(names)), "the edges' starts")
        last = frozen(ends, first.shape, "the edges' ends")

        def screened(rows: slice) -> tuple[Prover, slice]:
            start = dict(zip(names, first[rows][:1].ravel().tolist(), strict=False))
            return self._prover(names, request, {}, start), rows

        batches = [screened(slice(None))]
        if batches[0][0].world.placed_at_start:
            batches = [screened(slice(row, row + 1)) for row in range(len(first))]
        screen = self._maker.backend.screen_edges
        return np.concatenate([screen(prover, first[rows], last[rows], threads) for prover, rows in batches])

    def check_plugins(self) -> None:
        """Raise now, rather than on first use, if the planner, solver, cost or back end is unknown or unavailable."""
        self._maker.check(self._planner, self._profile)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(("_provers", "_plain_prover", "_collision_model"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._use(self._scene)

    def __copy__(self) -> SafetyFilter:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    @cached_property
    def _maker(self) -> Maker:
        from armtd_safety._filter.maker import Maker  # heavy: the planners and their plugins

        return Maker(self._plugins, self._backend_name)

    def _use(self, scene: Scene) -> None:
        """Look the frames up and build the cover trees now, as part of loading."""
        self._scene = _expect(scene, Scene, "scene")
        self._provers: list[tuple[object, Prover]] = []
        #: The latest prover that depends on neither a request nor where the motion starts.
        self._plain_prover: Prover | None = None
        self._collision_model = CollisionModel(self._robot, scene.resolve(self._robot))

    def _settings(self, source: ProfileSource) -> Profile:
        profile = source if isinstance(source, Profile) else Profile() if source == "default" else Profile.load(source)
        return replace(profile, **self._overrides) if self._overrides else profile

    def _with_profile(self, profile: ProfileSource | None) -> SafetyFilter:
        if profile is None:
            return self
        other = copy.copy(self)
        other._profile = self._settings(profile)
        return other

    def _options(
        self, planner: str | None, seed: int | None, allow_stop: bool | None, start_time: float, starts_moving: bool
    ) -> Options:
        """One call's keywords, over the filter's own."""
        return self._maker.options(
            self._scene,
            self._planner if planner is None else planner,
            self._seed if seed is None else _checked_seed(seed),
            self._allow_stop if allow_stop is None else allow_stop,
            start_time,
            starts_moving,
            time.monotonic(),
        )

    def _checked(self, positions: Mapping[str, float] | None) -> Mapping[str, float]:
        return Scene().with_positions(dict(positions)).resolve(self._robot).positions if positions else {}

    def _prover_for(self, trajectory: Trajectory, request: Request | None) -> Prover:
        names = _expect(trajectory, Trajectory, "trajectory").joint_names
        known = self._plain_prover
        if request is None and known and known.joint_names == names and known.profile is self._profile:
            return known
        prover = self._prover(names, request, {}, dict(zip(names, trajectory.positions[0].tolist(), strict=True)))
        if request is None and not prover.world.placed_at_start:
            self._plain_prover = prover
        return prover

    def _prover(
        self, names: tuple[str, ...], request: Request | None, where: Mapping[str, float], first: Mapping[str, float]
    ) -> Prover:
        """With the joints `where` they are said to be. `first` places what hangs on joints that nothing else gives."""
        start_state = None if request is None else _expect(request, Request, "request").start_state
        # The world is in the key because a start state is made of dicts and lists, which can change in place.
        world = self._scene.resolve(self._robot, start_state, first)
        key = names, request, world, where, self._profile
        for known, prover in self._provers:
            if known == key:
                return prover
        if where or self._warnings:
            world = replace(world, positions={**world.positions, **where}, warnings=self._warnings + world.warnings)
        prover = Prover(self._robot, world, names, self._profile, request, collision_model=self._collision_model)
        self._provers[:] = [(key, prover), *self._provers[:3]]
        return prover


def _expect(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}; see {kind.__name__}.load")
    return value


def _checked_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number of 0 or more")
    return int(seed)
