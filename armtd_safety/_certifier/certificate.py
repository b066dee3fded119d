"""What the proof found."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

from armtd_safety._certifier.subject import Subject

Kind = Literal[
    "collision",  # two bodies touch
    "clearance",  # two bodies are nearer than required, or may touch within the tracking error or an obstacle's speed
    "too_close",  # neither proven nor refuted
    "position",
    "velocity",
    "acceleration",
    "jerk",
    "not_at_rest",
    "no_velocities",
    "untimed",
    "wrap",
    "wrong_start",
    "path_constraint",
]


@lru_cache(maxsize=1024)
def quoted(name: str) -> str:
    """A user's name in quotes, with control characters escaped so that it stays text in a terminal or a log."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in json.dumps(name, ensure_ascii=False))


@dataclass(frozen=True)
class Violation:
    """One reason for a refusal, with its witness. `str()` gives it as a sentence."""

    kind: Kind
    #: Seconds from the start. For an untimed path, point i is at time i.
    time: float
    message: str
    bodies: tuple[str, str] | None = None
    joint: str | None = None
    value: float | None = None
    limit: float | None = None
    #: Near where the two bodies meet, in the planning frame.
    point: tuple[float, float, float] | None = None

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, eq=False)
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
    _subject: Subject | Mapping[str, Any] | None = field(default=None, repr=False)

    @property
    def certified(self) -> bool:
        return self.collision_free and self.within_limits and not self.violations

    def __bool__(self) -> bool:
        return self.certified

    @property
    def reason(self) -> str:
        """Why it was refused; empty if it was not."""
        return "; ".join(violation.message for violation in self.violations)

    def to_dict(self) -> dict[str, Any]:
        """The verdict, with hashes of its inputs, its settings and its assumptions, ready for JSON."""
        from armtd_safety._certifier.record import certificate_record

        return certificate_record(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` as JSON, atomically."""
        from armtd_safety._certifier.record import save_certificate

        save_certificate(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Certificate:
        """Read what `save` wrote. A file proves nothing by itself: see `differences`."""
        from armtd_safety._certifier.record import load_certificate

        return load_certificate(path)

    def differences(self, other: Certificate) -> tuple[str, ...]:
        """Which of "robot", "scene", "trajectory", "request", "settings" and "verdict" differ between the two.

        To check a stored certificate, certify the inputs at hand and compare.
        """
        from armtd_safety._certifier.record import differences

        return differences(self.to_dict(), other.to_dict())
