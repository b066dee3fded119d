"""Plans as MoveIt makes them, against the referee's labels."""

import json

import pytest

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory


@pytest.mark.slow
@pytest.mark.parametrize(("robot_name", "problems"), [("fetch", "paper_random"), ("panda", "mbm_panda")])
def test_no_collision_is_missed_and_no_clear_plan_refused(shared, robot_name, problems):
    robot = Robot.load(shared / "robots" / robot_name)
    for name, label in json.loads((shared / "upstream" / problems / "labels.json").read_text()).items():
        scenario, number = name.split("/")
        scene_file = shared / "problems" / problems / scenario / f"scene{number}.yaml"
        request = Request.load(scene_file.with_name(f"request{number}.yaml"))
        plan = Trajectory.load(shared / "upstream" / problems / scenario / f"trajectory{number}.json")
        certificate = SafetyFilter(robot, Scene.load(scene_file)).certify(plan, request=request)
        assert not certificate.within_limits, name
        if label["clearance"] <= 0:
            assert not certificate.collision_free, name
        elif label["clearance"] >= 0.002:
            assert certificate.collision_free, name
