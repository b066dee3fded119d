"""What a report or the viewer shows: a verdict, and the one or two motions that it is about."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._certifier.certificate import Certificate, Violation
from armtd_safety._certifier.prover import Prover
from armtd_safety._filter.result import Result
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.arrays import Array
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._model.world import World
from armtd_safety._planner.step import Step
from armtd_safety._view.solids import extent

#: Metres. Plots do not measure a clearance beyond this.
FAR = 0.1
_SAMPLES = 240

Role = Literal["upstream", "filtered"]


@dataclass(frozen=True, eq=False)
class Motion:
    """A trajectory with its verdict. What is sampled here is for the eye; the certificate is the proof."""

    role: Role
    trajectory: Trajectory
    certificate: Certificate
    prover: Prover
    steps: tuple[tuple[float, Step], ...] = ()

    @property
    def end(self) -> float:
        """An untimed path takes a second for each edge, as in its violations."""
        return self.trajectory.duration if self.trajectory.is_timed else len(self.trajectory.times) - 1.0

    @cached_property
    def times(self) -> Array:
        witnesses = [violation.time for violation in self.certificate.violations]
        return np.union1d(np.linspace(0.0, self.end, _SAMPLES), np.clip(witnesses, 0.0, self.end))

    @cached_property
    def moving_links(self) -> tuple[str, ...]:
        """In tree order."""
        moving: list[str] = []
        for joint in self.prover.robot.joints.values():
            driver = joint.mimic.source if joint.mimic else joint.name
            if driver in self.trajectory.joint_names or joint.parent in moving:
                moving.append(joint.child)
        return tuple(moving)

    def link_poses(self, times: ArrayLike) -> dict[str, Array]:
        joints = np.moveaxis(self.trajectory.sample(times), -1, 0)
        world = self.prover.world
        positions = {**world.positions, **dict(zip(self.trajectory.joint_names, joints, strict=True))}
        return self.prover.robot.link_poses(positions, world.base)

    @cached_property
    def trace(self) -> Array:
        """The hand's path: that of the moving link that is the most joints from the root, or of its last shape."""
        robot = self.prover.robot
        depth = {robot.root: 0}
        for joint in robot.joints.values():
            depth[joint.child] = depth[joint.parent] + 1
        hand = robot.links[max(self.moving_links, key=depth.__getitem__)]
        centre = hand.shapes[-1].pose[:, 3] if hand.shapes else np.array([0.0, 0.0, 0.0, 1.0])
        return np.asarray(self.link_poses(self.times)[hand.name][:, :3] @ centre)

    @cached_property
    def clearances(self) -> Array:
        return np.array([self.prover.clearance(q, FAR) for q in self.trajectory.sample(self.times)]).clip(0.0, FAR)

    def load(self, derivative: int) -> tuple[Array, Array] | None:
        """Times, and the worst joint's velocity (1), acceleration (2) or jerk (3) over its limit. None if unbounded."""
        trajectory, limits = self.trajectory, self.prover.limits
        limit = (limits.velocity, limits.acceleration, limits.jerk)[derivative - 1]
        if not trajectory.is_timed or (derivative > 1 and trajectory.velocities is None) or np.isinf(limit).all():
            return None
        knots = trajectory.times if len(trajectory.times) <= 4 * _SAMPLES else trajectory.times[-1:]
        times = np.unique(np.concatenate([self.times, knots, knots[1:] - 1e-7]))  # rates jump and peak at the knots
        return times, (np.abs(trajectory.sample(times, derivative)) / limit).max(axis=1)


@dataclass(frozen=True, eq=False)
class Story:
    #: An outcome, or "refused".
    verdict: str
    reason: str
    robot: Robot
    world: World
    #: The upstream motion first. Empty if a plan was rejected.
    motions: tuple[Motion, ...]
    #: The certificate that the verdict rests on.
    certificate: Certificate | None
    start_time: float = 0.0

    @staticmethod
    def of_trajectories(
        safety: SafetyFilter, trajectories: dict[Role, Trajectory], request: Request | None, start_time: float = 0.0
    ) -> Story:
        """Certify each. The verdict is that on the last."""
        motions = tuple(
            Motion(
                role,
                trajectory,
                safety.certify(trajectory, request=request, start_time=start_time),
                safety.prover(trajectory.joint_names, request),
            )
            for role, trajectory in trajectories.items()
        )
        return Story.of_motions(motions, start_time)

    @staticmethod
    def of_motions(motions: tuple[Motion, ...], start_time: float = 0.0) -> Story:
        certificate, prover = motions[-1].certificate, motions[-1].prover
        verdict = "certified" if certificate else "refused"
        return Story(verdict, certificate.reason, prover.robot, prover.world, motions, certificate, start_time)

    @staticmethod
    def of_result(
        safety: SafetyFilter,
        upstream: Trajectory | None,
        result: Result,
        request: Request | None = None,
        start_time: float = 0.0,
    ) -> Story:
        motions = []
        if upstream is not None and result.upstream_certificate is not None:
            prover = safety.prover(upstream.joint_names, request)
            motions.append(Motion("upstream", upstream, result.upstream_certificate, prover))
        if result.trajectory is not None and result.certificate is not None and result.trajectory is not upstream:
            prover = safety.prover(result.trajectory.joint_names, request)
            motions.append(Motion("filtered", result.trajectory, result.certificate, prover, result.steps))
        world = safety.scene.resolve(safety.robot, request.start_state if request else None)
        verdict = str(result.outcome)
        return Story(verdict, result.reason, safety.robot, world, tuple(motions), result.certificate, start_time)

    @property
    def end(self) -> float:
        return max((motion.end for motion in self.motions), default=0.0)

    @cached_property
    def witness(self) -> tuple[Motion | None, Violation] | None:
        """The violation to look at first, with its motion: a collision tells more than a broken limit."""
        found: list[tuple[Motion | None, Violation]]
        found = [(motion, violation) for motion in self.motions[::-1] for violation in motion.certificate.violations]
        if not found and self.certificate is not None:
            found = [(None, violation) for violation in self.certificate.violations]
        return min(found, key=lambda pair: pair[1].bodies is None, default=None)

    @property
    def marked(self) -> tuple[str, ...]:
        """The two bodies of the witness, if it has any."""
        return (self.witness and self.witness[1].bodies) or ()

    def extent(self) -> tuple[Array, Array]:
        """What a picture should frame: the robot as it moves. A floor or a far wall would shrink that to nothing."""
        poses = [motion.link_poses(time) for motion in self.motions for time in np.linspace(0.0, motion.end, 9)]
        return extent(self.robot, self.world, poses or [self.resting_poses()])

    def resting_poses(self) -> dict[str, Array]:
        return self.robot.link_poses(self.world.positions, self.world.base)
