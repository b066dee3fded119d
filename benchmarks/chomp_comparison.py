"""The paper's comparison: goals and crashes of CHOMP alone, and of the same paths through the filter.

    python -m benchmarks.chomp_comparison

The data set's referee, which shares no code with the product, judges both.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._plugins.registry import Registry
from armtd_safety.extend import Query
from benchmarks.measure import heading, row

SETS = ("paper_random", "paper_hard")
WAYS = {
    "alone": "`chomp` alone",
    "guided": "ARMTD along it (`plan --planner chomp`)",
    "filtered": "through the filter, which may ask `auto` for new waypoints",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chomp_comparison", description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds robots/, problems/ and referee/")
    parser.add_argument("--set", action="append", choices=SETS, help="only this set")
    args = parser.parse_args()
    if not (args.data / "referee").is_dir():
        parser.error(f"{args.data} has no referee/ folder; give --data")

    robot = Robot.load(args.data / "robots" / "fetch")
    heading("CHOMP, on the valid problems", "Set", "Motion", "Goals", "Stopped safely", "Crashes")
    for collection in args.set or SETS:
        problems = args.data / "problems" / collection
        with tempfile.TemporaryDirectory() as scratch:
            valid = write_motions(robot, problems, Path(scratch))
            for way, label in WAYS.items():
                verdicts = judge(args.data, problems, Path(scratch) / way)
                counts = Counter(verdicts[name] for name in valid)
                goals, stops = counts["reached"], counts["stopped"] + counts["missing"]
                row(f"`{collection}`", label, f"{goals} of {len(valid)}", stops, len(valid) - goals - stops)


def write_motions(robot: Robot, problems: Path, out: Path) -> list[str]:
    """Write each way's trajectories under `out`, and return the names of the valid problems."""
    valid = []
    for file in sorted(problems.glob("*/scene*.yaml")):
        number = file.stem.removeprefix("scene")
        request = Request.load(file.with_name(f"request{number}.yaml"))
        safety = SafetyFilter(robot, Scene.load(file))
        goal = {joint.joint: joint.position for joint in request.goals[0].joints}
        prover = safety.prover([*goal], request)
        start = np.array([prover.world.positions[name] for name in goal])
        query = Query(prover, safety.scene, start, np.array([*goal.values()]), request.planning_time)
        if not (query.is_free(query.start) and query.is_free(query.goal)):
            continue
        valid.append(f"{file.parent.name}/{number}")
        path = np.asarray(Registry().planner("chomp")(query))
        # Resting at each waypoint makes a controller run exactly CHOMP's polyline, well within the limits.
        alone = Trajectory([*goal], path, 2.0 * np.arange(len(path)), np.zeros_like(path))
        motions = {
            "alone": alone,
            "guided": safety.plan(request, planner="chomp", allow_stop=True).trajectory,
            "filtered": safety.filter(Trajectory([*goal], path), request=request, allow_stop=True).trajectory,
        }
        for way, motion in motions.items():
            (out / way / file.parent.name).mkdir(parents=True, exist_ok=True)
            if motion:
                motion.save(out / way / file.parent.name / f"trajectory{number}.json")
    return valid


def judge(data: Path, problems: Path, motions: Path) -> dict[str, str]:
    """The referee exits with 1 on a crash, which belongs in the table; so success is judged by its file."""
    report = motions / "referee.json"
    command = [data / "referee" / "referee.py", data / "robots" / "fetch", problems, motions, "--json", report]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    if not report.is_file():
        sys.exit(done.stderr or done.stdout)
    return {name: entry["verdict"] for name, entry in json.loads(report.read_text()).items()}


if __name__ == "__main__":
    main()
