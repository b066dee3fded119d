"""The shield's step: read the target, offer motions toward it, and send a period of the one in hand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from armtd_safety._arrays import Array, frozen
from armtd_safety._errors import InputError
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._motion.armtd.fail_safe import FailSafe
from armtd_safety._motion.prover import Prover
from armtd_safety._shield.chunks import ChunkFollower
from armtd_safety._shield.commitment import Commitment
from armtd_safety._shield.pursuit import Pursuit
from armtd_safety._shield.targets import PAST_LIMITS, Stream, mended_chunk, read_target, unwound
from armtd_safety._text import some_of

_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-4, 10.0

#: The proofs in a scene, with the shield's joints at the positions given.
ProverSource = Callable[[Scene, Mapping[str, float]], Prover]


@dataclass(frozen=True, eq=False)
class Command:
    """Where to be at the end of a period. The motion is the cubic to it; with `check_jerk`, the quintic."""

    #: From the last command, through this one, to rest.
    trajectory: Trajectory
    #: Why the target was not taken as it was; empty if it was.
    reason: str = ""
    #: False when the guarantee is lost: the world has changed so that not even the braking is clear.
    proven: bool = True

    @property
    def position(self) -> Array:
        return np.asarray(self.trajectory.positions[1])

    @property
    def velocity(self) -> Array:
        assert self.trajectory.velocities is not None
        return np.asarray(self.trajectory.velocities[1])

    @property
    def acceleration(self) -> Array | None:
        """None without `check_jerk`."""
        accelerations = self.trajectory.accelerations
        return None if accelerations is None else np.asarray(accelerations[1])


class Shield:
    """Turns targets into commands, one for each period. Get one from `SafetyFilter.shield`. Not thread safe."""

    def __init__(
        self,
        source: ProverSource,
        scene: Scene,
        joint_names: Sequence[str],
        start: ArrayLike,
        period: float,
        slide: bool,
        start_time: float,
    ) -> None:
        if (
            isinstance(period, bool)
            or not isinstance(period, int | float | np.integer | np.floating)
            or not _SHORTEST_PERIOD <= period <= _LONGEST_PERIOD
        ):
            raise InputError(f"period is {period!r}; give seconds from {_SHORTEST_PERIOD:g} to {_LONGEST_PERIOD:g}")
        if not isinstance(slide, bool | np.bool_):
            raise InputError(f"slide is {slide!r}; give True or False")
        self.joint_names, self._slide, self._source = tuple(joint_names), bool(slide), source
        position = frozen(start, (len(self.joint_names),), "the start")
        point = Trajectory(joint_names, [position])
        prover = self._prover_in(scene, position)
        prover.check(point, start_time)
        for complaint in prover.missing_limits.values():
            raise InputError(complaint)
        self._commitment = Commitment(prover, position, round(float(period), 9), float(start_time))
        if not self._commitment.confirm():
            why = prover.refusal(position) or self._commitment.doubt
            raise InputError(f"the shield cannot start there: {why}")
        self._pursuit, self._stream = Pursuit(self._commitment), Stream()
        self._chunks = ChunkFollower(self._commitment, self._pursuit)

    @property
    def period(self) -> float:
        return self._commitment.period

    @property
    def time(self) -> float:
        """Of the last command, on the clock of the scene's moving obstacles."""
        return self._commitment.time

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the last proof assumed, or was given and did not prove."""
        return self._commitment.warnings

    def step(self, target: ArrayLike | None = None) -> Command:
        """The next command. `target` is a row: where to be one period from now; or rows: a chunk, one for each period;
        or None: go on with the chunk, or brake."""
        rows, commitment = None if target is None else read_target(target, self.joint_names), self._commitment
        commitment.begin()
        if self._pursuit.stepper.prover is not commitment.prover:
            self._pursuit = Pursuit(commitment)
            self._chunks.rebind(self._pursuit)
        if rows is None or (rows.ndim == 2 and len(rows) != 1):
            reasons = self._follow(rows)
        else:
            reasons = self._approach(rows.ravel(), is_chunk=rows.ndim == 2)
        proven = commitment.confirm() or commitment.offer(self._pursuit.stepper.braked(commitment.state))
        if not proven:
            reasons = (f"guarantee lost: {commitment.doubt}",)
        return Command(commitment.advance(), "; ".join(filter(None, reasons)), proven)

    def set_scene(self, scene: Scene) -> None:
        """From the next step on, prove in `scene`."""
        prover = self._prover_in(scene, self._commitment.state[0])
        if borrowed := prover.world.placed_at_start:  # what they place would move along with the arm
            raise InputError(
                f"the scene places objects by {some_of(borrowed)}, which it does not give; call with_positions first, "
                "with the joints as they were when the objects were seen"
            )
        self.rebind(prover)

    def rebind(self, prover: Prover) -> None:
        """The same, for a caller that already has the scene's prover."""
        old = self._commitment.prover
        if prover.joint_names != self.joint_names or prover.profile.check_jerk != old.profile.check_jerk:
            raise InputError("the prover must have the shield's joints, in the same order, and its check_jerk")
        self._commitment.rebind(prover)

    def resume(self, motion: Trajectory, start_time: float) -> None:
        """The arm runs `motion` from `start_time` on, whatever the last command was: say, since that was never
        delivered. It must end at rest, with its points whole periods apart. The next step proves it."""
        self._commitment.prover.check(motion, start_time)
        rates = [rate for rate in (motion.velocities, motion.accelerations) if rate is not None]
        periods = motion.times / self.period
        if len(rates) + 1 != len(self._commitment.state) or any(rate[-1].any() for rate in rates):
            raise InputError("the motion must end at rest, with velocities, and accelerations just if jerk is checked")
        if not motion.is_timed or periods[0] or np.abs(periods - np.rint(periods)).max() > 1e-6:
            raise InputError(f"the motion's points must lie at whole periods of {self.period:g} s, from 0 on")
        self._commitment.resume(FailSafe(motion.times, np.array([motion.positions, *rates])), float(start_time))

    def _prover_in(self, scene: Scene, position: Array) -> Prover:
        return self._source(scene, dict(zip(self.joint_names, position.tolist(), strict=True)))

    def _approach(self, target: Array, is_chunk: bool) -> tuple[str, ...]:
        self._chunks.forget()
        if np.isnan(target).any():
            self._stream.forget()
            return ("the target is not finite, so the arm brakes",)
        state, limits = self._commitment.state, self._commitment.prover.limits
        if limits.continuous.any():
            target = unwound(target[None], state[0], limits)[0]
        within = np.minimum(np.maximum(target, limits.lower), limits.upper)
        if is_chunk:
            self._chunks.take(within[None])
        goal = self._stream.goal(within, state, limits, self.period)
        reason = self._pursuit.toward(goal, self._slide and not is_chunk)
        return PAST_LIMITS * bool((within != target).any()), reason

    def _follow(self, chunk: Array | None) -> tuple[str, ...]:
        self._stream.forget()
        note = ""
        if chunk is not None and len(chunk):
            rows, note = mended_chunk(chunk, self._commitment.state[0], self._commitment.prover.limits, self.period)
            if len(rows):
                self._chunks.take(rows)
            else:
                self._chunks.forget()
        return note, self._chunks.step()
