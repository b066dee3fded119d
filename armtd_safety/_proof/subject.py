"""What a certificate is about. It is kept by reference, and hashed and worded only if the certificate is stored."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.dynamics import Dynamics
from armtd_safety._text import quoted


class Notes(NamedTuple):
    """The sentences that the optional parts of the proof add to a certificate."""

    #: What is proven of some pairs and joints in place of the usual, what is proven besides, and what that assumes.
    exceptions: tuple[str, ...]
    claims: tuple[str, ...]
    assumptions: tuple[str, ...]


class Subject(NamedTuple):
    robot: Robot
    world: World
    profile: Profile
    request: Request | None
    notes: Notes
    trajectory: Trajectory
    start_time: float
    starts_moving: bool
    #: Whether it may be part of a recovery, and so need not end within the rules.
    unfinished: bool


def notes_of(depths: Mapping[tuple[str, str], float], dynamics: Dynamics | None) -> Notes:
    exceptions = tuple(
        f"{quoted(first)} and {quoted(second)} may touch, and overlap by at most {depth * 1e3:g} mm."
        for (first, second), depth in depths.items()
    )
    assumed = ["Depths of contact are of the command, with no tracking error added."] if depths else []
    claims, also_assumed = (dynamics.claims, dynamics.assumptions) if dynamics else ([], [])
    return Notes(exceptions, tuple(claims), (*assumed, *also_assumed))
