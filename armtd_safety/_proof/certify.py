"""The method: prove each curve that a controller may run for a trajectory, and that the arm is at its start."""

from __future__ import annotations

from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.advice import with_advice
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.collisions import examine
from armtd_safety._proof.continuity import during_lead_in, lead_ins, start_violations, unproven_approach, wrap_violation
from armtd_safety._proof.limits import limit_violations
from armtd_safety._proof.recovery import end_violations, starting_at
from armtd_safety._proof.rules import Rules
from armtd_safety._proof.subject import Subject
from armtd_safety._proof.violation import OF_COLLISION, OF_LIMITS, Violation
from armtd_safety._proof.warnings import motion_warnings


def certify(
    rules: Rules, trajectory: Trajectory, start_time: float, starts_moving: bool, unfinished: bool, tight: bool
) -> Certificate:
    """See `Prover.certify`."""
    rules.check(trajectory, start_time)
    rules.require_limits(trajectory)
    if rules.profile.recover and not rules.recovery:
        rules = starting_at(rules, trajectory.positions[0])

    clearance, violations = _prove_curve(rules, trajectory, start_time, starts_moving, tight)
    if rules.recovery and not unfinished:
        violations += end_violations(rules.recovery.strict, trajectory, violations)
    is_late, approach = not starts_moving and trajectory.times.item(0) > 0, None
    if is_late:
        approach = unproven_approach(rules, trajectory)
        for lead_in in lead_ins(rules, trajectory):
            room, found = _prove_curve(rules, lead_in, start_time, False, tight)
            clearance, violations = min(clearance, room), violations + during_lead_in(found, violations)
    if not starts_moving:
        violations = violations and with_advice(rules, trajectory, violations, len(trajectory.times) > 1)
        violations += [approach] if approach else start_violations(rules, trajectory)

    is_known = collision_free = not (approach or rules.needs_times(trajectory))
    within_limits = True
    for violation in violations:
        collision_free &= violation.kind not in OF_COLLISION
        within_limits &= violation.kind not in OF_LIMITS
    inputs = rules.robot, rules.world, rules.profile, rules.request, rules.notes
    return Certificate(
        collision_free,
        within_limits,
        clearance if is_known else 0.0,
        tuple(violations),
        rules.chain.assumed_zero,
        rules.limits.bounds_jerk,
        Subject(*inputs, trajectory, start_time, starts_moving, unfinished),
        rules.warnings + motion_warnings(rules.world, rules.fixed, trajectory, is_late),
    )


def _prove_curve(
    rules: Rules, curve: Trajectory, start_time: float, starts_moving: bool, tight: bool
) -> tuple[float, list[Violation]]:
    """A lower bound on the clearance, and what stands against the curve at any of its instants."""
    # A moving arm cannot wait for a better worded refusal.
    clearance, collision, peaks = examine(rules, curve, start_time, tight, seek=not starts_moving)
    if wrap := wrap_violation(rules, curve):
        clearance, collision = 0.0, wrap
    violations = [collision] if collision else []
    violations += limit_violations(rules.robot, rules.limits, curve, peaks, starts_moving, bool(rules.start_velocities))
    if rules.dynamics:
        violations += rules.dynamics.violations(curve)
    if rules.constraints and (off_path := rules.constraints.violation(curve)):
        violations.append(off_path)
    return clearance, violations
