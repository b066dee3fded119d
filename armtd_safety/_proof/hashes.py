"""SHA-256 hashes of what a proof read, for stored certificates.

They cover the model and not its files, so a scene hashes alike as YAML, JSON or a live message, wherever its meshes
lie. Stored certificates depend on every byte that is fed in here: any change needs a new format version.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import astuple

import numpy as np

from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.request import Constraints, Request
from armtd_safety._model.robot import Joint, Robot
from armtd_safety._model.scene.world import Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._model.trajectory import Trajectory

#: Poses come from sines and matrix products, whose last bits differ between machines.
_DECIMALS = 9

_GEOMETRY_FIELDS: dict[type, tuple[str, ...]] = {
    Box: ("size",),
    Sphere: ("radius",),
    Cylinder: ("radius", "length"),
    Cone: ("radius", "length"),
    Mesh: ("vertices", "triangles"),
    Plane: ("normal", "offset"),
    Balls: ("centres", "radii"),
    Voxels: ("centres", "sides"),
}


def robot_hash(robot: Robot, with_masses: bool = False) -> str:
    """Kinematics, limits, collision geometry and the pairs that may touch; `with_masses`, inertias and efforts."""
    links = {name: link.shapes for name, link in robot.links.items()}
    joints = {name: _joint(joint) for name, joint in robot.joints.items()}
    parts: list[object] = [robot.root, links, joints, _matrix(robot.allowed)]
    if with_masses:
        inertias = {name: link.inertia and astuple(link.inertia) for name, link in robot.links.items()}
        parts += [inertias, {name: joint.effort for name, joint in robot.joints.items()}]
    return _hash(parts)


def world_hash(world: World, moving: Collection[str], with_masses: bool = False) -> str:
    """Obstacles, carried objects, padding, the pairs that may touch, frames, and the joints that are not `moving`."""
    # A list, since a standing and a moving obstacle may share a name.
    obstacles = [(each.name, _obstacle(each)) for each in sorted(world.obstacles, key=lambda each: each.name)]
    carried = {held.name: (held.link, held.shapes, sorted(held.touch_links)) for held in world.attachments}
    still = {name: position for name, position in world.positions.items() if name not in moving}
    state = (still, world.base, world.frames, world.carried_frames)
    weights = [{held.name: held.weight for held in world.attachments}] if with_masses else []
    return _hash((obstacles, carried, _matrix(world.allowed), world.padding, world.scale, state, *weights))


def trajectory_hash(trajectory: Trajectory) -> str:
    """Every bit of every number: a controller is given exactly these."""
    arrays = (trajectory.times, trajectory.positions, trajectory.velocities, trajectory.accelerations)
    return _hash((trajectory.joint_names, arrays), decimals=None)


def request_hash(request: Request | None) -> str:
    """The scaling factors and path constraints. The start state is part of the world."""
    request = request or Request()
    return _hash((request.velocity_scale, request.acceleration_scale, _constraints(request.path_constraints)))


def _joint(joint: Joint) -> object:
    mimic = joint.mimic and (joint.mimic.source, joint.mimic.multiplier, joint.mimic.offset)
    limits = (joint.lower, joint.upper, joint.velocity, joint.acceleration, joint.jerk)
    return joint.kind, joint.parent, joint.child, joint.origin, joint.axis, limits, mimic


def _obstacle(obstacle: Obstacle) -> object:
    movement = obstacle.movement
    return obstacle.shapes, movement and (movement.observed, movement.velocity, movement.speed)


def _matrix(matrix: CollisionMatrix) -> object:
    return sorted((sorted(pair), allowed) for pair, allowed in matrix.pairs.items()), matrix.defaults


def _constraints(constraints: Constraints) -> object:
    return (
        [(c.joint, c.position, c.below, c.above) for c in constraints.joints],
        [(c.link, c.frame, c.offset, c.region) for c in constraints.positions],
        [(c.link, c.frame, c.rotation, c.tolerances, c.rotation_vector) for c in constraints.orientations],
        constraints.unprovable,
    )


def _hash(whole: object, decimals: int | None = _DECIMALS) -> str:
    import hashlib  # loads OpenSSL, which only a stored certificate needs

    digest = hashlib.sha256()

    def feed(value: object) -> None:
        # Each value is preceded by its kind and size, so that no two structures give the same bytes.
        if value is None:
            digest.update(b"none;")
        elif isinstance(value, str):
            text = value.encode("utf-8", "surrogatepass")
            digest.update(b"text %d;%b" % (len(text), text))
        elif isinstance(value, Shape):
            kind = type(value.geometry)
            feed((kind.__name__, [getattr(value.geometry, name) for name in _GEOMETRY_FIELDS[kind]], value.pose))
        elif isinstance(value, Mapping):
            feed([(key, value[key]) for key in sorted(value)])
        elif isinstance(value, tuple | list):
            digest.update(b"list %d;" % len(value))
            for item in value:
                feed(item)
        else:
            numbers = np.asarray(value, dtype=np.float64)
            rounded = numbers if decimals is None else np.round(numbers, decimals)
            digest.update(f"numbers {numbers.shape};".encode())
            digest.update(np.asarray(rounded + 0.0, dtype="<f8").tobytes())  # adding 0.0 turns -0.0 into 0.0

    feed(whole)
    return f"sha256:{digest.hexdigest()}"
