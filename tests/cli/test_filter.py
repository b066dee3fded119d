from pathlib import Path

import numpy as np
import pytest

from armtd_safety import Certificate, Trajectory, hookimpl, register_plugin, unregister_plugin
from support.command import write


@pytest.mark.parametrize(
    ("command", "scene", "outcome"),
    [
        ("filter swing.json", "near", "certified"),
        ("filter fast.json", "near", "retimed"),
        ("filter swing.json", "post", "replaced"),
        ("plan request.json", "post", "planned"),
    ],
)
def test_the_output_reaches_the_goal_and_is_what_was_proven(armtd, command, scene, outcome):
    cell = f"--robot robot --scene {scene}.json"
    ran = armtd(f"{command} {cell} -o new/out.yaml --certificate proof.json --json")
    assert (ran.status, ran.json["outcome"]) == (0, outcome)
    written = Trajectory.load("new/out.yaml")
    np.testing.assert_allclose(written.positions[[0, -1]], [[0, -0.5], [0, 0.5]], atol=1e-9)
    assert written.to_message() == ran.json["trajectory"]
    assert Certificate.load("proof.json").to_dict() == ran.json["certificate"]
    assert armtd(f"certify {cell} new/out.yaml --against proof.json").status == 0


BLOCKED = "filter --robot robot --scene pillar.json swing.json --planner straight_line -o out.json"


def test_a_rejection_writes_nothing(armtd):
    ran = armtd(f"{BLOCKED} --certificate proof.json")
    assert (ran.status, ran.out.split(":")[0]) == (1, "rejected")
    assert "pillar" in ran.out
    assert not Path("out.json").exists()
    assert not Path("proof.json").exists()


def test_a_rejection_warns_of_an_earlier_output_and_keeps_it(armtd):
    write(Path("out.json"), "earlier")
    assert "out.json is not from this run" in armtd(BLOCKED).err
    assert Path("out.json").read_text() == "earlier"


def test_stopping_short_is_written_but_is_no_success(armtd):
    ran = armtd(f"{BLOCKED} --allow-stop")
    assert (ran.status, ran.out.split(":")[0]) == (1, "stopped")
    assert Trajectory.load("out.json").positions[-1, 1] < 0
    assert armtd("certify --robot robot --scene pillar.json out.json").status == 0


def test_filtering_in_place(armtd):
    assert armtd("filter --robot robot --scene near.json fast.json -o fast.json").out.startswith("retimed")
    assert armtd("certify --robot robot --scene near.json fast.json").status == 0


def test_the_same_seed_gives_the_same_file(armtd):
    for name in "ab":
        assert armtd(f"plan --robot robot --scene post.json request.json --seed 7 -o {name}.json").status == 0
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()


def test_a_plugin_that_prints_does_not_spoil_the_json(armtd):
    class Chatty:
        @hookimpl
        def armtd_planners(self):
            return {"chatty": lambda query: print("thinking") or [query.start, query.goal]}

    register_plugin(plugin := Chatty())
    try:
        ran = armtd("plan --robot robot --scene near.json request.json --planner chatty -o out.json --json")
        listed = armtd("plugins").out
    finally:
        unregister_plugin(plugin)
    assert (ran.json["outcome"], ran.err) == ("planned", "thinking\n")
    assert "chatty" in listed


def test_a_rate_too_low_to_go_round_writes_nothing(armtd):
    command = "filter --robot robot --scene post.json swing.json -o safe.csv --rate"
    ran = armtd(f"{command} 0.01")
    assert (ran.status, "too low" in ran.err, Path("safe.csv").exists()) == (2, True, False)
    assert armtd(f"{command} 250").status == 0
    assert np.diff(Trajectory.load("safe.csv").times) == pytest.approx(0.004)
