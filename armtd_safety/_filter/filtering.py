"""`filter`: keep, else slow, else nudge, else ARMTD around the blocked stretch, else reject."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._filter.call import NO_BRAKING, Call
from armtd_safety._filter.changes import accounted, turn_warnings
from armtd_safety._filter.columns import narrowed, widened
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.follower import proven_braking
from armtd_safety._motion.repair.arm import arm_of
from armtd_safety._motion.repair.deviation import SAME_PATH
from armtd_safety._motion.repair.draft import Draft
from armtd_safety._motion.repair.mending import Mender, too_far
from armtd_safety._motion.repair.pace import PACE_SLACK
from armtd_safety._motion.repair.starts import at_velocity, from_the_arm, unwound, waiting_at_rest
from armtd_safety._motion.timing import as_curve, limit_jerk, slow_down
from armtd_safety._motion.timing.pieces import points_of
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.violation import OF_COLLISION

#: With any of these, the path is not known to be clear.
_OF_PATH = OF_COLLISION | {"position", "path_constraint", "wrong_start", "start_velocity"}
#: Of max_deviation, the shares that smoothing and rounding may use: at first, and if the whole then went too far.
#: Their own bound is about twice too high, so the first share is over 1.
_SMOOTHING_SHARES = 1.8, 0.85, 0.2


def filter_motion(call: Call, trajectory: Trajectory) -> Result:
    if call.options.starts_moving:
        _check_continuation(call, trajectory)
    verdict = call.certify(trajectory)
    if verdict and (trajectory.velocities is None or not trajectory.velocities[-1].any()):
        return Result(Outcome.CERTIFIED, trajectory, verdict, upstream_certificate=verdict)
    given = _as_run(call, trajectory, verdict)
    if given is None:
        return replace(call.reject(verdict, verdict.reason), upstream_certificate=verdict)
    result = _least_change(replace(call, start=given.positions[0]), given, verdict)
    return replace(result, upstream_certificate=verdict, warnings=result.warnings + turn_warnings(trajectory, given))


def _check_continuation(call: Call, trajectory: Trajectory) -> None:
    """The proof takes a continuation's first point on trust, so nothing that was given may say otherwise."""
    if trajectory.times[0] > 0 or trajectory.velocities is None or not trajectory.is_timed:
        raise InputError("with starts_moving, the first point must be the arm's state now: at time 0, with velocities")
    if call.whole.request and call.whole.request.start_state:
        for violation in call.whole.certify(points_of(trajectory, slice(1))).violations:
            if violation.kind in ("wrong_start", "start_velocity"):
                raise InputError(f"with starts_moving, the first point must be the arm's state now, but {violation}")


def _as_run(call: Call, trajectory: Trajectory, verdict: Certificate) -> Trajectory | None:
    """The motion that is meant: from where the arm is, and sure of its turns. None if it is for another start."""
    kinds, prover = {violation.kind for violation in verdict.violations}, call.whole
    if trajectory.times[0] > 0 and not kinds.isdisjoint({"wrong_start", "start_velocity"}):
        moving = prover.request.start_velocities if prover.request else {}
        trajectory = from_the_arm(prover, trajectory, np.array([moving.get(n, 0.0) for n in prover.joint_names]))
        kinds = {violation.kind for violation in call.certify(trajectory).violations}
    if "wrong_start" in kinds or not call.columns:
        return None
    return unwound(prover, trajectory) if "wrap" in kinds else trajectory


def _least_change(call: Call, given: Trajectory, verdict: Certificate) -> Result:
    """The first draft that is proven, and within max_deviation."""
    given, reason = narrowed(given, call.columns), verdict.reason or "its last velocity is not exactly zero"
    failure = call.reject(verdict, reason)
    for draft in _drafts(call, given, verdict):
        if isinstance(draft, str):
            return replace(call.reject(verdict, reason, draft), deviation=failure.deviation)
        stops = bool(draft.stop_reason)
        outcome = Outcome.STOPPED if stops else Outcome.REPLACED if draft.detours else Outcome.RETIMED
        result = call.deliver(
            outcome, draft.trajectory, None if stops else given.positions[-1], reason, draft.stop_reason
        )
        if result.trajectory is None:
            failure = failure if failure.deviation else replace(result, certificate=verdict)
            continue
        if any(factors.max() > PACE_SLACK for _, factors in draft.too_fast):
            failure = call.reject(verdict, reason, "the way round cannot be run as slowly as the pace that was asked")
            continue
        result = accounted(result, call.prover, given, draft)
        if result.deviation <= (allowed := _max_deviation(call)):
            return result
        needed = min(result.deviation, failure.deviation or math.inf)
        failure = replace(call.reject(verdict, too_far(needed, allowed), reason), deviation=needed)
        if not draft.smoothed:
            break
    return failure


def _drafts(call: Call, given: Trajectory, verdict: Certificate) -> Iterator[Draft | str]:
    """Motions to try, least changed first; or why there is none."""
    prover, allowed = call.prover, _max_deviation(call)
    velocity = call.start_velocity
    if call.options.starts_moving and given.velocities is not None:
        velocity = given.velocities[0]
    mender = Mender(
        prover, lambda: call.router, call.options.start_time, call.deadline, allowed, call.options.allow_stop
    )
    for share in _SMOOTHING_SHARES[: 1 if allowed == math.inf else None]:
        first = _on_schedule(call, given, velocity, share * max(allowed - SAME_PATH, 0.0))
        if refusal := _blocked_station(call, first):
            yield refusal
        was_clear = first.trajectory is given and _OF_PATH.isdisjoint(each.kind for each in verdict.violations)
        for by_bending in (True, False):
            draft = first if was_clear else mender.mended(first, by_bending)
            # Slowing moves the curve by a hair, and it may then meet a moving obstacle.
            for _ in range(3):
                if draft.stop_reason and not call.options.allow_stop:
                    yield _cannot_brake(call, given, velocity) or draft.stop_reason
                draft = _within_limits(call, draft, velocity)
                yield draft
                if (again := mender.mended(draft, by_bending)) is draft:
                    break
                draft = again
            if not draft.detours or draft.stop_reason:
                break
    if refusal := _cannot_brake(call, given, velocity):
        yield refusal


def _on_schedule(call: Call, given: Trajectory, velocity: Array, leeway: float) -> Draft:
    """A smooth curve that keeps the input's times and starts as the arm moves. It may collide, or be too fast."""
    prover = call.prover
    curve = as_curve(
        prover,
        given,
        smoothing=prover.profile.smoothing,
        max_deviation=leeway,
        levers=arm_of(prover).levers(given) if leeway < math.inf else None,
        start_velocity=velocity,
        start_time=call.options.start_time,
    )
    stations = tuple((station.start, station.end) for station in curve.stations)
    draft = Draft(curve.trajectory, curve.time_map, stations, curve.paced, tuple(span[:2] for span in curve.smoothed))
    draft = replace(draft, warnings=curve.warnings)
    return at_velocity(prover, draft, velocity, call.options.start_time) if velocity.any() else waiting_at_rest(draft)


def _blocked_station(call: Call, draft: Draft) -> str:
    """With `allow_stop` only the start counts: the motion then goes as far as it can."""
    curve, prover = draft.trajectory, call.prover
    if refusal := prover.refusal(curve.positions[0], is_start=True):
        return f"at the start, {refusal}"
    if call.options.allow_stop:
        return ""
    if refusal := prover.strict.refusal(curve.positions[-1]):
        return f"at the goal, {refusal}"
    for start, end in draft.stations[1:-1]:
        if refusal := prover.refusal(curve.sample((start + end) / 2)):
            moment = draft.time_map.inverse(start)
            where = f"t = {moment:.3g} s" if draft.paced else f"point {moment:.0f}"
            if moment <= 1e-6:
                return NO_BRAKING
            return f"where it stops or turns back, at {where}, {refusal}; if only its last point matters, use plan"
    return ""


def _within_limits(call: Call, draft: Draft, velocity: Array) -> Draft:
    """Slower where it must be. If no slowing helps it stays as it is, and the certifier will say what fails."""
    prover, at_least = call.prover, None
    if draft.too_fast:
        times = np.unique(np.concatenate([times for times, _ in draft.too_fast]))
        at_least = times, np.prod([np.interp(times, *each, left=1.0, right=1.0) for each in draft.too_fast], axis=0)
    slowed = slow_down(prover, draft.trajectory, start_velocity=velocity, at_least=at_least)
    if slowed is None:
        return draft
    draft = replace(draft.retimed(slowed), too_fast=())
    if not prover.limits.bounds_jerk:
        return draft
    verdict = call.certify(widened(draft.trajectory, call.whole.joint_names, call.start))
    if not any(violation.kind == "jerk" for violation in verdict.violations):
        return draft
    leeway, levers = _max_deviation(call) / 2, arm_of(prover).levers(draft.trajectory)
    smoothed = limit_jerk(
        prover, draft.trajectory, start_time=call.options.start_time, max_deviation=leeway, levers=levers
    )
    if smoothed is None:
        return draft
    return replace(draft.retimed(smoothed), smoothed=(draft.given_span(*draft.trajectory.times[[0, -1]].tolist()),))


def _cannot_brake(call: Call, given: Trajectory, velocity: Array) -> str:
    return "" if proven_braking(call.prover, given.positions[0], velocity, call.options.start_time) else NO_BRAKING


def _max_deviation(call: Call) -> float:
    allowed = call.prover.profile.max_deviation
    return math.inf if allowed is None else allowed
