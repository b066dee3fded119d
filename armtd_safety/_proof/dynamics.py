"""Tool speeds and effort limits along a curve. _native/proof/dynamics has the bound, and docs/proof.md derives it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import IDENTITY, Array
from armtd_safety._errors import InputError
from armtd_safety._kernel import RigidBodies
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.chain import Chain
from armtd_safety._proof.masses import joint_inertias
from armtd_safety._proof.tolerances import NEAR_LIMIT, RATE_EXCESS
from armtd_safety._proof.violation import Violation, told_apart, when
from armtd_safety._text import plain, quoted, suggestion

#: m/s², in the planning frame.
GRAVITY = np.array([0.0, 0.0, -9.81])
#: The share by which `loads` may overstate.
_LOAD_PRECISION = 1e-3


class ToolPoint(NamedTuple):
    """A point of `name`, at `offset` in the moving joint `frame`, that may go no faster than `limit`."""

    name: str
    frame: int
    offset: Array
    limit: float


class EffortLimit(NamedTuple):
    """`gearing` gives this joint's effort as a sum over those of the moving joints."""

    joint: str
    limit: float
    unit: str
    gearing: Array


def dynamics_of(
    robot: Robot, world: World, chain: Chain, joint_names: tuple[str, ...], profile: Profile, request: Request | None
) -> Dynamics | None:
    """None if no tool speed and no effort is to be proven."""
    asked = request.tool_speed if request else {}
    if not (profile.tool_speed or asked or profile.check_torque):
        return None
    caps = dict(profile.tool_speed)
    for given, cap in asked.items():
        for name in [given] if given else _tip_links(robot, chain):
            caps[name] = min(cap, caps.get(name, cap))
    return Dynamics(robot, world, chain, len(joint_names), caps, profile.check_torque)


class Dynamics:
    """The command's speeds and efforts, with no tracking error added, as shares of their limits: 1 is at the limit."""

    def __init__(
        self, robot: Robot, world: World, chain: Chain, columns: int, caps: Mapping[str, float], check_torque: bool
    ) -> None:
        self.tools = [point for name, cap in caps.items() for point in _tool_points(robot, world, chain, name, cap)]
        self.efforts = [*_effort_limits(robot, chain)] if check_torque else []
        self._bodies = None
        if self.tools or self.efforts:
            tools = np.array([[tool.frame, *tool.offset, tool.limit] for tool in self.tools]).reshape(-1, 5)
            inertias = joint_inertias(robot, world, chain) if self.efforts else np.empty(0)
            efforts = np.array([each.gearing / each.limit for each in self.efforts]).reshape(-1, len(chain.joints))
            self._bodies = RigidBodies(columns, chain.table, tools, inertias.reshape(-1, 16), efforts, GRAVITY)

        moves = dict(zip(robot.links, chain.link_frames >= 0, strict=True))
        self.warnings = tuple(
            f"{quoted(held.name)} is carried but has no weight, so the efforts are proven without it"
            for held in world.attachments
            if check_torque and moves[held.link] and not held.weight
        )
        self.claims = [f"The commanded speed of {quoted(name)} is at most {cap:g} m/s." for name, cap in caps.items()]
        self.assumptions = ["Tool speeds are of the command, with no tracking error added."] * bool(caps)
        if check_torque:
            self.claims.append("The efforts that the command needs stay within their limits.")
            self.assumptions += [
                "Efforts are of the command, with no tracking error added, for rigid bodies with the URDF's inertias.",
                "Friction, rotor inertia, springs, cables and contact forces are not modelled.",
                "Gravity is 9.81 m/s² down the planning frame's z axis, and the base stands still.",
                "Joints that the trajectory does not name are locked, and their efforts were not checked.",
            ]

    def violations(self, trajectory: Trajectory) -> list[Violation]:
        """The worst breach of each kind. An untimed path has no speeds, and is refused for that elsewhere."""
        if self._bodies is None or not trajectory.is_timed:
            return []
        speed, speed_time, tool, effort, effort_time, row = self._peaks(trajectory, 1.0, NEAR_LIMIT, False)[0].tolist()
        found = []
        if not speed <= 1 + RATE_EXCESS:
            name, _, _, limit = self.tools[int(tool)]
            value = speed * limit
            reached, allowed = told_apart(value, limit)
            message = f"{plain(name)} reaches {reached} m/s, over its speed limit of {allowed},"
            message = f"{message}{when(trajectory, speed_time)}".rstrip(",")
            found.append(Violation("tool_speed", speed_time, message, value=value, limit=limit))
        if not effort <= 1 + RATE_EXCESS:
            found.append(self._overload(trajectory, effort, effort_time, int(row)))
        return found

    def loads(self, trajectory: Trajectory) -> Array:
        """For each segment of a timed curve, bounds on the worst tool's share and the worst effort's."""
        if self._bodies is None:
            return np.zeros((max(len(trajectory.times) - 1, 1), 2))
        return self._peaks(trajectory, 0.0, _LOAD_PRECISION, True)[:, ::3]

    def speed_shares(self, positions: ArrayLike, velocities: ArrayLike) -> Array:
        """A column for each of `tools`, at rows of states."""
        return self._shares(positions, velocities, 0.0)[:, : len(self.tools)]

    def torque_shares(self, positions: ArrayLike, velocities: ArrayLike, accelerations: ArrayLike) -> Array:
        """A column for each of `efforts`, with its sign, at rows of states."""
        return self._shares(positions, velocities, accelerations)[:, len(self.tools) :]

    def _shares(self, *states: ArrayLike) -> Array:
        rows = [np.ascontiguousarray(np.atleast_2d(each), np.float64) for each in np.broadcast_arrays(*states)]
        return self._bodies.shares(*rows) if self._bodies else np.empty((len(rows[0]), 0))

    def _peaks(self, trajectory: Trajectory, floor: float, precision: float, by_segment: bool) -> Array:
        assert self._bodies
        curve = trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations
        return self._bodies.peaks(*curve, floor, precision, by_segment)

    def _overload(self, trajectory: Trajectory, share: float, time: float, row: int) -> Violation:
        joint, limit, unit, _ = self.efforts[row]
        holding = abs(float(self.torque_shares(trajectory.sample(time), 0.0, 0.0)[0, row]))
        value = share * limit
        needed, allowed = told_apart(value, limit)
        message = f"{plain(joint)} needs {needed} {unit}, over its effort limit of {allowed},"
        message = f"{message}{when(trajectory, time)}".rstrip(",")
        if holding > 1:
            message += f" ({holding * limit:.4g} {unit} just to stand there, so going slower cannot help)"
        return Violation("torque", time, message, joint=joint, value=value, limit=limit)


def _tip_links(robot: Robot, chain: Chain) -> list[str]:
    """For a request that names no link: all that the last moving joints carry, since any of them may be the tool."""
    inner = {-1, *(joint.parent for joint in chain.joints)}
    return [link for link, frame in zip(robot.links, chain.link_frames.tolist(), strict=True) if frame not in inner]


def _tool_points(robot: Robot, world: World, chain: Chain, name: str, limit: float) -> Iterator[ToolPoint]:
    """The frame's origin. An object's origin may lie far from its shapes, so their centres count too."""
    if name not in robot.links and name not in world.carried_frames:
        if name in world.frames:  # not picked up yet, or put down
            return
        ending = suggestion(name, [*robot.links, *world.carried_frames])
        raise InputError(f"a tool speed is given for {quoted(name)}, which is no link or carried object; {ending}")
    link, origin = (name, IDENTITY) if name in robot.links else world.carried_frames[name]
    index = [*robot.links].index(link)
    if (frame := int(chain.link_frames[index])) >= 0:
        poses = [origin, *(shape.pose for held in world.attachments if held.name == name for shape in held.shapes)]
        for offset in np.unique([(chain.link_poses[index] @ pose)[:3, 3] for pose in poses], axis=0):
            yield ToolPoint(name, frame, offset, limit)


def _effort_limits(robot: Robot, chain: Chain) -> Iterator[EffortLimit]:
    """By virtual work, a joint also drives those that mimic it. A mimic's own limit holds its own effort."""
    for index, moving in enumerate(chain.joints):
        joint = robot.joints[moving.name]
        if joint.effort is None and not joint.mimic:
            raise InputError(
                f"{robot.source}: check_torque needs an effort limit for joint {quoted(joint.name)}; set "
                f"has_effort_limits: true and max_effort under joint_limits.{plain(joint.name)} in joint_limits.yaml"
            )
        if joint.effort is not None:
            driven = np.array([other.multiplier * (other.column == moving.column) for other in chain.joints])
            gearing = np.eye(len(chain.joints))[index] if joint.mimic else driven
            yield EffortLimit(joint.name, joint.effort, "N" if moving.prismatic else "N·m", gearing)
