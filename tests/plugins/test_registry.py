import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import armtd_plugins.planners
from armtd_safety import PluginError, hookimpl, register_plugin, unregister_plugin
from armtd_safety._plugins import discovery
from armtd_safety._plugins.registry import Registry
from armtd_safety.extend import Unavailable

ROOT = Path(__file__).parents[2]


class Offers:
    def __init__(self, planners):
        self.planners = planners

    @hookimpl
    def armtd_planners(self):
        return self.planners


def run_with(folder, code):
    """The output of `code` in a new process that also has `folder` on its path."""
    path = os.pathsep.join([str(folder), str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, "-c", code], env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_built_ins_all_load_and_are_listed():
    registry = Registry()
    listed = {(offer.kind, offer.name) for offer in registry.listing()}
    planners = ("auto", "straight_line", "chomp", "end_effector_rrt_star", "ompl:RRTConnect", "ompl:RRTstar")
    assert {("planner", name) for name in planners} <= listed
    assert {("solver", "daqp"), ("solver", "ipopt"), ("cost", "waypoint"), ("backend", "cuda")} <= listed
    assert registry.failures() == []


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(PluginError, match=r"no planner 'rrt'; choose from auto, straight_line"):
        Registry().planner("rrt")


def test_an_unavailable_planner_gives_its_reason():
    registry = Registry([Offers({"dear": Unavailable("buy a licence")})])
    assert [offer.unavailable for offer in registry.listing() if offer.name == "dear"] == ["buy a licence"]
    with pytest.raises(PluginError, match="'dear' of plugin 'Offers' is unavailable: buy a licence"):
        registry.planner("dear")


@pytest.mark.parametrize("plugins", [[Offers({"auto": print})], [Offers({"twin": print}), Offers({"twin": repr})]])
def test_two_plugins_with_one_name_is_an_error(plugins):
    with pytest.raises(PluginError, match="both offer a planner named"):
        Registry(plugins).planner("straight_line")


def test_one_plugin_by_two_routes_is_no_duplicate():
    assert Registry([armtd_plugins.planners]).planner("auto") is Registry().planner("auto")


def test_registering_reaches_registries_that_already_exist():
    registry, plugin = Registry(), Offers({"mine": print})
    registry.planner("auto")
    register_plugin(plugin, "my plugin")
    try:
        assert registry.planner("mine") is print
        with pytest.raises(PluginError, match="already registered"):
            register_plugin(plugin)
    finally:
        unregister_plugin("my plugin")
    with pytest.raises(PluginError, match="no planner 'mine'"):
        registry.planner("mine")
    with pytest.raises(PluginError, match="not registered"):
        unregister_plugin(plugin)


def test_a_lone_function_is_a_plugin():
    @hookimpl
    def armtd_planners():
        return {"mine": print}

    assert Registry([armtd_planners]).planner("mine") is print


def test_a_misspelt_or_unmarked_hook_is_an_error():
    @hookimpl
    def armtd_planner():
        return {}

    def armtd_planners():
        return {}

    with pytest.raises(PluginError, match="does not fit the hooks"):
        Registry([armtd_planner])
    with pytest.raises(PluginError, match="implements no hook"):
        register_plugin(armtd_planners)


@pytest.mark.parametrize("offered", [["mine"], {1: print}, {"mine": 3}])
def test_a_malformed_offer_is_named_and_spares_the_others(offered):
    registry = Registry([Offers(offered)])
    assert callable(registry.planner("auto"))
    (failure,) = registry.failures()
    assert failure.startswith("plugin 'Offers' failed: its armtd_planners")


def test_a_registry_pickles_with_its_plugins():
    registry = pickle.loads(pickle.dumps(Registry([armtd_plugins.planners])))
    assert registry.planner("chomp") is Registry().planner("chomp")


PLAN = """
from support.planar import *
result = planar_filter(POST).plan(named(START), named(GOAL), planner={!r})
print(result.outcome, motion_clearance(result.trajectory, POST) > 0, result.reason)
"""


def test_the_example_installs_and_is_found_by_its_entry_point(tmp_path):
    source = shutil.copytree(ROOT / "plugins" / "example", tmp_path / "source")
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, source], check=True)
    assert run_with(tmp_path / "site", PLAN.format("via_point")).split() == ["planned", "True"]


@pytest.mark.parametrize("body", ["import no_such_module", "raise SystemExit(3)", "def broken(:"])
def test_a_plugin_that_fails_to_import_is_named_in_the_result(tmp_path, body):
    (tmp_path / "broken.py").write_text(body)
    metadata = tmp_path / "broken-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[armtd_safety]\nwreck = broken\n")
    output = run_with(tmp_path, PLAN.format("auto"))
    assert output.startswith("planned True")
    assert "plugin 'wreck' failed to load" in output


CELLS = [
    "@hookimpl\ndef armtd_planners():\n    return {'mine': planner}\nregister_plugin(armtd_planners)",
    "class Mine(Offers): ...\nregister_plugin(Mine({'mine': planner}))",
    "register_plugin(Offers({'mine': planner}))",
    "register_plugin(Offers({'mine': planner}), 'named')",
]


@pytest.mark.parametrize("cell", CELLS)
def test_a_notebook_cell_may_be_run_again(cell, monkeypatch):
    monkeypatch.setattr(discovery, "_registered", ())
    for planner in (print, repr):
        exec(cell, globals() | {"planner": planner})
        assert Registry().planner("mine") is planner


def test_two_objects_of_one_class_are_two_plugins(monkeypatch):
    monkeypatch.setattr(discovery, "_registered", ())
    first = Offers({"one": print})
    for plugin in (first, Offers({"two": repr}), first):
        register_plugin(plugin)
    assert (Registry().planner("one"), Registry().planner("two"), len(discovery.registered())) == (print, repr, 2)


@pytest.mark.parametrize("asked", [False, True])
def test_a_traceback_is_shown_on_request(asked, monkeypatch, capsys):
    @hookimpl
    def armtd_result(result):
        raise ValueError("\x1b[2J")

    monkeypatch.setenv("ARMTD_TRACEBACK", str(int(asked)))
    assert "raised ValueError" in Registry([armtd_result]).notify(None)[0]
    shown = capsys.readouterr().err
    assert ("in armtd_result" in shown, "\x1b" in shown) == (asked, False)
