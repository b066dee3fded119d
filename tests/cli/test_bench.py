import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from armtd_safety import Trajectory
from support.command import NEAR, PILLAR, request, scene, swing, write

BENCH = "bench --robot robot problems --out out --planner straight_line"
WAITING_PLUGIN = """
import multiprocessing, os, time

if multiprocessing.parent_process():
    os.write(2, b"a worker waits\\n")
    time.sleep(100)
"""
DYING_PLUGIN = """
import os
from armtd_safety import hookimpl

def plan(query):
    return [query.start, query.goal] if query.is_free_between(query.start, query.goal) else os._exit(9)

@hookimpl
def armtd_planners():
    return {"dying": plan}
"""


@pytest.fixture(autouse=True)
def problems(armtd):
    scenes = {"open/scene0001": scene(NEAR), "shut/scene0001": scene(PILLAR), "shut/scene0002": {"wrold": {}}}
    for name, document in {**scenes, "shut/scene0003": scene(NEAR)}.items():
        write(Path(f"problems/{name}.yaml"), document)
        write(Path(f"problems/{name.replace('scene', 'request')}.yaml"), request())


def results():
    return json.loads(Path("out/results.json").read_text())


def outcomes():
    return [row["outcome"] for row in results().values()]


def written():
    return sorted(path.as_posix() for path in Path("out").rglob("trajectory*"))


def test_one_bad_problem_does_not_end_the_run(armtd):
    ran = armtd(BENCH)
    assert ran.status == 0
    assert list(results()) == ["open/0001", "shut/0001", "shut/0002", "shut/0003"]
    assert outcomes() == ["planned", "rejected", "invalid", "planned"]
    assert written() == ["out/open/trajectory0001.json", "out/shut/trajectory0003.json"]
    row = results()["open/0001"]
    assert 0 < sum(row["step_seconds"]) <= row["seconds"]
    assert 0 <= row["fallback_share"] <= 1
    assert [line.split()[:2] for line in ran.out.splitlines() if "/" in line][:3] == [
        ["open", "1/1"],
        ["shut", "1/3"],
        ["all", "2/4"],
    ]
    assert "shut/0002: invalid: problems/shut/scene0002.yaml" in ran.out


def test_half_a_problem_is_reported(armtd):
    Path("problems/open/scene0001.yaml").unlink()
    row = armtd(f"{BENCH} --json").json["open/0001"]
    assert (row["outcome"], "scene0001.yaml" in row["reason"]) == ("invalid", True)


def test_a_stopped_motion_is_written_and_does_not_outlive_its_run(armtd):
    armtd(f"{BENCH} --allow-stop")
    assert results()["shut/0001"]["outcome"] == "stopped"
    assert Trajectory.load("out/shut/trajectory0001.json").positions[-1, 1] < 0

    write(Path("out/trajectory_of_mine.json"), "kept")
    for path in Path("problems/open").iterdir():
        path.unlink()
    armtd(BENCH)
    assert written() == ["out/shut/trajectory0003.json", "out/trajectory_of_mine.json"]


def test_upstream_plans_are_filtered(armtd):
    write(Path("plans/open/trajectory0001.json"), swing(0.5))
    write(Path("plans/shut/trajectory0003.json"), swing())
    write(Path("out/shut/trajectory0001.json"), "stale")
    ran = armtd(f"{BENCH} --upstream plans")
    assert outcomes() == ["retimed", "certified"]
    assert "left out 2 problems with no plan in plans: shut/0001, shut/0002" in ran.err
    assert written() == ["out/open/trajectory0001.json", "out/shut/trajectory0003.json"]

    assert armtd("bench --robot robot problems --out plans --upstream ./plans").status == 2
    assert json.loads(Path("plans/open/trajectory0001.json").read_text()) == swing(0.5)


def test_workers_give_the_same_trajectories(armtd):
    armtd(BENCH)
    alone = outcomes(), {path: Path(path).read_bytes() for path in written()}
    assert armtd(f"{BENCH} --jobs 2").status == 0
    assert (outcomes(), {path: Path(path).read_bytes() for path in written()}) == alone


def test_a_worker_that_dies_takes_one_problem_with_it(tmp_path):
    write(tmp_path / "site/dying.py", DYING_PLUGIN)
    write(tmp_path / "site/dying-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: dying\nVersion: 1\n")
    write(tmp_path / "site/dying-1.dist-info/entry_points.txt", "[armtd_safety]\ndying = dying\n")
    command = [sys.executable, "-m", "armtd_safety", *BENCH.replace("straight_line", "dying").split(), "--jobs", "2"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, check=True, capture_output=True)
    assert outcomes() == ["planned", "error", "invalid", "planned"]


@pytest.mark.slow
def test_a_killed_bench_leaves_no_workers(tmp_path):
    write(tmp_path / "site/waiting.py", WAITING_PLUGIN)
    write(tmp_path / "site/waiting-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: waiting\nVersion: 1\n")
    write(tmp_path / "site/waiting-1.dist-info/entry_points.txt", "[armtd_safety]\nwaiting = waiting\n")
    command = [sys.executable, "-m", "armtd_safety", *BENCH.split(), "--jobs", "2"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as bench:
        assert "a worker waits\n" in iter(bench.stderr.readline, "")
        bench.kill()
        bench.communicate(timeout=60)  # the pipe ends only when every worker has


@pytest.mark.parametrize("flags", ["--planner nobody", "--backend abacus", "--tracking-error elbow=0.1"])
def test_a_mistake_in_the_command_ends_it_before_anything_is_removed(armtd, flags):
    write(Path("out/results.json"), {})
    assert armtd(f"{BENCH} {flags}").status == 2
    assert results() == {}
