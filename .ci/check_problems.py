"""Run `armtd bench` on the public problems, have the independent referee judge every trajectory, and hold the floors.

python .ci/check_problems.py ../shared [RUN ...] [--skip RUN] [--only solve|judge]
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

OUT = Path(__file__).resolve().parents[1] / "out" / "ci"
CORES = len(os.sched_getaffinity(0))
SAFE_VERDICTS = ("reached", "stopped", "missing")


@dataclass(frozen=True)
class Run:
    robot: str
    problems: str
    #: The fewest goals that must be reached.
    reached: int
    flags: tuple[str, ...] = ()
    upstream: bool = False
    #: Ceilings on the figures of the same names.
    duration_ratio: float = math.inf
    path_ratio: float = math.inf
    fallback_share: float = math.inf
    retimed_ratio: float = math.inf


STRAIGHT = ("--planner", "straight_line")
RUNS = {
    "straight_line": Run("fetch", "paper_random", 92, STRAIGHT, duration_ratio=1.25, path_ratio=1.15),
    "paper_random": Run("fetch", "paper_random", 98, duration_ratio=1.2),
    "paper_hard": Run("fetch", "paper_hard", 7),
    # 97% of the 139, 139 and 140 valid problems.
    "mbm_fetch": Run("fetch", "mbm_fetch", 135, duration_ratio=2.0, fallback_share=0.25),
    "mbm_panda": Run("panda", "mbm_panda", 135, duration_ratio=2.0, fallback_share=0.25),
    "mbm_ur5": Run("ur5", "mbm_ur5", 136, duration_ratio=2.0, fallback_share=0.25),
    "upstream_fetch": Run("fetch", "paper_random", 98, upstream=True, retimed_ratio=1.15),
    "upstream_panda": Run("panda", "mbm_panda", 136, upstream=True),
    "paper_profile": Run("fetch", "paper_random", 80, ("--profile", "paper", *STRAIGHT)),
}


def bench(shared: Path, run: Run, out: Path) -> None:
    command = [sys.executable, "-m", "armtd_safety", "bench", shared / "problems" / run.problems, *run.flags]
    command += ["--robot", shared / "robots" / run.robot, "--out", out, "--jobs", str(CORES)]
    command += ["--upstream", shared / "upstream" / run.problems] if run.upstream else []
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def judge(shared: Path, run: Run, out: Path) -> dict[str, dict]:
    """The referee takes one core, so each scenario gets a process of its own."""

    def judge_scenario(folder: Path) -> dict[str, dict]:
        verdicts = out / f"referee-{folder.name}.json"
        verdicts.unlink(missing_ok=True)
        referee = [sys.executable, "-B", shared / "referee" / "referee.py", shared / "robots" / run.robot]
        # It exits with 1 for an unsafe motion, which its file shows too. If it crashes, there is no file to read.
        subprocess.run([*referee, folder, out / folder.name, "--json", verdicts], stdout=subprocess.DEVNULL)
        return {f"{folder.name}/{number}": row for number, row in json.loads(verdicts.read_text()).items()}

    scenarios = sorted(path for path in (shared / "problems" / run.problems).iterdir() if path.is_dir())
    with ThreadPoolExecutor(CORES) as pool:
        return {name: row for rows in pool.map(judge_scenario, scenarios) for name, row in rows.items()}


def assess(
    shared: Path, run: Run, ours: dict[str, dict], judged: dict[str, dict]
) -> tuple[dict[str, float], list[str]]:
    """The run's figures, and what is wrong with it."""
    faults = [f"{name} is UNSAFE: {row}" for name, row in judged.items() if row["verdict"] not in SAFE_VERDICTS]
    for name, row in ours.items():
        expected = {"stopped": "stopped", "rejected": "missing"}.get(row["outcome"], "reached")
        if judged[name]["verdict"] != expected:
            faults.append(f"{name} is {row['outcome']} ({row['reason']}), but {judged[name]['verdict']} to the referee")
    reached = [name for name, row in judged.items() if row["verdict"] == "reached"]
    if len(reached) < run.reached:
        faults.append(f"{len(reached)} goals were reached, fewer than {run.reached}")
    if not reached:
        return {}, faults

    figures = {
        "duration_ratio": median(judged[name]["duration_ratio"] for name in reached),
        "path_ratio": fmean(judged[name]["path_ratio"] for name in reached),
        "fallback_share": median(ours[name]["fallback_share"] for name in reached),
    }
    if run.retimed_ratio < math.inf:
        labels = json.loads((shared / "upstream" / run.problems / "labels.json").read_text())
        clear = {name: label["duration"] for name, label in labels.items() if label["clearance"] >= 0.002}
        faults += [f"{name} is 2 mm clear, but was not retimed" for name in clear if ours[name]["outcome"] != "retimed"]
        figures["retimed_ratio"] = median(judged[name].get("duration", math.inf) / clear[name] for name in clear)
    over = {key: value for key, value in figures.items() if not value <= getattr(run, key)}
    faults += [f"{key} is {value:.3f}, above {getattr(run, key)}" for key, value in over.items()]
    return {"reached": len(reached), **figures}, faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"all by default: {', '.join(RUNS)}")
    parser.add_argument("--skip", choices=RUNS, metavar="RUN", help="leave this one out")
    parser.add_argument("--only", choices=("solve", "judge"), help="solving has deadlines, and judging has none")
    args = parser.parse_args()
    if unknown := set(args.runs) - set(RUNS):
        parser.error(f"there is no run {unknown.pop()}; choose from {', '.join(RUNS)}")

    failed = False
    for name in args.runs or [name for name in RUNS if name != args.skip]:
        run, out, started = RUNS[name], OUT / name, time.monotonic()
        if args.only != "judge":
            bench(args.shared, run, out)
        if args.only == "solve":
            continue
        ours, solved = json.loads((out / "results.json").read_text()), time.monotonic()
        figures, faults = assess(args.shared, run, ours, judge(args.shared, run, out))
        shown = ", ".join(f"{key} {value:.4g}" for key, value in figures.items())
        print(f"{name}: {shown} (bench {solved - started:.0f} s, referee {time.monotonic() - solved:.0f} s)")
        print("".join(f"  FAILED: {fault}\n" for fault in faults), end="", flush=True)
        failed |= bool(faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
