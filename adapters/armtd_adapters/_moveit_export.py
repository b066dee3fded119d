"""Proves a trajectory in the form in which MoveIt will hand it to the controller. It needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from armtd_safety import Outcome, Request, Result, SafetyFilter, Trajectory

Held = TypeVar("Held")

#: Shares of the limits to leave unused, tried in turn. A lost nanosecond matters only to a motion right at a limit.
_RESERVES = (0.0, 1e-3, 2e-2)


def filter_as_exported(
    safety: SafetyFilter,
    plan: Held,
    request: Request,
    *,
    export: Callable[[Held], Trajectory],
    hold: Callable[[Trajectory], Held],
) -> tuple[Result, Held | None]:
    """Filter `plan`, and return what MoveIt is to hold, with a result whose certificate is about its very export.

    MoveIt keeps times as sums of floats and truncates them to nanoseconds on export, and its Python bindings offer no
    way to steer that. So the proof is made again for whatever comes out.
    """
    given = export(plan)
    for reserve in _RESERVES:
        slower = replace(
            request,
            velocity_scale=request.velocity_scale * (1 - reserve),
            acceleration_scale=request.acceleration_scale * (1 - reserve),
        )
        result = safety.filter(given, request=slower)
        if not result or result.trajectory is None:
            return replace(result, outcome=Outcome.REJECTED, trajectory=None), None
        if result.outcome == Outcome.CERTIFIED:
            return result, plan
        held = hold(result.trajectory)
        exported = export(held)
        certificate = safety.certify(exported, request=request)
        if certificate:
            return replace(result, trajectory=exported, certificate=certificate), held
    reason = f"MoveIt would export the proven motion in a form that cannot be proven: {certificate.violations[0]}"
    return Result(Outcome.REJECTED, None, certificate, reason, result.upstream_certificate), None
