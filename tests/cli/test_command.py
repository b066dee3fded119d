import re
import subprocess
import sys
from pathlib import Path

import pytest

from armtd_safety import __version__
from armtd_safety._cli import certify
from armtd_safety._cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[2]
CERTIFY = "certify --robot robot --scene near.json swing.json"
FILTER = "filter --robot robot --scene near.json swing.json"


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("prove", "invalid choice"),
        ("certify --scene near.json swing.json", "--robot"),
        ("certify --robot robot swing.json", "--scene empty"),
        ("certify --robot nowhere --scene near.json swing.json", "nowhere"),
        ("certify --robot robot --scene nowhere.yaml swing.json", "nowhere.yaml"),
        ("certify --robot robot --scene swing.json swing.json", "swing.json"),
        ("certify --robot robot --scene near.json near.json", "near.json"),
        ("certify --robot fetch --scene empty swing.json", "lift"),
        (f"{CERTIFY} --scene post.json", "--scene is given twice"),
        (f"{CERTIFY} --clear 0.1", "--clear"),
        (f"{CERTIFY} --clearance nan", "not a number"),
        (f"{CERTIFY} --clearance 5mm", "with no unit"),
        (f"{CERTIFY} --clearance=-1", "negative"),
        (f"{CERTIFY} --object-clearance 0.1", "names nothing"),
        (f"{CERTIFY} --object-clearance wal=0.1", "wal"),
        (f"{CERTIFY} --tracking-error elbow=0.1", "elbow"),
        (f"{CERTIFY} --point-radius 0.1", "no effect without --points"),
        (f"{CERTIFY} --xacro-arg size", "NAME:=VALUE"),
        (f"{CERTIFY} --profile fast", "default, paper"),
        (f"{CERTIFY} --against swing.json", "not a certificate"),
        (f"{CERTIFY} --certificate ./near.json", "would overwrite the scene"),
        (f"{CERTIFY} --report page.txt", ".html"),
        (f"{FILTER} -o out.txt", ".yaml"),
        (f"{FILTER} -o near.json/out.json", "not a folder"),
        (f"{FILTER} -o out.json --certificate out.json", "would overwrite the output"),
        (f"{FILTER} -o out.json --planner nobody", "straight_line"),
        (f"{FILTER} -o out.json --seed -1", "whole number"),
        ("bench --robot robot robot --out out", "holds no problems"),
        ("bench --robot robot nowhere --out out", "not a folder"),
        ("bench --robot robot . --out out --jobs 0", "whole number"),
        ("view --robot robot --scene near.json", "nothing to show"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(armtd, line, says):
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    ran = armtd(line)
    assert (ran.status, ran.out) == (2, "")
    assert re.fullmatch(r"armtd: error: .+\n", ran.err)
    assert says in ran.err
    assert {path: path.stat().st_mtime_ns for path in Path().rglob("*")} == before


def test_a_fault_of_ours_does_not_pass_for_a_refusal(armtd, monkeypatch):
    monkeypatch.setattr(certify, "load_inputs", lambda args: 1 / 0)
    ran = armtd(CERTIFY)
    assert (ran.status, "nothing was proven" in ran.err) == (3, True)


def test_the_demo_refuses_a_plan_of_clear_points_and_replaces_it(armtd):
    ran = armtd("demo")
    assert (ran.status, ran.err) == (0, "")
    assert re.search(r'6 of the 6 points are clear.*\nrefused: \w+ hits "shelf".*\nreplaced: ', ran.out, re.DOTALL)


def test_plugins_are_listed(armtd):
    offers = {(offer["kind"], offer["name"]) for offer in armtd("plugins --json").json}
    assert {("planner", "auto"), ("planner", "ompl:RRTConnect"), ("solver", "daqp"), ("cost", "waypoint")} <= offers
    assert re.search(r"^Planners\n  auto +built in$", armtd("plugins").out, re.MULTILINE)


def test_the_version_is_that_of_the_package():
    done = subprocess.run([sys.executable, "-m", "armtd_safety", "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"armtd-safety {__version__}\n")
    assert f'\nversion = "{__version__}"\n' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("armtd cer", "certify"),
        ("armtd filter --allow-s", "--allow-stop"),
        ("armtd certify --scene pil", "pillar.json"),
    ],
)
def test_bash_completes(armtd, words, offered):
    ask = f"COMP_WORDS=({words}); COMP_CWORD={words.count(' ')}; $(complete -p armtd | grep -o '_shtab[a-z_]*')"
    script = f'{armtd("completion bash").out}\n{ask}; echo "${{COMPREPLY[@]}}"'
    assert subprocess.run(["bash", "-c", script], capture_output=True, text=True).stdout.split() == [offered]


def test_the_manual_names_every_flag():
    manual = (ROOT / "docs" / "cli.md").read_text()
    (commands,) = (action.choices for action in build_parser()._actions if action.choices)
    flags = {flag for command in commands.values() for action in command._actions for flag in action.option_strings}
    assert {flag for flag in flags - {"-h"} if not re.search(rf"{flag}\b(?!-)", manual)} == set()
