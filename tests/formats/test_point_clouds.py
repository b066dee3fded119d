import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from armtd_safety import Scene
from armtd_safety._model.scene.self_filter import within
from armtd_safety.extend import Box, Cone, Cylinder, Mesh, Sphere
from support.scene_messages import STICK, box, places, pose, refusal, written

POINTS = np.array([[0.5, -1.25, 2], [math.nan, math.nan, math.nan], [3, 4, 0.125], [math.inf, 0, 1]])
RETURNED = POINTS[[0, 2]].tolist()
PCD = "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH 2\nHEIGHT 1\n"
PCD += "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS 2\nDATA ascii\n0.5 -1.25 2\n3 4 0.125\n"
PLY = "ply\nformat ascii 1.0\ncomment by hand\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n"
PLY += "element face 0\nproperty list uchar int vertex_indices\nend_header\n0.5 -1.25 2\n3 4 0.125\n"


def balls(points, radius=0.01, scene=None, **keywords):
    (cloud,) = (scene or Scene()).with_points("cloud", points, radius, **keywords).resolve(STICK).obstacles
    return cloud.shapes[0].geometry


def test_points_with_no_return_go_and_take_their_radii_with_them():
    cloud = balls(POINTS.reshape(2, 2, 3), [[0.1, math.nan], [0.3, 0.4]])
    assert (cloud.centres.tolist(), cloud.radii.tolist()) == (RETURNED, [0.1, 0.3])


def test_a_blind_sensor_gets_a_warning():
    scene = Scene().with_points("cloud", POINTS[1:2], 0.01)
    assert scene.resolve(STICK).obstacles == ()
    assert "is the sensor working?" in scene.warnings[0]


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
def test_pcd_files_from_another_library(tmp_path, encoding):
    pypcd4 = pytest.importorskip("pypcd4", reason="needs the pip package pypcd4")
    table = np.tile(np.column_stack([np.arange(4), POINTS, [0.25, 0.5, 0.75, 1]]), (50, 1))
    cloud = pypcd4.PointCloud.from_points(
        table, ("ring", "x", "y", "z", "radius"), (np.uint16, np.float32, np.float64, np.float32, np.float32)
    )
    cloud.save(tmp_path / "cloud.pcd", encoding=pypcd4.Encoding(encoding))
    assert f"DATA {encoding}\n".encode() in (tmp_path / "cloud.pcd").read_bytes()
    read = balls(tmp_path / "cloud.pcd", None)
    assert (read.centres.tolist(), read.radii.tolist()) == (RETURNED * 50, [0.25, 0.75] * 50)
    cut = written(tmp_path / "cut.pcd", (tmp_path / "cloud.pcd").read_bytes()[:-40])
    assert "cut.pcd" in refusal(balls, cut)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_ply_files_from_another_library(tmp_path, encoding):
    trimesh = pytest.importorskip("trimesh", reason="needs the pip package trimesh")
    content = trimesh.PointCloud(RETURNED, colors=[[9, 8, 7, 6]] * 2).export(file_type="ply", encoding=encoding)
    assert balls(written(tmp_path / "cloud.ply", content)).centres.tolist() == RETURNED


@pytest.mark.parametrize(
    "content",
    [
        PCD.replace("\n", "\r\n").encode("utf-8-sig"),
        PCD.replace("\n3", "\n\n3") + "\n\n",
        PCD.replace("ascii\n0.5 -1.25 2\n3 4 0.125\n", "binary\n").encode()
        + np.array(RETURNED, "<f4").tobytes()
        + bytes(99),
        PLY.encode("utf-16"),
        PLY.replace("\n", "\r"),
        PLY.replace("end_header", "element camera 1\nproperty float focal\nend_header") + "525\n",
        PLY[: PLY.index("0.5 -")].replace("ascii", "binary_big_endian").encode() + np.array(RETURNED, ">f4").tobytes(),
    ],
)
def test_files_as_they_are_saved(tmp_path, content):
    assert balls(written(tmp_path / "cloud", content)).centres.tolist() == RETURNED


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (PCD + "7 8 9\n", "has 3 lines of 3 numbers where its header says 2"),
        (PLY + "7 8 9\n", "has 3 lines"),
        (PCD[:-10], "cut short"),
        (PCD.replace("0.5", "0,5"), "a line of 3 numbers"),
        (PCD.replace("x y z", "x y w"), "give the fields x, y and z"),
        (PCD.replace("WIDTH 2", "WIDTH 3"), "WIDTH times HEIGHT"),
        (PCD.replace("POINT 0", "POINT 5"), "VIEWPOINT is set"),
        (PCD.replace("ascii", "binary") + "more bytes than two points", "where its header says 24"),
        (PLY.replace("face 0", "face 1"), "this is a mesh"),
        ("0 0 0\n", "give a PCD or PLY file"),
    ],
)
def test_doubtful_files_are_refused(tmp_path, content, said):
    message = refusal(balls, written(tmp_path / "scan.pcd", content))
    assert "scan.pcd" in message
    assert said in message


@pytest.mark.parametrize("order", "<>")
def test_a_point_cloud_2_with_padding_in_its_points_and_rows(order):
    records = np.zeros((2, 3, 5), order + "f4")
    records[:, :2, [3, 0, 1]] = POINTS.reshape(2, 2, 3)
    fields = [{"name": name, "offset": at, "datatype": 7, "count": 1} for name, at in (("x", 12), ("y", 0), ("z", 4))]
    message = {"header": {"frame_id": "tool"}, "height": 2, "width": 2, "fields": fields, "is_bigendian": order == ">"}
    message |= {"point_step": 20, "row_step": 60, "data": records.tobytes()}
    assert balls(message).centres.tolist() == RETURNED
    assert places(Scene().with_points("cloud", message, 0.1).resolve(STICK).obstacles) == {"cloud": [(1, 0, 0.5)]}
    assert "cut short" in refusal(balls, message | {"data": message["data"][:-1]})
    assert "within point_step" in refusal(balls, message | {"point_step": 12})


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"points": np.zeros((3, 4))}, "give rows of x, y and z"),
        ({"radius": None}, "has no `radius` field"),
        ({"radius": [1, 2]}, "one for each of its 4 points"),
        ({"radius": -1}, "negative"),
        ({"radius": math.nan}, "holds nan"),
        ({"frame": "camera"}, "'camera' is unknown"),
        ({"pose": np.diag([2, 2, 2, 1])}, "not a rigid transform"),
        ({"pose": np.diag([1, 1, -1, 1])}, "not a rigid transform"),
        ({"remove_robot": True}, "a distance in metres"),
        ({"remove_robot": 0.01}, "call with_positions first"),
    ],
)
def test_bad_arguments(keywords, said):
    assert said in refusal(balls, **{"points": POINTS, **keywords})


def test_a_pose_in_single_precision_will_do():
    matrix = np.eye(4, dtype=np.float32)
    matrix[:3, :3] = Rotation.from_rotvec([0.3, 0.2, 0.1]).as_matrix()
    (cloud,) = Scene().with_points("cloud", POINTS, 0.1, pose=matrix).resolve(STICK).obstacles
    np.testing.assert_allclose(cloud.shapes[0].pose, matrix, atol=1e-6)


def test_the_robots_own_points_go_and_those_just_beyond_stay():
    """The stick lies along y at z = 0.5, 2 cm thick, and carries a 10 cm cube; the cloud's origin is 1 m up."""
    cube = {"link_name": "tool", "object": box(at=(0.2, 0, 0), frame="tool", size=(0.1, 0.1, 0.1))}
    scene = Scene().with_positions({"swing": math.pi / 2}).apply_attached(cube)
    own, others = (
        [[0, 0.5, -0.5], [0.039, 0.5, -0.5], [0.07, 1.2, -0.5]],
        [[0.041, 0.5, -0.5], [0.5, 0, -0.5], [0.035, 0.5, -0.465]],
    )
    assert balls(own + others, 0.01, scene, pose=pose(z=1), remove_robot=0.02).centres.tolist() == others


@pytest.mark.parametrize("name", ["Box", "Sphere", "Cylinder", "Cone"])
def test_nearness_to_primitives_matches_coal(name):
    coal = pytest.importorskip("coal", reason="needs the pip package coal")
    ours, sizes = {
        "Box": (Box([0.4, 0.6, 0.8]), (0.4, 0.6, 0.8)),
        "Sphere": (Sphere(0.3), (0.3,)),
        "Cylinder": (Cylinder(0.3, 0.8), (0.3, 0.8)),
        "Cone": (Cone(0.3, 0.8), (0.3, 0.8)),
    }[name]
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (300, 3))
    shapes = getattr(coal, name)(*sizes), coal.Transform3s(), coal.Sphere(0)
    distance = np.array(
        [coal.distance(*shapes, coal.Transform3s(p), coal.DistanceRequest(), coal.DistanceResult()) for p in points]
    )
    assert within(ours, points, np.maximum(distance + 1e-4, 0)).all()
    assert not within(ours, points[distance > 1e-3], distance[distance > 1e-3] - 1e-4).any()


def test_nearness_to_a_mesh_follows_its_hollows():
    trimesh = pytest.importorskip("trimesh", reason="needs the pip package trimesh")
    ring = trimesh.creation.torus(0.3, 0.1, major_sections=60, minor_sections=30)
    points = np.random.default_rng(0).uniform(-1, 1, (4000, 3)) * [0.5, 0.5, 0.2]
    distance = np.hypot(np.hypot(points[:, 0], points[:, 1]) - 0.3, points[:, 2]) - 0.1
    reach, decided = np.full(len(points), 0.02), np.abs(np.abs(distance) - 0.02) > 0.002
    assert np.array_equal(within(Mesh(ring.vertices, ring.faces), points, reach)[decided], (distance < 0.02)[decided])
    opened = Mesh(ring.vertices, ring.faces[1:])
    assert not within(opened, points, reach)[distance < -0.022].any()
