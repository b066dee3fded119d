"""Random robots among random obstacles, with distances by Pinocchio and Coal."""

import itertools
from dataclasses import replace

import coal
import numpy as np
from scipy.spatial import ConvexHull

from armtd_safety import Profile
from armtd_safety._model.collision_matrix import CollisionMatrix
from armtd_safety._model.robot import Link
from armtd_safety._model.scene.world import Attachment, Movement, Obstacle, World
from armtd_safety._model.shapes import Balls, Box, Cone, Cylinder, Mesh, Plane, Shape, Sphere, Voxels
from armtd_safety._motion.prover import Prover
from support.trees import dense_times, random_curve, random_pose, random_tree, spline


def random_mesh(rng, size):
    """A dented, open shell: it has no inside, so the distance to its triangles is the distance to it."""
    directions = rng.normal(size=(rng.choice([6, 50]), 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = size * rng.uniform(0.4, 1, (len(directions), 1))
    return Mesh(directions * radii * rng.uniform(0.2, 1, 3), ConvexHull(directions).simplices[2:])


def random_geometry(rng, *, still=False):
    size = rng.choice([0.02, 0.1, 0.3])
    a, b, c = size * rng.uniform(0.05, 1, 3)
    centres = rng.uniform(-size, size, (4, 3))
    kinds = [
        lambda: Box([a, b, c]),
        lambda: Sphere(a / 2),
        lambda: Cylinder(a / 2, b),
        lambda: Cone(a / 2, b),
        lambda: random_mesh(rng, size),
        lambda: Balls(centres, size * rng.uniform(0.01, 0.2, 4)),
        lambda: Voxels(centres, size * rng.uniform(0.01, 0.4, 4)),
        lambda: Plane(rng.normal(size=3), 1.0),
    ]
    return kinds[rng.integers(8 if still else 7)]()


def coal_parts(shape):
    """(Coal's geometry, its pose) for each part of a shape."""

    def shifted(centre):
        pose = np.eye(4)
        pose[:3, 3] = centre
        return shape.pose @ pose

    match geometry := shape.geometry:
        case Box():
            return [(coal.Box(*geometry.size), shape.pose)]
        case Sphere():
            return [(coal.Sphere(geometry.radius), shape.pose)]
        case Cylinder() | Cone():
            return [(getattr(coal, type(geometry).__name__)(geometry.radius, geometry.length), shape.pose)]
        case Balls():
            return [(coal.Sphere(r), shifted(c)) for c, r in zip(geometry.centres, geometry.radii, strict=True)]
        case Voxels():
            return [(coal.Box(s, s, s), shifted(c)) for c, s in zip(geometry.centres, geometry.sides, strict=True)]
        case Plane():
            turn = np.eye(4)
            turn[:3, :3] = np.linalg.svd(geometry.normal[None])[2].T
            return [(coal.Box(1e-9, 20, 20), shifted(geometry.normal * geometry.offset) @ turn)]
    model = coal.BVHModelOBBRSS()
    model.beginModel(len(geometry.triangles), len(geometry.vertices))
    model.addVertices(np.array(geometry.vertices))
    model.addTriangles(geometry.triangles.astype(np.int64))
    model.endModel()
    return [(model, shape.pose)]


class Cell:
    """One shape for each link, attachment and obstacle, so that a pair of names is a pair of bodies."""

    def __init__(self, seed, *, size=0.4, error=0.0, moving=False, geometry=random_geometry):
        self.rng = rng = np.random.default_rng(seed)
        self.tree = tree = random_tree(rng, 5)
        self.names = tree.names[: max(1, len(tree.names) - rng.integers(2))]
        self.curve = random_curve(rng, self.names, rng.uniform(-1, 1, len(self.names)), size)
        self.error = error * rng.uniform(0, 1, len(self.names))

        def shapes(reach, **kind):
            return (Shape(geometry(rng, **kind), random_pose(rng, reach)),)

        def movement():
            return Movement(rng.uniform(-1, 1), rng.uniform(-0.5, 0.5, 3), 0.05 * rng.integers(2)) if moving else None

        self.robot = replace(tree.robot, links={name: Link(name, shapes(0.2)) for name in tree.robot.links})
        self.world = World(
            obstacles=tuple(Obstacle(f"o{i}", shapes(0.7, still=True), movement()) for i in range(3)),
            attachments=(Attachment("held", f"l{rng.integers(1, 6)}", shapes(0.3)),),
            positions={tree.names[-1]: 0.3},
            base=random_pose(rng),
        )
        owners = [*self.robot.links.values(), *self.world.attachments, *self.world.obstacles]
        self._parts = {owner.name: coal_parts(owner.shapes[0]) for owner in owners}

    def prover(self, allowed=(), **settings):
        world = replace(self.world, allowed=CollisionMatrix({frozenset(pair): True for pair in allowed}))
        profile = Profile(tracking_error=dict(zip(self.names, self.error.tolist(), strict=True)), **settings)
        return Prover(self.robot, world, self.names, profile)

    def poses(self, q, time=0.0):
        """The frame of each link, attachment and obstacle."""
        positions = {**self.world.positions, **dict(zip(self.names, q, strict=True))}
        links = self.tree.poses(positions, self.robot.links)
        poses = {name: self.world.base @ pose for name, pose in zip(self.robot.links, links, strict=True)}
        poses.update({held.name: poses[held.link] for held in self.world.attachments})
        for obstacle in self.world.obstacles:
            poses[obstacle.name] = np.eye(4)
            if obstacle.movement:
                poses[obstacle.name][:3, 3] = obstacle.movement.velocity * (time - obstacle.movement.observed)
        return poses

    def distances(self, pairs, q, time=0.0):
        """For each pair of names, less what a speed bound may have closed."""
        placed = {
            name: [(part, _transform(frame @ pose)) for part, pose in self._parts[name]]
            for name, frame in self.poses(q, time).items()
        }
        closed = {
            o.name: o.movement.speed * abs(time - o.movement.observed) for o in self.world.obstacles if o.movement
        }
        request = coal.DistanceRequest()
        request.gjk_tolerance, request.enable_signed_distance = 1e-9, False
        return np.array(
            [
                min(
                    coal.distance(*a, *b, request, coal.DistanceResult())
                    for a, b in itertools.product(placed[first], placed[second])
                )
                - closed.get(second, 0.0)
                for first, second in pairs
            ]
        )

    def samples(self, per_segment=25):
        """Times, and configurations at random corners of the tracking error."""
        times = dense_times(self.curve, per_segment)
        return times, spline(self.curve)(times) + self.error * self.rng.choice([-1, 1], (len(times), len(self.names)))

    def least_distances(self, pairs, start_time=0.0):
        """Each pair's least distance at the samples, and the most that it changes from one to the next."""
        times, configurations = self.samples()
        rows = np.array([self.distances(pairs, q, t + start_time) for t, q in zip(times, configurations, strict=True)])
        return rows.min(axis=0), np.abs(np.diff(rows, axis=0)).max(axis=0)


def _transform(pose):
    return coal.Transform3s(pose[:3, :3].copy(), pose[:3, 3].copy())


def pairs_of(prover):
    return [prover.pair_names(index) for index in range(len(prover.pairs))]
