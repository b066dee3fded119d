"""`armtd bench`."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import redirect_stdout
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from armtd_safety._cli.batch import Answer, Batch
from armtd_safety._cli.inputs import filter_options
from armtd_safety._cli.outputs import check_outputs, prepared
from armtd_safety._cli.problems import RESULTS, answer_path, clear_answers, find_problems
from armtd_safety._cli.robot import load_robot
from armtd_safety._cli.terminal import print_json, say, warn
from armtd_safety._errors import InputError
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._io.documents import write_atomically
from armtd_safety._proof.limits import tracking_bounds
from armtd_safety._report.tally import REACHED, Rows, summary_table
from armtd_safety._text import counted, escaped

#: How many problems the terminal names one by one. results.json has them all.
_NAMED = 10


def run(args: Namespace) -> int:
    check_outputs(args)
    out, plans = Path(args.out), None if args.upstream is None else Path(args.upstream)
    problems, planless = find_problems(Path(args.problems), plans)
    if plans is not None and out.resolve() == plans.resolve():
        raise InputError(f"--out {out} would overwrite the upstream plans; choose another folder")
    robot = load_robot(args)
    batch = Batch(robot, filter_options(args, robot))
    _check_options(batch)
    if planless:
        names = ", ".join(planless[:_NAMED]) + (", ..." if len(planless) > _NAMED else "")
        warn(f"left out {counted(len(planless), 'problem')} with no plan in {plans}: {names}")

    out.mkdir(parents=True, exist_ok=True)
    clear_answers(out, [problem.name for problem in problems] + planless)
    rows = _collect(batch.solve_all(problems, args.jobs), len(problems), out)
    if warned := [name for name, row in rows.items() if set(row["warnings"]) - set(robot.warnings)]:
        warn(f"{counted(len(warned), 'problem')} had warnings, such as {warned[0]}; they are in {out / RESULTS}")
    if args.report:
        from armtd_safety._report.bench_report import write_bench_report

        write_bench_report(rows, _description(args), prepared(args.report))
    if args.json:
        print_json(rows)
    else:
        _show(rows)
        say(f"Wrote {out / RESULTS}")
    return 0


def _check_options(batch: Batch) -> None:
    """An unknown planner or joint is one mistake in the command, not one in every problem."""
    safety = SafetyFilter(batch.robot, **batch.options)
    with redirect_stdout(sys.stderr):
        safety.check_plugins()
    tracking_bounds(batch.robot, (), safety.profile)


def _collect(answers: Iterable[Answer], count: int, out: Path) -> Rows:
    """Write each trajectory as it comes. However the run ends, results.json lists exactly what was finished."""
    rows = {}
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    try:
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            for name, row, trajectory in progress.track(answers, count, description="Solving"):
                if trajectory is not None:
                    trajectory.save(prepared(str(answer_path(out, name))))
                rows[name] = row
    finally:
        rows = dict(sorted(rows.items()))
        write_atomically(out / RESULTS, json.dumps(rows, indent=1, allow_nan=False) + "\n")
    return rows


def _show(rows: Rows) -> None:
    heads, lines = summary_table(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, head in enumerate(heads):
        table.add_column(head.replace(" ", "\n", 1), justify="right" if index else "left", no_wrap=True)
    for line in lines:
        table.add_row(*(Text(escaped(cell)) for cell in line), style="bold" if line is lines[-1] else None)
    Console(width=1000).print(table)  # a narrow terminal may wrap the lines, but must not cut figures short
    say()
    missed = [(name, row) for name, row in rows.items() if row["outcome"] not in REACHED]
    for name, row in missed[:_NAMED]:
        say(f"{name}: {row['outcome']}: {row['reason']}")
    if len(missed) > _NAMED:
        say(f"... and {len(missed) - _NAMED} more that did not reach the goal")


def _description(args: Namespace) -> dict[str, str]:
    given = {name: getattr(args, name) for name in ("problems", "upstream", "robot", "planner", "seed", "jobs")}
    given["profile"] = args.profile or "default"
    return {name.capitalize(): str(value) for name, value in given.items() if value is not None}
