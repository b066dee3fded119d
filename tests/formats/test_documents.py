import json
import math
import os

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety import Profile, Scene, Trajectory
from armtd_safety._io.documents import load_document, parse_documents, write_atomically
from support.scene_messages import STICK, box, places, refusal, scene_with, written

NAMES = st.text("abc_ é:#-'\"\n", max_size=6)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**18), 10**18) | st.floats(allow_nan=False) | NAMES,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=12,
)


@given(VALUES, st.sampled_from([None, True, False]))
def test_what_pyyaml_and_json_write_is_read_back(value, flow):
    document = {"a": value, "b": value}
    assert parse_documents(yaml.safe_dump(document, default_flow_style=flow), "f.yaml") == [document]
    assert parse_documents(json.dumps(document), "f.yaml") == [document]


def test_numbers_mean_what_people_mean():
    (document,) = parse_documents("n: [1e-3, 1E3, -.5, +2., 010, .inf, '1e3', 1:30, 2001-01-01, !!float 1]\non: 1", "f")
    assert document == {"n": [0.001, 1000, -0.5, 2, 10, math.inf, "1e3", "1:30", "2001-01-01", 1], "on": 1}


def test_anchors_and_merges():
    text = "a: &a {x: 1, y: 2}\nb: &b {y: 5, z: 6}\nc: {x: 3, <<: [*a, *b]}\n"
    assert parse_documents(text, "f") == [yaml.safe_load(text)]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(("name", "text"), [("f.yaml", "id: Tür\nx: 1\n"), ("f.json", '{"id": "Tür",\n"x": 1}')])
def test_encodings_and_line_ends(tmp_path, name, text, encoding, ending):
    assert load_document(written(tmp_path / name, text.replace("\n", ending).encode(encoding))) == {"id": "Tür", "x": 1}


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("f.yaml", "a: 1\nb:\n  c: 1\n  c: 2\n", "line 4: the key 'c' is repeated"),
        ("f.json", '{"a": {"c": 1, "c": 2}}', "the key 'c' is repeated"),
        ("f.json", '{"a": [1, 2', "not valid JSON"),
        ("f.yaml", "a:\n\tb: 1\n", "indent with spaces"),
        ("f.yaml", "a: &a [*a]\n", "no complete anchor"),
        ("f.yaml", "a: !!python/object/apply:os.getcwd []\n", "is not read"),
        ("f.yaml", "# nothing\n", "is empty"),
        ("f.json", "", "is empty"),
        ("f.yaml", "a: 1\nid: Tür\n".encode("cp1252"), "line 2: 'T\ufffdr' is in an unknown code page"),
        ("f.json", '{"id": "стол"}'.encode("cp1251"), "save the file as UTF-8"),
        ("f.yaml", "```yaml\na: 1\n```\n", "remove the ``` lines"),
        ("f.yaml", "a:\xa01\nb: 2\n", "non-breaking spaces"),
        ("f.yaml", "- 1\n", "holds a list"),
        ("f.yaml", "a: 1\n---\na: 2\n", "holds 2 documents"),
        ("f.yaml", b"\x89PNG\0\0\0", "not a text file"),
        ("f.yaml", "a: 1".encode("utf-16")[:-1], "cut short"),
        ("f.yaml", "requester: making request: moveit_msgs.srv.GetPlanningScene_Request()\n", "prints Python"),
        ("f.yaml", "a: 1\n---\nA message was lost!!!\n\ttotal count change:1\n", "lost a message"),
    ],
)
def test_bad_files_are_named(tmp_path, name, content, said):
    message = refusal(load_document, written(tmp_path / name, content))
    assert message.startswith(str(tmp_path / name))
    assert said in message


def test_a_comment_may_be_in_any_code_page(tmp_path):
    file = written(tmp_path / "f.yaml", "# 90°\n".encode("cp1252") + "id: Tür\n".encode())
    assert load_document(file) == {"id": "Tür"}


def test_bad_paths(tmp_path):
    assert "no such file" in refusal(load_document, tmp_path / "absent.yaml")
    assert "cannot be read" in refusal(load_document, tmp_path)
    assert "not a dict" in refusal(Scene.load, {})


def test_scenes_pasted_together_are_refused_since_the_second_would_wipe_the_first(tmp_path):
    first, second = scene_with(box("a")), scene_with(box("b"))
    assert "merge them" in refusal(Scene.load, written(tmp_path / "s.yaml", yaml.safe_dump_all([first, second])))
    stream = written(tmp_path / "s.yaml", yaml.safe_dump_all([first, second | {"is_diff": True}]))
    assert list(places(Scene.load(stream).resolve(STICK).obstacles)) == ["a", "b"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    file = written(tmp_path / "out.json", "old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in refusal(write_atomically, file, "new")
    assert (file.read_text(), list(tmp_path.iterdir())) == ("old", [file])


def test_writing_follows_a_link_and_keeps_permissions(tmp_path):
    file, link = written(tmp_path / "real", "old"), tmp_path / "link"
    file.chmod(0o640)
    link.symlink_to(file)
    write_atomically(link, "new")
    assert (file.read_text(), link.is_symlink(), file.stat().st_mode & 0o777) == ("new", True, 0o640)


def test_the_default_profile_file_holds_the_defaults():
    assert Profile.load("default") == Profile()


def test_a_profile_changes_only_what_it_names(tmp_path):
    file = written(tmp_path / "p.yaml", "version: 1\nclearance: 1e-2\ntracking_error: {swing: 1}\n")
    assert Profile.load(file) == Profile(clearance=0.01, tracking_error={"swing": 1.0})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("clearence: 0.1", "did you mean 'clearance'?"),
        ("version: 2\nnew_thing: 1", "upgrade"),
        ("clearance: -1", "clearance is -1"),
        ("clearance: .nan", "clearance is nan"),
        ("clearance: 1e400", "clearance is inf"),
        ("clearance:", "clearance is None"),
        ("tracking_error: {swing: 1 cm}", "tracking_error.swing is '1 cm'"),
        ("object_clearance: 0.1", "give a mapping"),
        ("check_jerk: 'false'", "true or false"),
        ("plan_time: 0", "plan_time is 0"),
        ("method: fast", "default or paper"),
        ("solver: 3", "armtd plugins"),
    ],
)
def test_bad_profiles(tmp_path, text, said):
    message = refusal(Profile.load, written(tmp_path / "p.yaml", text))
    assert "p.yaml" in message
    assert said in message


def test_profiles_made_in_python_are_checked_too():
    assert "tracking_error is nan" in refusal(Profile, tracking_error=math.nan)
    assert "give a number" in refusal(Profile, clearance=10**400)  # too large for a float
    assert "give default" in refusal(Profile.load, "defualt")


@pytest.mark.parametrize(("name", "text"), [("plan.json", '{"joint_names": []}'), ("plan.csv", "time,a\n0,0")])
def test_a_code_fence_is_named(tmp_path, name, text):
    assert "code fence" in refusal(Trajectory.load, written(tmp_path / name, f"```\n{text}\n```\n"))


def test_a_version_may_be_text():
    assert Scene().with_moving({"version": "1", "obstacles": []}).warnings == ()
    assert "upgrade" in refusal(Scene().with_moving, {"version": "2", "obstacles": []})
