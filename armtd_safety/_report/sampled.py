"""A certificate's trajectory, sampled for the eye. Only the certificate is a proof."""

from __future__ import annotations

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.step import Step
from armtd_safety._motion.prover import Prover
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.subject import Subject
from armtd_safety._report.solids import hand_of, moving_links

#: Metres. Plots do not measure a clearance beyond this.
FAR = 0.1
_SAMPLES = 240

Role = Literal["upstream", "filtered"]


class Clearances(NamedTuple):
    """At each of a motion's `times`, in metres beyond what is required."""

    to_scene: Array
    to_itself: Array


class SampledMotion:
    def __init__(self, role: Role, certificate: Certificate, steps: tuple[tuple[float, Step], ...] = ()) -> None:
        subject = certificate._subject
        if not isinstance(subject, Subject):
            raise InputError("a stored certificate holds no robot or scene to show; certify its inputs again")
        self.role, self.certificate, self.steps = role, certificate, steps
        self.trajectory, self.start_time = subject.trajectory, subject.start_time
        names = self.trajectory.joint_names
        self.prover = Prover(subject.robot, subject.world, names, subject.profile, subject.request)
        self.moving_links = moving_links(subject.robot, names)

    @property
    def end(self) -> float:
        """An untimed path takes a second for each edge, as in its violations."""
        return self.trajectory.duration if self.trajectory.is_timed else len(self.trajectory.times) - 1.0

    @cached_property
    def times(self) -> Array:
        witnesses = [violation.time for violation in self.certificate.violations]
        return np.union1d(np.linspace(0.0, self.end, _SAMPLES), np.clip(witnesses, 0.0, self.end))

    def link_poses(self, times: ArrayLike) -> dict[str, Array]:
        return link_poses_at(self.prover, self.trajectory.sample(times))

    @cached_property
    def trace(self) -> Array:
        """The path of the hand."""
        link, point = hand_of(self.prover.robot, self.trajectory.joint_names)
        poses = np.broadcast_to(self.link_poses(self.times)[link], (len(self.times), 4, 4))
        return np.asarray(poses[:, :3, :3] @ point + poses[:, :3, 3])

    @cached_property
    def clearances(self) -> Clearances:
        prover, points = self.prover, self.trajectory.sample(self.times)
        obstacles = {obstacle.name for obstacle in prover.world.obstacles}
        least, near = np.full((2, len(points)), FAR), prover.distances(points, FAR)
        own = prover.own_pairs.astype(int)
        np.minimum.at(least, (own[near.pair], near.time.astype(int)), near.distance)
        if not self.certificate.collision_free:
            # Distances are between surfaces, and so miss a body that lies wholly inside a closed mesh.
            for at in np.flatnonzero(least.min(axis=0) > 0):
                hit = prover.obstruction(Trajectory(prover.joint_names, points[at][None]))
                if hit and hit.bodies:
                    least[int(obstacles.isdisjoint(hit.bodies)), at] = 0.0
        return Clearances(*least.clip(0.0, FAR))

    def load(self, derivative: int) -> tuple[Array, Array] | None:
        """Times, and the worst joint's velocity (1), acceleration (2) or jerk (3) over its limit. None if unbounded."""
        trajectory, limits = self.trajectory, self.prover.limits
        limit = (limits.velocity, limits.acceleration, limits.jerk)[derivative - 1]
        if not trajectory.is_timed or (derivative > 1 and trajectory.velocities is None) or np.isinf(limit).all():
            return None
        knots = trajectory.times if len(trajectory.times) <= 4 * _SAMPLES else trajectory.times[-1:]
        times = np.unique(np.concatenate([self.times, knots, knots[1:] - 1e-7]))  # rates jump and peak at the knots
        return times, (np.abs(trajectory.sample(times, derivative)) / limit).max(axis=1)


def link_poses_at(prover: Prover, configurations: Array) -> dict[str, Array]:
    """The last axis is the prover's joints. The other joints are where its world has them."""
    joints = dict(zip(prover.joint_names, np.moveaxis(configurations, -1, 0), strict=True))
    return prover.robot.link_poses({**prover.world.positions, **joints}, prover.world.base)
