"""Leading from the arm's state into a plan. Nothing here is trusted: the result is proven before it is run."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from armtd_adapters.ros._execution.motion import KNOT_SPACING, Knot
from armtd_adapters.ros._execution.route import grid_of
from armtd_safety import Trajectory
from armtd_safety.extend import Array, Prover, whole_turns

#: Seconds. Fetch's controller keeps time in doubles, which blurs much shorter segments.
SHORTEST_LEAD_IN = 0.01
#: Seconds. Quintics cannot jump in acceleration, so each jump becomes a ramp that reaches this far to either side.
HALF_RAMP = 1e-3
#: A blend is tried ever longer by this ratio, this many times.
GROWTH, TRIES = 1.25, 32
#: rad/s or m/s. A blend keeps to the plan's top speed, but need not be slower than this.
SLOWEST = 0.05
#: The share of its top speed under which a plan counts as standing.
STANDING = 1e-3


class Joined(NamedTuple):
    trajectory: Trajectory
    #: The farthest (rad or m, by joint) that the blend lies from the plan's path.
    stray: float


def launched(trajectory: Trajectory, origin: Array, prover: Prover) -> Trajectory:
    """`trajectory`, led in from dead rest at `origin`, and with a last velocity of exactly 0, as ros2_control wants."""
    limits = prover.limits
    led = ending_at_rest(wound_to(trajectory, origin, prover))
    assert led.velocities is not None
    first, speed = led.positions[0], np.abs(led.velocities[0])
    # In a time h a Hermite segment reaches a speed v on the spot with up to 4 v / h of acceleration and 36 v / h² of
    # jerk, and covers a distance d with up to 6 d / h² and 60 d / h³.
    if (led.accelerations is not None and led.accelerations[0].any()) or speed.any() or len(led.positions) == 1:
        seconds = max(
            SHORTEST_LEAD_IN, 10 * (speed / limits.acceleration).max(), np.sqrt(80 * speed / limits.jerk).max()
        )
        led = preceded(led, first, seconds - led.times[0])
    if (gap := np.abs(first - origin)).any():
        needs = 2 * gap / limits.velocity, np.sqrt(7 * gap / limits.acceleration), np.cbrt(70 * gap / limits.jerk)
        return preceded(led, origin, max(max(float(np.max(needs)), SHORTEST_LEAD_IN) - led.times[0], 0.0))
    return preceded(led, origin, 0.0) if led.times[0] > 0 else led


def joined(start: Knot, plan: Trajectory, prover: Prover, *, may_skip: bool) -> Joined:
    """The shortest blend within the limits from `start` into `plan`, which has velocities, and then the rest of it.

    With `may_skip` it meets the plan beyond its nearest point, but never beyond a place where the plan stands or turns
    back. Otherwise it meets the first point, and no sooner than that is due.
    """
    plan = _with_degree(wound_to(plan, start.position, prover), start.acceleration is not None, prover)
    assert plan.velocities is not None
    first = float(plan.times[0])
    last = _first_station(plan) if may_skip else first
    places = np.linspace(first, last, 2 + min(math.ceil((last - first) / 0.004), 4000))
    path = plan.sample(places)
    nearest = float(places[np.linalg.norm(path - start.position, axis=1).argmin()])
    speeds = np.linalg.norm(np.vstack([plan.sample(np.linspace(first, plan.duration, 200), 1), start.velocity]), axis=1)
    top = math.inf if first else max(float(speeds.max()), SLOWEST)
    following = plan.times[plan.times > nearest + SHORTEST_LEAD_IN]
    seconds = min(following[0] - nearest if len(following) else KNOT_SPACING, KNOT_SPACING)
    seconds = seconds if may_skip else max(seconds, first)
    state = [field for field in (start.position, start.velocity, start.acceleration) if field is not None]
    for _ in range(TRIES):
        place = min(nearest + seconds, last)
        if len(close := plan.times[np.abs(plan.times - place) < 1e-4]):
            place = float(close[0])
        ends = [np.vstack([field, plan.sample(place, order)]) for order, field in enumerate(state)]
        blend, samples = Trajectory(plan.joint_names, ends[0], [0, seconds], *ends[1:]), np.linspace(0, seconds, 20)
        if (
            prover.loads(blend).max() <= 1 + 1e-7
            and np.linalg.norm(blend.sample(samples, 1), axis=1).max() <= 1.05 * top
        ):
            break
        seconds *= GROWTH
    later = plan.times > place
    columns = plan.positions, plan.velocities, plan.accelerations
    fields = [np.vstack([end, column[later]]) for end, column in zip(ends, columns, strict=False) if column is not None]
    times = [0, blend.duration, *(plan.times[later] - place + blend.duration)]
    stray = np.abs(blend.sample(samples)[:, None] - path).max(axis=2).min(axis=1).max()
    return Joined(ending_at_rest(Trajectory(plan.joint_names, fields[0], times, *fields[1:])), float(stray))


def preceded(trajectory: Trajectory, position: Array, delay: float) -> Trajectory:
    """`trajectory`, `delay` seconds later, after a point at rest at time 0."""
    rest = np.zeros_like(position)
    rates = [None if r is None else np.vstack([rest, r]) for r in (trajectory.velocities, trajectory.accelerations)]
    positions, times = np.vstack([position, trajectory.positions]), [0.0, *(trajectory.times + delay)]
    return Trajectory(trajectory.joint_names, positions, times, *rates)


def delayed(plan: Trajectory, seconds: float) -> Trajectory:
    return Trajectory(plan.joint_names, plan.positions, plan.times + seconds, plan.velocities, plan.accelerations)


def wound_to(plan: Trajectory, position: Array, prover: Prover) -> Trajectory:
    """The same motion, with its continuous joints starting within half a turn of `position`."""
    turns = whole_turns(position - plan.positions[0], prover.limits.continuous)
    return Trajectory(plan.joint_names, plan.positions + turns, plan.times, plan.velocities, plan.accelerations)


def ending_at_rest(plan: Trajectory) -> Trajectory:
    velocities = np.zeros_like(plan.positions) if plan.velocities is None else plan.velocities.copy()
    velocities[-1] = 0.0
    return Trajectory(plan.joint_names, plan.positions, plan.times, velocities, plan.accelerations)


def _first_station(plan: Trajectory) -> float:
    """The time of the first later point at which `plan` stands, or of the last before it turns back."""
    assert plan.velocities is not None
    speeds = np.linalg.norm(plan.velocities, axis=1)
    stands = speeds[1:] <= STANDING * speeds.max()
    turns = (plan.velocities[:-1] * plan.velocities[1:]).sum(axis=1) < 0
    return float(min([plan.duration, *plan.times[1:][stands], *plan.times[:-1][turns]]))


def _with_degree(plan: Trajectory, quintic: bool, prover: Prover) -> Trajectory:
    """Nearly the same curve, with or without accelerations: a goal must have the fields of the one that it replaces."""
    if (plan.accelerations is not None) == quintic:
        return plan
    if quintic:
        # The mean over a short window turns each jump in acceleration into a ramp, and keeps every limit.
        half = min(HALF_RAMP, float(np.diff(plan.times).min(initial=1.0)) / 4)
        inner = np.column_stack([plan.times[1:-1] - half, plan.times[1:-1] + half]).ravel()
        times = np.unique([plan.times[0], *inner, plan.duration])
        weights = np.isin(times, inner)[:, None] * half**2 / 6
        fields = [plan.sample(times, order) + weights * plan.sample(times, order + 2) for order in range(3)]
    else:
        times = np.array(grid_of(plan))
        fields = [plan.sample(times, order) for order in range(2)]
    loads = prover.loads(Trajectory(plan.joint_names, fields[0], times, *fields[1:])).max(axis=0, initial=0.0)
    slower = max(1.0, 1.001 * loads[0], 1.001 * math.sqrt(loads[1]))
    fields = [field / slower**order for order, field in enumerate(fields)]
    return Trajectory(plan.joint_names, fields[0], times * slower, *fields[1:])
