"""Says what the filter changed, and what in the input looks like a mistake."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from armtd_safety._arrays import Array, whole_turns
from armtd_safety._filter.result import Change, Result
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.repair.deviation import deviation
from armtd_safety._motion.repair.draft import Draft
from armtd_safety._motion.timing import Span, TimeMap, resampled
from armtd_safety._motion.timing.time_map import merged
from armtd_safety._text import plain

#: Seconds added that are worth telling of, beside others.
_LEAST_SLOWING = 1e-3
#: rad. A step of a joint this long, and this many times the path's usual one, is a jump.
_JUMP, _TIMES_USUAL = 0.5, 5.0
#: Fewer points are no dense path.
_DENSE = 6


@dataclass(frozen=True)
class _UntilStop:
    time_map: TimeMap
    stop_time: float

    def __call__(self, times: Array) -> Array:
        return np.where(times > self.stop_time + 1e-9, np.inf, self.time_map(times))


def accounted(result: Result, prover: Prover, given: Trajectory, draft: Draft) -> Result:
    """With its deviation, measured between what came in and what goes out, its changes, and its time map."""
    time_map, allowed = draft.time_map, prover.profile.max_deviation
    changes = [
        Change("slowed", start, end, (end - start) * (factor - 1))
        for start, end, factor in (time_map.slowed() if draft.paced else ())
    ]
    changes = [change for change in changes if change.size >= _LEAST_SLOWING] or changes
    metres = 0.0
    if draft.smoothed or draft.detours or allowed is not None:
        path = _up_to(given, draft.stop_time)
        found = deviation(arm_of(prover), path, draft.trajectory, time_map, math.inf if allowed is None else allowed)
        metres = found.most()
        kinds: dict[Literal["smoothed", "detour"], tuple[tuple[float, float], ...]]
        kinds = {"smoothed": draft.smoothed, "detour": draft.detours}
        for kind, spans in kinds.items():
            for start, end, _ in merged([Span(*span, 0.0) for span in sorted(spans) if span[0] < draft.stop_time], 0.0):
                size = found.most(start, end, but=draft.detours if kind == "smoothed" else ())
                changes += [Change(kind, start, end, size)] if size or kind == "detour" else []
    return replace(
        result,
        deviation=metres,
        warnings=draft.warnings,
        changes=tuple(sorted(changes, key=lambda change: change.start)),
        _time_map=_UntilStop(time_map, draft.stop_time),
    )


def branch_warnings(prover: Prover, given: Trajectory) -> list[str]:
    """A dense path whose joints jump while its hand stays has changed to another inverse-kinematics solution."""
    if len(given.positions) < _DENSE:
        return []
    steps = given.positions[1:] - given.positions[:-1]
    if not np.abs(steps).max() > _JUMP:
        return []
    steps -= whole_turns(steps, prover.limits.continuous)
    sizes, arm = np.abs(steps).max(axis=1), arm_of(prover)
    usual = np.sort(sizes)[len(sizes) // 2]
    for point in np.flatnonzero(
        (sizes > max(_JUMP, _TIMES_USUAL * usual)) & ((np.abs(steps) > _JUMP / 2).sum(axis=1) > 1)
    ):
        start, middle, end = arm.points(given.positions[point] + np.outer([0.0, 0.5, 1.0], steps[point]))
        apart = np.linalg.norm(end - start, axis=1)[arm.on_hand].max()
        if apart < 0.01 + 2 * usual * arm.levers(given).max():
            joint, swing = (
                given.joint_names[np.abs(steps[point]).argmax()],
                np.linalg.norm(middle - start, axis=1).max(),
            )
            return [
                f"{plain(joint)} jumps {sizes[point]:.2f} rad between points {point} and {point + 1} while the hand "
                f"moves {apart * 1e3:.0f} mm: the path seems to change to another inverse-kinematics branch, and the "
                f"arm swings {swing * 1e3:.0f} mm on the way"
            ]
    return []


def turn_warnings(trajectory: Trajectory, unwound: Trajectory) -> tuple[str, ...]:
    return tuple(
        f"{plain(name)} seems to wrap round, so it goes the short way and ends at {end:.4g} rad, not {asked:.4g}"
        for name, asked, end in zip(
            trajectory.joint_names, trajectory.positions[-1], unwound.positions[-1], strict=True
        )
        if abs(end - asked) > math.pi
    )


def _up_to(given: Trajectory, end: float) -> Trajectory:
    if end >= given._knots[-1]:
        return given
    timed = given if given.is_timed else Trajectory(given.joint_names, given.positions, given._knots)
    return resampled(timed, np.append(timed.times[timed.times < end], end))
