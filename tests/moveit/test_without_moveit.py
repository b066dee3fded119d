"""The parts of the MoveIt support that need no MoveIt."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from armtd_adapters._moveit_config import robot_from_config
from armtd_adapters._moveit_export import filter_as_exported
from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import CONFIGS
from support.moveit import ADAPTER, BOOM, RETIME, URDF, VALIDATE, assert_identical, post, shipped_pipeline, sweep

SLOW_PAN = {"robot_description_planning.joint_limits.pan.max_acceleration": 0.5}


def parameter_file(path, parameters, node="/**"):
    path.write_text(yaml.dump({node: {"ros__parameters": parameters}}))
    return path


@pytest.mark.parametrize("config", [BOOM | SLOW_PAN, SimpleNamespace(to_dict=lambda: BOOM | SLOW_PAN)])
def test_limits_are_read_from_nested_and_dotted_names(config):
    joints = robot_from_config(config).joints
    assert (joints["pan"].acceleration, joints["lift"].acceleration, joints["pan"].velocity) == (0.5, 2.0, 1.0)


def test_a_launch_files_parameters_are_found_and_later_ones_win(tmp_path, monkeypatch):
    first = parameter_file(tmp_path / "first", BOOM | {"planning_pipelines": {"pipeline_names": ("ompl",)}})
    second = parameter_file(tmp_path / "second", SLOW_PAN)
    monkeypatch.setattr("sys.argv", ["x", "--ros-args", "--params-file", str(first), "--params-file", str(second)])
    assert robot_from_config().joints["pan"].acceleration == 0.5
    assert robot_from_config(first).joints["pan"].acceleration == 2.0


def test_nodes_that_disagree_on_the_robot_are_an_error(tmp_path):
    files = [parameter_file(tmp_path / "a", BOOM, "left"), parameter_file(tmp_path / "b", SLOW_PAN, "right")]
    with pytest.raises(InputError, match="max_acceleration another value for 'right'"):
        robot_from_config(files)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ([], "robot_description is missing"),
        ({"robot_description": URDF}, "robot_description_semantic is missing"),
        (BOOM | {"robot_description": object()}, "not XML text"),
        ("nowhere.yaml", "nowhere.yaml: cannot read"),
        (3, "config is a int"),
    ],
)
def test_a_configuration_without_a_robot_says_what_to_pass(config, words):
    with pytest.raises(InputError, match=words):
        robot_from_config(config)


def changed(trajectory, **fields):
    names = ("joint_names", "positions", "times", "velocities", "accelerations")
    return Trajectory(**{name: getattr(trajectory, name) for name in names} | fields)


def run(plan, hold, *objects):
    safety = SafetyFilter(robot_from_config(BOOM), Scene.from_message({"world": {"collision_objects": list(objects)}}))
    return safety, *filter_as_exported(safety, plan, Request(), export=lambda held: held, hold=hold)


def test_a_certified_plan_is_not_rebuilt():
    plan = sweep()
    _, result, held = run(plan, pytest.fail)
    assert (result.outcome, held) == ("certified", plan)


@pytest.mark.parametrize("haste", [0, 1e-6, 1e-4])
def test_the_result_describes_the_export_even_if_its_times_shift(haste):
    safety, result, held = run(sweep(seconds=0.5), lambda proven: changed(proven, times=proven.times * (1 - haste)))
    assert result.outcome == "retimed"
    assert_identical(result.trajectory, held)
    assert safety.certify(held)


def test_an_export_that_cannot_be_proven_is_rejected():
    _, result, held = run(
        sweep(seconds=0.5), lambda proven: changed(proven, accelerations=np.full((len(proven.times), 3), 9))
    )
    assert (result.outcome, result.trajectory, held) == ("rejected", None, None)
    assert "would export" in result.reason


def test_a_plan_that_only_stops_short_is_rejected():
    safety, result, _ = run(sweep(), pytest.fail, post(0.5))
    stopping = SimpleNamespace(
        filter=lambda *_, **__: replace(result, outcome=type(result.outcome).STOPPED, trajectory=sweep())
    )
    for each in (safety, stopping):
        result, held = filter_as_exported(each, sweep(), Request(), export=lambda held: held, hold=pytest.fail)
        assert (result.outcome, result.trajectory, held) == ("rejected", None, None)


def test_the_pipeline_snippet_names_the_exported_plugin_in_its_place():
    plugins = ElementTree.parse(Path(__file__).parents[2] / "adapters" / "armtd_moveit" / "plugins.xml")
    assert plugins.find("class").get("name") == ADAPTER
    assert shipped_pipeline()["response_adapters"][:3] == [RETIME, ADAPTER, VALIDATE]


def test_the_controller_snippet_sends_the_fetchs_whole_arm_to_the_gate():
    manager = yaml.safe_load((CONFIGS / "moveit" / "moveit_controllers.yaml").read_text())
    manager = manager["moveit_simple_controller_manager"]
    assert manager["controller_names"] == ["armtd"]
    assert tuple(manager["armtd"]["joints"]) == Robot.load("fetch").groups["arm"]
