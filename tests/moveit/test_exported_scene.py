"""A scene that the real MoveIt exports means the same to us as to MoveIt."""

import copy

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from armtd_safety import Robot, SafetyFilter, Scene
from support.moveit import VALIDATE, MoveIt, box, message, pipeline, read_robot

pytestmark = pytest.mark.moveit
STATES, CLEAR = 10_000, 0.005
PADDING = {"forearm_roll_link": 0.03, "gripper_link": 0.02, "elbow_flex_link": 0.01}


def rock(rng):
    vertices = rng.normal(size=(40, 3)) * [0.1, 0.06, 0.08]
    mesh = {
        "vertices": [dict(zip("xyz", vertex, strict=True)) for vertex in vertices.tolist()],
        "triangles": [{"vertex_indices": triangle} for triangle in ConvexHull(vertices).simplices.tolist()],
    }
    turned = {"x": 0.5, "y": -0.5, "z": 0.5, "w": 0.5}
    return {
        "id": "rock",
        "header": {"frame_id": "base_link"},
        "pose": {"position": {"x": 0.5, "y": -0.4, "z": 1.0}, "orientation": turned},
        "meshes": [mesh],
        "mesh_poses": [{"position": {"x": 0.1}, "orientation": {"w": 1.0}}],
    }


def furnished(moveit, links, extra_padding):
    """The scene as MoveIt's monitor holds it after the edits that a user would make."""
    monitor = moveit.py.get_planning_scene_monitor()
    drum = box("drum", (0.4, 0.1), (0.3, 0.6, 0.9), "base_link")
    drum["primitives"][0]["type"] = 3
    objects = [
        rock(np.random.default_rng(0)),
        drum,
        box("table", (0.5, 1.0, 0.04), (0.85, 0, 0.5), "base_link"),
        box("curtain", (0.02, 1.0, 0.5), (0.6, 0, 1.3), "base_link"),
    ]
    carried = {
        "link_name": "gripper_link",
        "object": box("bar", (0.04, 0.04, 0.35), (0.02, 0, 0.05), "gripper_link"),
        "touch_links": ["gripper_link", "l_gripper_finger_link", "r_gripper_finger_link", "wrist_roll_link"],
    }
    change = {
        "is_diff": True,
        "world": {"collision_objects": objects},
        "robot_state": {"is_diff": True, "attached_collision_objects": [carried]},
        "link_padding": [{"link_name": link, "padding": PADDING.get(link, 0.0) + extra_padding} for link in links],
    }
    assert monitor.new_planning_scene_message(message("PlanningScene", change))
    with monitor.read_write() as scene:
        scene.current_state = moveit.state({"torso_lift_joint": 0.15, "head_pan_joint": 0.6}, scene.current_state)
        for name in [*links, "bar"]:
            scene.allowed_collision_matrix.set_entry("curtain", name, name != "wrist_flex_link")
        scene.allowed_collision_matrix.set_entry("bar", "head_pan_link", True)
        return copy.copy(scene)


@pytest.mark.usefixtures("spawn")
def test_we_agree_with_moveit_on_random_states(shared):
    from moveit.core.collision_detection import CollisionRequest, CollisionResult

    folder = shared / "robots" / "fetch"
    robot, moveit = Robot.load(folder), MoveIt(read_robot(folder), bare=pipeline(VALIDATE))
    links = [name for name, link in robot.links.items() if link.shapes]
    # MoveIt's bindings give no distance to the world, so a second scene pads every link by CLEAR more.
    scene, wider = furnished(moveit, links, 0.0), furnished(moveit, links, CLEAR)
    joints = robot.groups["arm"]
    prover = SafetyFilter(robot, Scene.from_message(scene.planning_scene_message)).prover(joints)
    lower, upper = np.maximum(prover.limits.lower, -np.pi), np.minimum(prover.limits.upper, np.pi)
    measure = CollisionRequest()
    measure.joint_model_group_name, measure.distance = "arm", True

    def is_clear(state):
        if wider.is_state_colliding(state, "arm"):
            return False
        result = CollisionResult()
        scene.check_self_collision(measure, result, state)
        return result.distance >= CLEAR

    verdicts, states = [], np.random.default_rng(1).uniform(lower, upper, (STATES, len(joints)))
    for q in states:
        state = moveit.state(zip(joints, q, strict=True), scene.current_state)
        collides = scene.is_state_colliding(state, "arm")
        verdicts.append((collides, not collides and is_clear(state), prover.is_free(q)))
    colliding, clear, free = np.array(verdicts).T

    print(f"colliding {colliding.sum()}, of which we call free {free[colliding].sum()}")
    print(f"clear {clear.sum()}, of which we call free {free[clear].sum()}")
    assert min(colliding.mean(), clear.mean()) > 0.2
    assert not free[colliding].any()
    assert free[clear].mean() >= 0.99

    # The comparison has teeth: leaving out any one part of the scene shows.
    for leave_out in (
        lambda exported: exported.link_padding.clear(),
        lambda exported: exported.robot_state.attached_collision_objects.clear(),
        lambda exported: [thing.meshes.clear() for thing in exported.world.collision_objects],
        lambda exported: setattr(exported, "allowed_collision_matrix", message("AllowedCollisionMatrix", {})),
    ):
        exported = scene.planning_scene_message
        leave_out(exported)
        world = exported.world
        world.collision_objects = [thing for thing in world.collision_objects if thing.meshes or thing.primitives]
        partial = SafetyFilter(robot, Scene.from_message(exported)).prover(joints)
        free = np.array([partial.is_free(q) for q in states])
        assert free[colliding].any() or free[clear].mean() < 0.99
