"""Certificates and results, as the terminal and `--json` show them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from armtd_safety._cli.terminal import Colour, announce, say, warn
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.certificate import Certificate
from armtd_safety._report.wording import clearance_text, extent_text
from armtd_safety._text import quoted

_MOST_CHANGES = 6


def show_certificate(certificate: Certificate, trajectory: Trajectory) -> None:
    if certificate:
        announce("certified", "green", _proven(certificate, trajectory))
    else:
        first, *others = certificate.violations
        announce("refused", "red", first.message)
        for violation in others:
            say(f"  also: {violation.message}")
        if certificate.collision_free:
            say("  The path itself is proven clear; 'armtd filter' may only need to time it anew.")
    _show_assumptions(certificate)


def show_result(result: Result) -> None:
    if result.trajectory is None or result.certificate is None:
        announce(str(result.outcome), "red", result.reason)
    else:
        colour: Colour = "yellow" if result.outcome is Outcome.STOPPED else "green"
        announce(str(result.outcome), colour, _proven(result.certificate, result.trajectory))
        if result.reason:
            say(f"  why: {result.reason}")
        _show_changes(result)
        _show_assumptions(result.certificate)
    if result.backend != "cpu":
        say(f"  back end: {result.backend}")


def result_record(result: Result, upstream: Trajectory | None = None) -> dict[str, Any]:
    certificates = {"certificate": result.certificate, "upstream_certificate": result.upstream_certificate}
    return {
        "version": 1,
        "outcome": str(result.outcome),
        "reason": result.reason,
        "backend": result.backend,
        "seconds": result.seconds,
        "step_seconds": list(result.step_seconds),
        "fallback_share": result.fallback_share,
        **changes_record(result),
        "time_of": _schedule(result, upstream),
        **{name: None if found is None else found.to_dict() for name, found in certificates.items()},
        "trajectory": None if result.trajectory is None else result.trajectory.to_message(),
    }


def changes_record(result: Result) -> dict[str, Any]:
    deviation = result.deviation if math.isfinite(result.deviation) else None
    return {"deviation": deviation, "changes": [*map(asdict, result.changes)], "warnings": [*result.warnings]}


def _schedule(result: Result, upstream: Trajectory | None) -> list[list[float | None]] | None:
    """For each of the input's points, its time there and its time now: null if a stopped motion never gets to it."""
    if upstream is None or result.trajectory is None:
        return None
    given = upstream.times.tolist() if upstream.is_timed else [*range(len(upstream.times))]
    pairs = zip(given, result.time_of(given).tolist(), strict=True)
    return [[then, now if math.isfinite(now) else None] for then, now in pairs]


def show_warnings(warnings: Iterable[str], safety: SafetyFilter) -> None:
    """Those that were not shown as the files were read."""
    shown = {*safety.robot.warnings, *safety.scene.warnings}
    for warning in warnings:
        if warning not in shown:
            warn(warning)


def _show_changes(result: Result) -> None:
    for change in result.changes[:_MOST_CHANGES]:
        say(f"  {change}")
    if (more := len(result.changes) - _MOST_CHANGES) > 0:
        say(f"  and {more} more; --json lists them all")
    if result.deviation:
        say(f"  the arm strays at most {result.deviation * 1e3:.3g} mm from the given path")


def _proven(certificate: Certificate, trajectory: Trajectory) -> str:
    return f"{extent_text(trajectory)}, within limits, {clearance_text(certificate)}"


def _show_assumptions(certificate: Certificate) -> None:
    if certificate.assumed_zero:
        say(f"  given nowhere, so taken to be at 0: {', '.join(map(quoted, certificate.assumed_zero))}")
