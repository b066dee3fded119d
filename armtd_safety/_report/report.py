"""One self-contained page about a motion, or about the legs of a job."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field

from armtd_safety._io.files import write_atomically
from armtd_safety._proof.certificate import Certificate
from armtd_safety._report.markup import STYLE, badge, bullets, page, section, table, text
from armtd_safety._report.panels import findings, plots
from armtd_safety._report.review import Legs, Review, reviews_of
from armtd_safety._report.sketch import sketches
from armtd_safety._report.wording import MEANINGS, clearance_text, extent_text


@dataclass(frozen=True)
class Report:
    """What `report` returns. A notebook shows it."""

    title: str
    _body: str = field(repr=False)

    @property
    def html(self) -> str:
        """The whole page, which needs no other file and runs no script."""
        return page(self.title, self._body)

    def _repr_html_(self) -> str:
        return f'<style>{STYLE}</style><div class="armtd page">{self._body}</div>'


def report(results: Legs, path: str | os.PathLike[str] | None = None) -> Report:
    """A page with the verdict, what changed, sketches, plots and the certificate. It is written to `path`, if given.

    `results` is what `certify`, `filter` or `plan` returned; or, for a job of several legs, a list of those or a
    mapping from each leg's name. Each leg is shown in the scene in which it was proven.
    """
    legs = reviews_of(results)
    overview = table(("leg", "verdict", "motion"), map(_overview, legs), kind="leg") if len(legs) > 1 else ""
    articles = "".join(f'<article class="leg">{_leg(leg, folded=len(legs) > 1)}</article>' for leg in legs)
    verdicts = ", ".join(dict.fromkeys(leg.verdict for leg in legs))
    made = Report(f"{verdicts}: {legs[0].robot.name}", overview + articles)
    if path is not None:
        write_atomically(path, made.html)
    return made


def _overview(review: Review) -> tuple[str, str, str]:
    shown = [f"{extent_text(each.trajectory)}, {clearance_text(each.certificate)}" for each in review.motions]
    return review.name, review.verdict, shown[-1] if shown else review.reason


def _leg(review: Review, folded: bool) -> str:
    proof = "" if review.certificate is None else _certificate(review.certificate, len(review.motions) > 1)
    parts = [
        f"<h1>{badge(review.verdict)} {text(review.name and f'{review.name}: ')}{MEANINGS[review.verdict]}</h1>",
        findings(review),
        section("Where", sketches(review)),
        section("Over time", plots(review)),
        f"<details><summary>What was proven and assumed</summary>{proof}</details>" if folded and proof else proof,
    ]
    return "\n".join(parts)


def _certificate(certificate: Certificate, of_filtered: bool) -> str:
    record = certificate.to_dict()
    inputs = [("Robot", record["motion"]["robot"]), ("Joints", ", ".join(record["motion"]["joint_names"]))]
    inputs += [(f"Hash of the {name}", value) for name, value in record["hashes"].items()]
    lines = "\n".join(map(text, json.dumps(record, indent=2).splitlines()))
    whole = f"<details><summary>The whole certificate, with its settings</summary><pre>{lines}</pre></details>"
    return (
        section(
            "Proven of the filtered motion" if of_filtered else "Proven",
            bullets(record["proven"]) if record["proven"] else "",
        )
        + section("Assumed", bullets(record["assumptions"]))
        + section("Inputs", table((), inputs), whole)
    )
