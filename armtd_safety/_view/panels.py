"""The parts that the report and the viewer have in common: the verdict, and the plots over time."""

from __future__ import annotations

from armtd_safety._view.charts import Line, chart
from armtd_safety._view.markup import COLOURS, bullets, key, text
from armtd_safety._view.story import FAR, Motion, Story
from armtd_safety._view.wording import clearance_text, extent_text

_RATES = {1: "velocity", 2: "acceleration", 3: "jerk"}
#: Per cent of a limit at which a plot is cut off, so that one spike does not flatten the rest.
_HIGHEST_LOAD = 300.0


def motion_name(story: Story, motion: Motion) -> str:
    return motion.role.capitalize() if len(story.motions) > 1 else "Trajectory"


def findings(story: Story) -> str:
    """The reason for the verdict, and what the proof found of each motion."""
    listed = {motion.certificate.reason for motion in story.motions}
    rest = story.reason
    for reason in listed:  # the violations are listed with their motion
        rest = rest.removeprefix(reason).removeprefix("; ")
    parts = [f"<p>{text(rest)}</p>"] if rest else []
    for motion in story.motions:
        certificate = motion.certificate
        summary = f"{extent_text(motion.trajectory)}, {clearance_text(certificate)}"
        parts.append(
            f'<div class="motion" style="border-color:{COLOURS[motion.role]}">'
            f"<b>{motion_name(story, motion)}: {'certified' if certificate else 'refused'}.</b> {text(summary)}."
            f"{bullets(certificate.violations) if certificate.violations else ''}</div>"
        )
    return "".join(parts)


def plots(story: Story, *, cursor: bool = False, height: int = 170) -> str:
    if not story.motions:
        return ""
    witness = story.witness[1].time if story.witness else None

    def plot(title: str, lines: list[Line], y_end: float, limit: float | None) -> str:
        unit = " s" if any(motion.trajectory.is_timed for motion in story.motions) else ""
        return chart(
            title,
            lines,
            x_end=story.end,
            x_unit=unit,
            y_end=y_end,
            limit=limit,
            witness=witness,
            cursor=cursor,
            height=height,
        )

    gaps = [Line(COLOURS[motion.role], motion.times, motion.clearances * 1e3) for motion in story.motions]
    widest = min(1.1 * max(line.y.max() for line in gaps), FAR * 1e3)
    beyond = " beyond what is required" if story.motions[-1].prover.required.any() else ""
    figures = [plot(f"Clearance{beyond}, mm", gaps, widest, None)]
    for derivative, rate in _RATES.items():
        loads = [(motion, motion.load(derivative)) for motion in story.motions]
        lines = [Line(COLOURS[motion.role], load[0], load[1] * 100) for motion, load in loads if load is not None]
        if lines:
            top = min(1.08 * max(100.0, *(line.y.max() for line in lines)), _HIGHEST_LOAD)
            figures.append(plot(f"{rate.capitalize()}, % of the limit (worst joint)", lines, top, 100.0))
    keys = [key(COLOURS[motion.role], motion_name(story, motion).lower()) for motion in story.motions]
    keys += [] if witness is None else [key(COLOURS["marked"], "witness")]
    note = "Clearance is to the scene or to the robot itself. Plots are sampled; the proof covers every instant."
    if any(obstacle.movement for obstacle in story.world.obstacles):
        note += " The clearance plot leaves moving obstacles out."
    return f'<p>{"".join(keys)}</p><div class="row">{"".join(figures)}</div><p class="note">{note}</p>'
