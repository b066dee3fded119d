"""Random arms of boxes, with branches, sliding joints and mimics, among random obstacles."""

import numpy as np
from scipy.spatial.transform import Rotation

from armtd_safety import Profile, Robot
from armtd_safety._model.scene.world import Movement, Obstacle, World
from armtd_safety._motion.prover import Prover
from armtd_safety.extend import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels

_FACES = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]


def _words(numbers):
    return " ".join(map(repr, map(float, numbers)))


def random_robot(rng, joints):
    """The robot, and the joints that can be commanded. Links up to two joints apart may touch."""
    parts, names, parents, allowed = ['<link name="l0"/>'], [], {0: 0}, []
    for i in range(1, joints + 1):
        parents[i] = parent = i - 1 if rng.random() < 0.85 else int(rng.integers(i))
        kind = rng.choice(["revolute", "continuous", "prismatic"], p=[0.6, 0.2, 0.2])
        mimics = names and rng.random() < 0.15
        mimic = f'<mimic joint="{names[0]}" multiplier="-0.7" offset="0.1"/>' if mimics else ""
        names += [] if mimics else [f"j{i}"]
        origin, mount = (
            f'<origin xyz="{_words(rng.uniform(-size, size, 3))}" rpy="{_words(rng.uniform(-3, 3, 3))}"/>'
            for size in (0.3, 0.1)
        )
        box = f'<geometry><box size="{_words(rng.uniform(0.01, 0.15, 3))}"/></geometry>'
        parts += [
            f'<link name="l{i}"><collision>{mount}{box}</collision></link>',
            f'<joint name="j{i}" type="{kind}"><parent link="l{parent}"/><child link="l{i}"/>{origin}{mimic}',
            f'<axis xyz="{_words(rng.normal(size=3))}"/><limit lower="-3" upper="3" velocity="2" effort="1"/></joint>',
        ]
        allowed += [f'<disable_collisions link1="l{i}" link2="l{j}"/>' for j in {parent, parents[parent]}]
    limits = {f"j{i}": {"has_acceleration_limits": True, "max_acceleration": 2.0} for i in range(1, joints + 1)}
    urdf, srdf = (f'<robot name="random">{"".join(each)}</robot>' for each in (parts, allowed))
    return Robot.from_strings(urdf, srdf, limits), names


def random_obstacles(rng, count, moving=False):
    obstacles = [Obstacle("floor", (Shape(Plane(np.array([0.0, 0.0, 1.0]), -0.9)),))]
    for i in range(count):
        size, corners = rng.uniform(0.03, 0.2, 3), rng.uniform(-0.15, 0.15, (4, 3))
        kinds = Box(size), Sphere(size[0]), Cylinder(*size[:2]), Cone(*size[:2]), Mesh(corners, _FACES)
        kinds += Balls(corners, np.full(4, 0.02)), Voxels(corners, np.full(4, 0.05))
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec(rng.normal(size=3)).as_matrix(), rng.uniform(-0.8, 0.8, 3)
        movement = Movement(0.5, rng.uniform(-0.1, 0.1, 3), 0.01) if moving and i % 3 == 0 else None
        obstacles.append(Obstacle(f"o{i}", (Shape(kinds[i % len(kinds)], pose),), movement))
    return tuple(obstacles)


def random_prover(rng, joints=6, obstacles=7, moving=False, **profile):
    robot, names = random_robot(rng, joints)
    world = World(random_obstacles(rng, obstacles, moving), allowed=robot.allowed)
    return Prover(robot, world, names, Profile(**profile))


def by_chain(prover, position, velocity, spread):
    """The state for each joint of the chain, mimics included."""
    rows = [j.multiplier * np.array([position, velocity, spread])[:, j.column] + [j.offset, 0, 0] for j in prover.chain]
    return tuple(np.transpose(rows))
