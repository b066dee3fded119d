"""Certificates that are kept."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from armtd_safety import Certificate, InputError, Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety.extend import Shape, Sphere
from support.command import LIMIT, NEAR, POST, SRDF, URDF, box, request, scene, swing, write

STORED = Path(__file__).with_name("certificate_v1.json")
FAR = box("far", (-3, 0, 0), (0.1, 0.1, 0.1))


def certify(world=None, plan=None, urdf=URDF, limit=LIMIT, asked=None, **options):
    robot = Robot.from_strings(urdf, SRDF, {"lift": limit, "swing": limit})
    world = world if isinstance(world, Scene) else Scene.from_message(world or scene(NEAR, FAR))
    trajectory = Trajectory.from_message(plan or swing())
    return SafetyFilter(robot, world, **options).certify(trajectory, request=asked and Request.from_message(asked))


def test_a_certificate_of_version_1_still_loads_and_matches_its_inputs():
    stored = Certificate.load(STORED)
    assert stored.certified
    assert stored.to_dict() == json.loads(STORED.read_text())
    assert stored.differences(certify(clearance=0.01)) == ()


@pytest.mark.parametrize("inputs", [{}, {"world": scene(POST), "plan": swing(0.5)}, {"world": scene()}])
def test_a_certificate_loads_back_whole(tmp_path, inputs):
    made = certify(**inputs)
    made.save(tmp_path / "proof.json")
    loaded = Certificate.load(tmp_path / "proof.json")
    assert loaded.to_dict() == made.to_dict()
    assert (bool(loaded), loaded.clearance, loaded.violations) == (bool(made), made.clearance, made.violations)


def test_infinite_values_survive_strict_json(tmp_path):
    replace(certify(), clearance=math.inf).save(tmp_path / "proof.json")
    json.loads((tmp_path / "proof.json").read_text(), parse_constant=pytest.fail)
    assert Certificate.load(tmp_path / "proof.json").clearance == math.inf


def nudged():
    plan = swing()
    plan["points"][1]["positions"][1] = np.nextafter(0.5, 1.0)
    return plan


@pytest.mark.parametrize(
    ("change", "differences"),
    [
        ({"world": scene(FAR, NEAR)}, ()),
        ({"urdf": URDF.replace("\n", "\n<!-- the same robot -->")}, ()),
        ({"planner": "straight_line", "seed": 3}, ()),
        ({"urdf": URDF.replace("1 0.02 0.02", "1 0.02 0.020001")}, ("robot",)),
        ({"limit": LIMIT | {"max_acceleration": 8.5}}, ("robot",)),
        ({"world": scene(NEAR)}, ("scene",)),
        ({"world": scene(NEAR, box("far", (-3, 1e-6, 0), (0.1, 0.1, 0.1)))}, ("scene",)),
        ({"world": scene(NEAR, FAR) | {"link_padding": [{"link_name": "stick", "padding": 0.001}]}}, ("scene",)),
        ({"world": scene(NEAR, FAR, POST)}, ("scene", "verdict")),
        ({"plan": nudged()}, ("trajectory",)),
        ({"plan": swing(2.5)}, ("trajectory",)),
        ({"asked": {"max_velocity_scaling_factor": 0.9}}, ("request", "settings")),
        ({"asked": request()}, ()),
        ({"object_clearance": {"far": 0.1}}, ("settings",)),
    ],
)
def test_each_change_shows_in_its_own_part(change, differences):
    assert certify().differences(certify(**change)) == differences


def test_the_joints_that_stay_are_part_of_the_scene():
    plan = Trajectory(["swing"], [[0.0]]).to_message()
    low, high = (Scene().with_positions({"lift": lift}) for lift in (0.1, 0.2))
    assert certify(low, plan).differences(certify(high, plan)) == ("scene",)


def test_sensed_and_moving_obstacles_are_hashed():
    def moving(speed):
        return Scene().with_moving({"version": 1, "obstacles": [{"object": FAR, "observed": 0, "speed_bound": speed}]})

    pose = np.eye(4)
    pose[0, 3] = -3
    worlds = [
        Scene().with_shapes("far", [Shape(Sphere(0.1), pose)]),
        *(Scene().with_points("far", [[-3, 0, 0]], radius) for radius in (0.1, 0.2)),
        *map(moving, (0.1, 0.2)),
    ]
    assert len({certify(world).to_dict()["hashes"]["scene"] for world in worlds}) == len(worlds)


def test_it_claims_only_what_was_proven():
    fast, hit = certify(plan=swing(0.5)).to_dict(), certify(scene(POST)).to_dict()
    assert [claim.split()[0] for claim in fast["proven"]] == ["At"]
    assert [claim.split()[0] for claim in hit["proven"]] == ["Position,", "The"]
    assert "Jerk was not checked." in fast["assumptions"]


@pytest.mark.parametrize(
    ("damage", "says"),
    [
        ({"version": 3}, "upgrade"),
        ({"format": "other"}, "not a certificate"),
        ({"collision_free": "yes"}, "collision_free"),
        ({"within_limits": False}, "contradicts"),
        ({"hashes": {}}, "no 'robot'"),
        ({"clearance": None}, "damaged"),
        ({"violations": [{"kind": "collision"}]}, "damaged"),
        ({"violations": ["collision"]}, "damaged"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, damage, says):
    path = write(tmp_path / "proof.json", json.loads(STORED.read_text()) | damage)
    with pytest.raises(InputError, match=rf"proof\.json.*{says}"):
        Certificate.load(path)
