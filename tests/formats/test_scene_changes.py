import gc
import math
import pickle
import weakref

import pytest

from armtd_safety import Request, Scene
from armtd_safety._proof.hashes import world_hash
from armtd_safety.extend import Sphere
from support.scene_messages import (
    APPEND,
    DOCKED,
    MOVE,
    ONE_CELL,
    QUARTER_TURN,
    REMOVE,
    STICK,
    box,
    contents,
    joints,
    octomap_message,
    places,
    pose,
    refusal,
    scene_with,
    world_of,
)

ROD = {"link_name": "tool", "object": box("rod", (0.1, 0, 0), "tool"), "touch_links": ["stick"]}
HOLDING = {"robot_state": {**joints(swing=0), "attached_collision_objects": [ROD]}}
MAPPED = {"world": {"collision_objects": [box()], "octomap": {"octomap": octomap_message(ONE_CELL, binary=True)}}}


def standing(scene):
    return places(scene.resolve(STICK).obstacles)


def carried(scene, start_state=None):
    return places(scene.resolve(STICK, start_state).attachments)


def matrix(*names, allowed=True):
    return {"entry_names": list(names), "entry_values": [{"enabled": [allowed] * len(names)} for _ in names]}


def test_add_replaces_and_leaves_the_old_scene_as_it_was():
    before = Scene.from_message(scene_with(box(at=(1, 0, 0))))
    standing(before)
    assert standing(before.apply_object(box(at=(2, 0, 0)))) == {"box": [(2, 0, 0)]}
    assert places(before.resolve(STICK, joints(lift=0)).obstacles) == {"box": [(1, 0, 0)]}


@pytest.mark.parametrize("operation", [1, b"\x01", "\x01", "REMOVE", "1"])
def test_remove_in_each_spelling(operation):
    scene = Scene.from_message(scene_with(box("a"), box("b")))
    assert list(standing(scene.apply_object({"id": "a", "operation": operation}))) == ["b"]


def test_removing_everything_spares_the_octomap():
    assert list(standing(Scene.from_message(MAPPED).apply_object({"operation": REMOVE}))) == ["<octomap>"]


def test_a_removed_object_takes_its_permissions_with_it():
    scene = Scene.from_message(scene_with(box(), allowed_collision_matrix=matrix("box", "stick")))
    assert scene.apply_object(box()).resolve(STICK).allowed.allows("box", "stick")
    for gone in (scene.apply_object({"id": "box", "operation": REMOVE}), scene.without("box")):
        assert not gone.apply_object(box()).resolve(STICK).allowed.allows("box", "stick")


def test_move_replaces_a_lone_shapes_pose_but_carries_several_along():
    move = {"id": "box", "operation": MOVE, "pose": pose(z=3)}
    lone = Scene.from_message(scene_with(box(at=(1, 0, 0))))
    assert standing(lone.apply_object(move)) == {"box": [(0, 0, 3)]}
    pair = Scene.from_message(scene_with(box(at=(1, 0, 0), planes=[[0, 0, 1, 1]])))
    assert standing(pair.apply_object(move)) == {"box": [(1, 0, 3), (0, 0, 3), (0, 0, 3)]}
    reposed = pair.apply_object({**move, "primitive_poses": [pose(2)], "plane_poses": [pose(y=1)]})
    assert standing(reposed) == {"box": [(2, 0, 3), (0, 1, 3), (0, 1, 3)]}
    assert "has 2 shapes" in refusal(standing, pair.apply_object({**move, "primitive_poses": [pose(2)]}))
    assert "no object 'box' to MOVE" in refusal(standing, Scene().apply_object(move))


def test_append_hangs_new_shapes_off_the_old_pose():
    scene = Scene().apply_object(box(pose=pose(1, turn=QUARTER_TURN), operation=APPEND))
    more = box(at=(0.5, 0, 0), pose=pose(z=9), operation=APPEND)
    assert standing(scene.apply_object(more)) == {"box": [(1, 0, 0), (1, 0.5, 0)]}


def test_pick_swing_and_place():
    scene = Scene.from_message(scene_with(box("cup", (1.2, 0, 0.5))))
    picked = scene.apply_attached({"link_name": "tool", "object": {"id": "cup"}, "touch_links": ["stick"]})
    assert (standing(picked), carried(picked)) == ({}, {"cup": [(0.2, 0, 0)]})
    assert picked.resolve(STICK).attachments[0].touch_links == {"stick"}
    assert picked.resolve(STICK).carried_frames["cup"][0] == "tool"
    swung = picked.with_positions({"swing": math.pi / 2})
    assert standing(swung.apply_object(box(frame="cup"))) == {"box": [(0, 1.2, 0.5)]}
    for release in (
        {"object": {"id": "cup", "operation": REMOVE}},
        {"link_name": "tool", "object": {"operation": REMOVE}},
    ):
        placed = swung.apply_attached(release)
        assert (standing(placed), carried(placed)) == ({"cup": [(0, 1.2, 0.5)]}, {})
        assert (
            placed.resolve(STICK).obstacles[0].shapes[0].geometry
            is scene.resolve(STICK).obstacles[0].shapes[0].geometry
        )
    assert "cup" in carried(swung.apply_attached({"link_name": "stick", "object": {"operation": REMOVE}}))


def test_attaching_with_shapes_converts_the_frame_and_takes_the_world_object_away():
    scene = Scene.from_message(scene_with(box("cup"), robot_state=joints(swing=math.pi / 2)))
    held = scene.apply_attached({"link_name": "tool", "object": box("cup", (0, 1.25, 0.5), "base")})
    assert (standing(held), carried(held)) == ({}, {"cup": [(0.25, 0, 0)]})


def test_attached_append_merges_shapes_and_touch_links():
    more = {"link_name": "tool", "object": box("rod", (0.3, 0, 0), "tool", operation=APPEND), "touch_links": ["tool"]}
    scene = Scene.from_message(HOLDING).apply_attached(more)
    assert carried(scene) == {"rod": [(0.1, 0, 0), (0.3, 0, 0)]}
    assert scene.resolve(STICK).attachments[0].touch_links == {"stick", "tool"}


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ({**ROD, "link_name": "tol"}, "did you mean 'tool'?"),
        ({"object": box()}, "link_name is missing"),
        ({"link_name": "tool", "object": {"id": "ghost"}}, "the world has no such object"),
        ({"link_name": "tool", "object": box(frame="camera")}, "'camera' is unknown"),
        ({"link_name": "tool", "object": {"id": "rod", "operation": MOVE}}, "cannot MOVE"),
        ({"link_name": "stick", "object": {"id": "rod", "operation": REMOVE}}, "is attached to 'tool'"),
    ],
)
def test_bad_attachments(message, said):
    assert said in refusal(lambda: Scene.from_message(HOLDING).apply_attached(message).resolve(STICK))


def test_an_attachment_with_no_frame_is_in_the_planning_frame_and_says_so():
    scene = Scene().apply_attached({"link_name": "tool", "object": box()})
    assert carried(scene) == {"box": [(-1, 0, -0.5)]}
    assert "set header.frame_id to 'tool'" in scene.warnings[0]


def test_only_a_whole_state_with_joints_drops_attachments():
    scene = Scene.from_message(HOLDING)
    assert carried(scene.apply({"is_diff": True, "robot_state": {**joints(swing=1), "is_diff": True}}))
    assert carried(scene.apply({"is_diff": True}))
    assert carried(scene.with_positions({"swing": 1}))
    assert not carried(scene.apply({"is_diff": True, "robot_state": joints(swing=1)}))


def test_a_request_changes_what_is_carried_only_by_saying_so():
    scene = Scene.from_message(HOLDING)
    assert list(carried(scene, {**joints(swing=1), "is_diff": False, "attached_collision_objects": []})) == ["rod"]
    other = {**ROD, "object": box("cup", frame="tool")}
    assert list(carried(scene, {**joints(swing=1), "attached_collision_objects": [other]})) == ["cup"]
    release = {"attached_collision_objects": [{"object": {"id": "rod", "operation": REMOVE}}]}
    assert not carried(scene, {**release, "is_diff": True})
    assert "set start_state.is_diff to true" in refusal(carried, scene, release)


def test_a_start_state_moves_joints_and_not_obstacles():
    scene = Scene.from_message(scene_with(box(frame="tool"), robot_state=joints(lift=0.1, swing=0)))
    request = Request.from_message({"start_state": joints(swing=1)})
    world = scene.resolve(STICK, request.start_state)
    assert (world.positions, places(world.obstacles)) == ({"lift": 0.1, "swing": 1}, {"box": [(1, 0, 0.6)]})
    assert scene.resolve(STICK, request.start_state) is world
    assert scene.resolve(STICK).positions["swing"] == 0


def test_the_matrix_lies_over_the_srdf_and_only_its_upper_triangle_counts():
    assert world_of({}).allowed.allows("base", "stick")
    rows = [[False, False, True], [True, False, False], [False, True, False]]
    given = {"entry_names": ["base", "stick", "box"], "entry_values": rows}
    defaults = {"default_entry_names": ["box"], "default_entry_values": [True]}
    allows = world_of({"allowed_collision_matrix": given | defaults}).allowed.allows
    assert [allows("base", "stick"), allows("base", "box"), allows("stick", "box"), allows("tool", "box")] == [
        False,
        True,
        False,
        True,
    ]


def test_an_object_named_like_a_link_does_not_inherit_its_permissions():
    assert not world_of(scene_with(box("base"))).allowed.allows("base", "stick")
    assert "'stick' is also a link" in refusal(world_of, scene_with(box("stick")))


def test_a_diff_keeps_what_it_does_not_mention_and_a_whole_scene_does_not():
    grown = {
        "link_padding": [{"link_name": "stick", "padding": 0.02}],
        "link_scale": [{"link_name": "stick", "scale": 1.5}],
    }
    scene = Scene.from_message({**MAPPED, **grown, "allowed_collision_matrix": matrix("box", "stick")})
    diff = scene.apply(scene_with(box("new"), is_diff=True)).resolve(STICK)
    assert set(places(diff.obstacles)) == {"box", "<octomap>", "new"}
    assert diff.allowed.allows("box", "stick")
    whole = scene.apply(scene_with(box("new"))).resolve(STICK)
    assert set(places(whole.obstacles)) == {"new"}
    assert not whole.allowed.allows("box", "stick")
    assert whole.allowed.allows("base", "stick")
    assert (whole.padding, whole.scale) == ({"stick": 0.02}, {"stick": 1.5})
    other = scene.apply({"is_diff": True, "allowed_collision_matrix": matrix("a", "b")})
    assert not other.resolve(STICK).allowed.allows("box", "stick")
    assert list(standing(scene.apply({"is_diff": True, "world": {"octomap": {"octomap": {"id": "cleared"}}}}))) == [
        "box"
    ]


def test_what_moveit_never_knew_outlasts_its_messages():
    scene = Scene().with_shapes("guard", [Sphere(0.1)]).with_points("cloud", [[1, 2, 3]], 0.1)
    cleared = scene.apply({}).apply_object({"operation": REMOVE})
    assert list(standing(cleared)) == ["guard", "cloud"]
    assert list(standing(cleared.without("guard"))) == ["cloud"]


def test_a_diff_from_moveit_is_not_taken_for_the_whole_scene():
    assert "holds only changes" in refusal(Scene.from_message, {"is_diff": True, "robot_state": joints(lift=0)})
    assert "holds only changes" in refusal(
        Scene.from_message, scene_with(box(), is_diff=True, robot_model_name="stick")
    )
    assert list(standing(Scene.from_message(scene_with(box(), is_diff=True)))) == ["box"]


def test_settling_lets_go_of_the_past_and_keeps_the_rest():
    scene = Scene.from_message(scene_with(box("old"), box("kept"), **HOLDING))
    old, kept = scene.resolve(STICK).obstacles
    watched = weakref.ref(old.shapes[0].geometry)
    scene = scene.without("old").settled(STICK).with_positions({"lift": 0.1})
    del old
    gc.collect()
    assert watched() is None
    assert scene.resolve(STICK).obstacles == (kept,)
    assert carried(scene) == {"rod": [(0.1, 0, 0)]}
    assert "settled for" in refusal(scene.resolve, DOCKED)


def test_a_failed_change_spoils_nothing():
    scene = Scene.from_message(scene_with(box())).settled(STICK)
    refusal(standing, scene.apply(scene_with(box("a"), box("b", frame="nowhere"))))
    assert list(standing(scene.with_positions({}))) == ["box"]


def test_endless_picking_and_placing_keeps_poses_rigid():
    scene = Scene.from_message(scene_with(box(pose=pose(1, turn=(0.1, 0.2, 0.3, 0.4)))))
    for turn in range(300):
        scene = scene.with_positions({"swing": 1.0}).apply_attached({"link_name": "tool", "object": {"id": "box"}})
        scene = (
            scene.with_positions({"swing": turn / 300}).apply_attached({"object": {"operation": REMOVE}}).settled(STICK)
        )
    rotation = scene.resolve(STICK).obstacles[0].shapes[0].pose[:3, :3]
    assert abs(rotation @ rotation.T - rotation.T @ rotation).max() < 1e-15


@pytest.mark.parametrize("settle", [False, True])
def test_scenes_and_requests_pickle(settle):
    scene, request = Scene.from_message(MAPPED | HOLDING), Request.from_message({"start_state": joints(swing=1)})
    robot, copy, request = pickle.loads(pickle.dumps((STICK, scene.settled(STICK) if settle else scene, request)))
    world = copy.resolve(robot, request.start_state)
    assert (contents(world), world.positions) == (contents(scene.resolve(STICK)), {"swing": 1})


def test_moving_obstacles_replace_each_other_and_turn_with_their_frame(tmp_path):
    file = tmp_path / "moving.yaml"
    file.write_text(
        f"version: 1\nobstacles:\n- {{observed: -2, velocity: [0.5, 0, 0], object: {box('cart', frame='tool')}}}\n"
    )
    scene = Scene.from_message(scene_with(box(), robot_state=joints(swing=math.pi / 2))).with_moving(file)
    _, cart = scene.apply(scene_with(box())).resolve(STICK).obstacles
    assert places([cart]) == {"cart": [(0, 1, 0.5)]}
    assert (cart.movement.observed, cart.movement.velocity.round(9).tolist(), cart.movement.speed) == (
        -2,
        [0, 0.5, 0],
        0,
    )
    seen = {
        "stamp": {"sec": 1_800_000_000, "nanosec": 500_000_000},
        "obstacles": [{"object": box("person"), "speed_bound": 1.6}],
    }
    _, person = scene.with_moving(seen).resolve(STICK).obstacles
    assert (person.name, person.movement.observed, person.movement.speed) == ("person", 1_800_000_000.5, 1.6)
    assert list(standing(scene.with_moving({"obstacles": []}))) == list(standing(scene.without("cart"))) == ["box"]


@pytest.mark.parametrize(
    ("document", "said"),
    [
        ({"version": 2, "obstacles": []}, "upgrade armtd-safety"),
        ({"version": 1}, "obstacles is missing"),
        ({"obstacles": [{"object": box(), "speed_bound": 1}]}, "observed is missing"),
        ({"obstacles": [{"object": box(), "observed": 0}]}, "neither velocity nor speed_bound"),
        ({"obstacles": [{"object": box(), "observed": 0, "speed_bound": -1}]}, "give 0 or more"),
        ({"obstacles": [{"object": box(), "observed": 0, "speed_bond": 1}]}, "did you mean 'speed_bound'?"),
        (
            {"obstacles": [{"object": {"id": "x", "operation": REMOVE}, "observed": 0, "speed_bound": 1}]},
            "has no shape",
        ),
        ({"obstacles": [{"object": box(), "observed": 0, "speed_bound": 1}] * 2}, "'box' is repeated"),
    ],
)
def test_bad_moving_obstacles(document, said):
    assert said in refusal(Scene().with_moving, document)


def test_an_empty_map_from_moveit_spares_the_users_own():
    scene = Scene().with_octomap(octomap_message(ONE_CELL, binary=True))
    assert list(standing(scene.apply({"world": {"octomap": {"octomap": {"id": "OcTree"}}}}))) == ["<octomap>"]
    assert not standing(scene.without("<octomap>"))


def test_the_users_obstacle_still_lasts_once_a_namesake_is_put_down():
    scene = Scene.from_message(HOLDING).with_shapes("rod", [Sphere(0.1)])
    scene = scene.apply_attached({"object": {"id": "rod", "operation": REMOVE}})
    assert list(standing(scene.apply({"world": {}}))) == ["rod"]


def test_an_obstacle_is_hashed_even_if_a_moving_one_has_its_name():
    moving = {"obstacles": [{"object": box("cart"), "observed": 0, "speed_bound": 1}]}
    scenes = [Scene().with_shapes("cart", [Sphere(radius)]).with_moving(moving) for radius in (0.1, 0.2)]
    assert len({world_hash(scene.resolve(STICK), ()) for scene in scenes}) == 2
