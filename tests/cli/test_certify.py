import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support.command import NEAR, POST, REACH, SRDF, box, request, scene, write

CERTIFY = "certify --robot robot --scene near.json swing.json"
GAP = 1.05 - REACH


def kinds(ran):
    return {violation["kind"] for violation in ran.json["violations"]}


def test_every_shared_case_gives_its_exit_status(armtd, shared):
    cases = shared / "cases"
    expected = yaml.safe_load((cases / "expected.yaml").read_text())
    assert set(expected) == {path.parent.name for path in cases.glob("*/scene.*")}
    found = {}
    for name, case in expected.items():
        folder = cases / name
        words = ["--robot", cases / case["robot"], "--scene", folder / "scene.yaml", folder / "trajectory.yaml"]
        found[name] = armtd("certify", *words).status
    assert found == {name: case["exit"] for name, case in expected.items()}


def test_a_clear_swing_is_certified_with_a_true_clearance(armtd):
    assert armtd(CERTIFY).out.startswith("certified: 2 points over 2.00 s")
    ran = armtd(f"{CERTIFY} --json --tight-clearance")
    assert (ran.status, ran.json["certified"], ran.err) == (0, True, "")
    assert 0.005 <= ran.json["clearance"] <= GAP


def test_a_refusal_names_the_bodies_and_the_points(armtd):
    ran = armtd("certify --robot robot --scene post.json swing.json")
    assert ran.status == 1
    assert ran.out.startswith('refused: stick hits "post" at t = ')
    assert "between points 0 and 1" in ran.out


def test_a_clear_path_that_is_too_fast_says_so(armtd):
    ran = armtd("certify --robot robot --scene near.json fast.json --json")
    assert (ran.status, ran.json["collision_free"], kinds(ran)) == (1, True, {"velocity", "acceleration"})


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--clearance 0.045", 0),
        ("--clearance 0.055", 1),
        ("--object-clearance wall=0.045", 0),
        ("--object-clearance wall=0.055", 1),
        ("--check-jerk", 1),  # a cubic's acceleration jumps at its ends
    ],
)
def test_what_must_be_proven(armtd, flags, status):
    assert armtd(f"{CERTIFY} {flags}").status == status


def test_a_tracking_error_counts_for_the_joints_it_is_given_for(armtd):
    # Past the end of the swing by about 0.1 rad. The lift is raised, so that its tube stays inside its limits.
    write(Path("side.json"), scene(box("side", (0.75, 0.56, 0.2), (0.05, 0.05, 1.0))))
    write(Path("high.json"), Path("swing.json").read_text().replace('"positions": [0.0,', '"positions": [0.25,'))
    line = "certify --robot robot --scene side.json high.json --json --tracking-error"
    assert armtd(f"{line} 0.02").status == 0
    assert armtd(f"{line} 0.2").status == 1
    assert armtd(f"{line} lift=0.2 --tracking-error 0.01").status == 0
    ran = armtd(f"{line} 0.01 --tracking-error swing=0.2")
    assert (ran.status, ran.json["settings"]["tracking_error"]) == (1, {"lift": 0.01, "swing": 0.2})


def test_flags_add_to_the_profile_and_leave_the_rest(armtd):
    write(Path("two.json"), scene(NEAR, box("far", (-3, 0, 0), (0.1, 0.1, 0.1))))
    write(Path("cell.yaml"), "version: 1\ntracking_error: 0.001\nclearance: 0.01\nobject_clearance: {far: 0.5}")
    flags = "--profile cell.yaml --object-clearance wall=0.02 --tracking-error lift=0"
    settings = armtd(f"certify --robot robot --scene two.json swing.json --json {flags}").json["settings"]
    assert settings["tracking_error"] == {"lift": 0.0, "swing": 0.001}
    assert (settings["clearance"], settings["object_clearance"]) == (0.01, {"far": 0.5, "wall": 0.02})


def test_a_request_scales_the_limits(armtd):
    write(Path("slow.json"), request(max_velocity_scaling_factor=0.25))
    assert armtd(f"{CERTIFY} --request request.json").status == 0
    assert kinds(armtd(f"{CERTIFY} --request slow.json --json")) == {"velocity"}


def cloud(name, *points):
    header = f"ply\nformat ascii 1.0\nelement vertex {len(points)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    write(Path(name), header + "end_header\n" + "".join("{} {} {}\n".format(*point) for point in points))


def test_every_point_cloud_counts(armtd):
    cloud("a/cloud.ply", (1.03, 0, 0))
    cloud("b/cloud.ply", (-1, 0, 0))
    line = "certify --robot robot swing.json --points a/cloud.ply --points b/cloud.ply --point-radius"
    assert armtd(f"{line} 0.02").status == 0
    assert '"a/cloud.ply"' in armtd(f"{line} 0.04").out


def test_the_robots_own_points_can_be_removed(armtd):
    cloud("cloud.ply", (0.439, -0.24, 0.01), (-1, 0, 0))  # the first is on the stick at -0.5 rad
    line = "certify --robot robot swing.json --points cloud.ply --point-radius 0.01"
    assert armtd(line).status == 1
    assert armtd(f"{line} --remove-robot 0.01").status == 0
    assert armtd(f"{line} --remove-robot 0.01 --request request.json").status == 0

    cloud("cloud.ply", (0.5, 0, 0))  # a real obstacle, where the stick would be with its joints at 0
    assert armtd(f"{line} --remove-robot 0.01").status == 1


@pytest.mark.parametrize(
    "flags", ["--points cloud.ply --point-radius 0.01 --sensor-frame base", "--moving moving.json"]
)
def test_what_a_link_sees_goes_where_the_request_parks_the_robot(armtd, flags):
    parking = '<virtual_joint name="parked" type="floating" parent_frame="map" child_link="base"/>'
    write(Path("robot/stick.srdf"), SRDF.replace("<group", f"{parking}<group"))
    parked = request()
    transform = {"translation": {"x": 5, "y": 0, "z": 0}, "rotation": {"x": 0, "y": 0, "z": 0, "w": 1}}
    parked["start_state"]["multi_dof_joint_state"] = {"joint_names": ["parked"], "transforms": [transform]}
    write(Path("parked.json"), parked)
    cloud("cloud.ply", (0.8, 0, 0))
    seen = {"object": POST | {"header": {"frame_id": "base"}}, "observed": 0.0, "velocity": [0, 0, 0.001]}
    write(Path("moving.json"), {"version": 1, "obstacles": [seen]})
    assert kinds(armtd(f"certify --robot robot swing.json --request parked.json --json {flags}")) == {"collision"}


def test_a_moving_obstacle_counts_from_the_start_time(armtd):
    falling = {"object": box("crate", (0.8, 0, 5), (0.2, 0.2, 0.2)), "observed": 0.0, "velocity": [0, 0, -1]}
    write(Path("moving.json"), {"version": 1, "obstacles": [falling]})
    assert armtd(f"{CERTIFY} --moving moving.json").status == 0
    assert '"crate"' in armtd(f"{CERTIFY} --moving moving.json --start-time 4").out


def test_an_octomap_file_counts(armtd):
    # The root with one occupied child: the whole octant of positive x, y and z.
    Path("map.bt").write_bytes(b"# Octomap OcTree binary file\nid OcTree\nsize 2\nres 0.01\ndata\n\x00\x80")
    ran = armtd(f"{CERTIFY} --octomap map.bt")
    assert (ran.status, "map.bt" in ran.out) == (1, True)


def test_a_stored_certificate_is_checked_against_the_inputs(armtd):
    assert armtd(f"{CERTIFY} --certificate kept/proof.json --json").json == json.loads(
        Path("kept/proof.json").read_text()
    )
    assert armtd(f"{CERTIFY} --against kept/proof.json").status == 0
    ran = armtd("certify --robot robot --scene empty swing.json --against kept/proof.json --clearance 0.01")
    assert (ran.status, ran.out.splitlines()[0]) == (1, "mismatch: kept/proof.json differs in: scene, settings")


def test_names_cannot_steer_the_terminal(armtd):
    write(Path("odd.json"), scene(box("\x1b[2J\ncertified: [bold]\u202e", (0.8, 0, 0), (0.1, 0.1, 0.1))))
    for ran in (armtd("certify --robot robot --scene odd.json swing.json"), armtd(CERTIFY, "--request", "\x1b[2J\nx")):
        lines = (ran.out + ran.err).splitlines()
        assert len(lines) == 1
        assert lines[0].isprintable()
        assert "[2J" in lines[0]


def test_certify_imports_nothing_heavy(armtd):
    script = "import sys; from armtd_safety._cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *CERTIFY.split()], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("certified")
    heavy = {"daqp", "multiprocessing", "ompl", "pluggy", "rich", "scipy", "shtab", "trimesh", "viser"}
    assert not heavy & set(done.stdout.split())


@pytest.mark.parametrize("flags", ["", "--json"])
def test_the_certificates_warnings_go_to_standard_error(armtd, flags):
    ran = armtd(f"{CERTIFY} --tool-speed stick=250 {flags}")
    assert ran.status == 0
    assert ran.err.count("250 m/s, which no arm reaches") == 1
