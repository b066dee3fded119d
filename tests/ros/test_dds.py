"""Separate processes over real DDS, judged by what the controller commanded and by the true geometry.

Nothing runs twice. A script's premises are in real time, and a starved machine can break them: then the gate need not
finish its job, but it must still be safe or say that it was not. test_scenarios.py holds it to every job.
"""

import json
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import pytest
import yaml

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from support.ros_judge import Crate, Judge
from support.ros_real_arm import CELL, ON_THE_CELL, ON_THE_UR, UR
from support.ros_scenarios import RIGHT, SCENARIOS, StarvedError, crossing_box, on_time, plan, reached

pytestmark = pytest.mark.slow

#: Run first in the gate's process, this leaves it with the rclpy of ROS 2 Humble.
HUMBLE = """
import sys
import rclpy.subscription
del rclpy.subscription.Subscription.get_publisher_count
sys.modules["rclpy.parameter_client"] = None
"""


def run_script(rig, script):
    try:
        script(rig)
    except StarvedError as error:
        warnings.warn(f"the machine was starved for {rig.starved:.1f} s: {error}", stacklevel=1)
        rig.finish()
        if not any("guarantee lost" in result.text for result in rig.results):
            assert Judge().collisions(rig.record(), rig.dropped) == []
    except Exception:
        print(f"--- the gate said:\n{rig.log('gate')}")
        raise


@pytest.fixture(scope="module")
def rig_for(dds_rig):
    """A rig of that behaviour, which is kept for as long as the same settings are asked for and nothing fails."""
    rigs = {}

    @contextmanager
    def borrow(behaviour, **parameters):
        known, rig = rigs.pop(behaviour, (None, None))
        if known != parameters:
            if rig:
                rig.__exit__()
            rig = dds_rig(behaviour, **parameters)
        with ExitStack() as exits:
            exits.push(rig)
            yield rig
            exits.pop_all()
        rigs[behaviour] = parameters, rig

    yield borrow
    for _, rig in rigs.values():
        rig.__exit__()


@pytest.fixture
def on_each_controller(rig_for):
    """Runs a script on three rigs at once, as they mostly wait."""

    def run(script, **parameters):
        def on(behaviour):
            with rig_for(behaviour, **parameters) as rig:
                run_script(rig, script)

        with ThreadPoolExecutor(len(BEHAVIOURS)) as pool:
            list(pool.map(on, BEHAVIOURS))

    return run


@pytest.mark.parametrize("first", range(0, len(SCENARIOS), 5))
def test_nothing_unsafe_no_jump_and_at_rest(on_each_controller, first):
    """The controllers share the scenarios out. In virtual time each gets them all."""

    def script(rig):
        for scenario in SCENARIOS[first : first + 5][list(BEHAVIOURS).index(rig.behaviour) :: 3]:
            print(rig.behaviour, scenario.__name__)
            run_script(rig, partial(judged, scenario))

    def judged(scenario, rig):
        crates = scenario(rig) or []
        on_time(rig, *[result for result in rig.results if "guarantee lost" in result.text])
        assert Judge().faults(rig.record(), crates) == []

    on_each_controller(script)


def test_a_failing_controller_gives_a_clear_result(on_each_controller):
    def script(rig):
        for fault, words in {"reject": "rejected the goal", "abort": "took over", "silent": "gave no result"}.items():
            rig.reset(RIGHT)
            rig.set_fault(fault)
            (result,) = rig.run(plan(RIGHT, RIGHT + 0.05))
            stopped = words in result.text or on_time(rig, result)
            assert (result.succeeded, stopped) == (False, True), result
            if fault == "abort":
                rig.wait_for_status("guarantee lost")

    on_each_controller(script)


def test_moving_obstacles_on_a_topic(on_each_controller):
    def script(rig):
        rig.on_tick = lambda rig: rig.publish_moving([])
        rig.reset(RIGHT)
        box, rig.on_tick = crossing_box(1, rig.now(), "velocity")
        rig.on_tick(rig)
        rig.dropped.append(box)
        reached(rig, *rig.run(plan()))
        assert Judge().faults(rig.record(), [box]) == []

    on_each_controller(script, sensor_timeout=3.0, required_sensors=("moving_obstacles",))


@pytest.mark.parametrize("script", ON_THE_CELL)
def test_on_a_real_arm(rig_for, script):
    with rig_for("ros2_control", **CELL) as rig:
        run_script(rig, script)


@pytest.mark.parametrize("script", ON_THE_UR)
def test_on_a_ur_with_humble(rig_for, script, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(HUMBLE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with rig_for("ros2_control", **UR) as rig:
        run_script(rig, script)


def paper_problem(shared, name):
    """The upstream plan as a goal, the boxes, and where every joint starts."""
    scenario, number = name.split("/")
    scene = yaml.safe_load((shared / "problems" / "paper_random" / scenario / f"scene{number}.yaml").read_text())
    upstream = json.loads((shared / "upstream" / "paper_random" / scenario / f"trajectory{number}.json").read_text())
    crates = [
        Crate(box["id"], pose["position"], box["primitives"][0]["dimensions"], orientation=pose["orientation"])
        for box in scene["world"]["collision_objects"]
        for pose in box["primitive_poses"]
    ]
    state = scene["robot_state"]["joint_state"]
    return upstream.get("joint_trajectory", upstream), crates, dict(zip(state["name"], state["position"], strict=True))


def test_twenty_paper_plans_reach_their_goals(on_each_controller, shared):
    """The first ten that collide and, from each scenario, the first that does not."""
    labels = json.loads((shared / "upstream" / "paper_random" / "labels.json").read_text())
    colliding = [name for name in sorted(labels) if labels[name]["clearance"] <= 0][:10]
    clear = {name.split("/")[0]: name for name in sorted(labels, reverse=True) if labels[name]["clearance"] > 0}
    problems = {name: paper_problem(shared, name) for name in [*colliding, *clear.values()]}
    assert len(problems) == 20

    def solve(name, rig):
        trajectory, crates, state = problems[name]
        assert trajectory["joint_names"] == rig.names
        rig.reset([state[joint] for joint in rig.names], crates, state)
        (result,) = rig.run({"trajectory": trajectory})
        if "guarantee lost" not in result.text:
            assert Judge(robot).faults(rig.record(), crates, state) == [], (name, result)
        reached(rig, result, np.array(trajectory["points"][-1]["positions"]))
        assert name not in colliding or result.text.startswith("replaced")

    def script(rig):
        for name in list(problems)[list(BEHAVIOURS).index(rig.behaviour) :: 3]:
            run_script(rig, partial(solve, name))

    robot = shared / "robots" / "fetch"
    on_each_controller(script, robot=robot)
