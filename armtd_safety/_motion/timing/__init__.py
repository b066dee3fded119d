"""Giving a path its times. Nothing here is trusted; the certifier proves what it makes."""

from armtd_safety._motion.timing.curves import Curve, as_curve
from armtd_safety._motion.timing.jerk import limit_jerk
from armtd_safety._motion.timing.pieces import resampled
from armtd_safety._motion.timing.polyline import time_path
from armtd_safety._motion.timing.slowing import slow_down
from armtd_safety._motion.timing.stations import Station, stations
from armtd_safety._motion.timing.time_map import Retimed, Span, TimeMap

__all__ = [
    "Curve",
    "Retimed",
    "Span",
    "Station",
    "TimeMap",
    "as_curve",
    "limit_jerk",
    "resampled",
    "slow_down",
    "stations",
    "time_path",
]
