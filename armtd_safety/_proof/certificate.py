"""What the proof found, and that as versioned JSON that can be kept. docs/certificates.md describes the fields."""

from __future__ import annotations

import copy
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from armtd_safety._errors import InputError
from armtd_safety._io.documents import load_document, write_atomically
from armtd_safety._proof.statement import described
from armtd_safety._proof.subject import Subject
from armtd_safety._proof.violation import Kind as Kind
from armtd_safety._proof.violation import Violation as Violation
from armtd_safety._text import counted

FORMAT = "armtd-certificate"
VERSION = 2

_HASHED = ("robot", "scene", "trajectory", "request")
_VERDICT = {"certified": bool, "collision_free": bool, "within_limits": bool}
_FINDINGS = {"reason": str, "violations": list, "warnings": list, "assumed_zero": list, "jerk_checked": bool}
#: The fields that come from the subject. A loaded certificate keeps them as they were written.
_CONTEXT = {"made_by": str, "hashes": dict, "motion": dict, "settings": dict, "proven": list, "assumptions": list}
#: The settings that version 1 did not know, at their defaults.
_SINCE_VERSION_1 = {"contacts": {}, "recover": False, "tool_speed": {}, "check_torque": False, "start_velocity": {}}


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The verdict on one trajectory. It is true only if everything was proven."""

    collision_free: bool
    #: Position, velocity and acceleration (and jerk, if checked), and rest at both ends.
    within_limits: bool
    #: Metres between the nearest bodies: a proven lower bound, not the least distance. 0 if not collision free.
    clearance: float
    violations: tuple[Violation, ...]
    #: Joints that were given nowhere, and so taken to be at 0.
    assumed_zero: tuple[str, ...] = ()
    jerk_checked: bool = False
    #: The inputs of the proof; or, for a certificate that was loaded, what its file says of them.
    _subject: Subject | Mapping[str, Any] | None = None
    #: What was assumed, given and not proven, or looks like a mistake. An ordinary run has none.
    warnings: tuple[str, ...] = ()

    @property
    def certified(self) -> bool:
        return self.collision_free and self.within_limits and not self.violations

    def __bool__(self) -> bool:
        return self.certified

    @property
    def reason(self) -> str:
        """Why it was refused; empty if it was not."""
        return "; ".join(violation.message for violation in self.violations)

    def __repr__(self) -> str:
        reason = self.reason if len(self.reason) <= 200 else f"{self.reason[:197]}..."
        verdict = f"certified, {self.clearance * 1e3:.3g} mm or more clear" if self else f"refused: {reason}"
        return f"<Certificate {verdict}{'; ' + counted(len(self.warnings), 'warning') if self.warnings else ''}>"

    def to_dict(self) -> dict[str, Any]:
        """The verdict, with hashes of its inputs, its settings and its assumptions, ready for JSON."""
        subject = self._subject
        if subject is None:
            raise InputError("this certificate was not made by a proof, so it has no inputs to record")
        findings = {
            "format": FORMAT,
            "version": VERSION,
            **{key: bool(getattr(self, key)) for key in _VERDICT},
            "clearance": _written(self.clearance),
            "reason": self.reason,
            "violations": [_violation_record(violation) for violation in self.violations],
            "warnings": list(self.warnings),
            "assumed_zero": list(self.assumed_zero),
            "jerk_checked": bool(self.jerk_checked),
        }
        context = described(subject, findings) if isinstance(subject, Subject) else copy.deepcopy(subject)
        record = {**findings, **context}
        if record["version"] == 1:
            del record["warnings"]
        return record

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` as JSON, atomically."""
        write_atomically(path, json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Certificate:
        """Read what `save` wrote. A file proves nothing by itself: see `differences`."""
        record, source = load_document(path), os.fspath(path)
        if record.get("format") != FORMAT:
            raise InputError(f'{source} is not a certificate: it has no "format": "{FORMAT}"')
        if record.get("version") not in range(1, VERSION + 1):
            raise InputError(
                f"{source} is a certificate of version {record.get('version')!r}, and this release reads up to "
                f"version {VERSION}; upgrade armtd-safety"
            )
        try:
            return _read(record)
        except KeyError as error:
            raise InputError(f"{source} is damaged: it has no {error}; certify again") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{source} is damaged: {error}; certify again") from None

    def differences(self, other: Certificate) -> tuple[str, ...]:
        """Which of "robot", "scene", "trajectory", "request", "settings" and "verdict" differ between the two.

        To check a stored certificate, certify the inputs at hand and compare. Clearances are bounds, so two true ones
        need not agree.
        """
        first, second = self.to_dict(), other.to_dict()
        found = [name for name in _HASHED if first["hashes"][name] != second["hashes"][name]]
        if _SINCE_VERSION_1 | first["settings"] != _SINCE_VERSION_1 | second["settings"]:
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
    record = {"warnings": [], **record} if record["version"] == 1 else record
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
        _subject={key: record[key] for key in ("version", *_CONTEXT)},
        warnings=tuple(map(str, record["warnings"])),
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
