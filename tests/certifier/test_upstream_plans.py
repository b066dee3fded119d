"""Plans as MoveIt makes them, against the referee's labels."""

import json
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from scipy.interpolate import BPoly

from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory


def face_corners(path):
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    vertices = np.array([row[1:4] for row in rows if row[:1] == ["v"]], dtype=float)
    return vertices[sorted({int(word.split("/")[0]) - 1 for row in rows if row[:1] == ["f"] for word in row[1:]})]


def really_collides(robot_folder, scene_file, plan, violation):
    """Whether a corner of the link's OBJ mesh is inside the box near the witness, found with none of our geometry.

    Coal misreads an OBJ file that has line elements, so the labels miss some contacts of such a link.
    """
    link, obstacle = violation.bodies
    (urdf,) = robot_folder.glob("*.urdf")
    model = pin.buildModelFromUrdf(str(urdf))
    parts = pin.buildGeomFromUrdf(model, str(urdf), pin.GeometryType.COLLISION, package_dirs=[str(robot_folder)])
    (part,) = (part for part in parts.geometryObjects if model.frames[part.parentFrame].name == link)
    corners = face_corners(part.meshPath) * part.meshScale

    objects = yaml.safe_load(scene_file.read_text())["world"]["collision_objects"]
    (box,) = (entry for entry in objects if entry["id"] == obstacle)
    (primitive,), (pose,) = box["primitives"], box["primitive_poses"]
    assert (primitive["type"], box.get("pose")) == ("box", None)
    into_box = pin.XYZQUATToSE3(np.array(pose["position"] + pose["orientation"])).inverse()

    curve = BPoly.from_derivatives(plan.times, np.stack([plan.positions, plan.velocities, plan.accelerations], axis=1))
    data, q = model.createData(), pin.neutral(model)
    for time in violation.time + np.linspace(-0.05, 0.05, 101):
        q[[model.joints[model.getJointId(name)].idx_q for name in plan.joint_names]] = curve(time)
        pin.forwardKinematics(model, data, q)
        placed = into_box * data.oMi[part.parentJoint] * part.placement
        if (2 * np.abs(corners @ placed.rotation.T + placed.translation) < primitive["dimensions"]).all(axis=1).any():
            return True
    return False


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
        elif label["clearance"] >= 0.002 and not certificate.collision_free:
            assert really_collides(shared / "robots" / robot_name, scene_file, plan, certificate.violations[0]), name
