"""`--report` for one trajectory: a page to attach to a bug report."""

from __future__ import annotations

import json
from pathlib import Path

from armtd_safety._certifier.certificate import Certificate
from armtd_safety._formats.documents import write_atomically
from armtd_safety._view.markup import badge, bullets, page, section, table, text
from armtd_safety._view.panels import findings, plots
from armtd_safety._view.sketch import sketches
from armtd_safety._view.story import Story
from armtd_safety._view.wording import MEANINGS


def write_report(story: Story, path: Path) -> None:
    parts = [
        f"<h1>{badge(story.verdict)} {MEANINGS[story.verdict]}</h1>",
        findings(story),
        section("Where", sketches(story)),
        section("Over time", plots(story)),
        section("Warnings about the robot's files", bullets(story.robot.warnings) if story.robot.warnings else ""),
        "" if story.certificate is None else _certificate(story.certificate, len(story.motions) > 1),
    ]
    write_atomically(path, page(f"{story.verdict}: {story.robot.name}", *parts))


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
