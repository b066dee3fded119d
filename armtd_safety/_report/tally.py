"""The rows of a bench run, summed up by scenario."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from armtd_safety._filter.result import Outcome

#: results.json: from "<scenario>/NNNN" to that problem's entry.
Rows = Mapping[str, Mapping[str, Any]]

REACHED = tuple(map(str, (Outcome.CERTIFIED, Outcome.RETIMED, Outcome.REPLACED, Outcome.PLANNED)))
_OUTCOMES = (*map(str, Outcome), "invalid", "error")


def summary_table(rows: Rows) -> tuple[list[str], list[list[str]]]:
    """Column heads, then a line for each scenario and a last one for all. Medians are over the goals reached."""
    outcomes = [outcome for outcome in _OUTCOMES if any(row["outcome"] == outcome for row in rows.values())]
    scenarios: dict[str, list[Mapping[str, Any]]] = {}
    for name, row in rows.items():
        scenarios.setdefault(name.rpartition("/")[0] or ".", []).append(row)
    groups = [*(scenarios.items() if len(scenarios) > 1 else ()), ("all", list(rows.values()))]
    heads = ["scenario", "reached", *outcomes, "median time", "median motion", "median fallback"]
    return heads, [[name, *_figures(group, outcomes)] for name, group in groups]


def _figures(group: Sequence[Mapping[str, Any]], outcomes: Sequence[str]) -> list[str]:
    counts = Counter(row["outcome"] for row in group)
    reached = [row for row in group if row["outcome"] in REACHED]
    tallies = [f"{len(reached)}/{len(group)}", *(str(counts[outcome] or "-") for outcome in outcomes)]
    if not reached:
        return [*tallies, "-", "-", "-"]
    seconds, duration, share = (
        median(row[key] for row in reached) for key in ("seconds", "duration", "fallback_share")
    )
    return [*tallies, f"{seconds * 1e3:.1f} ms", f"{duration:.2f} s", f"{share:.0%}"]
