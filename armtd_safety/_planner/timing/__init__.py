"""Giving a path its times. Nothing here is trusted; the certifier proves what it makes."""

from armtd_safety._planner.timing.polyline import time_path
from armtd_safety._planner.timing.retiming import retime
from armtd_safety._planner.timing.smoothing import smooth

__all__ = ["retime", "smooth", "time_path"]
