"""What the gate's and the simulator's action servers share."""

from __future__ import annotations

from typing import Any

from control_msgs.action import FollowJointTrajectory

from armtd_adapters.ros._results import GoalResult, Status

#: How long a server keeps a result. Every status message lists the goals kept, so rclpy's 15 minutes would swell it.
RESULT_SECONDS = 5


def conclude(handle: Any, result: GoalResult) -> Any:
    """Put a goal in its final state, and return its result message."""
    if result.status is Status.SUCCEEDED:
        handle.succeed()
    elif result.status is Status.CANCELED and handle.is_cancel_requested:
        handle.canceled()
    else:
        handle.abort()
    return FollowJointTrajectory.Result(error_code=int(result.code), error_string=result.text)
