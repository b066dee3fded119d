"""A step of the shield, beside one distance query over all pairs, as MoveIt Servo makes ten times a second."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np
import pinocchio as pin

from armtd_safety import Trajectory
from armtd_safety._arrays import Array
from benchmarks.measure import duration, figure, heading, row, timed
from benchmarks.peers.pinocchio_check import PinocchioCheck
from benchmarks.problems import Options

PERIOD = 0.02


class _Distances(PinocchioCheck):
    def seconds(self, positions: Array) -> float:
        """The median over these states."""
        query = partial(pin.computeDistances, self._model, self._data, self._geometry, self._placements)
        return float(np.median([timed(partial(query, q))[0] for q in self.configurations(positions)]))


def streams(plan: Trajectory, rng: np.random.Generator) -> Iterator[tuple[str, list[Array | None]]]:
    """A clear plan at half speed, row by row and in overlapping chunks; and wild targets around its goal."""
    rows = plan.sample(np.arange(1, 2 * plan.duration / PERIOD + 25) * PERIOD / 2)
    yield "follow", [*rows]
    yield "chunks", [rows[first : first + 100] if first % 25 == 0 else None for first in range(len(rows))]
    aims = plan.positions[-1] + rng.normal(0, 0.6, (6, rows.shape[1]))
    yield "ram", [*(np.repeat(aims, 75, axis=0) + rng.normal(0, 0.01, (450, rows.shape[1])))]


def run(options: Options) -> None:
    rng, seconds, shares, queries = np.random.default_rng(0), defaultdict(list), defaultdict(list), []
    for problem in options.plans("mbm_panda", (0.002, np.inf), most=14):
        plan, safety = problem.plan, problem.safety()
        peer = _Distances(problem.robot_folder, problem.world, plan.joint_names)
        for name, targets in streams(plan, rng):
            shield = safety.shield(plan.joint_names, plan.positions[0], PERIOD)
            steps = [timed(partial(shield.step, target)) for target in targets]
            queries.append(peer.seconds(np.array([command.position for _, command in steps[:: len(steps) // 8]])))
            seconds[name] += [spent for spent, _ in steps]
            shares[name] += [spent / queries[-1] for spent, _ in steps]
    heading(
        f"A shield step on mbm_panda, as a share of Pinocchio's computeDistances ({duration(queries)})",
        *("Stream", "Steps", "Median", "99th percentile", "Median time", "99th percentile"),
    )
    for name, spent in seconds.items():
        ratios = map(figure, np.percentile(shares[name], [50, 99]))
        row(name, len(spent), *ratios, duration(spent), duration(np.percentile(spent, 99)))
