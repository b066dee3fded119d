"""The way in from Python. What `certify` does not need is imported on first use."""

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

from armtd_safety._certifier.certificate import Certificate
from armtd_safety._certifier.inventory import Inventory
from armtd_safety._certifier.prover import Prover
from armtd_safety._errors import InputError
from armtd_safety._filter.columns import narrowed, plannable, widened
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._model.arrays import Array
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory

if TYPE_CHECKING:
    from armtd_safety._filter.ladder import Ladder
    from armtd_safety._planner.backend import Backend
    from armtd_safety._planner.follower import Follower
    from armtd_safety._plugins.registry import Registry

T = TypeVar("T")
ProfileSource = str | os.PathLike[str] | Profile
_Kind = TypeVar("_Kind")


class SafetyFilter:
    """Proves trajectories of `robot` in `scene`, mends them, or plans new ones. Its methods may run in many threads.

    `profile` is a built-in name, a file or a Profile; `tracking_error`, `clearance`, `object_clearance` and
    `check_jerk` override its entries. `filter` and `plan` take `planner`, `profile`, `seed` and `allow_stop` too.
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
    ) -> None:
        given = {
            "tracking_error": tracking_error,
            "clearance": clearance,
            "object_clearance": object_clearance,
            "check_jerk": check_jerk,
        }
        self._overrides: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        self._robot = _expect(robot, Robot, "robot")
        self._profile = self._settings(profile)
        self._planner, self._seed, self._allow_stop = planner, _checked_seed(seed), allow_stop
        self._backend_name, self._plugins = backend, tuple(plugins)
        self._use(Scene() if scene is None else scene)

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
        prover = self.prover(_expect(trajectory, Trajectory, "trajectory").joint_names, request)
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
    ) -> Result:
        """`trajectory` itself if it is proven; else the same curve slower; else ARMTD's motion to its last point."""
        began, own = time.monotonic(), self._varied(planner, profile, seed, allow_stop)
        prover = own.prover(_expect(trajectory, Trajectory, "trajectory").joint_names, request)
        verdict = prover.certify(trajectory, start_time=start_time)
        columns = plannable(prover)
        if verdict and (trajectory.velocities is None or not trajectory.velocities[-1].any()):
            result = Result(Outcome.CERTIFIED, trajectory, verdict)
        elif not columns:
            result = Result(Outcome.REJECTED, None, verdict, verdict.reason)
        else:
            ladder = own._ladder(prover, columns, trajectory.positions[0], start_time, began)
            result = ladder.mend(narrowed(trajectory, columns), verdict)
        return own._announce(replace(result, upstream_certificate=verdict), began)

    def plan(
        self,
        start: Mapping[str, float] | Request,
        goal: Mapping[str, float] | None = None,
        *,
        request: Request | None = None,
        planner: str | None = None,
        profile: ProfileSource | None = None,
        seed: int | None = None,
        allow_stop: bool | None = None,
        start_time: float = 0.0,
    ) -> Result:
        """Plan from `start` to `goal`, which map joint names to positions; or, given one Request, as that asks.

        The joints that `goal` names move. With both, `request` adds its scaling factors, path constraints and time.
        """
        from armtd_safety._filter.problem import problem_of

        began, own = time.monotonic(), self._varied(planner, profile, seed, allow_stop)
        prover, first = problem_of(own, start, goal, request)
        assert prover.request
        columns = plannable(prover)
        ladder = own._ladder(prover, columns, first, start_time, began)
        result = ladder.plan(prover.request, first[columns])
        if result.certificate and (
            unsaid := [name for name in prover.joint_names if name not in prover.world.positions]
        ):
            assumed = (*result.certificate.assumed_zero, *unsaid)
            result = replace(result, certificate=replace(result.certificate, assumed_zero=assumed))
        return own._announce(result, began)

    def prover(
        self, joint_names: Sequence[str], request: Request | None = None, positions: Mapping[str, float] | None = None
    ) -> Prover:
        """Proofs for these joints. The others are at `positions`, else where the request, else the scene has them."""
        names, where = tuple(joint_names), dict(positions or {})
        start_state = None if request is None else _expect(request, Request, "request").start_state
        # The world is in the key because a start state is made of dicts and lists, which can change in place.
        world = self._scene.resolve(self._robot, start_state)
        key = names, request, world, where, self._profile
        for known, prover in self._provers:
            if known == key:
                return prover
        if where:
            checked = Scene().with_positions(where).resolve(self._robot).positions
            world = replace(world, positions={**world.positions, **checked})
        prover = Prover(self._robot, world, names, self._profile, request, _inventory=self._inventory)
        self._provers[:] = [(key, prover), *self._provers[:3]]
        return prover

    def follower(
        self,
        joint_names: Sequence[str],
        waypoints: ArrayLike,
        request: Request | None = None,
        positions: Mapping[str, float] | None = None,
    ) -> Follower:
        """ARMTD's single step along `waypoints` (rows), for a caller that runs the loop itself."""
        from armtd_safety._filter.pilot import follower_for
        from armtd_safety._planner.steering import Steering

        prover, profile, registry = self.prover(joint_names, request, positions), self._profile, self._registry
        for complaint in prover.missing_limits.values():
            raise InputError(complaint)
        steering = Steering(prover, registry.solver(profile.solver), registry.cost(profile.cost), self._backend)
        return follower_for(steering, waypoints)

    def screen(
        self,
        trajectories: Sequence[Trajectory],
        *,
        request: Request | None = None,
        start_time: float = 0.0,
        threads: int | None = None,
    ) -> NDArray[np.bool_]:
        """Which of many trajectories of the same joints are clear, perhaps by the GPU. Certify the one that you run.

        On the CPU it uses `threads` threads, or else all cores.
        """
        if not trajectories:
            return np.zeros(0, dtype=bool)
        for trajectory in trajectories:
            _expect(trajectory, Trajectory, "each trajectory")
        prover = self.prover(trajectories[0].joint_names, request)
        return self._backend.screen(prover, trajectories, start_time, threads)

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
        return self._backend.screen_edges(self.prover(joint_names, request), starts, ends, threads)

    def check_plugins(self) -> None:
        """Raise now, rather than on first use, if the planner, solver, cost or back end is unknown or unavailable."""
        self._registry.planner(self._planner)
        self._registry.solver(self._profile.solver)
        self._registry.cost(self._profile.cost)
        _ = self._backend

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_provers": None, "_inventory": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._use(self._scene)

    def __copy__(self) -> SafetyFilter:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    @cached_property
    def _registry(self) -> Registry:
        from armtd_safety._plugins.registry import Registry

        return Registry(self._plugins)

    @cached_property
    def _backend(self) -> Backend:
        from armtd_safety._planner.backend import Backend

        return Backend(self._backend_name, self._registry)

    def _use(self, scene: Scene) -> None:
        """Look the frames up and build the cover trees now, as part of loading."""
        self._scene = _expect(scene, Scene, "scene")
        self._provers: list[tuple[object, Prover]] = []
        self._inventory = Inventory(self._robot, scene.resolve(self._robot))

    def _settings(self, source: ProfileSource) -> Profile:
        profile = source if isinstance(source, Profile) else Profile() if source == "default" else Profile.load(source)
        return replace(profile, **self._overrides) if self._overrides else profile

    def _varied(
        self, planner: str | None, profile: ProfileSource | None, seed: int | None, allow_stop: bool | None
    ) -> SafetyFilter:
        """This filter with one call's keywords."""
        _ = self._backend  # made before the copy, so that every call shares it
        own = copy.copy(self)
        own._planner = self._planner if planner is None else planner
        own._profile = self._profile if profile is None else self._settings(profile)
        own._seed = self._seed if seed is None else _checked_seed(seed)
        own._allow_stop = self._allow_stop if allow_stop is None else allow_stop
        own.check_plugins()
        return own

    def _ladder(self, whole: Prover, columns: list[int], start: Array, start_time: float, began: float) -> Ladder:
        from armtd_safety._filter.ladder import Ladder

        def certify(trajectory: Trajectory) -> tuple[Trajectory, Certificate]:
            trajectory = widened(trajectory, whole.joint_names, start)
            return trajectory, whole.certify(trajectory, start_time=start_time)

        prover, names = whole, whole.joint_names
        if len(columns) < len(names):
            world = replace(whole.world, positions={**whole.world.positions, **dict(zip(names, start, strict=True))})
            prover = Prover(self._robot, world, [names[column] for column in columns], self._profile, whole.request)
        deadline = began + (whole.request or Request()).planning_time
        parts = self._scene, self._registry, self._backend, self._planner, self._seed, self._allow_stop
        return Ladder(prover, certify, *parts, start_time, deadline)

    def _announce(self, result: Result, began: float) -> Result:
        result = replace(result, seconds=time.monotonic() - began, backend=self._backend.used)
        complaints = self._registry.notify(result)
        return replace(result, reason="; ".join(filter(None, [result.reason, *complaints]))) if complaints else result


def _expect(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}; see {kind.__name__}.load")
    return value


def _checked_seed(seed: int) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number of 0 or more")
    return int(seed)
