"""Frames from sensors: where they are put, and that what is kept of them encloses all that the arm could meet."""

import math
import threading
from functools import partial
from types import SimpleNamespace as Message

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation, Slerp

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.depth import depth_points
from armtd_adapters.ros._world.envelope import Envelope
from armtd_adapters.ros._world.inbox import Inbox
from armtd_adapters.ros._world.live import LiveWorld
from armtd_adapters.ros._world.sensors import POINTS, Frame
from armtd_safety import InputError, Robot, SafetyFilter, Scene
from support.moveit import BOOM, JOINTS, box

SECOND = 10**9
ROBOT = Robot.from_strings(*BOOM.values())


def live(**parameters):
    """The boom, which pans from 0 at 10 s to 0.4 at 10.4 s."""
    world = LiveWorld(SafetyFilter(ROBOT), Settings(**parameters), Scene())
    hear(world, 10.0, 0.0)
    hear(world, 10.4, 0.4)
    return world


def at(seconds):
    return round(seconds * SECOND)


def hear(world, seconds, pan, wrist=0.0):
    world.joints.update(JOINTS, [pan, 0.0, wrist], [], at(seconds), at(seconds))


def see(world, points, seconds=10.0, frame="base", topic=POINTS):
    return world.apply_frame(topic, Frame(at(seconds), frame, lambda: np.array(points, float)), at(10.4))


def tell(world, parent, child, shift=(0, 0, 0), turn=(0, 0, 0, 1), seconds=None):
    parts = Message(**dict(zip("xyz", shift, strict=True))), Message(**dict(zip("xyzw", turn, strict=True)))
    transform = Message(translation=parts[0], rotation=parts[1])
    message = Message(header=Message(frame_id=parent), child_frame_id=child, transform=transform)
    world.sensors.placement.transforms.add(message, None if seconds is None else at(seconds))


def balls(world, name="<points>"):
    """Centres in the planning frame, and radii."""
    obstacles = world.view(JOINTS, at(10.4)).standing.world.obstacles
    for shape in (obstacle.shapes[0] for obstacle in obstacles if obstacle.name == name):
        return shape.geometry.centres @ shape.pose[:3, :3].T + shape.pose[:3, 3], shape.geometry.radii
    return np.empty((0, 3)), np.empty(0)


def complaint(world, seconds=10.4):
    return world.complaint(JOINTS, at(seconds))


def to_boom(points):
    """Distances to the level boom at a pan of 0, away from its two ends."""
    return np.linalg.norm(np.maximum(np.abs(points - [0.5, 0, 0.5]) - [0.5, 0.01, 0.01], 0), axis=1)


@settings(max_examples=25)
@given(
    st.integers(0, 2**32), st.sampled_from([0.005, 0.02, 0.1]), st.sampled_from([0, 0.01]), st.sampled_from([0, 0.02])
)
def test_every_foreign_point_is_enclosed_and_the_robot_is_left_clear(seed, cell, radius, padding):
    rng = np.random.default_rng(seed)
    points = rng.uniform([0.45, -0.1, 0.42], [0.55, 0.1, 0.58], (1200, 3))
    points = points[np.argsort(points[:, 1] // 0.01, kind="stable")]
    world = live(cell_size=cell, point_radius=radius, robot_padding=padding)
    assert see(world, points)
    centres, radii = balls(world)
    foreign = points[to_boom(points) > radius + padding + 1e-9]
    slack = radii - cdist(foreign, centres)
    assert slack.max(axis=1).min() >= radius - 1e-12
    assert (to_boom(centres) - radii).min() >= padding - 1e-12
    assert radii.max() <= radius + math.sqrt(3) * cell


def test_a_dense_wall_becomes_few_balls_and_what_is_out_of_reach_none():
    wall = np.stack(np.meshgrid([0.5], np.linspace(0.3, 0.5, 200), np.linspace(0, 0.2, 200)), axis=-1).reshape(-1, 3)
    world = live()
    see(world, [*wall, [3, 0, 0.5], [math.nan] * 3, [0, 0, math.inf], [0, 0, -math.inf]])
    centres, radii = balls(world)
    assert len(radii) <= 11 * 11
    assert KDTree(wall).query(centres)[0].max() < 0.001


SLIDER = """<robot name="slider"><link name="a"/><link name="b"/><link name="c"/><link name="d"/>
  <link name="e"><collision><origin xyz="0.2 0 0"/><geometry><sphere radius="0.1"/></geometry></collision></link>
  <joint name="rail" type="prismatic"><parent link="a"/><child link="b"/><origin xyz="1 0 0" rpy="0 0 1.5708"/>
    <axis xyz="1 0 0"/><limit lower="-0.5" upper="0.2" velocity="1" effort="1"/></joint>
  <joint name="turn" type="continuous"><parent link="b"/><child link="c"/><origin xyz="0.3 0 0"/>
    <axis xyz="0 0 1"/></joint>
  <joint name="bend" type="continuous"><parent link="c"/><child link="d"/><origin xyz="0.4 0 0"/>
    <axis xyz="0 0 1"/></joint>
  <joint name="copy" type="prismatic"><parent link="d"/><child link="e"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="1.1" velocity="1" effort="1"/><mimic joint="rail" multiplier="-2" offset="0.1"/></joint>
</robot>"""


def test_the_reach_holds_the_robot_in_every_state_and_is_tight_where_it_can_be():
    robot, rng = Robot.from_strings(SLIDER), np.random.default_rng(0)
    scene = Scene().apply({"is_diff": True, "link_padding": [{"link_name": "e", "padding": 0.05}]})
    low, high = Envelope(robot, scene.resolve(robot)).box
    states = {"rail": rng.choice([-0.5, 0.2], 5000), "turn": rng.uniform(-4, 4, 5000), "bend": rng.normal(0, 0.3, 5000)}
    centres = (robot.link_poses(states)["e"] @ [0.2, 0, 0, 1])[:, :3]
    assert (centres - 0.15 >= low).all()
    assert (centres + 0.15 <= high).all()
    assert centres[:, 1].min() - 0.15 == pytest.approx(low[1], abs=0.01)


def test_a_long_load_brings_back_what_was_cropped_and_loses_its_own_points():
    world, pole = live(), box("pole", (1.0, 0.02, 0.02), (1.5, 0, 0), "boom")
    see(world, [[0, 1.9, 0.5], [1.08, 0, 0.5]])
    assert balls(world)[0].tolist() == [[1.08, 0, 0.5]]
    world.apply_object({"link_name": "boom", "object": pole}, "pole", True, attached=True)
    assert balls(world)[0].tolist() == [[0, 1.9, 0.5]]


def test_the_robot_is_removed_where_it_was_at_the_stamp_and_nowhere_else():
    world, along = live(), {pan: [0.8 * math.cos(pan), 0.8 * math.sin(pan), 0.5] for pan in (0.0, 0.1, 0.4)}
    see(world, list(along.values()), 10.1)
    assert sorted(balls(world)[0].tolist()) == [pytest.approx(along[0.4]), pytest.approx(along[0.0])]


def test_a_camera_on_the_arm_is_placed_where_it_was_at_the_stamp():
    world = live()
    tell(world, "boom", "camera", (1, 0, 0), (0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    see(world, [[0.2, 0, 0]], 10.3, "/camera")
    cos, sin = math.cos(0.3), math.sin(0.3)
    assert balls(world)[0][0] == pytest.approx([cos - 0.2 * sin, sin + 0.2 * cos, 0.5])


def test_a_continuous_joint_that_wraps_is_taken_the_short_way():
    world = live()
    hear(world, 10.5, 0, wrist=3.0)
    hear(world, 10.7, 0, wrist=-3.0)
    positions = world.sensors.placement.positions(["wrist"], at(10.6), None)
    assert positions == {"wrist": pytest.approx(math.pi)}


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.floats(0, 1))
def test_a_frame_beside_the_robot_is_interpolated_as_scipy_would(seed, share):
    rng, world = np.random.default_rng(seed), live()
    turns, base = Rotation.from_quat(rng.normal(size=(2, 4))), Rotation.from_quat(rng.normal(size=4))
    shifts = rng.uniform(-1, 1, (2, 3))
    tell(world, "room", "base", (1, 2, 3), base.as_quat())
    for index, seconds in enumerate((10.0, 10.4)):
        tell(world, "room", "mast", shifts[index], turns[index].as_quat(), seconds)
    pose = world.sensors.placement.pose("mast", at(10 + 0.4 * share), Scene().resolve(ROBOT))
    assert pose[:3, :3] == pytest.approx((base.inv() * Slerp([0, 1], turns)(share)).as_matrix(), abs=1e-6)
    assert pose[:3, 3] == pytest.approx(base.inv().apply([1 - share, share] @ shifts - [1, 2, 3]), abs=1e-6)


def fixed_frame(name):
    frame = {"header": {"frame_id": name}, "child_frame_id": "base", "transform": {"translation": {"y": 0.5}}}
    return {"is_diff": True, "fixed_frame_transforms": [frame]}


@pytest.mark.parametrize(
    ("frame", "seconds", "words"),
    [
        ("nowhere", 10.2, "tf does not join the frame 'nowhere'"),
        ("snapshot", 10.2, "tf does not join the frame 'snapshot'"),
        ("lagging", 10.2, "nothing has been heard of the transform from 'base' to 'lagging'"),
        ("broken", 10.2, "a valid transform to 'broken'"),
        ("loop", 10.2, "does not join"),
        ("base", 9.9, "older than all that is known of pan"),
    ],
)
def test_a_frame_that_cannot_be_placed_is_a_stale_sensor(frame, seconds, words):
    world = live(joint_state_timeout=5.0)
    world.apply_scenes([fixed_frame("snapshot")], True)
    tell(world, "base", "lagging", seconds=10.1)
    tell(world, "base", "broken", turn=(0, 0, 0, 0))
    tell(world, "loop", "pool")
    tell(world, "pool", "loop")
    assert not see(world, [[0, 0.5, 0]], seconds, frame)
    assert "is stale" in complaint(world)
    assert words in complaint(world)
    assert see(world, [[0, 0.5, 0]], 10.0)
    assert not see(world, [[0, 0.5, 0]], seconds, frame)
    assert complaint(world) == ""
    assert "stale: 1.10 s old" in complaint(world, 11.1)


def test_with_no_moveit_a_scenes_own_frame_serves_unless_tf_knows_it():
    world = live(scene_source="topics")
    world.apply_scenes([fixed_frame("tripod")], True)
    see(world, [[0, 0, 0]], frame="tripod")
    assert balls(world)[0].tolist() == [[0, 0.5, 0]]
    tell(world, "base", "tripod", (0, -0.5, 0))
    see(world, [[0, 0, 0]], frame="tripod")
    assert balls(world)[0].tolist() == [[0, -0.5, 0]]


def test_a_moving_obstacle_is_placed_by_tf_and_not_by_moveits_snapshot():
    world = live()
    world.apply_scenes([fixed_frame("tracker")], True)
    tell(world, "base", "tracker", (0, -2, 0), (0, 0, 1, 0))
    person = {"object": box("person", (0.1, 0.1, 0.1), (1, 0, 0), "tracker"), "velocity": {"x": 0.5}}
    assert world.apply_moving({"stamp": time_message(at(10.2)), "obstacles": [person]}, at(10.4))
    (obstacle,) = world.view(JOINTS, at(10.4)).prover.world.obstacles
    assert obstacle.shapes[0].pose[:3, 3] == pytest.approx([-1, -2, 0])
    assert obstacle.movement.velocity == pytest.approx([-0.5, 0, 0])


def test_each_sensor_has_its_own_obstacle_and_must_be_heard():
    world = live(point_clouds=("left",), depth_images=("right",))
    see(world, [[0, 0.5, 0]], topic="left")
    assert complaint(world) == "nothing yet on right"
    see(world, [[0, -0.5, 0]], topic="right")
    assert [balls(world, name)[0][0, 1] for name in ("<left>", "<right>")] == [0.5, -0.5]
    see(world, [[0, 0, -math.inf]] * 2 + [[0, 0.5, 0]], topic="left")
    assert "too close to measure" in complaint(world)


def test_a_scene_change_that_waits_too_long_is_an_unknown_world():
    world = live(scene_timeout=0.3)
    world.backlog.append(at(10.2))
    assert complaint(world) == ""
    assert "has waited" in complaint(world, 10.6)


def camera(depth, encoding="32FC1", pad=0, **changes):
    height, width = depth.shape
    data = b"".join(row.tobytes() + bytes(pad) for row in depth)
    layout = {"step": len(data) // height, "is_bigendian": depth.dtype.byteorder == ">", "data": data}
    lens = {"k": [50, 0, 19, 0, 55, 16, 0, 0, 1], "p": [45, 0, 20, 0, 0, 46, 15, 0, 0, 0, 1, 0], "d": []}
    rest = {"distortion_model": "plumb_bob", "binning_x": 0, "binning_y": 0, "roi": Message(x_offset=0, y_offset=0)}
    size = {"height": height, "width": width}
    return Message(**size, encoding=encoding, **layout), Message(**size | lens | rest | changes)


@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize(("kind", "encoding", "unit"), [("<f4", "32FC1", 1), (">u2", "16UC1", 1000)])
def test_a_depth_images_points_project_back_on_to_their_pixels(kind, encoding, unit, rectified):
    depth = (np.random.default_rng(0).uniform(0.5, 3, (30, 40)) * unit).astype(kind)
    depth[0, 0] = 0
    k1, k2, p1, p2, k3 = lens = [-0.2, 0.05, 0.01, -0.02, 0.01]
    points = depth_points(*camera(depth, encoding, pad=6, d=lens), rectified)
    assert np.isnan(points[0]).all()
    assert points[1:, 2] == pytest.approx(depth.ravel()[1:] / unit)
    x, y = points[1:, :2].T / points[1:, 2]
    r = x * x + y * y
    radial = 1 + k1 * r + k2 * r**2 + k3 * r**3
    bent = x * radial + 2 * p1 * x * y + p2 * (r + 2 * x * x), y * radial + 2 * p2 * x * y + p1 * (r + 2 * y * y)
    pixels = (46 * y + 15, 45 * x + 20) if rectified else (55 * bent[1] + 16, 50 * bent[0] + 19)
    assert np.array(pixels) == pytest.approx(np.indices(depth.shape).reshape(2, -1)[:, 1:], abs=0.005)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"encoding": "rgb8"}, "give a depth image"),
        ({"width": 80}, "describes this very image"),
        ({"binning_x": 2}, "describes this very image"),
        ({"k": [0.0] * 9}, "calibrate"),
        ({"d": [0.1] * 4, "distortion_model": "equidistant"}, "give the rectified image"),
        ({"d": [-5.0]}, "cannot be undone"),
    ],
)
def test_a_depth_image_that_cannot_be_read_says_why(changes, words):
    with pytest.raises(InputError, match=words):
        depth_points(*camera(np.ones((30, 40), "f4"), **changes), False)


def test_of_the_frames_that_come_while_one_is_worked_on_only_the_newest_is_opened():
    opened, busy, release, news = [], threading.Event(), threading.Event(), threading.Semaphore(0)

    def open_frame(number):
        opened.append(number)
        busy.set()
        return partial(release.wait, 60)

    inbox = Inbox("camera", 60, 0, news.release)
    inbox.put(partial(open_frame, 0), 1)
    assert busy.wait(60)
    for number in range(1, 100):
        inbox.put(partial(open_frame, number), 1 + number)
    assert inbox.pending_since == 1
    release.set()
    assert news.acquire(timeout=60)
    assert news.acquire(timeout=60)
    assert (opened, inbox.handled, inbox.pending_since) == ([0, 99], 100, None)


def test_a_frame_that_waits_for_tf_is_not_given_up_for_newer_ones_that_wait_too():
    placeable, offered, news = set(), threading.Semaphore(0), threading.Semaphore(0)

    def open_frame(number):
        offered.release()
        return lambda: number in placeable

    inbox = Inbox("camera", 60, 0, news.release)
    for number in (1, 2, 3):
        inbox.put(partial(open_frame, number), 1 + number)
        assert offered.acquire(timeout=60)
    for number in (1, 3):
        placeable.add(number)
        assert news.acquire(timeout=60)
        assert inbox.handled == number


def test_what_a_scene_file_puts_on_a_link_goes_where_that_link_is_heard_to_be():
    scene = Scene().apply_object(box("cup", [0.1] * 3, (1.5, 0, 0), "boom"))
    world = LiveWorld(SafetyFilter(ROBOT), Settings(scene_source="topics"), scene)
    hear(world, 10.4, math.pi / 2)
    world.place_first_scene()
    (cup,) = world.view(JOINTS, at(10.4)).standing.world.obstacles
    assert cup.shapes[0].pose[:3, 3] == pytest.approx([0, 1.5, 0.5])
