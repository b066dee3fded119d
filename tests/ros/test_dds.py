"""Separate processes over real DDS, under each controller's behaviour, judged by what the controller commanded."""

import json
from functools import partial

import numpy as np
import pytest
import yaml

from support.ros_judge import Crate, Judge
from support.ros_scenarios import RIGHT, SCENARIOS, crossing_box, plan, reached


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_nothing_unsafe_no_jump_and_at_rest(on_each_controller, scenario):
    runs = on_each_controller(lambda rig: (scenario(rig) or [], rig.record(), rig.log("gate")))
    for behaviour, (crates, record, log) in runs.items():
        assert Judge().faults(record, crates) == [], f"{behaviour}: {log}"


@pytest.mark.parametrize(
    ("fault", "words"), [("reject", "rejected the goal"), ("abort", "took over"), ("silent", "gave no result")]
)
def test_a_failing_controller_gives_a_clear_result(on_each_controller, fault, words):
    def script(rig):
        rig.reset(RIGHT)
        rig.set_fault(fault)
        verdicts = rig.run(plan(RIGHT, RIGHT + 0.05))
        if fault == "abort":
            rig.wait_for_status("guarantee lost")
        return verdicts

    for (verdict,) in on_each_controller(script).values():
        assert not verdict.succeeded
        assert words in verdict.text


def test_moving_obstacles_on_a_topic(on_each_controller):
    def script(rig):
        rig.reset(RIGHT)
        box, rig.on_tick = crossing_box(1, rig.now(), "velocity")
        rig.listen(0.2)
        (verdict,) = rig.run(plan())
        reached(rig, verdict)
        return box, rig.record()

    for behaviour, (box, record) in on_each_controller(script, sensor_timeout=3.0).items():
        assert Judge().faults(record, [box]) == [], behaviour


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

    def script(rig, name):
        trajectory, crates, state = problems[name]
        assert trajectory["joint_names"] == rig.names
        rig.reset([state[joint] for joint in rig.names], crates, state)
        (verdict,) = rig.run({"trajectory": trajectory})
        reached(rig, verdict, np.array(trajectory["points"][-1]["positions"]))
        assert name not in colliding or verdict.text.startswith("replaced")
        return rig.record()

    robot = shared / "robots" / "fetch"
    for name, (_, crates, state) in problems.items():
        for behaviour, record in on_each_controller(partial(script, name=name), robot=robot).items():
            assert Judge(robot).faults(record, crates, state) == [], (behaviour, name)
