import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from armtd_safety import Scene
from armtd_safety.extend import Box, Cone, Cylinder, Shape, Sphere
from support.scene_messages import DOCKED, QUARTER_TURN, STICK, box, joints, places, pose, refusal, scene_with, world_of

TRIANGLE = {"vertices": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "triangles": [[0, 1, 2]]}


def only_shape(**fields):
    (obstacle,) = world_of(scene_with({"id": "it", **fields})).obstacles
    (shape,) = obstacle.shapes
    return shape


@pytest.mark.parametrize(("kind", "made"), [(3, Cylinder), ("cylinder", Cylinder), (4.0, Cone), ("CONE", Cone)])
def test_round_primitives_are_height_then_radius(kind, made):
    geometry = only_shape(primitives=[{"type": kind, "dimensions": [0.8, 0.1]}]).geometry
    assert (type(geometry), geometry.length, geometry.radius) == (made, 0.8, 0.1)


def test_boxes_and_spheres():
    assert only_shape(primitives=[{"type": 1, "dimensions": [1, 2, 3]}]).geometry.size.tolist() == [1, 2, 3]
    assert only_shape(primitives=[{"type": 2, "dimensions": [0.3, 0, 0]}]).geometry.radius == 0.3


def test_a_mesh_reads_the_same_as_messages_or_as_lists_and_is_then_the_same_object():
    spelt_out = {"vertices": [{}, {"x": 1}, {"y": 1}], "triangles": [{"vertex_indices": np.array([0, 1, 2], "u4")}]}
    mesh = only_shape(meshes=[TRIANGLE]).geometry
    assert mesh.vertices.tolist() == TRIANGLE["vertices"]
    assert only_shape(meshes=[spelt_out]).geometry is mesh
    assert only_shape(meshes=[{**TRIANGLE, "triangles": [[0.0, 1.0, 2.0]]}]).geometry is mesh


def test_a_plane_off_the_origin_is_covered_under_both_signs():
    (obstacle,) = world_of(scene_with({"id": "wall", "planes": [{"coef": [0, 0, 2, 1]}]})).obstacles
    assert sorted(shape.geometry.offset for shape in obstacle.shapes) == [-0.5, 0.5]
    assert only_shape(planes=[{"coef": [0, 0, 2, 0]}]).geometry.normal.tolist() == [0, 0, 1]


def prism(corners):
    polygon = {"points": [{"x": x, "y": y} for x, y in corners]}
    return only_shape(primitives=[{"type": 5, "dimensions": [0.5], "polygon": polygon}]).geometry


def assert_tiles(mesh, area):
    """Signed volume alone would pass with triangles outside the polygon, so the top's plain area is checked too."""
    a, b, c = mesh.vertices[mesh.triangles].transpose(1, 0, 2)
    assert np.einsum("ij,ij", a, np.cross(b, c)) / 6 == pytest.approx(0.5 * area)
    top = (a[:, 2] == 0.25) & (b[:, 2] == 0.25) & (c[:, 2] == 0.25)
    assert np.linalg.norm(np.cross(b - a, c - a)[top], axis=1).sum() / 2 == pytest.approx(area)
    edges = {(t[i - 1], t[i]) for t in mesh.triangles.tolist() for i in range(3)}
    assert edges == {edge[::-1] for edge in edges}


@pytest.mark.parametrize("step", [1, -1])
def test_a_prism_keeps_its_notch_whichever_way_round_it_is_listed(step):
    assert_tiles(prism([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)][::step]), area=3)


@given(st.lists(st.floats(0.1, 2), min_size=3, max_size=25))
def test_any_star_shaped_prism_is_tiled(radii):
    turn = 2 * math.pi / len(radii)
    corners = [(r * math.cos(turn * i), r * math.sin(turn * i)) for i, r in enumerate(radii)]
    assert_tiles(prism(corners), area=np.dot(radii, np.roll(radii, 1)) * math.sin(turn) / 2)


@pytest.mark.parametrize("corners", [[(0, 0), (2, 2), (2, 0), (0, 1)], [(0, 0), (1, 1), (2, 2)], [(1, 1)]])
def test_a_polygon_that_bounds_no_plain_area_is_refused(corners):
    assert "crosses or touches itself" in refusal(prism, corners)


@given(st.lists(st.floats(-3, 3), min_size=4, max_size=4).filter(lambda q: np.linalg.norm(q) > 0.01))
def test_quaternions_are_xyzw_and_normalised(quaternion):
    shape = only_shape(meshes=[TRIANGLE], mesh_poses=[[1, 2, 3, *quaternion]])
    np.testing.assert_allclose(shape.pose[:3, :3], Rotation.from_quat(quaternion).as_matrix(), atol=1e-14)


@pytest.mark.parametrize("orientation", [[0, 0, 0, 0], {}, {"x": 0, "y": 0, "z": 0, "w": 0}])
def test_an_unset_quaternion_is_no_turn(orientation):
    assert only_shape(meshes=[TRIANGLE], pose={"orientation": orientation}).pose.tolist() == np.eye(4).tolist()


def test_a_shape_is_placed_by_frame_then_object_pose_then_its_own():
    thing = box(at=(0.1, 0, 0), frame="/tool", pose=pose(0.5, turn=QUARTER_TURN))
    world = world_of(scene_with(thing, robot_state=joints(lift=0.25, swing=math.pi / 2)))
    assert places(world.obstacles) == {"box": [(-0.1, 1.5, 0.75)]}


def test_fixed_frames_objects_and_subframes_are_frames():
    camera = {"header": {"frame_id": "camera"}, "child_frame_id": "base", "transform": {"translation": [0, 0, 2]}}
    table = box(
        "table", frame="camera", pose=pose(1, turn=QUARTER_TURN), subframe_names=["top"], subframe_poses=[pose(0.5)]
    )
    message = scene_with(
        table, box("cup", (0.25, 0, 0), "table/top"), box("mat", frame="table"), fixed_frame_transforms=[camera]
    )
    world = world_of(message)
    assert places(world.obstacles) == {"table": [(1, 0, 2)], "cup": [(1, 0.75, 2)], "mat": [(1, 0, 2)]}
    assert {"camera", "table", "table/top"} <= set(world.frames)


def test_a_transform_written_the_way_tf_writes_it_is_not_taken_backwards():
    as_in_tf = {"header": {"frame_id": "base"}, "child_frame_id": "camera", "transform": {"translation": [0, 0, 2]}}
    message = refusal(world_of, scene_with(box(frame="camera"), fixed_frame_transforms=[as_in_tf]))
    assert "'camera' is unknown" in message
    assert "child_frame_id is 'base'" in message


DOCK = {
    "multi_dof_joint_state": {
        "joint_names": ["dock"],
        "transforms": [{"translation": [5, 0, 0], "rotation": QUARTER_TURN}],
    }
}


def test_the_virtual_joint_moves_the_robot_and_not_the_world():
    objects = box("a", (1, 0, 0), "world"), box("b", (1, 0, 0)), box("c", (1, 0, 0), "base")
    world = world_of(scene_with(*objects, robot_state=DOCK), DOCKED)
    assert places(world.obstacles) == {"a": [(1, 0, 0)], "b": [(1, 0, 0)], "c": [(5, 1, 0)]}
    assert world.base[:3, 3].tolist() == [5, 0, 0]
    assert "not the robot's virtual joint" in refusal(world_of, {"robot_state": DOCK})


def test_fixed_and_mimic_joints_take_no_value_and_other_devices_joints_are_passed_over():
    assert world_of({"robot_state": joints(lift=0.1, mount=3, wave=1)}).positions == {"lift": 0.1}
    assert world_of({"robot_state": joints(lift=0.1, swing=0, conveyor=3)}).positions == {"lift": 0.1, "swing": 0}


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ({"wrld": {}}, "wrld is an unknown key; did you mean 'world'?"),
        ({"world": {"collision_object": [box()]}}, "world.collision_object is an unknown key"),
        (scene_with(box(mesh=[TRIANGLE])), "collision_objects[0].mesh is an unknown key"),
        (scene_with(box(pose={"position": {"X": 1}})), "pose.position.X is an unknown key"),
        (scene_with(box(header={"frame": "tool"})), "did you mean 'frame_id'?"),
        (scene_with(box(), box()), "collision_objects[1].id: 'box' is repeated"),
        (scene_with(box(name="")), "id is missing"),
        (scene_with(box(name="<octomap>")), "reserved"),
        (scene_with({"id": "air"}), "has no shape"),
        (scene_with(box(size=(1, 1))), "a box takes [x, y, z]"),
        (scene_with(box(size=(0, 5, 0, 5, 0, 5))), "has 6 numbers"),
        (scene_with(box(size=(1, -1, 1))), "dimensions: a box's size is negative"),
        (scene_with(box(size=(1, "0,5", 1))), "a point for decimals"),
        (scene_with(box(size=(1, True, 1))), "True is not a number"),
        (scene_with(box(at=(math.nan, 0, 0))), "primitive_poses[0].position.x is nan"),
        (scene_with(box(at=(None, 0, 0))), "position.x: empty is not a number"),
        (scene_with(box(at=(9e3, 0, 0), pose=pose(9e3))), "collision_objects[0]: a shape's pose holds 18000"),
        (scene_with(box(pose={"orientation": [0, 0, 90]})), "give a quaternion"),
        (scene_with(box(primitive_poses=[pose(), pose()])), "2 poses for 1 primitives"),
        (scene_with(box(primitives=[{"type": 9, "dimensions": [1]}])), "give one of 1 (box)"),
        (scene_with(box(primitives=[{"dimensions": [1]}])), "type is empty"),
        (scene_with(box(meshes=[{**TRIANGLE, "triangles": []}])), "at least one triangle"),
        (scene_with(box(meshes=[{**TRIANGLE, "triangles": [[0, 1, 3]]}])), "meshes[0]: a mesh's triangle names"),
        (scene_with(box(planes=[{"coef": [0, 0, 0, 1]}])), "normal is zero"),
        (scene_with(box(subframe_names=["a"])), "0 poses for 1 names"),
        (scene_with(box(frame="tol")), "did you mean 'tool'?"),
        (scene_with(box(operation=7)), "operation is 7"),
        ({"world": {"collision_objects": box()}}, "give a list"),
        ({"robot_state": joints(swign=1)}, "no joint 'swign'; did you mean 'swing'?"),
        ({"robot_state": joints(swing=90)}, "looks like degrees"),
        ({"robot_state": joints(lift=250)}, "looks like millimetres"),
        ({"robot_state": {"joint_state": {"name": ["lift"]}}}, "position has 0 numbers; give 1"),
        ({"link_padding": [{"link_name": "stik", "padding": 0.1}]}, "did you mean 'stick'?"),
        ({"link_padding": [{"link_name": "stick", "padding": -0.1}]}, "give 0 or more"),
        ({"link_scale": [{"link_name": "stick", "scale": 0}]}, "must be above 0"),
        ({"allowed_collision_matrix": {"entry_names": ["a", "b"], "entry_values": [[0, 1], [1]]}}, "[1] has 1 values"),
        (
            {"allowed_collision_matrix": {"default_entry_names": ["a"], "default_entry_values": ["false"]}},
            "true or false",
        ),
        ({"joint_names": []}, "this is a trajectory"),
    ],
)
def test_bad_scenes_name_the_field_and_the_fix(message, said):
    text = refusal(world_of, message)
    assert text.startswith("the scene")
    assert said in text


def test_shapes_from_python():
    raised = np.eye(4)
    raised[2, 3] = 1
    scene = Scene().with_shapes("lamp", [Sphere(0.1), Shape(Box([1, 1, 1]), raised)], frame="tool")
    assert places(scene.resolve(STICK).obstacles) == {"lamp": [(1, 0, 0.5), (1, 0, 1.5)]}
    assert "no shape" in refusal(Scene().with_shapes, "lamp", [])
    assert "a dict is no shape" in refusal(Scene().with_shapes, "lamp", [box()])


@pytest.mark.parametrize(
    ("thing", "said"),
    [
        (box(at=(600, 0, 400)), "721 m from its frame, which looks like millimetres"),
        (box(size=(40, 40, 100)), "40 m thick, which looks like millimetres"),
        (box(primitive_poses=[]), "has no pose"),
    ],
)
def test_likely_slips_get_a_warning(thing, said):
    (warning,) = Scene.from_message(scene_with(thing)).warnings
    assert said in warning


def test_a_wide_floor_gets_no_warning():
    assert Scene.from_message(scene_with(box(size=(100, 100, 0.1)))).warnings == ()
