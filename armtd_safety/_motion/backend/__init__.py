"""Where the planner's constraints and batches of checks are worked out: on the CPU, or on a plugin's device."""

from armtd_safety._motion.backend.choice import Backend

__all__ = ["Backend"]
