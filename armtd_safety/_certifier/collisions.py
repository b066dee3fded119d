"""The collision verdict on one curve, with a witness if it is refused."""

from __future__ import annotations

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from armtd_safety._certifier.certificate import Kind, Violation, quoted
from armtd_safety._certifier.tolerances import GIVE_UP, TOO_CLOSE, WORK_PER_SEGMENT
from armtd_safety._certifier.wording import plain, when
from armtd_safety._model.arrays import Array
from armtd_safety._model.trajectory import Trajectory

if TYPE_CHECKING:
    from armtd_safety._certifier.prover import Prover

#: The search for a true contact only improves a refusal's words, so it gets less work than the proof.
_SEEK_WORK = WORK_PER_SEGMENT // 100
#: Metres beyond what is required up to which a tight clearance is at least half the distance.
_TIGHT_UP_TO = 0.01


class Finding(IntEnum):
    """As in the kernel."""

    CLEAR = 0
    TOUCHING = 1
    INSIDE = 2
    NEAR = 3
    OUT_OF_WORK = 4
    OUT_OF_RANGE = 5


class Verdict(NamedTuple):
    finding: int
    clearance: float
    pair: int
    time: float
    point: tuple[float, float, float]


def curve_of(trajectory: Trajectory) -> tuple[Array, Array, Array | None, Array | None]:
    """The kernel's arguments for the controller's curve. An untimed path is its straight lines."""
    if trajectory.is_timed:
        return trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations
    return trajectory._knots, trajectory.positions, None, None


def prove_clear(
    prover: Prover, trajectory: Trajectory, start_time: float, tight: bool, margin: float = 0.0, seek: bool = True
) -> tuple[float, Violation | None]:
    """A lower bound on the clearance, or why there is none. With `seek`, a near miss is followed to a true contact."""
    curve, prove = curve_of(trajectory), prover.assembly.prove
    clock = start_time if trajectory.is_timed else None
    verdict = Verdict(*prove(*curve, clock, None, margin, GIVE_UP, WORK_PER_SEGMENT, False, True))
    if verdict.finding != Finding.CLEAR:
        if verdict.finding == Finding.NEAR and seek:
            first = max(int(curve[0].searchsorted(verdict.time)) - 1, 0)  # the segments before it are proven
            times, positions, *rates = curve
            velocities, accelerations = (None if rate is None else rate[first:] for rate in rates)
            rest = times[first:], positions[first:], velocities, accelerations
            contact = Verdict(*prove(*rest, clock, None, 0.0, 0.0, _SEEK_WORK, True, True))
            verdict = contact if contact.finding in (Finding.TOUCHING, Finding.INSIDE) else verdict
        return 0.0, _worded(prover, trajectory, verdict)
    if not tight:
        return verdict.clearance, None

    # A margin fails only if the distance is under 1.1 times it, so the first to pass is over 0.6 / 1.1 of that.
    margin, least = _TIGHT_UP_TO, float(prover.required.min(initial=_TIGHT_UP_TO))
    while margin + least > verdict.clearance and margin > 1e-7:
        wider = Verdict(*prove(*curve, clock, None, margin, margin / 10, WORK_PER_SEGMENT, False))
        if wider.finding == Finding.CLEAR:
            return max(wider.clearance, verdict.clearance), None
        margin *= 0.6
    return verdict.clearance, None


def _worded(prover: Prover, trajectory: Trajectory, verdict: Verdict) -> Violation:
    moment = when(trajectory, verdict.time)
    if verdict.finding == Finding.OUT_OF_RANGE:
        return Violation("too_close", verdict.time, f"the curve swings too far to be proven{moment}")
    names = prover.pair_names(verdict.pair)
    mover, anchor = (plain(name) if name in prover.robot.links else quoted(name) for name in names)
    required = float(prover.required[verdict.pair])
    movement = prover._pair_owners(verdict.pair)[1].movement
    doubts = ["the tracking error"] * any(prover.tracking_error.tolist())
    doubts += ["its speed bound"] * bool(movement and movement.speed)

    kind: Kind = "collision"
    if verdict.finding == Finding.TOUCHING:
        message = f"{mover} hits {anchor}{moment}"
    elif verdict.finding == Finding.INSIDE:
        message = f"{mover} and {anchor} overlap, one inside the other's closed mesh{moment and ','}{moment}"
    elif verdict.finding == Finding.OUT_OF_WORK:
        kind, message = "too_close", f"{mover} stays too close to {anchor} to decide within the work limit{moment}"
    elif required or doubts:
        kind = "clearance"
        nearness = f"comes within the required {required * 1e3:.4g} mm of" if required else "may touch"
        message = f"{mover} {nearness} {anchor}{', given ' + ' and '.join(doubts) + ',' if doubts else ''}{moment}"
    else:
        kind, message = (
            "too_close",
            f"{mover} comes within {TOO_CLOSE * 1e3:g} mm of {anchor}{moment}: too close to call",
        )
    limit = required if kind == "clearance" else None
    return Violation(kind, verdict.time, message.rstrip(","), bodies=names, limit=limit, point=verdict.point)
