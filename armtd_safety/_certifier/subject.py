"""What a certificate is about."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from armtd_safety._model.profile import Profile
    from armtd_safety._model.request import Request
    from armtd_safety._model.robot import Robot
    from armtd_safety._model.trajectory import Trajectory
    from armtd_safety._model.world import World


class Subject(NamedTuple):
    """The inputs of one proof. They are kept by reference, and hashed only if the certificate is stored."""

    robot: Robot
    world: World
    trajectory: Trajectory
    profile: Profile
    request: Request | None
    start_time: float = 0.0
    starts_moving: bool = False
