"""Joints that a trajectory names but that cannot be planned for: fixed ones, and still ones that have no limits."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.prover import Prover


def plannable(prover: Prover) -> list[int]:
    joints, missing = prover.robot.joints, prover.missing_limits
    return [i for i, name in enumerate(prover.joint_names) if i not in missing and joints[name].kind != "fixed"]


def narrowed(trajectory: Trajectory, columns: list[int]) -> Trajectory:
    if len(columns) == len(trajectory.joint_names):
        return trajectory
    rates = [None if rate is None else rate[:, columns] for rate in (trajectory.velocities, trajectory.accelerations)]
    names = [trajectory.joint_names[column] for column in columns]
    return Trajectory(names, trajectory.positions[:, columns], trajectory.times, *rates)


def widened(trajectory: Trajectory, joint_names: tuple[str, ...], start: Array) -> Trajectory:
    """With the other joints of `joint_names` held where `start` has them."""
    if trajectory.joint_names == joint_names:
        return trajectory
    columns = [joint_names.index(name) for name in trajectory.joint_names]

    def filled(values: Array, rest: Array) -> Array:
        out = np.tile(rest, (len(values), 1))
        out[:, columns] = values
        return out

    rates = [None if r is None else filled(r, 0 * start) for r in (trajectory.velocities, trajectory.accelerations)]
    return Trajectory(joint_names, filled(trajectory.positions, start), trajectory.times, *rates)
