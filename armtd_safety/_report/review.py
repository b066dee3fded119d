"""What a report or the viewer shows: a verdict, and the one or two motions that it is about."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from armtd_safety._arrays import Array
from armtd_safety._errors import InputError
from armtd_safety._filter.result import Change, Result
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene.world import World
from armtd_safety._proof.certificate import Certificate
from armtd_safety._proof.violation import Violation
from armtd_safety._report.sampled import SampledMotion
from armtd_safety._report.solids import extent


@dataclass(frozen=True, eq=False)
class Review:
    #: An outcome, or "refused".
    verdict: str
    reason: str
    robot: Robot
    world: World
    #: The upstream motion first. Empty if a plan was rejected.
    motions: tuple[SampledMotion, ...]
    #: The certificate that the verdict rests on.
    certificate: Certificate | None
    warnings: tuple[str, ...] = ()
    deviation: float = 0.0
    changes: tuple[Change, ...] = ()
    #: Its name among several legs.
    name: str = ""

    @staticmethod
    def of_certificate(certificate: Certificate, upstream: Certificate | None = None) -> Review:
        """`upstream` is the verdict on the motion that this one was made from."""
        last = SampledMotion("upstream" if upstream is None and not certificate else "filtered", certificate)
        motions = (last,) if upstream is None else (SampledMotion("upstream", upstream), last)
        verdict, cell = "certified" if certificate else "refused", (last.prover.robot, last.prover.world)
        return Review(verdict, certificate.reason, *cell, motions, certificate, certificate.warnings)

    @staticmethod
    def of_result(result: Result) -> Review:
        upstream, certificate = result.upstream_certificate, result.certificate
        motions = [] if upstream is None else [SampledMotion("upstream", upstream)]
        if result.trajectory is not None and certificate is not None:
            filtered = SampledMotion("filtered", certificate, result.steps)
            motions = [each for each in motions if each.trajectory is not filtered.trajectory] + [filtered]
        cell = (motions[-1].prover.robot, motions[-1].prover.world) if motions else result._cell
        if cell is None:
            raise InputError("this result holds no robot or scene to show; give one that a SafetyFilter returned")
        review = Review(str(result.outcome), result.reason, *cell, tuple(motions), certificate, result.warnings)
        return replace(review, deviation=result.deviation, changes=result.changes)

    @property
    def start_time(self) -> float:
        return self.motions[-1].start_time if self.motions else 0.0

    @property
    def end(self) -> float:
        return max((motion.end for motion in self.motions), default=0.0)

    @cached_property
    def witness(self) -> tuple[SampledMotion | None, Violation] | None:
        """The violation to look at first, with its motion: a collision tells more than a broken limit."""
        found: list[tuple[SampledMotion | None, Violation]]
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
        return extent(self.robot, self.world, self.sampled_poses(9))

    def sampled_poses(self, count: int) -> list[dict[str, Array]]:
        """The links' poses at that many instants of each motion; with no motion, at rest."""
        poses = [motion.link_poses(time) for motion in self.motions for time in np.linspace(0.0, motion.end, count)]
        return poses or [self.resting_poses()]

    def resting_poses(self) -> dict[str, Array]:
        return self.robot.link_poses(self.world.positions, self.world.base)


Shown = Result | Certificate | Review
Legs = Shown | Iterable[Shown] | Mapping[str, Shown]


def reviews_of(legs: Legs) -> list[Review]:
    if isinstance(legs, Mapping):
        named = [(str(name), leg) for name, leg in legs.items()]
    elif isinstance(legs, Iterable) and not isinstance(legs, str):
        named = [(f"Leg {number}", leg) for number, leg in enumerate(legs, 1)]
    else:
        return [_review_of(legs)]
    if not named:
        raise InputError("there is nothing to show; give at least one Result or Certificate")
    return [replace(_review_of(leg), name=name) for name, leg in named]


def _review_of(leg: object) -> Review:
    if isinstance(leg, Result):
        return Review.of_result(leg)
    if isinstance(leg, Certificate):
        return Review.of_certificate(leg)
    if isinstance(leg, Review):
        return leg
    raise InputError(f"a {type(leg).__name__} cannot be shown; give what certify, filter or plan returned")
