import pytest

from armtd_safety import Scene
from support.scene_messages import SCENE_TEXT, STICK, places, refusal, written

OLD_FORM = "(noname)+\n* shelf\n2\nbox\n1 2 3\n4 5 6\n0 0 0 1\n0 0 0 0\ncone\n0.1 0.5\n0 0 1\n0 0 0 1\n0 0 0 0\n"
OLD_FORM += "* wall\n1\nplane\n1 0 0 2\n0 0 0\n0 0 0 1\n0 0 0 0\n.\n"


@pytest.mark.parametrize(
    "content",
    [
        SCENE_TEXT,
        SCENE_TEXT.replace("kitchen", "").rstrip(),
        SCENE_TEXT.replace("\n", " \r\n\r\n").encode("utf-16"),
        SCENE_TEXT.replace("0.", "0,"),
    ],
)
def test_the_form_with_object_poses(tmp_path, content):
    world = Scene.load(written(tmp_path / "room.scene", content)).resolve(STICK)
    assert places(world.obstacles) == {"tall can": [(1, 2.1, 3), (1, 2, 3)]}
    cylinder, mesh = (shape.geometry for shape in world.obstacles[0].shapes)
    assert (cylinder.radius, cylinder.length, mesh.triangles.tolist()) == (0.05, 0.4, [[0, 1, 2]])
    assert world.frames["tall can/lid"][:3, 3].tolist() == [1, 2, 3.2]


def test_the_older_form(tmp_path):
    shelf, wall = Scene.load(written(tmp_path / "room.scene", OLD_FORM)).resolve(STICK).obstacles
    assert places([shelf]) == {"shelf": [(4, 5, 6), (0, 0, 1)]}
    assert (shelf.shapes[1].geometry.radius, shelf.shapes[1].geometry.length) == (0.1, 0.5)
    assert [shape.geometry.offset for shape in wall.shapes] == [-2, 2]


@pytest.mark.parametrize("text", [SCENE_TEXT, OLD_FORM])
def test_a_file_cut_at_any_line_is_refused(tmp_path, text):
    lines = text.splitlines(keepends=True)
    for count in range(len(lines)):
        assert "cut short" in refusal(Scene.load, written(tmp_path / "room.scene", "".join(lines[:count])))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (OLD_FORM + OLD_FORM, "line 21: text follows"),
        (OLD_FORM.replace("wall", "shelf"), "line 14: the name 'shelf'"),
        (OLD_FORM.replace("shelf\n2", "shelf\n1"), "line 9: found 'cone'"),
        (OLD_FORM.replace("wall", "Tür").encode("cp1252"), "save the file as UTF-8"),
        (OLD_FORM.replace("box", "cube"), "line 4: 'cube' is no shape"),
        (OLD_FORM.replace("4 5 6", "4 nan 6"), "line 6: found 'nan'"),
        (OLD_FORM.replace("1 2 3", "1 -2 3"), "negative"),
        (OLD_FORM.partition("\n")[2], "line 1 must be the scene's name"),
        (SCENE_TEXT.replace("0 1 2", "0 1 3"), "outside 0 to 2"),
    ],
)
def test_faults_are_named_by_line(tmp_path, content, said):
    assert said in refusal(Scene.load, written(tmp_path / "room.scene", content))
