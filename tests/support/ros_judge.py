"""Judges what a simulated controller commanded, with Pinocchio and Coal and none of the product's code."""

import math
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin
import yaml
from scipy.interpolate import BPoly

FETCH = Path(__file__).resolve().parents[2] / "configs" / "fetch"
STEP = 0.004  # rad: the most that all joints together move between two poses that are checked, or one control cycle


@dataclass
class Record:
    """One command for each control cycle, and the goals that the controller took. Times are nanoseconds."""

    names: list
    times: np.ndarray
    commands: np.ndarray
    goals: list
    cancels: list = ()

    @property
    def unwound(self):
        return np.unwrap(self.commands, axis=0)

    def rates(self, order):
        return np.diff(self.unwound, order, axis=0) / ((self.times[1] - self.times[0]) / 1e9) ** order


@dataclass
class Crate:
    """A box that is there from `since` to `until`, and passes `centre` at `since`."""

    name: str
    centre: tuple
    size: tuple
    since: float = -math.inf
    until: float = math.inf
    velocity: tuple = None
    orientation: tuple = (0.0, 0.0, 0.0, 1.0)

    def at(self, time):
        return np.add(
            self.centre, 0 if self.velocity is None else np.multiply(self.velocity, (time - self.since) / 1e9)
        )

    def message(self, time=0):
        return {
            "id": self.name,
            "header": {"frame_id": "base_link"},
            "primitives": [{"type": 1, "dimensions": list(map(float, self.size))}],
            "primitive_poses": [{"position": self.at(time).tolist(), "orientation": list(self.orientation)}],
        }


@cache
class Judge:
    def __init__(self, folder=FETCH):
        (urdf,), (srdf,) = folder.glob("*.urdf"), folder.glob("*.srdf")
        self.model = pin.buildModelFromUrdf(str(urdf))
        self.geometry = pin.buildGeomFromUrdf(self.model, str(urdf), pin.COLLISION, package_dirs=[str(folder)])
        self.allowed = {frozenset((e.get("link1"), e.get("link2"))) for e in ET.parse(srdf).iter("disable_collisions")}
        self.limits = yaml.safe_load((folder / "joint_limits.yaml").read_text())["joint_limits"]

    def faults(self, record, crates=(), others=None):
        """Everything that was wrong; an empty list if nothing was."""
        return [*self.broken_limits(record), *self.collisions(record, crates, others), *broken_renewals(record)]

    def broken_limits(self, record):
        """Differences of the commands are means of the true rates. A jump of 1e-7 rad shows as an acceleration."""
        for order, key in ((1, "max_velocity"), (2, "max_acceleration")):
            load = np.abs(record.rates(order)) / [self.limits[name][key] for name in record.names]
            if not load.max() <= 1.001:
                cycle, joint = np.unravel_index(load.argmax(), load.shape)
                yield f"{record.names[joint]} at {load.max():.4f} of its {key} in cycle {cycle}"
        for name, positions in zip(record.names, record.commands.T, strict=True):
            joint = self.model.joints[self.model.getJointId(name)]
            low, high = self.model.lowerPositionLimit[joint.idx_q], self.model.upperPositionLimit[joint.idx_q]
            if joint.nq == 1 and not low - 1e-5 <= positions.min() <= positions.max() <= high + 1e-5:
                yield f"{name} past its position limits"
        if np.abs(record.rates(1)[-5:]).max() > 1e-9:
            yield "not at rest at the end"

    def collisions(self, record, crates, others=None):
        """The first contact in a cycle in which the arm moves."""
        geometry = self._with_crates(record.names, crates)
        data, placed = self.model.createData(), geometry.createData()
        moved = np.abs(np.diff(record.unwound, axis=0)).sum(axis=1)
        changes = np.diff(np.cumsum(moved) // STEP, prepend=-1) > 0
        # An instant is in motion if the arm moves both before and after it. Wrapping an angle rounds it.
        moving = np.minimum(moved, np.r_[0, moved[:-1]]) > 1e-12
        cycles = np.flatnonzero(moving & (changes | any(crate.velocity is not None for crate in crates)))
        bodies = list(geometry.geometryObjects)
        pairs = np.array([(pair.first, pair.second) for pair in geometry.collisionPairs])
        for body in bodies:
            body.geometry.computeLocalAABB()
        centres = np.array([body.geometry.aabb_center for body in bodies])
        halves = np.array([(b.geometry.aabb_local.max_ - b.geometry.aabb_local.min_) / 2 for b in bodies])
        first_crate = len(bodies) - len(crates)
        for cycle in cycles:
            time = record.times[cycle]
            for index, crate in enumerate(crates, first_crate):
                centre = crate.at(time) if crate.since <= time <= crate.until else [0, 0, -100]
                geometry.geometryObjects[index].placement = pin.XYZQUATToSE3(np.r_[centre, crate.orientation])
            state = (others or {}) | dict(zip(record.names, record.commands[cycle], strict=True))
            pin.updateGeometryPlacements(self.model, data, geometry, placed, self._configuration(state))
            poses = np.array([pose.homogeneous for pose in placed.oMg])
            middle = np.einsum("nij,nj->ni", poses[:, :3, :3], centres) + poses[:, :3, 3]
            reach = np.einsum("nij,nj->ni", np.abs(poses[:, :3, :3]), halves)
            x, y, z = (np.abs(middle[pairs[:, 0]] - middle[pairs[:, 1]]) <= reach[pairs[:, 0]] + reach[pairs[:, 1]]).T
            for pair in np.flatnonzero(x & y & z):
                if pin.computeCollision(geometry, placed, int(pair)):
                    return [f"{bodies[pairs[pair, 0]].name} hits {bodies[pairs[pair, 1]].name} in cycle {cycle}"]
        return []

    def _with_crates(self, names, crates):
        geometry = self.geometry.copy()
        links = [self.model.frames[body.parentFrame].name for body in geometry.geometryObjects]
        for crate in crates:
            geometry.addGeometryObject(pin.GeometryObject(crate.name, 0, pin.SE3.Identity(), coal.Box(*crate.size)))
            links.append(crate.name)
        moving = {self.model.getJointId(name) for name in names}
        drivers = [moving.intersection(self.model.supports[body.parentJoint]) for body in geometry.geometryObjects]
        for first, second in combinations(range(len(links)), 2):
            if drivers[first] != drivers[second] and frozenset((links[first], links[second])) not in self.allowed:
                geometry.addCollisionPair(pin.CollisionPair(first, second))
        return geometry

    def _configuration(self, state):
        configuration = pin.neutral(self.model)
        for name, value in state.items():
            joint = self.model.joints[self.model.getJointId(name)]
            configuration[joint.idx_q : joint.idx_q + joint.nq] = (
                (np.cos(value), np.sin(value)) if joint.nq == 2 else value
            )
        return configuration


def nanoseconds(time):
    return time.get("sec", 0) * 10**9 + time.get("nanosec", 0)


class Curve:
    """A goal's curve on the ROS clock, by SciPy."""

    def __init__(self, goal):
        points, self.start = goal["trajectory"]["points"], nanoseconds(goal["trajectory"]["header"]["stamp"])
        self.fields = {tuple(k for k in ("positions", "velocities", "accelerations") if p.get(k)) for p in points}
        self.times = np.array([self.start + nanoseconds(point["time_from_start"]) for point in points])
        self.values = np.array([[point[key] for key in min(self.fields, key=len)] for point in points])

    def at(self, time):
        """Positions and velocities."""
        index = np.clip(np.searchsorted(self.times, time, "right"), 1, len(self.times) - 1) - 1
        span = (self.times[index + 1] - self.times[index]) / 1e9
        piece = BPoly.from_derivatives([0, span], self.values[index : index + 2])
        return np.array([piece((time - self.times[index]) / 1e9, order) for order in (0, 1)])


def broken_renewals(record):
    """Each goal must end at rest, and on arrival be the curve that the arm is on, with the same fields."""
    for time in record.cancels:
        if np.ptp(record.commands[(record.times <= time) & (record.times > time - 20_000_000)], axis=0).any():
            yield "the controller was sent a cancel while the arm moved"
    curves = [(time, Curve(goal)) for time, goal in record.goals]
    for index, (time, curve) in enumerate(curves):
        if curve.start > time or len(curve.fields) > 1 or curve.values[-1, 1].any():
            yield f"goal {index} starts in the future, mixes fields or ends moving"
    for index, ((_, old), (time, new)) in enumerate(pairwise(curves), 1):
        if time < old.times[-1] and (old.fields != new.fields or np.abs(old.at(time) - new.at(time)).max() > 1e-9):
            yield f"goal {index} is not the curve that the arm was on"
