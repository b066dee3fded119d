"""Run the known faults' scripts, and have the referee judge the jobs, the repairs of MoveIt's plans and the shield.

python .ci/check_jobs.py ../shared [CHECK ...]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from statistics import median
from types import ModuleType

from check_problems import CORES, OUT

#: Metres: the most that the Panda's hand may stray, as a median over the colliding plans that were repaired.
MEDIAN_STRAY = 0.03


def passes(*command: object, **environment: str) -> bool:
    return subprocess.run([sys.executable, "-B", *map(str, command)], env=os.environ | environment).returncode == 0


def referee(shared: Path) -> ModuleType:
    sys.path.insert(0, str(shared / "referee"))
    return import_module("job")


def faults(shared: Path) -> Iterator[str]:
    scripts = sorted(shared.glob("faults/*.py"))
    if not scripts:
        yield f"{shared} has no scripts of faults"
    yield from (f"{script.stem} is back" for script in scripts if not passes(script, SHARED=str(shared)))


def jobs(shared: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "jobs")
        for path in shared.glob("jobs/*/*"):
            (folder / path.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / path.parent.name / path.name)
        _split_if_the_turn_is_free(shared, folder / "turn_is_blocked")
        if not passes(shared / "referee/job.py", shared / "robots", folder):
            yield "a job was done wrongly"


def _split_if_the_turn_is_free(shared: Path, folder: Path) -> None:
    """The Panda's fixed fingers straddle this job's ball, so by the referee's own measure its turn can be reached.

    It then becomes two jobs: as it is, the turn must be made; with the ball in the hand, it must be refused.
    """
    judge = referee(shared)
    robot, job, scene = (
        judge.Robot(shared / "robots/panda"),
        judge.read(folder / "job.yaml"),
        judge.read(folder / "scene.yaml"),
    )
    given = judge.Run(robot, judge.joint_state(scene["robot_state"]), judge.read(folder / "trajectory.json"))
    turn, pairs = int(given.q[:, 0].argmax()), judge.colliding_candidates(robot, scene, given.names)
    if (room := judge.closest_approach(robot, pairs, given.configurations[turn : turn + 1]).clearance) <= 0:
        return
    print(f"{folder.name}: its turn is {room:.4f} m clear, so it is run both as it is and with the ball moved there")
    free = shutil.copytree(folder, folder.with_name("turn_is_free"))
    (free / "job.yaml").write_text(
        json.dumps(job | {"exit": 0, "visits": [{"at": given.q[turn].tolist(), "dwell": 0}]})
    )
    scene["world"]["collision_objects"][0]["primitive_poses"][0]["position"] = given.path_of(job["tool"])[turn].tolist()
    (folder / "scene.yaml").write_text(json.dumps(scene))


def streams(shared: Path) -> Iterator[str]:
    inputs = "robots/panda", "problems/mbm_panda", "upstream/mbm_panda"
    if not passes(shared / "referee/streams.py", *(shared / name for name in inputs)):
        yield "a stream was unsafe, or not followed"


def strays(shared: Path) -> Iterator[str]:
    """Of the outputs that `check_problems.py` left."""
    job = referee(shared)
    robot, plans, found = job.Robot(shared / "robots/panda"), shared / "upstream/mbm_panda", []
    for name, label in json.loads((plans / "labels.json").read_text()).items():
        scenario, number = name.split("/")
        given, made = (folder / scenario / f"trajectory{number}.json" for folder in (plans, OUT / "upstream_panda"))
        if label["clearance"] <= 0 and made.exists():
            scene = job.read(shared / "problems/mbm_panda" / scenario / f"scene{number}.yaml")
            runs = [job.Run(robot, job.joint_state(scene["robot_state"]), job.read(path)) for path in (given, made)]
            found.append(job.strays(*runs, "panda_hand"))
    print(f"The hand strays a median of {median(found):.4f} m, at most {max(found):.3f}, in {len(found)} repairs")
    if not median(found) <= MEDIAN_STRAY:
        yield f"the hand strays more than {MEDIAN_STRAY} m"


CHECKS = {check.__name__: check for check in (streams, faults, jobs, strays)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"all by default: {', '.join(CHECKS)}")
    args = parser.parse_args()
    if unknown := set(args.checks) - set(CHECKS):
        parser.error(f"there is no check {unknown.pop()}; choose from {', '.join(CHECKS)}")
    with ThreadPoolExecutor(CORES) as pool:
        found = pool.map(lambda name: [*CHECKS[name](args.shared.resolve())], args.checks or CHECKS)
        failures = [failure for each in found for failure in each]
    print("".join(f"  FAILED: {failure}\n" for failure in failures), end="")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
