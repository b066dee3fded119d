"""The parts that the report and the viewer have in common: the verdict, and the plots over time."""

from __future__ import annotations

from armtd_safety._report.charts import Line, chart
from armtd_safety._report.markup import COLOURS, bullets, key, text
from armtd_safety._report.review import Review
from armtd_safety._report.sampled import FAR, SampledMotion
from armtd_safety._report.wording import clearance_text, extent_text
from armtd_safety._text import counted

_RATES = {1: "velocity", 2: "acceleration", 3: "jerk"}
#: Per cent of a limit at which a plot is cut off, so that one spike does not flatten the rest.
_HIGHEST_LOAD = 300.0
#: A longer list of changes is folded away.
_MOST_CHANGES = 4


def motion_name(review: Review, motion: SampledMotion) -> str:
    return motion.role.capitalize() if len(review.motions) > 1 else "Trajectory"


def findings(review: Review) -> str:
    """The reason for the verdict, and what the proof found of each motion."""
    listed = {motion.certificate.reason for motion in review.motions}
    rest = review.reason
    for reason in listed:  # the violations are listed with their motion
        rest = rest.removeprefix(reason).removeprefix("; ")
    parts = [f"<p>{text(rest)}</p>"] if rest else []
    for motion in review.motions:
        certificate = motion.certificate
        summary = f"{extent_text(motion.trajectory)}, {clearance_text(certificate)}"
        parts.append(
            f'<div class="motion" style="border-color:{COLOURS[motion.role]}">'
            f"<b>{motion_name(review, motion)}: {'certified' if certificate else 'refused'}.</b> {text(summary)}."
            f"{bullets(certificate.violations) if certificate.violations else ''}</div>"
        )
    parts.append(_changes(review))
    if review.warnings:
        parts.append(f'<div class="warnings"><b>Warnings</b>{bullets(review.warnings)}</div>')
    return "".join(parts)


def _changes(review: Review) -> str:
    if not review.changes and not review.deviation:
        return ""
    strays = "would have had to stray" if review.verdict == "rejected" else "strays at most"
    path = f"The arm {strays} {review.deviation * 1e3:.3g} mm from the given path."
    head = f"<b>{counted(len(review.changes), 'change')}.</b> " if review.changes else ""
    head += path if review.deviation else "The path is as it was given."
    listed = bullets(review.changes) if review.changes else ""
    if len(review.changes) > _MOST_CHANGES:
        listed = f"<details><summary>Each change</summary>{listed}</details>"
    return f'<div class="changes" style="border-color:{COLOURS["changed"]}">{head}{listed}</div>'


def plots(review: Review, *, cursor: bool = False, height: int = 170) -> str:
    if not review.motions:
        return ""
    witness = review.witness[1].time if review.witness else None

    def plot(title: str, lines: list[Line], y_end: float, limit: float | None) -> str:
        unit = " s" if any(motion.trajectory.is_timed for motion in review.motions) else ""
        return chart(
            title,
            lines,
            x_end=review.end,
            x_unit=unit,
            y_end=y_end,
            limit=limit,
            witness=witness,
            spans=[(change.start, change.end) for change in review.changes],
            cursor=cursor,
            height=height,
        )

    # Links a few millimetres apart would flatten a shared plot, so the robot's distance from itself has its own.
    obstacles = {obstacle.name for obstacle in review.world.obstacles}
    beyond = " beyond what is required" if review.motions[-1].prover.required.any() else ""
    titles = {0: f"Clearance to the scene{beyond}, mm"} if obstacles else {}
    if not obstacles or (review.marked and obstacles.isdisjoint(review.marked)) or not cursor:
        titles[1] = "The robot's distance from itself, mm"
    figures = []
    for which, title in titles.items():
        gaps = [Line(COLOURS[motion.role], motion.times, motion.clearances[which] * 1e3) for motion in review.motions]
        figures.append(plot(title, gaps, min(1.1 * max(line.y.max() for line in gaps), FAR * 1e3), None))
    for derivative, rate in _RATES.items():
        loads = [(motion, motion.load(derivative)) for motion in review.motions]
        lines = [Line(COLOURS[motion.role], load[0], load[1] * 100) for motion, load in loads if load is not None]
        if lines:
            top = min(1.08 * max(100.0, *(line.y.max() for line in lines)), _HIGHEST_LOAD)
            figures.append(plot(f"{rate.capitalize()}, % of the limit (worst joint)", lines, top, 100.0))
    keys = [key(COLOURS[motion.role], motion_name(review, motion).lower()) for motion in review.motions]
    keys += [] if witness is None else [key(COLOURS["marked"], "witness")]
    keys += [key(COLOURS["changed"], "changed, in the upstream's time")] * bool(review.changes)
    note = "Plots are sampled; the proof covers every instant."
    if any(obstacle.movement for obstacle in review.world.obstacles):
        note += " The clearance plot leaves moving obstacles out."
    return f'<p>{"".join(keys)}</p><div class="row">{"".join(figures)}</div><p class="note">{note}</p>'
