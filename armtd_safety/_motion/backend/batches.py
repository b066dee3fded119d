"""Many trajectories or edges at once: on the CPU's cores, or on a device, with the CPU settling what it leaves open."""

from __future__ import annotations

import numbers
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.backend.device import CLEAR, UNDECIDED, Curve, LoadedDevice
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.tolerances import EDGE_GIVE_UP, EDGE_MARGIN, STEP_GIVE_UP, STEP_MARGIN

#: Points in one call, which bounds the device's memory and the time for which one kernel runs.
_MOST_POINTS = 4096
#: Points in a chunk that is worth handing to a thread, and chunks for each thread, which even out their loads.
_LEAST_POINTS, _CHUNKS = 128, 6


def thread_count(threads: int | None) -> int:
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(threads, bool) or not isinstance(threads, numbers.Integral) or threads < 1:
        raise InputError(f"threads is {threads!r}; give a whole number of 1 or more, or None for all cores")
    return int(threads)


def on_cores(check: Callable[[slice], list[bool]], count: int, points: int, threads: int) -> NDArray[np.bool_]:
    """`check` gives the verdicts on a slice of the `count` items, and releases the GIL while it works."""
    chunks = min(count, points // _LEAST_POINTS, _CHUNKS * threads)
    if threads == 1 or chunks < 2:
        return np.array(check(slice(count)), dtype=bool)
    from concurrent.futures import ThreadPoolExecutor

    # The chunks shrink, so that the threads finish together.
    cuts = [count - count * left**2 // chunks**2 for left in range(chunks, -1, -1)]
    slices = [slice(first, last) for first, last in pairwise(cuts) if first < last]
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate([*pool.map(check, slices)])


def screen(
    device: LoadedDevice, prover: Prover, trajectories: Sequence[Trajectory], start_time: float
) -> NDArray[np.bool_]:
    """`Prover.is_clear` of each."""
    margins = np.full(len(prover.pairs), STEP_MARGIN)
    verdicts = np.full(len(trajectories), UNDECIDED)
    for group in _groups(trajectories):
        curves = [trajectories[index]._curve for index in group]
        counts = np.array([len(times) for times, *_ in curves])
        clock = start_time if trajectories[group[0]].is_timed else None
        verdicts[group] = device.screen(prover, _end_to_end(curves), counts, clock, margins, STEP_GIVE_UP)
    clear = verdicts == CLEAR
    for index in np.flatnonzero(clear).tolist():
        clear[index] = prover.is_otherwise_clear(trajectories[index], None, start_time)
    for index in np.flatnonzero(verdicts == UNDECIDED).tolist():
        clear[index] = prover.is_clear(trajectories[index], None, start_time)
    return np.asarray(clear)


def screen_edges(device: LoadedDevice, prover: Prover, starts: Array, ends: Array) -> NDArray[np.bool_]:
    """`Prover.is_free_between` of each."""
    margins = np.full(len(prover.pairs), EDGE_MARGIN)
    edges, (lower, upper) = np.stack([starts, ends], axis=1), prover.position_bounds
    within_limits = np.flatnonzero(((edges >= lower) & (edges <= upper)).all(axis=(1, 2)))
    free = np.zeros(len(edges), dtype=bool)
    for first in range(0, len(within_limits), _MOST_POINTS // 2):
        group = within_limits[first : first + _MOST_POINTS // 2]
        curves = np.tile([0.0, 1.0], len(group)), np.concatenate(edges[group]), None, None
        verdicts = device.screen(prover, curves, np.full(len(group), 2), None, margins, EDGE_GIVE_UP)
        free[group] = verdicts == CLEAR
        if prover.constraints:
            free[group] = [free[i] and prover.constraints.holds_between(starts[i], ends[i]) for i in group]
        for index in group[verdicts == UNDECIDED]:
            free[index] = prover.is_free_between(starts[index], ends[index])
    return free


def _groups(trajectories: Sequence[Trajectory]) -> Iterator[list[int]]:
    """Trajectories whose curves are of one kind. A lone point has no segment, and is left to the CPU."""
    groups: dict[tuple[bool, ...], list[int]] = defaultdict(list)
    points: dict[tuple[bool, ...], int] = defaultdict(int)
    for index, trajectory in enumerate(trajectories):
        kind = trajectory.is_timed, trajectory.velocities is None, trajectory.accelerations is None
        if len(trajectory.times) > 1:
            groups[kind].append(index)
            points[kind] += len(trajectory.times)
        if points[kind] >= _MOST_POINTS:
            del points[kind]
            yield groups.pop(kind)
    yield from groups.values()


def _end_to_end(curves: list[Curve]) -> Curve:
    times, positions, *rates = zip(*curves, strict=True)
    velocities, accelerations = (None if rate[0] is None else np.concatenate(rate) for rate in rates)
    return np.concatenate(times), np.concatenate(positions), velocities, accelerations
