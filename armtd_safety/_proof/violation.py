"""One reason for a refusal, and pieces of the sentence that explains it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from armtd_safety._model.trajectory import Trajectory

Kind = Literal[
    "collision",  # two bodies touch
    "clearance",  # two bodies are nearer than required, or may touch within the tracking error or an obstacle's speed
    "too_close",  # neither proven nor refuted
    "position",
    "velocity",
    "acceleration",
    "jerk",
    "tool_speed",
    "torque",
    "not_at_rest",
    "no_velocities",
    "untimed",
    "wrap",
    "wrong_start",
    "start_velocity",
    "path_constraint",
]
#: The kinds that count against `collision_free`, and against `within_limits`. A wrap leaves the curve itself unknown.
OF_COLLISION = frozenset({"collision", "clearance", "too_close", "wrap"})
OF_LIMITS = frozenset(
    {"position", "velocity", "acceleration", "jerk", "tool_speed", "torque", "not_at_rest", "no_velocities", "untimed"}
    | {"wrap"}
)


class _Sentence:
    """A text that may be given as the function that words it, to be called when it is first read.

    Wording a refusal can take as long as the proof, and a loop that only asks whether never reads it.
    """

    def __get__(self, violation: Violation | None, owner: type) -> str:
        if violation is None:
            raise AttributeError("message")  # tells the dataclass that there is no default
        if callable(text := vars(violation)["message"]):
            text = vars(violation)["message"] = text()
        return str(text)

    def __set__(self, violation: Violation, text: str | Callable[[], str]) -> None:
        vars(violation)["message"] = text


@dataclass(frozen=True)
class Violation:
    """One reason for a refusal, with its witness. `str()` gives it as a sentence.

    Until its `message` is first read, it keeps the scene in memory, as a certificate does.
    """

    kind: Kind
    #: Seconds from the start. For an untimed path, point i is at time i.
    time: float
    message: _Sentence = _Sentence()
    bodies: tuple[str, str] | None = None
    joint: str | None = None
    value: float | None = None
    limit: float | None = None
    #: Near where the two bodies meet, in the planning frame.
    point: tuple[float, float, float] | None = None
    #: The bodies' place among the pairs of the proof that found this.
    _pair: int | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return self.message

    def _reworded(self, message: str | Callable[[], str]) -> Violation:
        """As `dataclasses.replace`, at a fifth of its cost."""
        other = object.__new__(Violation)
        vars(other).update(vars(self), message=message)
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"message": self.message}


def when(trajectory: Trajectory, time: float) -> str:
    """Such as " at t = 1.42 s, between points 14 and 15". Points count from 0."""
    count, timed = len(trajectory.times), trajectory.is_timed
    if count == 1:
        return ""
    knots = trajectory.times.data if timed else range(count)
    after = bisect_right(knots, time, 1, count - 1)
    if abs(knots[after - 1] - time) < 1e-9:
        place = f"at point {after - 1}"
    else:
        place = f"at point {after}" if abs(knots[after] - time) < 1e-9 else f"between points {after - 1} and {after}"
    return f" at t = {time:.2f} s, {place}" if timed else f" {place}"


def told_apart(value: float, limit: float, digits: int = 4) -> tuple[str, str]:
    """Both numbers as text, with as many more digits as it takes for their sizes to read differently."""
    while True:
        first, second = f"{value:.{digits}g}", f"{limit:.{digits}g}"
        if digits >= 17 or first.lstrip("-") != second.lstrip("-"):
            return first, second
        digits += 1
