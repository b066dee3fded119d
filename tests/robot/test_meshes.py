import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from armtd_safety import InputError, Robot
from armtd_safety._io import limits
from armtd_safety._model.robot.meshes import load_mesh
from armtd_safety._model.robot.visuals import load_visuals
from support.robot_files import BOX, CORNERS, FACES, SRDF, binary_stl, mesh, triangles_of, urdf, volume, write


def words(values):
    return " ".join(f"{value:g}" for value in np.ravel(values))


VERTEX = '<input semantic="NORMAL" source="#n" offset="0"/><input semantic="VERTEX" source="#v" offset="1"/>'
PLACED = '<instance_geometry url="#g"/>'


def surface(tag="triangles", runs=(FACES,), count=4, more=""):
    runs = "".join(f"<p>{words(np.c_[np.full(np.size(run), 9), np.ravel(run)])}</p>" for run in runs)
    return f'<{tag} count="{count}">{VERTEX}{more}{runs}</{tag}>'


def dae(asset="", node=PLACED, faces=None):
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema"><asset>{asset}</asset>
      <library_geometries><geometry id="g"><mesh>
        <source id="s"><float_array id="f">{words(CORNERS)}</float_array>
          <technique_common><accessor source="#f" count="4" stride="3"/></technique_common></source>
        <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{faces or surface()}
      </mesh></geometry></library_geometries>
      <library_nodes><node id="part"><scale>2 2 -2</scale>{PLACED}</node></library_nodes>
      <library_visual_scenes><visual_scene id="all"><node id="top">{node}</node></visual_scene></library_visual_scenes>
      <scene><instance_visual_scene url="#all"/></scene></COLLADA>"""


LOOPS = ["".join(f"vertex {words(corner)}\n" for corner in corners) for corners in CORNERS[FACES]]
TEXT_STL = "solid a\n" + "".join(f"facet normal 0 0 0\nouter loop\n{v}endloop\nendfacet\n" for v in LOOPS) + "endsolid"
POINTS = "".join(f"v {words(corner)} 1 1 1\n" for corner in CORNERS)
OBJ = POINTS + "".join(f"f {words(face + 1)}\n" for face in FACES)
SAME = {
    "binary.stl": binary_stl(),
    "says_solid.STL": binary_stl(b"solid facet") + b"\n",
    "text.stl": TEXT_STL.encode(),
    "windows.stl": TEXT_STL.upper().replace("\n", "\r\n").encode("utf-16"),
    "plain.obj": OBJ.encode(),
    "relative.obj": (POINTS + "".join(f"f {a}/1/1 \\\n{b}//2\t{c} # a\n" for a, b, c in FACES - 4)).encode(),
    "triangles.dae": dae().encode(),
    "polylist.dae": dae(faces=surface("polylist", more="<vcount>3 3 3 3</vcount>")).encode(),
    "polygons.dae": dae(faces=surface("polygons", FACES)).encode(),
}


@pytest.fixture
def load(tmp_path):
    return lambda name, content: load_mesh(write(tmp_path, {name: content}) / name)


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_triangles(load, name):
    np.testing.assert_array_equal(triangles_of(load(name, SAME[name])), CORNERS[FACES])


def test_polygons_and_strips_become_triangles(load):
    fan = CORNERS[[[0, 1, 2], [0, 2, 3]]]
    np.testing.assert_array_equal(triangles_of(load("a.obj", POINTS + "f 1 2 3 4")), fan)
    np.testing.assert_array_equal(triangles_of(load("a.dae", dae(faces=surface("trifans", [[0, 1, 2, 3]], 1)))), fan)
    assert volume(load("a.dae", dae(faces=surface("tristrips", [[0, 2, 1, 3, 0, 2]], 1)))) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        (dae('<unit meter="0.001"/>'), [0, 0, 0], [0.001, 0.002, 0.003]),
        (dae("<up_axis>Y_UP</up_axis>"), [0, -3, 0], [1, 0, 2]),
        (dae("<up_axis>X_UP</up_axis>"), [-2, -3, 0], [0, 0, 1]),
        (dae(node="<translate>5 0 0</translate><rotate>0 0 1 90</rotate>" + PLACED), [3, 0, 0], [5, 1, 3]),
        (
            dae('<unit meter="0.5"/>', '<matrix>1 0 0 4 0 1 0 0 0 0 1 0 0 0 0 1</matrix><instance_node url="#part"/>'),
            [2, 0, -3],
            [3, 2, 0],
        ),
    ],
    ids=["unit", "y up", "x up", "transforms", "instance"],
)
def test_collada_units_axes_and_nodes(load, text, low, high):
    read = load("a.dae", text)
    np.testing.assert_allclose([read.vertices.min(0), read.vertices.max(0)], [low, high], atol=1e-12)
    assert volume(read) > 0


def robot_with(folder, link, files):
    return Robot.load(write(folder, {"a.urdf": urdf(link), "a.srdf": SRDF, **files}))


def test_a_link_whose_mesh_has_y_up_is_covered_both_ways(tmp_path):
    robot = robot_with(tmp_path, mesh("a.dae"), {"a.dae": dae("<up_axis>Y_UP</up_axis>")})
    assert [shape.geometry.vertices.max(0).tolist() for shape in robot.links["arm"].shapes] == [[1, 2, 3], [1, 0, 2]]
    assert "covered both ways" in robot.warnings[0]


def test_a_mirrored_mesh_stays_solid_and_equal_meshes_are_shared(tmp_path):
    link = mesh("a.stl") + mesh("a.stl", 'scale="2 -1 1"') + mesh("a.stl")
    first, mirrored, again = (
        s.geometry for s in robot_with(tmp_path, link, {"a.stl": binary_stl()}).links["arm"].shapes
    )
    assert first is again
    assert (volume(mirrored), mirrored.vertices[:, 1].min()) == pytest.approx((2, -2))


def test_a_mesh_in_millimetres_gets_a_hint(tmp_path):
    assert "millimetres" in robot_with(tmp_path, mesh("a.obj", 'scale="50 50 50"'), {"a.obj": OBJ}).warnings[0]


def test_visuals_are_read_on_request_and_never_required(tmp_path):
    visual = mesh("looks.obj", holder="visual").replace(
        "<geometry>", '<material name="red"><color rgba="1 0 0 1"/></material><geometry>'
    )
    robot = robot_with(tmp_path, BOX + visual, {})
    assert load_visuals(robot) == {}
    write(tmp_path, {"looks.obj": OBJ})
    ((shape, colour),) = load_visuals(robot)["arm"]
    assert (volume(shape.geometry), *colour) == pytest.approx((1, 1, 0, 0, 1))


BAD = [
    ("a.stl", binary_stl()[:-10], "damaged"),
    ("a.stl", binary_stl() + binary_stl()[-50:], "damaged"),
    ("a.stl", b"", "empty"),
    ("a.stl", TEXT_STL[:-60], "cut short"),
    ("a.stl", TEXT_STL.replace("vertex 0 0 3\n", "", 1), "three vertices"),
    ("a.stl", TEXT_STL.replace("0 0 3", "0 0 3,5"), "three numbers"),
    ("a.stl", TEXT_STL.replace("0 0 3", "0 0 nan"), "finite"),
    ("a.stl", "version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    ("a.obj", POINTS, "no triangles"),
    ("a.obj", OBJ + "f 1 2", "line 9"),
    ("a.obj", OBJ + "f 0 1 2", "line 9"),
    ("a.obj", OBJ + "f 1 2 5", "outside"),
    ("a.obj", OBJ + "surf 0 1 0 1 1 2 3 4", "export polygons"),
    ("a.dae", dae(node='<instance_controller url="#c"/>' + PLACED), "instance_controller"),
    ("a.dae", dae(node="<skew>1 1 0 0 0 1 0</skew>" + PLACED), "skew"),
    ("a.dae", dae(node='<instance_node url="#top"/>'), "loop"),
    ("a.dae", dae(node='<instance_geometry url="other.dae#g"/>'), "other.dae"),
    ("a.dae", dae(faces=surface(count=5)), "damaged"),
    ("a.dae", dae(faces=surface(runs=[FACES + 1])), "outside"),
    ("a.dae", dae('<unit meter="0"/>'), "above 0"),
    ("a.glb", "", "convert it"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD, ids=[f"{name} {message}" for name, _, message in BAD])
def test_a_bad_mesh_is_refused_by_name(load, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(name, content)


@pytest.mark.parametrize("name", SAME)
def test_the_triangle_limit(load, monkeypatch, name):
    monkeypatch.setattr(limits, "TRIANGLES", 3)
    with pytest.raises(InputError, match="over 3 triangles"):
        load(name, SAME[name])


@pytest.mark.filterwarnings("error")
@given(st.sampled_from(list(SAME)), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4) | st.just(b"99999999999"))
def test_a_damaged_mesh_loads_or_is_refused(tmp_path_factory, name, where, cut, put):
    at = int(where * len(SAME[name]))
    folder = write(tmp_path_factory.getbasetemp(), {name: SAME[name][:at] + put + SAME[name][at + cut :]})
    try:
        read = load_mesh(folder / name)
    except InputError:
        return
    assert np.isfinite(triangles_of(read)).all()
