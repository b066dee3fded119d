"""MoveIt's real pipeline, the adapter and the real node, each in its place."""

import json
import re
import signal
import subprocess
import sys

import pytest

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from support.moveit import (
    ADAPTER,
    BOOM,
    LIMITS,
    RETIME,
    SRDF,
    URDF,
    VALIDATE,
    MoveIt,
    assert_identical,
    assert_same_job,
    exported,
    message,
    pipeline,
    post,
    read_robot,
    sweep,
    there_and_back,
    write_robot,
)

pytestmark = pytest.mark.moveit


@pytest.fixture(scope="module")
def start_node(spawn):
    def start(robot, namespace):
        arguments = ["--ros-args", "-p", f"robot:={robot}", "-r", f"__ns:=/{namespace}"]
        return spawn("-m", "armtd_adapters.ros", *arguments)

    return start


@pytest.fixture(scope="module")
def boom(tmp_path_factory):
    return write_robot(tmp_path_factory.mktemp("boom"), BOOM)


@pytest.fixture(scope="module")
def moveit(start_node, boom):
    start_node(boom, "boom")
    return MoveIt(
        BOOM,
        bare=pipeline(VALIDATE),
        filtered=pipeline(ADAPTER, VALIDATE, service="/boom/armtd/filter"),
        timed=pipeline(RETIME, ADAPTER, VALIDATE, service="/boom/armtd/filter"),
    )


def mounted(kind):
    joint = f'<virtual_joint name="mount" type="{kind}" parent_frame="world" child_link="base"/>'
    return {"robot_description_semantic": SRDF.replace("<group ", f"{joint}<group ")}


def certify(folder, scene, trajectory, request=None):
    safety = SafetyFilter(Robot.load(folder), Scene.from_message(scene.planning_scene_message))
    return safety.certify(trajectory, request=request)


def test_a_safe_plan_comes_back_as_it_was(moveit):
    plan = sweep(points=7)
    assert_identical(exported(moveit.replay("filtered", plan)), exported(moveit.replay("bare", plan)))


@pytest.mark.parametrize(("points", "moveit_notices"), [(2, False), (3, True)])
def test_a_colliding_plan_is_repaired(moveit, boom, points, moveit_notices):
    plan, scene = sweep(points=points), moveit.scene(post())
    assert bool(moveit.replay("bare", plan, scene)) != moveit_notices
    assert not certify(boom, scene, plan)

    repaired = exported(moveit.replay("filtered", plan, scene))

    assert certify(boom, scene, repaired)
    assert repaired.positions[-1] == pytest.approx(plan.positions[-1])


def test_moveits_own_timing_is_brought_within_the_scaled_limits(moveit, boom):
    scene = moveit.scene(post())
    response = moveit.replay("timed", sweep(), scene, max_velocity_scaling_factor=0.3)
    assert certify(boom, scene, exported(response), Request(velocity_scale=0.3))


@pytest.mark.parametrize("kind", ["fixed", "planar", "floating"])
def test_a_virtual_joint_places_the_robot(start_node, tmp_path, kind):
    start_node(write_robot(tmp_path, BOOM | mounted(kind)), kind)
    moveit = MoveIt(BOOM | mounted(kind), filtered=pipeline(ADAPTER, VALIDATE, service=f"/{kind}/armtd/filter"))
    scene = moveit.scene()
    scene.current_state = moveit.state({"fixed": {}, "planar": {"mount/x": 3}, "floating": {"mount/trans_x": 3}}[kind])
    scene.apply_collision_object(message("CollisionObject", post()))

    repaired = exported(moveit.replay("filtered", sweep(), scene))

    assert abs(repaired.positions[:, 1]).max() > 0.02
    assert certify(tmp_path, scene, repaired)


def test_a_motionless_plan_and_an_untimed_path_come_back_proven(moveit, boom):
    scene, path = moveit.scene(post(1.5)), Trajectory(sweep().joint_names, sweep().positions)
    assert certify(boom, scene, exported(moveit.replay("timed", sweep(0.2, 0.2), scene)))
    assert certify(boom, scene, exported(moveit.replay("filtered", path, scene)))


def test_a_start_velocity_is_the_motions_first(moveit):
    plan = sweep()
    assert exported(moveit.replay("filtered", plan, start_velocities={"pan": 0.4})).velocities[0].tolist() == [
        0.4,
        0,
        0,
    ]
    assert not exported(moveit.replay("filtered", plan, start_velocities={"pan": 0.02})).velocities[0].any()


def test_a_warning_is_logged_and_an_ordinary_plan_has_none(moveit, capfd):
    assert moveit.replay("filtered", sweep())
    assert "warning: " not in capfd.readouterr().err
    assert moveit.replay("filtered", sweep(), max_velocity_scaling_factor=10.0)
    assert re.search(r"\[WARN\].*armtd_moveit.*max_velocity_scaling_factor", capfd.readouterr().err)


def test_a_repair_keeps_the_pause_and_the_pace(moveit, boom):
    plan, scene = there_and_back(), moveit.scene(post())
    repaired = exported(moveit.replay("filtered", plan, scene))
    assert certify(boom, scene, repaired)
    assert_same_job(repaired, plan)


def test_a_plan_that_ends_in_collision_fails_with_the_reason(moveit):
    response = moveit.replay("filtered", sweep(), moveit.scene(post(0.5)))
    assert (response.error_code.val, response.trajectory) == (-2, None)
    assert "post" in response.error_code.message


@pytest.mark.parametrize(
    "change",
    [
        {"robot_description": URDF.replace('size="1 0.02 0.02"', 'size="1 0.02 0.03"')},
        {"robot_description": URDF.replace("1.569", "1.5707")},
        mounted("floating"),
        {"robot_description_planning": json.loads(json.dumps(LIMITS).replace("2.0", "1.0"))},
    ],
    ids=["geometry", "kinematics", "frame", "limits"],
)
@pytest.mark.usefixtures("moveit")
def test_a_node_with_another_robot_is_refused(change):
    other = MoveIt(BOOM | change, filtered=pipeline(ADAPTER, service="/boom/armtd/filter"))
    response = other.replay("filtered", sweep())
    assert (response.error_code.val, response.trajectory) == (99999, None)
    assert "'invalid'" in response.error_code.message


@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL], ids=["stalled", "killed"])
def test_planning_fails_without_a_working_node(start_node, boom, fate):
    node, service = start_node(boom, fate.name), f"/{fate.name}/armtd/filter"
    moveit = MoveIt(
        BOOM,
        patient=pipeline(ADAPTER, service=service, timeout=180),
        hasty=pipeline(ADAPTER, service=service, timeout=1),
    )
    assert moveit.replay("patient", sweep())

    node.send_signal(fate)
    response = moveit.replay("hasty", sweep())

    assert not response
    assert response.trajectory is None
    assert "within 1 s" in response.error_code.message


def test_the_papers_problems_all_pass_the_referee(start_node, shared, tmp_path):
    fetch, problems = shared / "robots" / "fetch", shared / "problems" / "paper_random"
    start_node(fetch, "fetch")
    filtered = pipeline(ADAPTER, VALIDATE, service="/fetch/armtd/filter", timeout=120)
    moveit = MoveIt(read_robot(fetch), bare=pipeline(VALIDATE), filtered=filtered)
    for file in sorted((shared / "upstream" / "paper_random").glob("*/trajectory*.json")):
        scene = moveit.load_scene(problems / file.parent.name / f"{file.stem.replace('trajectory', 'scene')}.yaml")
        for name in ("bare", "filtered"):
            if response := moveit.replay(name, Trajectory.load(file), scene):
                (tmp_path / name / file.parent.name).mkdir(parents=True, exist_ok=True)
                exported(response).save(tmp_path / name / file.parent.name / file.name)

    def verdicts(name):
        rows = tmp_path / f"{name}.json"
        referee = [sys.executable, shared / "referee" / "referee.py", fetch, problems, tmp_path / name, "--json", rows]
        subprocess.run(referee, check=False)
        return [row["verdict"] for row in json.loads(rows.read_text()).values() if row["verdict"] != "missing"]

    assert verdicts("filtered") == ["reached"] * 98
    bare = verdicts("bare")
    assert (len(bare), bare.count("collision")) == (91, 6)
