"""A certificate as versioned JSON that can be kept. docs/certificates.md describes the fields."""

from __future__ import annotations

import copy
import json
import math
import os
from collections.abc import Mapping
from typing import Any, get_args

from armtd_safety import __version__
from armtd_safety._certifier import hashes, tolerances
from armtd_safety._certifier.certificate import Certificate, Kind, Violation, quoted
from armtd_safety._certifier.subject import Subject
from armtd_safety._errors import InputError
from armtd_safety._formats.documents import load_document, write_atomically

FORMAT = "armtd-certificate"
VERSION = 1

_HASHED = ("robot", "scene", "trajectory", "request")
_VERDICT = {"certified": bool, "collision_free": bool, "within_limits": bool}
_FINDINGS = {"reason": str, "violations": list, "assumed_zero": list, "jerk_checked": bool}
#: The fields that come from the subject. A loaded certificate keeps them as they were written.
_CONTEXT = {"made_by": str, "hashes": dict, "motion": dict, "settings": dict, "proven": list, "assumptions": list}


def certificate_record(certificate: Certificate) -> dict[str, Any]:
    subject = certificate._subject
    if subject is None:
        raise InputError("this certificate was not made by a proof, so it has no inputs to record")
    return {
        "format": FORMAT,
        "version": VERSION,
        **{key: bool(getattr(certificate, key)) for key in _VERDICT},
        "clearance": _written(certificate.clearance),
        "reason": certificate.reason,
        "violations": [_violation_record(violation) for violation in certificate.violations],
        "assumed_zero": list(certificate.assumed_zero),
        "jerk_checked": bool(certificate.jerk_checked),
        **(_context(certificate, subject) if isinstance(subject, Subject) else copy.deepcopy(subject)),
    }


def save_certificate(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    write_atomically(path, json.dumps(certificate_record(certificate), indent=2, allow_nan=False) + "\n")


def load_certificate(path: str | os.PathLike[str]) -> Certificate:
    record, source = load_document(path), os.fspath(path)
    if record.get("format") != FORMAT:
        raise InputError(f'{source} is not a certificate: it has no "format": "{FORMAT}"')
    if record.get("version") != VERSION:
        raise InputError(
            f"{source} is a certificate of version {record.get('version')!r}, and this release reads version "
            f"{VERSION}; upgrade armtd-safety"
        )
    try:
        return _read(record)
    except KeyError as error:
        raise InputError(f"{source} is damaged: it has no {error}; certify again") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{source} is damaged: {error}; certify again") from None


def differences(first: Mapping[str, Any], second: Mapping[str, Any]) -> tuple[str, ...]:
    """The parts in which two records differ. Clearances are bounds, so two true ones need not agree."""
    found = [name for name in _HASHED if first["hashes"][name] != second["hashes"][name]]
    if first["settings"] != second["settings"]:
        found.append("settings")
    if any(first[key] != second[key] for key in _VERDICT):
        found.append("verdict")
    return tuple(found)


def _written(number: float | None) -> float | str | None:
    """JSON has no infinity, so that is written as text, which `float` reads back."""
    if number is None:
        return None
    return float(number) if math.isfinite(number) else str(float(number))


def _violation_record(violation: Violation) -> dict[str, Any]:
    return {
        "kind": violation.kind,
        "time": _written(violation.time),
        "message": violation.message,
        "bodies": violation.bodies and list(violation.bodies),
        "joint": violation.joint,
        "value": _written(violation.value),
        "limit": _written(violation.limit),
        "point": None if violation.point is None else [_written(x) for x in violation.point],
    }


def _read(record: Mapping[str, Any]) -> Certificate:
    for key, kind in (_VERDICT | _FINDINGS | _CONTEXT).items():
        if not isinstance(record[key], kind):
            raise TypeError(f"'{key}' is not a {kind.__name__}")
    if not all(isinstance(record["hashes"][name], str) for name in _HASHED):
        raise TypeError("a hash is not text")
    certificate = Certificate(
        collision_free=record["collision_free"],
        within_limits=record["within_limits"],
        clearance=float(record["clearance"]),
        violations=tuple(map(_read_violation, record["violations"])),
        assumed_zero=tuple(map(str, record["assumed_zero"])),
        jerk_checked=record["jerk_checked"],
        _subject={key: record[key] for key in _CONTEXT},
    )
    if certificate.certified != record["certified"]:
        raise ValueError("'certified' contradicts the findings")
    return certificate


def _read_violation(record: Mapping[str, Any]) -> Violation:
    if record["kind"] not in get_args(Kind):
        raise ValueError(f"{record['kind']!r} is no kind of violation")
    value, limit = (None if record[key] is None else float(record[key]) for key in ("value", "limit"))
    bodies = point = None
    if record["bodies"] is not None:
        first, second = map(str, record["bodies"])
        bodies = (first, second)
    if record["point"] is not None:
        x, y, z = map(float, record["point"])
        point = (x, y, z)
    time, message = float(record["time"]), str(record["message"])
    return Violation(record["kind"], time, message, bodies, record["joint"], value, limit, point)


def _context(certificate: Certificate, subject: Subject) -> dict[str, Any]:
    trajectory = subject.trajectory
    return {
        "made_by": f"armtd-safety {__version__}",
        "hashes": {
            "robot": hashes.robot_hash(subject.robot),
            "scene": hashes.world_hash(subject.world, trajectory.joint_names),
            "trajectory": hashes.trajectory_hash(trajectory),
            "request": hashes.request_hash(subject.request),
        },
        "motion": {
            "robot": subject.robot.name,
            "joint_names": list(trajectory.joint_names),
            "points": len(trajectory.times),
            "duration": trajectory.duration,
            "interpolation": _interpolation(subject),
        },
        "settings": _settings(subject),
        "proven": _proven(certificate, subject),
        "assumptions": _assumptions(certificate, subject),
    }


def _interpolation(subject: Subject) -> str:
    trajectory = subject.trajectory
    if trajectory.velocities is None or not trajectory.is_timed:
        return "linear"
    return "cubic" if trajectory.accelerations is None else "quintic"


def _tracking_error(subject: Subject) -> dict[str, float]:
    bound = subject.profile.tracking_error
    names = subject.trajectory.joint_names
    return {name: float(bound.get(name, 0.0) if isinstance(bound, Mapping) else bound) for name in names}


def _settings(subject: Subject) -> dict[str, Any]:
    profile, request = subject.profile, subject.request
    return {
        "tracking_error": _tracking_error(subject),
        "clearance": float(profile.clearance),
        "object_clearance": {name: float(metres) for name, metres in profile.object_clearance.items()},
        "check_jerk": bool(profile.check_jerk),
        "velocity_scale": float(request.velocity_scale) if request else 1.0,
        "acceleration_scale": float(request.acceleration_scale) if request else 1.0,
        "start_time": float(subject.start_time),
        "starts_moving": bool(subject.starts_moving),
        "tolerances": {
            "position_noise": tolerances.POSITION_NOISE,
            "rate_excess": tolerances.RATE_EXCESS,
            "rest_speed": tolerances.REST_SPEED,
            "start_offset": tolerances.START_OFFSET,
        },
    }


def _proven(certificate: Certificate, subject: Subject) -> list[str]:
    claims = []
    if certificate.collision_free:
        claims.append("At no instant does a moving body touch the scene or the robot, save where contact is allowed.")
        if any(_tracking_error(subject).values()):
            claims.append("That holds for every motion within the tracking error of the curve.")
        if subject.profile.clearance or subject.profile.object_clearance:
            claims.append("The required clearances are kept throughout.")
    if certificate.within_limits:
        rates = "velocity, acceleration and jerk" if certificate.jerk_checked else "velocity and acceleration"
        claims.append(f"Position, {rates} stay within their limits.")
        claims.append(f"The motion {'ends' if subject.starts_moving else 'starts and ends'} at rest.")
    if certificate.certified and subject.request and subject.request.path_constraints:
        claims.append("The request's path constraints hold throughout.")
    return claims


def _assumptions(certificate: Certificate, subject: Subject) -> list[str]:
    tracking = "within the tracking error" if any(_tracking_error(subject).values()) else "exactly"
    start = "is in the first point's state" if subject.starts_moving else "rests at the first point"
    assumed = [
        "The robot's model and the scene enclose the real ones.",
        f"The controller joins the points as given, by {_interpolation(subject)} interpolation.",
        f"The arm {start}, and follows the curve {tracking}.",
        "Joints that the trajectory does not name stay where they are.",
    ]
    if certificate.assumed_zero:
        names = ", ".join(map(quoted, certificate.assumed_zero))
        assumed.append(f"These joints were given nowhere, and are at 0: {names}.")
    if any(obstacle.movement for obstacle in subject.world.obstacles):
        assumed.append("Moving obstacles keep to their stated velocity or speed bound, and the others stand still.")
    else:
        assumed.append("Obstacles stand still.")
    if not certificate.jerk_checked:
        assumed.append("Jerk was not checked.")
    return assumed
