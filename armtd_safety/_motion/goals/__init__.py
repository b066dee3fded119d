"""From a request's goals to configurations. Nothing here is trusted; the motion to them is proven."""

from armtd_safety._motion.goals.names import goal_joints
from armtd_safety._motion.goals.search import goal_configurations

__all__ = ["goal_configurations", "goal_joints"]
