"""`--report` for a bench run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from armtd_safety._io.files import write_atomically
from armtd_safety._report.charts import Line, chart
from armtd_safety._report.markup import COLOURS, badge, page, section, table
from armtd_safety._report.tally import REACHED, Rows, summary_table


def write_bench_report(rows: Rows, run: Mapping[str, str], path: Path) -> None:
    reached = [row for row in rows.values() if row["outcome"] in REACHED]
    missed = [(name, row["outcome"], row["reason"]) for name, row in rows.items() if row["outcome"] not in REACHED]
    spreads = [
        _spread("Time to solve, ms, by percentile", [row["seconds"] * 1e3 for row in reached]),
        _spread("Time of a step, ms, by percentile", [step * 1e3 for row in reached for step in row["step_seconds"]]),
        _spread("Duration of the motion, s, by percentile", [row["duration"] for row in reached]),
    ]
    everything = [(name, row["outcome"], f"{row['seconds'] * 1e3:.1f} ms", row["reason"]) for name, row in rows.items()]
    title = f"{len(reached)} of {len(rows)} goals reached"
    parts = [
        f"<h1>{badge(title, 'partial' if missed else 'good')}</h1>",
        table((), run.items()),
        section("By scenario", table(*summary_table(rows), kind="figures")),
        section("Of the goals reached", f'<div class="row">{"".join(spreads)}</div>' if reached else ""),
        section("Not reached", table(("problem", "outcome", "reason"), missed) if missed else ""),
        "<details><summary>Every problem</summary>",
        table(("problem", "outcome", "time", "reason"), everything),
        "</details>",
    ]
    write_atomically(path, page(title, *parts))


def _spread(title: str, values: Sequence[float]) -> str:
    if not values:
        return ""
    percent = np.linspace(0.0, 100.0, 201)
    line = Line(COLOURS["filtered"], percent, np.percentile(values, percent))
    return chart(title, [line], x_end=100.0, x_unit="", y_end=1.05 * max(values))
