"""What users stored with a release opens whole, and its certificates still match their inputs."""

import dataclasses
import json
from pathlib import Path

import pytest
import yaml

from armtd_safety import Certificate, Profile, Trajectory
from armtd_safety._cli.main import main

STORED = Path(__file__).with_name("stored")
COMMANDS = yaml.safe_load((STORED / "commands.yaml").read_text())


@pytest.fixture
def armtd(monkeypatch, capsys):
    monkeypatch.chdir(STORED)
    return lambda words: (main([*words.split(), "--robot", "fetch", "--json"]), json.loads(capsys.readouterr().out))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_certificate_opens_whole_and_matches(name, armtd):
    record = json.loads((STORED / name).read_text())
    assert Certificate.load(STORED / name).to_dict() == record
    status, now = armtd(f"certify {COMMANDS[name]} --against {name}")
    assert (now["differences"], status) == ([], 0 if record["certified"] else 1)
    assert record.keys() <= now.keys()


@pytest.mark.parametrize(
    "flag", ["--recover", "--check-torque", "--tool-speed=gripper_link=9", "--contact=base_link:table=0"]
)
def test_it_does_not_match_under_a_setting_that_it_never_knew(flag, armtd):
    status, now = armtd(f"certify {COMMANDS['plain.json']} --against plain.json {flag}")
    assert (status, "settings" in now["differences"]) == (1, True)


@pytest.mark.parametrize("name", ["profile.yaml", "default_profile.yaml", "paper_profile.yaml"])
def test_a_profile_opens_whole(name):
    written = yaml.safe_load((STORED / name).read_text())
    del written["version"]
    read = dataclasses.asdict(Profile.load(STORED / name))
    assert {key: read[key] for key in written} == written


def test_a_result_has_all_its_fields_still(armtd, tmp_path):
    stored = json.loads((STORED / "result.json").read_text())
    _, now = armtd(f"filter --scene scene.yaml plan.yaml -o {tmp_path / 'safe.yaml'}")
    assert {key: type(now[key]) for key in stored} == {key: type(value) for key, value in stored.items()}
    assert Trajectory.load(STORED / "safe.yaml").to_message() == stored["trajectory"]
