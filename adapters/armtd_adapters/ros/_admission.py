"""From a client's plan to a route that begins where the arm rests, proven against all that stands still."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from armtd_adapters.ros._motion import whole_turns
from armtd_adapters.ros._ports import Report
from armtd_adapters.ros._results import Stop
from armtd_adapters.ros._route import Route
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world import View
from armtd_safety import Certificate, Outcome, Request, Result, Trajectory
from armtd_safety.extend import Array, Prover

#: Seconds. Fetch's controller keeps time in doubles, which blurs much shorter segments.
SHORTEST_LEAD_IN = 0.01
#: Seconds that planning may take while the arm moves, and nothing is renewed.
GLANCE = 0.2


def admit(plan: Trajectory, origin: Array, view: View, settings: Settings, report: Report) -> tuple[Route, str]:
    """The route, and what was done to the plan. Raises Stop if the mode allows nothing that can be proven."""
    turns = whole_turns(origin - plan.positions[0], view.standing.limits.continuous)
    plan = Trajectory(plan.joint_names, plan.positions + turns, plan.times, plan.velocities, plan.accelerations)
    gap = np.abs(plan.positions[0] - origin)
    if gap.max() > settings.start_tolerance:
        if plan.times[0] > 0:
            plan = _preceded(plan, origin, 0.0)  # the lead-in that a controller would make up
        else:
            reason = f"the plan starts where the arm is not: {plan.joint_names[gap.argmax()]} is {gap.max():.3g} away"
            if settings.mode != "replace":
                raise Stop(f"refused: {reason}")
            return replan(plan.joint_names, plan.positions, origin, view, report, reason), f"replaced: {reason}"
    if settings.mode == "certify":
        certificate = view.safety.certify(plan)
        trajectory, note = _proven(plan, certificate, report), "certified"
    else:
        result = view.safety.filter(plan)
        if settings.mode == "retime" and result.outcome is Outcome.REPLACED:
            _remember(result.upstream_certificate, report)
            raise Stop(f"refused: {result.reason}")
        trajectory, note = (
            _filtered(result, report, "refused"),
            ": ".join(filter(None, [result.outcome, result.reason])),
        )
    launched = _launched(trajectory, origin, view.standing)
    certificate = view.standing.certify(launched)
    if not certificate and settings.mode == "replace":
        reason = f"from where the arm is, {certificate.reason}"
        return replan(plan.joint_names, trajectory.positions, origin, view, report, reason), f"replaced: {reason}"
    return Route(_proven(launched, certificate, report), view.standing.limits.acceleration), note


def replan(names: tuple[str, ...], waypoints: Array, origin: Array, view: View, report: Report, why: str) -> Route:
    """A route from `origin` to the last waypoint, by way of those that still lie ahead."""
    path = Trajectory(names, ahead(waypoints, origin, view.standing.limits.continuous))
    result = view.safety.filter(path)
    # The verdict on the path would only confuse: the client never saw it.
    verdict = "" if result.upstream_certificate is None else result.upstream_certificate.reason
    result = replace(result, reason=result.reason.removeprefix(f"{verdict}; "))
    trajectory = _filtered(result, report, f"{why}, and no other way was found")
    launched = _launched(trajectory, origin, view.standing)
    return Route(_proven(launched, view.standing.certify(launched), report), view.standing.limits.acceleration)


def way_around(names: tuple[str, ...], waypoints: Array, origin: Array, view: View) -> Array:
    """Waypoints for ARMTD to steer by: a free way from `origin` if one is found at once, or else those given."""
    path = Trajectory(names, ahead(waypoints, origin, view.standing.limits.continuous))
    found = view.safety.filter(path, request=Request(planning_time=GLANCE)).trajectory
    return waypoints if found is None else found.positions


def ahead(waypoints: Array, position: Array, continuous: NDArray[np.bool_]) -> Array:
    """`position`, then the waypoints beyond the nearest one, unwound to follow on from it."""
    offsets = position - waypoints
    nearest = int(np.linalg.norm(offsets - whole_turns(offsets, continuous), axis=1).argmin())
    path = np.vstack([position, waypoints[min(nearest + 1, len(waypoints) - 1) :]])
    path[1:] -= np.cumsum(whole_turns(np.diff(path, axis=0), continuous), axis=0)
    return path


def _filtered(result: Result, report: Report, lead: str) -> Trajectory:
    if not result or result.trajectory is None:
        _remember(result.certificate if result.certificate is not None else result.upstream_certificate, report)
        raise Stop(f"{lead}: {result.reason}")
    return result.trajectory


def _proven(trajectory: Trajectory, certificate: Certificate, report: Report) -> Trajectory:
    if not certificate:
        _remember(certificate, report)
        raise Stop(f"refused: {certificate.reason}")
    return trajectory


def _remember(certificate: Certificate | None, report: Report) -> None:
    if certificate is not None and certificate.violations:
        report.witness = min(certificate.violations, key=lambda violation: violation.point is None)


def _launched(trajectory: Trajectory, origin: Array, prover: Prover) -> Trajectory:
    """`trajectory`, led in from dead rest at `origin`, and with a last velocity of exactly 0, as ros2_control wants."""
    limits = prover.limits
    positions = trajectory.positions + whole_turns(origin - trajectory.positions[0], limits.continuous)
    velocities = np.zeros_like(positions) if trajectory.velocities is None else trajectory.velocities.copy()
    velocities[-1] = 0.0
    led = Trajectory(trajectory.joint_names, positions, trajectory.times, velocities, trajectory.accelerations)
    # A Hermite segment of duration h takes up to 4 v / h to reach a speed v on the spot, and 6 d / h² to cover d.
    accelerates = led.accelerations is not None and led.accelerations[0].any()
    if accelerates or velocities[0].any() or len(positions) == 1:
        seconds = max(SHORTEST_LEAD_IN, 10 * float((np.abs(velocities[0]) / limits.acceleration).max()))
        led = _preceded(led, positions[0], seconds - led.times[0])
    if (gap := np.abs(positions[0] - origin)).any():
        seconds = max(np.sqrt(7 * gap / limits.acceleration).max(), (2 * gap / limits.velocity).max(), SHORTEST_LEAD_IN)
        return _preceded(led, origin, max(seconds - led.times[0], 0.0))
    return _preceded(led, origin, 0.0) if led.times[0] > 0 else led


def _preceded(trajectory: Trajectory, position: Array, delay: float) -> Trajectory:
    """`trajectory`, `delay` seconds later, after a point at rest at time 0."""
    rest = np.zeros_like(position)
    rates = [None if r is None else np.vstack([rest, r]) for r in (trajectory.velocities, trajectory.accelerations)]
    positions, times = np.vstack([position, trajectory.positions]), [0.0, *(trajectory.times + delay)]
    return Trajectory(trajectory.joint_names, positions, times, *rates)
