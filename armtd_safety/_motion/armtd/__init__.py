"""ARMTD: the receding-horizon planner. Nothing here is trusted; the certifier proves what it makes."""
