"""The filter service's answer. It looks only at what it is given, not at the node's live world."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._wiring.identity import robot_difference
from armtd_safety import ArmtdError, Certificate, Outcome, Request, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import message_to_dict

INVALID = "invalid"


def answer(safety: SafetyFilter, settings: Settings, call: Any) -> dict[str, Any]:
    """The response to an armtd_msgs/FilterTrajectory request, as dicts and lists."""
    try:
        if difference := robot_difference(safety.robot, message_to_dict(call.robot), settings.allow_collisions):
            fix = "give the node the caller's robot_description, its SRDF and its joint limits"
            return {"outcome": INVALID, "reason": f"the node has another robot: {difference}; {fix}"}
        if call.scene.is_diff:
            return {"outcome": INVALID, "reason": "the scene is a diff; send a whole one"}
        return _filtered(safety, "certify" if call.certify_only else settings.mode, call)
    except ArmtdError as error:
        return {"outcome": INVALID, "reason": str(error)}


def _filtered(safety: SafetyFilter, mode: str, call: Any) -> dict[str, Any]:
    safety = safety.with_scene(Scene.from_message(call.scene))
    request, plan = Request.from_message(call.request), Trajectory.from_message(call.trajectory)
    if mode == "certify":
        certificate = safety.certify(plan, request=request)
        outcome = Outcome.CERTIFIED if certificate else Outcome.REJECTED
        return _response(outcome, plan if certificate else None, certificate.reason, certificate, certificate.warnings)
    result = safety.filter(plan, request=request)
    if mode == "retime" and result.outcome is Outcome.REPLACED:
        return _response(Outcome.REJECTED, None, result.reason, result.upstream_certificate, result.warnings)
    return _response(result.outcome, result.trajectory, result.reason, result.certificate, result.warnings)


def _response(
    outcome: Outcome,
    trajectory: Trajectory | None,
    reason: str,
    certificate: Certificate | None,
    warnings: Iterable[str],
) -> dict[str, Any]:
    return {
        "outcome": outcome.value,
        "trajectory": {} if trajectory is None else trajectory.to_message(),
        "reason": "\n".join(filter(None, [reason, *(f"warning: {warning}" for warning in warnings)])),
        "certificate": "" if certificate is None else json.dumps(certificate.to_dict()),
    }
