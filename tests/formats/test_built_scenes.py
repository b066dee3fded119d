"""A cell that is built in Python, saved and loaded."""

import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from armtd_safety import Request, Scene, Trajectory
from armtd_safety._arrays import quaternion_of, whole_turns
from armtd_safety._model.scene.geometry import read_rotation
from armtd_safety._proof.hashes import world_hash
from armtd_safety.extend import Box, Mesh, Plane, Shape, Sphere
from support.scene_messages import (
    APPEND,
    DOCKED,
    MOVE,
    ONE_CELL,
    STICK,
    box,
    joints,
    octomap_message,
    places,
    pose,
    refusal,
    scene_with,
    written,
)

POSED = Scene().with_positions({"lift": 0.1, "swing": 0.0})
HOLDING = POSED.apply_attached({"link_name": "tool", "object": box("rod", (0.1, 0, 0), "tool"), "weight": 2.0})
SHIFTED = np.array([[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1.0]])


def only_shape(scene):
    ((shape,),) = (obstacle.shapes for obstacle in scene.resolve(STICK).obstacles)
    return shape


@pytest.mark.parametrize(
    "turn",
    [
        {"rpy": [math.pi / 2, 0, math.pi / 2]},
        {"orientation": [0.5, 0.5, 0.5, 0.5]},
        {"orientation": np.float32([[0, 0, 1], [1, 0, 0], [0, 1, 0]])},
    ],
)
def test_a_cylinder_in_one_line(turn):
    shape = only_shape(Scene().with_cylinder("pipe", radius=0.1, length=2, position=[1, 2, 3], **turn))
    assert (shape.geometry.radius, shape.geometry.length) == (0.1, 2)
    assert shape.pose[:3] == pytest.approx(np.array([[0, 0, 1, 1], [1, 0, 0, 2], [0, 1, 0, 3]]))


def test_a_mesh_file_in_millimetres_on_an_earlier_object(tmp_path):
    file = written(tmp_path / "plate.obj", "v 0 0 0\nv 100 0 0\nv 0 200 0\nf 1 2 3\n")
    scene = Scene().with_box("table", [1, 1, 0.1], position=[1, 0, 0.5])
    scene = scene.with_mesh("plate", file, scale=0.001, frame="table", position=[0, 0, 0.05]).without("table")
    shape = only_shape(scene)
    assert (shape.geometry.vertices.max(), *shape.pose[:3, 3]) == pytest.approx((0.2, 1, 0, 0.55))


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"positon": [0, 0, 1]}, "positon is no keyword"),
        ({"position": [0, 1]}, "give x, y and z"),
        ({"rpy": [0, 0, 90]}, "looks like degrees"),
        ({"rpy": [0, 0, 1], "orientation": [0, 0, 0, 1]}, "not both"),
        ({"orientation": [0, 0, 1]}, "give a quaternion"),
        ({"weight": 1}, "give carried_by"),
        ({"carried_by": "tool", "weight": -1}, "kilograms"),
        ({"carried_by": "tol"}, "did you mean 'tool'?"),
        ({"carried_by": "tool", "touch_links": ["stik"]}, "did you mean 'stick'?"),
    ],
)
def test_slips_are_refused(keywords, said):
    assert said in refusal(lambda: POSED.with_sphere("ball", 0.1, **keywords).resolve(STICK))


def test_a_pick_and_a_place_keep_the_weight():
    scene = POSED.with_box("part", [0.1] * 3, position=[1.1, 0, 0.6]).with_attached("part", "tool", weight=1.5)
    (held,) = scene.resolve(STICK).attachments
    assert (places([held]), held.weight, held.touch_links) == ({"part": [(0.1, 0, 0)]}, 1.5, {"tool"})
    scene = scene.with_positions({"swing": math.pi / 2}).with_detached("part")
    assert places(scene.resolve(STICK).obstacles) == {"part": [(0, 1.1, 0.6)]}
    assert scene.with_attached("part", "stick").resolve(STICK).attachments[0].weight == 1.5
    assert "is not carried" in refusal(scene.with_detached("part").resolve, STICK)


def test_a_weight_outlasts_moveits_messages_and_not_its_object():
    again = {"link_name": "tool", "object": box("rod", frame="tool")}
    whole = {"robot_state": {**joints(swing=1), "attached_collision_objects": [again]}}
    assert HOLDING.apply(whole).resolve(STICK).attachments[0].weight == 2
    assert HOLDING.without("rod").apply_attached(again).resolve(STICK).attachments[0].weight == 0


def test_what_python_attached_outlasts_a_whole_scene():
    scene = POSED.with_sphere("ball", 0.1, carried_by="tool").apply({"robot_state": joints(swing=1)})
    scene = scene.apply_attached({"object": {"operation": "remove"}})
    assert (list(places(scene.resolve(STICK).attachments)), scene.warnings) == (["ball"], ())


def test_a_carried_object_that_a_diff_forgets_is_named_until_it_is_back():
    diff = {"is_diff": True, "robot_state": joints(swing=1)}
    for scene in (HOLDING.apply(diff), HOLDING.settled(STICK).apply(diff), HOLDING.apply(diff).settled(STICK)):
        assert scene.warnings == scene.resolve(STICK).warnings
        assert "without the carried 'rod'" in scene.warnings[0]
        assert scene.with_sphere("rod", 0.1, carried_by="tool").resolve(STICK).warnings == ()
    assert HOLDING.apply(diff | scene_with(box("rod"))).resolve(STICK).warnings == ()
    other = {**joints(swing=1), "attached_collision_objects": [{"link_name": "tool", "object": box(frame="tool")}]}
    assert "without the carried 'rod'" in HOLDING.resolve(STICK, other).warnings[0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (scene_with(box(operation=MOVE, size=(1, 1, 1))), "MOVE keeps the old shapes"),
        (scene_with(box(at=(0, 0, 2), operation=APPEND)), "APPEND puts these shapes at the old pose"),
        (
            {
                "robot_state": {
                    "attached_collision_objects": [{"link_name": "tool", "object": {"id": "box", "pose": pose(1)}}]
                }
            },
            "attached where it is",
        ),
        (
            {
                "fixed_frame_transforms": [
                    {"header": {"frame_id": "world"}, "child_frame_id": "base", "transform": {"translation": [0, 0, 1]}}
                ]
            },
            "cannot move 'world'",
        ),
    ],
)
def test_what_moveit_drops_is_named(change, said):
    scene = POSED.apply_object(box(at=(1, 0, 0))).apply(change | {"is_diff": True})
    (warning,) = scene.resolve(DOCKED).warnings
    assert said in warning


def full_scene():
    transform = {"translation": [1, 2, 0], "rotation": [0, 0, 1, 1]}
    message = scene_with(
        box(at=(1, 0, 0), subframe_names=["lid"], subframe_poses=[pose(0, 0, 1)]),
        robot_state={
            **joints(lift=0.1, swing=0.3),
            "multi_dof_joint_state": {"joint_names": ["dock"], "transforms": [transform]},
        },
        fixed_frame_transforms=[{"header": {"frame_id": "bench"}, "child_frame_id": "world", "transform": transform}],
        allowed_collision_matrix={"entry_names": ["box", "stick"], "entry_values": [[False, True], [True, False]]},
        link_padding=[{"link_name": "stick", "padding": 0.01}],
        link_scale=[{"link_name": "stick", "scale": 1.1}],
    )
    cart = {"object": box("cart", (2, 0, 0), "bench"), "observed": 1, "velocity": [1, 0, 0], "speed_bound": 0.1}
    return (
        Scene.from_message(message)
        .with_cylinder("no", radius=0.1, length=1, rpy=[math.pi, 0.2, 0], frame="tool")
        .with_cone("1e3", radius=0.1, length=0.4, position=[0, 0, 1])
        .with_mesh(np.str_("sheet"), Mesh(np.eye(3), [[0, 1, 2]]))
        .with_shapes("lone", [Shape(Sphere(0.1), SHIFTED)])
        .with_sphere("ball", 0.1, carried_by="tool", weight=1.5, touch_links=["stick"])
        .with_points("cloud", np.eye(3), [0.1, 0.2, 0.3], frame="tool")
        .with_octomap(octomap_message(ONE_CELL, True), pose=SHIFTED)
        .with_moving({"obstacles": [cart]})
    )


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_a_saved_scene_is_the_same_world(tmp_path, suffix):
    scene, file = full_scene(), tmp_path / f"cell{suffix}"
    scene.save(file, DOCKED)
    world = Scene.load(file).resolve(DOCKED)
    assert world_hash(world, ()) == world_hash(scene.resolve(DOCKED), ())
    assert (world.attachments[0].weight, world.warnings) == (1.5, ())


def test_a_saved_plane_is_one_sheet_where_it_was():
    scene = Scene().with_shapes("floor", [Shape(Plane([1, 0, 0], 0.5), SHIFTED)])
    shape = only_shape(Scene.from_message(scene.to_message(STICK)))
    assert (shape.geometry.offset, *shape.pose[:3, 3]) == pytest.approx((0, 1, 2.5, 3))


def test_reprs_are_short():
    scene = full_scene().with_points("scan", np.zeros((5000, 3)), 0.01)
    world, plan = scene.resolve(DOCKED), Trajectory([f"joint{n}" for n in range(30)], np.zeros((900, 30)))
    request = Request.load("examples/cup_request.yaml")
    bodies = (*world.obstacles, *world.attachments)
    for record in (scene, world, plan, request, *request.goals, *bodies, *(body.shapes[0] for body in bodies)):
        assert len(repr(record)) < 160
    assert repr(HOLDING.with_sphere("ball", 1).with_sphere("gone", 1).without("gone")) == "<Scene: rod, ball>"


def test_a_single_precision_pose_becomes_a_rotation():
    rough = np.eye(4, dtype=np.float32)
    rough[:3, :3] = read_rotation([0.1, 0.2, 0.3, 0.9], "")
    turn = Shape(Sphere(1), rough).pose[:3, :3]
    assert np.abs(turn @ turn.T - np.eye(3)).max() < 1e-15
    assert turn == pytest.approx(rough[:3, :3], abs=1e-6)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda shape: pickle.loads(pickle.dumps(shape))])
def test_a_copied_shape_is_read_only_too(duplicate):
    shape = duplicate(Shape(Box([1, 1, 1]), SHIFTED))
    assert (shape.pose.flags.writeable, shape.geometry.size.flags.writeable) == (False, False)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(-3, 3), min_size=4, max_size=4), st.floats(-100, 100))
def test_quaternions_and_whole_turns(quaternion, angle):
    turn = read_rotation(quaternion, "")
    assert read_rotation(quaternion_of(turn), "") == pytest.approx(turn, abs=1e-14)
    assert abs(angle - whole_turns(angle)) == pytest.approx(abs(math.remainder(angle, math.tau)), abs=1e-12)
