"""How a FollowJointTrajectory goal ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum


class Status(IntEnum):
    """The final states of action_msgs/GoalStatus."""

    SUCCEEDED = 4
    CANCELED = 5
    ABORTED = 6


class Code(IntEnum):
    """The result's `error_code`. A controller may add codes of its own."""

    SUCCESSFUL = 0
    INVALID_GOAL = -1
    INVALID_JOINTS = -2
    OLD_HEADER_TIMESTAMP = -3
    PATH_TOLERANCE_VIOLATED = -4
    GOAL_TOLERANCE_VIOLATED = -5


@dataclass(frozen=True)
class GoalResult:
    status: Status
    code: int
    text: str = ""

    @property
    def succeeded(self) -> bool:
        """Controllers leave the code at 0 on a cancel, so both must agree."""
        return self.status is Status.SUCCEEDED and self.code == Code.SUCCESSFUL


class Stop(Exception):
    """Why a goal is refused, or cannot go on. The arm then runs the braking that its controller holds."""

    def __init__(self, reason: str, code: int = Code.INVALID_GOAL) -> None:
        super().__init__(reason)
        self.code = code


class Lost(Stop):
    """An assumption of the proof has failed, so the arm may have done what was not proven."""


class Replaced(Stop):
    def __init__(self) -> None:
        super().__init__("replaced by a new goal")


class Cancelled(Stop):
    def __init__(self, reason: str) -> None:
        super().__init__(reason, Code.SUCCESSFUL)


class Troubles:
    """What else goes wrong while the arm brakes, which must go on whatever fails. It keeps the first of each kind."""

    def __init__(self, as_stop: Callable[[Exception], Stop]) -> None:
        self._as_stop, self._first = as_stop, dict[tuple[type, int], Stop]()

    def attempt(self, action: Callable[[], object]) -> object:
        """What `action` returns; None if it fails."""
        try:
            return action()
        except Exception as error:
            trouble = self._as_stop(error)
            self._first.setdefault((type(trouble), trouble.code), trouble)
            return None

    @property
    def found(self) -> list[Stop]:
        return list(self._first.values())
