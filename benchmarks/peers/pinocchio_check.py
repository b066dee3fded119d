"""Pinocchio and Coal: collision checks at samples, on the real meshes, behind a broad phase."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import coal
import numpy as np
import pinocchio as pin

from armtd_safety._arrays import Array
from armtd_safety._model.scene.world import World
from armtd_safety._model.shapes import Box, Cylinder, Geometry, Sphere

#: Of Pinocchio's broad phases, the sweep over all boxes is the fastest up to some dozens of obstacles. The tree is the
#: one in its documentation.
SWEEP = pin.BroadPhaseManager_NaiveCollisionManager
TREE = pin.BroadPhaseManager_DynamicAABBTreeCollisionManager


class PinocchioCheck:
    """Joints that stay put are folded out of the model, and only pairs that the others move are listed."""

    def __init__(self, robot_folder: Path, world: World, joint_names: Sequence[str], broad_phase: Any = SWEEP) -> None:
        if world.attachments:
            raise NotImplementedError("the peers are not set up for attached objects")
        whole, meshes = _load(robot_folder)
        held = {name: world.positions.get(name, 0.0) for name in whole.names[1:]}
        locked = [whole.getJointId(name) for name in held if name not in joint_names]
        reference = _configurations(whole, [*held], np.array([[*held.values()]]))[0]
        model, geometry = pin.buildReducedModel(whole, meshes, locked, reference)
        owners = [model.frames[shape.parentFrame].name for shape in geometry.geometryObjects]
        to_root = pin.SE3(np.array(world.base)).inverse()
        for obstacle in world.obstacles:
            for shape in obstacle.shapes:
                pose = to_root * pin.SE3(np.array(shape.pose))
                geometry.addGeometryObject(pin.GeometryObject(f"{len(owners)}", 0, 0, pose, _solid(shape.geometry)))
                owners.append(obstacle.name)
        joints = [shape.parentJoint for shape in geometry.geometryObjects]
        checked = np.zeros((len(owners), len(owners)), bool)
        for a, b in itertools.combinations(range(len(owners)), 2):
            checked[a, b] = joints[a] != joints[b] and not world.allowed.allows(owners[a], owners[b])
        geometry.setCollisionPairs(checked)
        self._model, self._data, self._names = model, model.createData(), joint_names
        self._geometry, self._placements = geometry, geometry.createData()
        for request in self._placements.collisionRequests:
            request.enable_contact = False
        self._manager = broad_phase(model, geometry, self._placements)
        self._callback = pin.CollisionCallBackDefault(geometry, self._placements, True)

    def configurations(self, positions: Array) -> Array:
        return _configurations(self._model, self._names, positions)

    def collides(self, configurations: Iterable[Array]) -> bool:
        """It stops at the first contact."""
        model, data, manager, callback = self._model, self._data, self._manager, self._callback
        return any(pin.computeCollisions(model, data, manager, callback, q) for q in configurations)

    def state_checker(self) -> Callable[[Any], bool]:
        """For OMPL, with as little Python in each call as can be."""
        model, data, manager, callback = self._model, self._data, self._manager, self._callback
        count, check = len(self._names), pin.computeCollisions
        if [*model.names[1:]] != [*self._names]:
            raise ValueError("give the joints in the model's order")
        if model.nq == count:
            return lambda state: not check(model, data, manager, callback, np.array(state[0:count]))
        zero, turn = pin.neutral(model), pin.integrate
        return lambda state: not check(model, data, manager, callback, turn(model, zero, np.array(state[0:count])))


def every(step: float, curve: Callable[[Array], Array], duration: float) -> Array:
    """Samples of a curve between which the joint that moves most moves `step`."""
    times = np.linspace(0, duration, 500)
    travelled = np.r_[0, np.abs(np.diff(curve(times), axis=0)).max(axis=1).cumsum()]
    return curve(np.interp(np.r_[np.arange(0, travelled[-1], step), travelled[-1]], travelled, times))


@cache
def _load(folder: Path) -> tuple[Any, Any]:
    (urdf,) = map(str, folder.glob("*.urdf"))
    model = pin.buildModelFromUrdf(urdf)
    return model, pin.buildGeomFromUrdf(model, urdf, pin.GeometryType.COLLISION, package_dirs=[str(folder)])


def _configurations(model: Any, names: Sequence[str], positions: Array) -> Array:
    """Pinocchio holds a continuous joint as a cosine and a sine."""
    out = np.empty((len(positions), model.nq))
    for name, column in zip(names, np.hsplit(positions, len(names)), strict=True):
        joint = model.joints[model.getJointId(name)]
        values = np.hstack([np.cos(column), np.sin(column)]) if joint.nq == 2 else column
        out[:, joint.idx_q : joint.idx_q + joint.nq] = values
    return out


def _solid(geometry: Geometry) -> Any:
    if isinstance(geometry, Box):
        return coal.Box(*geometry.size)
    if isinstance(geometry, Cylinder):
        return coal.Cylinder(geometry.radius, geometry.length)
    if isinstance(geometry, Sphere):
        return coal.Sphere(geometry.radius)
    raise NotImplementedError(f"the peers are not set up for a {type(geometry).__name__}")
