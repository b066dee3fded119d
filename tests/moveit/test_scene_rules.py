"""Our reading of scene messages against MoveIt's own."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from armtd_safety import Robot, Scene
from support.moveit import BOOM, JOINTS, LIMITS, SRDF, URDF, VALIDATE, MoveIt, message, pipeline
from support.scene_messages import ADD, APPEND, MOVE, REMOVE, pose

pytestmark = pytest.mark.moveit
ROBOT = Robot.from_strings(URDF, SRDF, LIMITS)


@pytest.fixture(scope="module")
def moveit(spawn):
    return MoveIt(BOOM, bare=pipeline(VALIDATE))


def assert_same(ours, theirs, tolerance):
    def numbers(items):
        return {
            item.name: [[*np.hstack([*vars(shape.geometry).values()]), *shape.pose.ravel()] for shape in item.shapes]
            for item in items
        }

    for kind in ("obstacles", "attachments"):
        mine, other = numbers(getattr(ours, kind)), numbers(getattr(theirs, kind))
        assert {name: len(shapes) for name, shapes in mine.items()} == {
            name: len(shapes) for name, shapes in other.items()
        }
        for name in mine:
            for first, second in zip(sorted(mine[name]), sorted(other[name]), strict=True):
                np.testing.assert_allclose(first, second, atol=tolerance)


def random_change(rng, world):
    """A CollisionObject or an AttachedCollisionObject that is valid in `world`."""

    def somewhere():
        return pose(*rng.uniform(-1, 1, 3).tolist(), turn=Rotation.from_quat(rng.normal(size=4)).as_quat().tolist())

    name = str(rng.choice(["a", "b", "c"]))
    others = [frame for frame in (*world.frames, *world.carried_frames) if not frame.startswith(name)]
    placed = {"id": name, "header": {"frame_id": str(rng.choice(["base", "boom", *others]))}}
    placed["pose"] = somewhere() if rng.random() < 0.6 else pose()
    kinds = rng.choice([1, 2, 3, 4], rng.integers(1, 3)).tolist()
    shapes = {
        "primitives": [
            {"type": kind, "dimensions": rng.uniform(0.1, 1, [3, 1, 2, 2][kind - 1]).tolist()} for kind in kinds
        ],
        "primitive_poses": [somewhere() for _ in kinds],
        "subframe_names": ["tip"],
        "subframe_poses": [somewhere()],
    }
    if name in world.carried_frames:
        return {"link_name": "boom", "object": {"id": name, "operation": REMOVE}}
    options = [placed | shapes | {"operation": operation} for operation in (ADD, APPEND)]
    options.append({"link_name": "boom", "object": placed | shapes})
    if name in world.frames:
        options += [placed | {"operation": MOVE}] * 2
        options += [{"id": name, "operation": REMOVE}, {"link_name": "boom", "object": {"id": name}}]
    return options[rng.integers(len(options))]


@pytest.mark.parametrize("seed", range(10))
def test_random_changes_end_where_moveit_puts_them(moveit, tmp_path, seed):
    rng, theirs, ours = np.random.default_rng(seed), moveit.scene(), Scene()
    for _ in range(25):
        positions = dict(zip(JOINTS, rng.uniform(-1, 1, 3).tolist(), strict=True))
        theirs.current_state = moveit.state(positions, theirs.current_state)
        ours = ours.with_positions(positions)
        change = random_change(rng, ours.resolve(ROBOT))
        if "link_name" in change:
            assert theirs.process_attached_collision_object(message("AttachedCollisionObject", change))
            ours = ours.apply_attached(change)
        else:
            theirs.apply_collision_object(message("CollisionObject", change))
            ours = ours.apply_object(change)
        assert_same(ours.resolve(ROBOT), Scene.from_message(theirs.planning_scene_message).resolve(ROBOT), 1e-9)

    theirs.save_geometry_to_file(str(tmp_path / "saved.scene"))
    for attachment in ours.resolve(ROBOT).attachments:
        ours = ours.without(attachment.name)
    assert_same(ours.resolve(ROBOT), Scene.load(tmp_path / "saved.scene").resolve(ROBOT), 1e-4)
