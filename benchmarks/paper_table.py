"""The paper's two tables of results, with our two profiles beside its figures.

    python -m benchmarks.paper_table

`armtd bench` plans, and the data set's referee, which shares no code with the product, judges.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.measure import heading, row

#: From the paper's Table I: goals, crashes, mean solve time (s) and mean normalised path distance, of 100 problems.
PUBLISHED_RANDOM = {"ARMTD, straight line": (84, 0, 0.273, 1.076), "CHOMP": (82, 18, 0.177, 1.511)}
#: From its Table II.
PUBLISHED_HARD = {"ARMTD, straight line": "SSSSSSS", "ARMTD, RRT*": "OOOSOSO", "CHOMP": "CCCCCCC"}
#: The paper's two high-level planners. Its RRT* keeps only the end effector clear.
PLANNERS = {"straight line": "straight_line", "RRT*": "end_effector_rrt_star"}
FIGURES = "Goals", "Crashes", "Mean solve time (s)", "Path distance"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper_table", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds robots/, problems/ and referee/")
    parser.add_argument("--profile", action="append", help="only this profile (default: paper and default)")
    parser.add_argument("--set", action="append", choices=["paper_random", "paper_hard"], help="only this set")
    parser.add_argument("--out", type=Path, help="keep the trajectories and verdicts in this folder")
    args = parser.parse_args()
    if not (args.data / "referee").is_dir():
        parser.error(f"{args.data} has no referee/ folder; give --data")
    profiles, sets = args.profile or ["paper", "default"], args.set or ["paper_random", "paper_hard"]

    with tempfile.TemporaryDirectory() as scratch:
        out = args.out or Path(scratch)
        if "paper_random" in sets:
            heading("Random obstacles: 100 problems, of which 98 are valid with the real meshes", "", *FIGURES)
            for name, figures in PUBLISHED_RANDOM.items():
                row(f"Published: {name}", *figures)
            for profile in profiles:
                runs = judged_runs(args.data, "paper_random", profile, "straight_line", out)
                row(f"`{profile}`, straight line", *figures_of(runs))
        if "paper_hard" in sets:
            heading("Hard scenarios: O reached, S stopped safely, C crashed", "", "1 to 7", *FIGURES)
            for name, letters in PUBLISHED_HARD.items():
                row(f"Published: {name}", letters, letters.count("O"), letters.count("C"), "", "")
            for profile in profiles:
                for name, planner in PLANNERS.items():
                    runs = judged_runs(args.data, "paper_hard", profile, planner, out)
                    row(f"`{profile}`, {name}", "".join(map(letter_of, runs)), *figures_of(runs))
    print("\nSolve time is a step's wall-clock time: ours on the CPU, the paper's with a GPU. CHOMP's is a plan's.")


def judged_runs(data: Path, collection: str, profile: str, planner: str, out: Path) -> list[dict[str, Any]]:
    """For each problem in order, its entry in results.json together with the referee's."""
    robot, problems = data / "robots" / "fetch", data / "problems" / collection
    out = out / f"{collection}-{Path(profile).stem}-{planner}"
    options = "--profile", profile, "--planner", planner, "--backend", "cpu", "--allow-stop"
    _run("-m", "armtd_safety", "bench", "--robot", robot, problems, "--out", out, *options, writes=out / "results.json")
    _run(
        data / "referee" / "referee.py",
        robot,
        problems,
        out,
        "--json",
        out / "referee.json",
        writes=out / "referee.json",
    )
    results, verdicts = (json.loads((out / name).read_text()) for name in ("results.json", "referee.json"))
    return [results[name] | verdicts[name] for name in sorted(verdicts)]


def letter_of(run: dict[str, Any]) -> str:
    """Anything unsafe counts as a crash. With no trajectory at all, the arm never moved."""
    return {"reached": "O", "stopped": "S", "missing": "S"}.get(run["verdict"], "C")


def figures_of(runs: list[dict[str, Any]]) -> tuple[object, ...]:
    letters = [*map(letter_of, runs)]
    steps = [seconds for run in runs for seconds in run["step_seconds"]]
    paths = [run["path_ratio"] for run in runs if run["verdict"] == "reached"]
    return (
        letters.count("O"),
        letters.count("C"),
        f"{fmean(steps):.2g}" if steps else "",
        f"{fmean(paths):.3f}" if paths else "",
    )


def _run(*arguments: object, writes: Path) -> None:
    """The referee exits with 1 on a crash, which belongs in the table; so success is judged by the file."""
    writes.unlink(missing_ok=True)
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if not writes.is_file():
        sys.exit(done.stderr or done.stdout)


if __name__ == "__main__":
    main()
