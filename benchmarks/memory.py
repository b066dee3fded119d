"""Peak memory, each in a process of its own: whole runs, a million points, and inputs past a limit."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from armtd_safety._io import limits
from benchmarks.measure import Process, duration, heading, row, run_python
from benchmarks.problems import Options, Problem
from benchmarks.scaling import NEAR

_MILLION_POINTS = """
import pathlib, sys
from benchmarks.problems import Problem
from benchmarks.scaling import as_points
problem = Problem(pathlib.Path(sys.argv[1]), "paper_random", sys.argv[2])
assert problem.safety(as_points(problem, 10**6)).certify(problem.plan).collision_free
"""
_ARMTD = ("-m", "armtd_safety")


def run(options: Options) -> None:
    heading("Memory", "Process", "Peak", "CPU time")
    _report("import numpy", run_python("-c", "import numpy"))
    problem = next(options.plans("paper_random", NEAR))
    with tempfile.TemporaryDirectory() as name:
        folder, problems = Path(name), list(options.problems("paper_random"))
        for each in problems:
            (scenario := folder / "problems" / each.file("scene").parent.name).mkdir(parents=True, exist_ok=True)
            for part in ("scene", "request"):
                shutil.copy(each.file(part), scenario)
        bench = *_ARMTD, "bench", "--robot", problem.robot_folder, folder / "problems", "--out", folder / "out"
        _report(f"armtd bench, {len(problems)} of paper_random", run_python(*bench, "--jobs", 1))
        upstream = options.data / "upstream/paper_random"
        _report("the same, with --upstream", run_python(*bench, "--jobs", 1, "--upstream", upstream))
        _report("a proof among a million points", run_python("-c", _MILLION_POINTS, options.data, problem.name))
        for what, robot, scene in _oversized(folder, problem):
            files = "--robot", robot, "--scene", scene, problem.file("trajectory")
            process = run_python(*_ARMTD, "certify", *files, statuses=(2,))
            if not any(word in process.output for word in ("limit", "maximum")):
                raise RuntimeError(f"{what} was refused for another reason: {process.output}")
            _report(f"refusing {what}", process)


def _report(what: str, process: Process) -> None:
    row(what, f"{process.megabytes:.0f} MB", duration(process.cpu_seconds))


def _oversized(folder: Path, problem: Problem) -> Iterator[tuple[str, Path, Path]]:
    """A description, a robot and a scene. Each file is only just past its limit, which is the slowest to find out."""
    scene, urdf, count = folder / "scene.yaml", folder / "robot.urdf", limits.TRIANGLES + 1
    aliases = "a0: &a0 [0]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
    for what, text in {
        "a scene that is too large": "#" * (limits.TEXT_BYTES + 1),
        "a scene of too many values": "name: [" + "0," * (limits.TEXT_VALUES + 1) + "]",
        "a scene nested too deep": "name: " + "[" * 100_000 + "]" * 100_000,
        "a scene of too many aliases": aliases,
    }.items():
        scene.write_text(text)
        yield what, problem.robot_folder, scene
    for mesh, data in {
        "a.stl": bytes(80) + count.to_bytes(4, "little"),
        "a.obj": b"v 0 0 0\n" + b"f 1 1 1\n" * count,
    }.items():
        (folder / mesh).write_bytes(data)
        if mesh == "a.stl":
            os.truncate(folder / mesh, len(data) + 50 * count)
        shape = f'<collision><geometry><mesh filename="{mesh}"/></geometry></collision>'
        urdf.write_text(f'<robot name="a"><link name="a">{shape}</link></robot>')
        yield f"too many triangles in {mesh}", urdf, problem.file("scene")
    urdf.write_text(f"<robot>{'<a/>' * 1_000_000}</robot>")
    yield "too many XML elements", urdf, problem.file("scene")
