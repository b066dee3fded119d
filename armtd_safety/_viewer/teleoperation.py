"""An arm whose hand is drawn toward a point, with the shield between that wish and the joints."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._report.sampled import link_poses_at
from armtd_safety._report.solids import hand_of

#: Seconds between commands.
PERIOD = 0.04
#: The damping (m) of the least-squares step, and the most (rad) by which a target may lead the arm.
_DAMPING, _LEAD = 0.3, 0.3
_DIFFERENCE = 1e-6


class Teleoperation:
    def __init__(self, safety: SafetyFilter, joint_names: Sequence[str], start: Array) -> None:
        self.prover, self._shield = safety.prover(joint_names), safety.shield(joint_names, start, period=PERIOD)
        self._link, self._point = hand_of(safety.robot, joint_names)
        self._clock = 0.0
        self.position, self.target = start, self.hand(start)
        #: The last command with its braking, and when that begins.
        self.proven: tuple[Trajectory, float] | None = None
        self.status = "Drag the green target into the shelf."

    def hand(self, configurations: Array) -> Array:
        poses = link_poses_at(self.prover, configurations)[self._link]
        return np.asarray(poses[..., :3, :3] @ self._point + poses[..., :3, 3])

    def change_scene(self, scene: Scene) -> None:
        self._shield.set_scene(scene)

    def advance(self, seconds: float) -> None:
        self._clock += seconds
        while self._clock >= PERIOD:
            self._clock -= PERIOD
            command = self._shield.step(self._toward_target())
            self.position, self.proven = command.position, (command.trajectory, PERIOD)
            self.status = f"Shielded: {command.reason}." if command.reason else "Following the target."

    def _toward_target(self) -> Array:
        """One damped least-squares step, as a teleoperation loop would send. It knows nothing of the scene.

        It starts where the arm would come to rest, since from where it is the hand would overshoot.
        """
        rest = self.proven[0].positions[-1] if self.proven else self.position
        points = self.hand(rest + _DIFFERENCE * np.eye(len(rest) + 1, len(rest), -1))
        jacobian, error = (points[1:] - points[0]).T / _DIFFERENCE, self.target - points[0]
        step = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + _DAMPING**2 * np.eye(3), error)
        return np.asarray(rest + step * _LEAD / max(np.abs(step).max(), _LEAD))
