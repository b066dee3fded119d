"""A joint that nobody gave is never taken as 0 in silence to place something."""

import math

import numpy as np
import pytest

from armtd_safety import Scene
from support.scene_messages import DOCKED, REMOVE, STICK, box, joints, places, refusal, scene_with

TURNED = {"swing": math.pi / 2}
LIFTED = Scene().with_positions({"lift": 0.1})
ON_TOOL = box(frame="tool")
MOVING = {"obstacles": [{"object": ON_TOOL, "observed": 0, "velocity": [1, 0, 0]}]}
PUT_DOWN = {"object": {"id": "box", "operation": REMOVE}}
AT_THE_TOOL = {
    "object": LIFTED.apply_object(ON_TOOL),
    "built": LIFTED.with_box("box", [0.1] * 3, frame="tool"),
    "cloud": LIFTED.with_points("box", [[0, 0, 0]], 0.01, frame="tool"),
    "moving": LIFTED.with_moving(MOVING),
    "detached": LIFTED.apply_attached({"link_name": "tool", "object": ON_TOOL}).apply_attached(PUT_DOWN),
}


@pytest.mark.parametrize("scene", AT_THE_TOOL.values(), ids=AT_THE_TOOL)
def test_the_start_state_places_it_or_else_the_first_point_or_else_it_is_named(scene):
    for world in (
        scene.resolve(STICK, joints(**TURNED), {"swing": -1.0}),
        scene.resolve(STICK, None, TURNED),
        scene.settled(STICK, TURNED).resolve(STICK),
    ):
        assert places(world.obstacles) == {"box": [(0, 1, 0.6)]}
        assert bool(world.warnings) == (scene is AT_THE_TOOL["detached"])
    assert scene.resolve(STICK, None, TURNED).placed_at_start == ("swing",)
    for world in (scene.resolve(STICK), scene.with_positions(TURNED).resolve(STICK, None, TURNED)):
        assert places(world.obstacles) == {"box": [(1, 0, 0.6)]}
        assert "'box' is placed with swing taken as 0" in world.warnings[0]
    assert scene.without("box").with_moving({"obstacles": []}).resolve(STICK).warnings == ()


def test_an_object_is_picked_from_where_the_motion_starts():
    scene = LIFTED.with_box("cup", [0.1] * 3, position=[0, 1.2, 0.6]).with_attached("cup", "tool")
    assert places(scene.resolve(STICK, None, TURNED).attachments) == {"cup": [(0.2, 0, 0)]}
    assert "picked up or put down where this motion starts" in scene.resolve(STICK, None, TURNED).warnings[0]
    assert "swing taken as 0" in refusal(scene.to_message, STICK)


def test_only_the_joints_between_two_links_count():
    scene = Scene().apply_attached({"link_name": "stick", "object": ON_TOOL})
    world = scene.resolve(STICK)
    assert (places(world.attachments), world.warnings) == ({"box": [(1, 0, 0)]}, ())
    assert scene.resolve(STICK, None, TURNED) is world


def test_a_mimic_joint_is_placed_by_its_source():
    scene = Scene().apply_object(box(at=(1, 0, 0), frame="flag"))
    assert places(scene.resolve(STICK, None, TURNED).obstacles) == {"box": [(0, 1, 0)]}


def test_the_base_comes_from_the_start_state():
    docked = {"multi_dof_joint_state": {"joint_names": ["dock"], "transforms": [{"translation": [2, 0, 0]}]}}
    scene = Scene.from_message(scene_with(box(frame="base")))
    assert places(scene.resolve(DOCKED, docked).obstacles) == {"box": [(2, 0, 0)]}


def test_the_robot_is_removed_from_a_cloud_where_it_is():
    at_zero, turned = [0.5, 0, 0.6], [0, 0.5, 0.6]
    scene = LIFTED.with_points("cloud", [at_zero, turned], 0.01, remove_robot=0.01)

    def left(world):
        return world.obstacles[0].shapes[0].geometry.centres.tolist(), bool(world.warnings)

    assert left(scene.resolve(STICK, None, TURNED)) == ([at_zero], False)
    assert left(scene.resolve(STICK, None, {"swing": 0.0})) == ([turned], False)
    assert left(scene.resolve(STICK)) == ([turned], True)
    assert LIFTED.with_points("cloud", [turned], 0.01, remove_robot=0.01).resolve(STICK).warnings == ()


def test_a_resolved_world_cannot_be_changed():
    world = LIFTED.apply_object(box(at=(1, 0, 0))).resolve(STICK)
    with pytest.raises(TypeError):
        world.positions["lift"] = 0.3
    with pytest.raises(ValueError, match="read-only"):
        world.frames["box"][:] = np.eye(4)
