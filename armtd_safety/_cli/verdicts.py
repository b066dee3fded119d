"""Certificates and results, as the terminal and `--json` show them."""

from __future__ import annotations

from typing import Any

from armtd_safety._certifier.certificate import Certificate, quoted
from armtd_safety._cli.terminal import Colour, announce, say
from armtd_safety._filter.result import Outcome, Result
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._view.wording import clearance_text, extent_text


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
        _show_assumptions(result.certificate)
    if result.backend != "cpu":
        say(f"  back end: {result.backend}")


def result_record(result: Result) -> dict[str, Any]:
    certificates = {"certificate": result.certificate, "upstream_certificate": result.upstream_certificate}
    return {
        "version": 1,
        "outcome": str(result.outcome),
        "reason": result.reason,
        "backend": result.backend,
        "seconds": result.seconds,
        "step_seconds": list(result.step_seconds),
        "fallback_share": result.fallback_share,
        **{name: None if found is None else found.to_dict() for name, found in certificates.items()},
        "trajectory": None if result.trajectory is None else result.trajectory.to_message(),
    }


def _proven(certificate: Certificate, trajectory: Trajectory) -> str:
    return f"{extent_text(trajectory)}, within limits, {clearance_text(certificate)}"


def _show_assumptions(certificate: Certificate) -> None:
    if certificate.assumed_zero:
        say(f"  given nowhere, so taken to be at 0: {', '.join(map(quoted, certificate.assumed_zero))}")
