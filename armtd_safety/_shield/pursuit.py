"""A period's motion: onto a goal, else as fast toward it as the limits allow, else along what is in the way."""

from __future__ import annotations

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._kernel import Surroundings
from armtd_safety._motion.armtd.qp import solve_qp
from armtd_safety._motion.armtd.stepper import Stepper
from armtd_safety._shield.commitment import Commitment
from armtd_safety._text import plain, quoted

#: Metres beyond which a distance may be rough.
_ROUGH = 0.005
_LIMITED = "the arm cannot get to the target in one period within its limits"


class Pursuit:
    def __init__(self, commitment: Commitment) -> None:
        self._commitment = commitment
        self.stepper = Stepper(commitment.prover, commitment.period, len(commitment.state))
        self._identity = np.eye(len(commitment.prover.joint_names))
        #: Whether something held the last motion back, so that a free one is not worth a proof.
        self.is_blocked = False

    def toward(self, goal: Array, slide: bool) -> str:
        """Offer motions, the best first. `goal` is a state. Returns why it was not met; empty if it was."""
        commitment, stepper, state = self._commitment, self.stepper, self._commitment.state
        if (not commitment.moves and (goal == state).all()) or commitment.offer(stepper.onto(state, goal)):
            self.is_blocked = False
            return ""
        tries_free = not self.is_blocked
        if (tries_free and commitment.offer(stepper.toward(state, goal))) or commitment.is_late:
            return self._why(-1)
        onward = commitment.onward
        rest, seconds = onward.states[0, -1], stepper.period + onward.duration
        near = Surroundings(stepper.native, state, onward.state, rest, seconds, goal, self._contacts)
        (holding, control), is_free, pair = near.choose(self._nearest if slide else None)
        self.is_blocked = not is_free
        for share in (1.0, 0.3)[tries_free and is_free :] if (control != holding).any() else ():
            if commitment.offer(stepper.under(state, holding + share * (control - holding))):
                break
        return self._why(pair)

    def _contacts(self, times: Array, positions: Array, within: float) -> Array:
        assembly, now = self._commitment.prover.assembly, self._commitment.time
        return assembly.contacts(times, positions, None, None, now, (), None, within, _ROUGH)

    def _nearest(self, wanted: Array, lower: Array, upper: Array, slopes: Array, least: Array) -> Array | None:
        return solve_qp(self._identity, -wanted, lower, upper, slopes, least[:, 0])

    def _why(self, pair: int) -> str:
        if pair < 0:
            return refused(self._commitment) or _LIMITED
        mover, anchor = self._commitment.prover.pair_names(pair)
        return f"{quoted(anchor)} is in the way of {plain(mover)}"


def refused(commitment: Commitment) -> str:
    """What stood against the motions of this period; empty if nothing did."""
    if commitment.is_late:
        return "no step was proven before the step's deadline"
    if commitment.refusal is None:
        return ""
    violation = commitment.refusal
    if violation.bodies:
        return f"{quoted(violation.bodies[1])} is in the way of {plain(violation.bodies[0])}"
    whose = f" of {plain(violation.joint)}" if violation.joint else ""
    return f"the {violation.kind.replace('_', ' ')} limit{whose} holds the arm back"
