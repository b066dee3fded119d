import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from armtd_safety import PluginError, Profile, Request, Robot, SafetyFilter, Scene, hookimpl
from armtd_safety._motion.backend import choice
from armtd_safety._motion.backend.device import LoadedDevice
from support.devices import KINDS, emulated_cupy, opener_on, plugin, shared_backend
from support.planar import GOAL, POST, START, motion_clearance, named, planar_filter

pytestmark = pytest.mark.slow


def coarse_paper():
    """A fifth of the intervals, which an emulator takes one thread at a time."""
    pytest.importorskip("cyipopt", reason="needs coinor-libipopt-dev and the extra [ipopt]")
    profile = Profile.load("paper")
    return replace(profile, paper={**profile.paper, "time_step": 0.05})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "count"), [("default", 20), ("paper", 5)])
def test_plans_steered_by_the_device_pass_the_referee(shared, tmp_path, monkeypatch, kind, method, count):
    folder, calls = shared / "robots/fetch", []
    profile, work = (Profile(), "contacts") if method == "default" else (coarse_paper(), "paper_constraints")
    options = {"profile": profile, "planner": "straight_line", "allow_stop": True}
    safety = SafetyFilter(Robot.load(folder), backend="tested", plugins=[plugin(kind)], **options)
    safety.check_plugins()
    original = getattr(LoadedDevice, work)
    monkeypatch.setattr(LoadedDevice, work, lambda *arguments: calls.append(work) or original(*arguments))

    planned = 0
    for scene in sorted((shared / "problems/paper_random").glob("*/scene*.yaml"))[::-1]:
        request = scene.with_name(scene.name.replace("scene", "request"))
        calls.clear()
        result = safety.with_scene(Scene.load(scene)).plan(replace(Request.load(request), planning_time=300.0))
        if not (calls and result.trajectory):  # a free straight line needs no constraints
            continue
        assert result.backend.startswith("tested (")
        planned += 1
        result.trajectory.save(tmp_path / f"trajectory{planned:04}.json")
        (tmp_path / f"scene{planned:04}.yaml").symlink_to(scene)
        (tmp_path / f"request{planned:04}.yaml").symlink_to(request)
        if planned == count:
            break

    command = [sys.executable, shared / "referee/referee.py", folder, tmp_path, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    summary = json.loads(done.stdout.splitlines()[-1])
    assert (summary["problems"], summary["unsafe"]) == (count, 0)
    assert summary["reached"] >= 0.6 * count


def planar_plan(cupy, backend):
    class Emulated:
        @hookimpl
        def armtd_backends(self):
            return {"tested": opener}

    opener = opener_on(cupy)
    safety = planar_filter(POST, backend=backend, plugins=[Emulated()], planner="straight_line", allow_stop=True)
    return safety, lambda: safety.plan(named(START), named(GOAL))


def test_a_device_that_starts_to_hide_obstacles_cannot_cause_a_collision():
    cupy = emulated_cupy()
    safety, plan = planar_plan(cupy, "tested")
    safety.check_plugins()
    cupy.tamper, _ = lambda data: 0 * data, cupy.log.clear()
    assert motion_clearance(plan().trajectory, POST) > 0
    assert any(kind == "download" for kind, _ in cupy.log)


def test_a_fault_during_a_plan_is_an_error_if_the_device_was_asked_for():
    cupy = emulated_cupy()
    safety, plan = planar_plan(cupy, "tested")
    safety.check_plugins()
    cupy.fault = "launch"
    with pytest.raises(PluginError, match="failed in mid-run: cudaErrorLaunchFailure"):
        plan()


def test_auto_plans_on_after_a_fault_and_says_so(monkeypatch):
    cupy = emulated_cupy()
    monkeypatch.setattr(choice, "LARGE_WORK", 1)
    monkeypatch.setattr("armtd_plugins.cuda.find_spec", lambda name: True)
    monkeypatch.setattr("armtd_plugins.cuda._open_device", opener_on(cupy))
    _, plan = planar_plan(cupy, "auto")
    before = plan()
    cupy.fault = "download"
    after = plan()
    assert before.backend == "cuda (emulator)"
    assert after.backend.startswith("cpu (carried on without the GPU, as backend 'cuda' failed in mid-run")
    assert after.outcome == before.outcome
    assert motion_clearance(after.trajectory, POST) > 0


def test_the_timing_table(capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    from benchmarks.gpu import compare

    compare(shared_backend("emulated"), boxes=(4,), edges=10, repeats=1)
    assert capsys.readouterr().out.count("× |\n") == 3
