"""What a VGA frame costs the ROS node, beside making a ball of every point, and its memory. It needs no ROS.

    python -m benchmarks.ros_frames [--robot FOLDER] [--frames 18000]

The Fetch looks at its own arm over a table, in a room, with 2 mm of noise. 18,000 frames are ten minutes at 30 Hz.
"""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import trimesh

from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._world.depth import depth_points
from armtd_adapters.ros._world.live import LiveWorld
from armtd_adapters.ros._world.sensors import POINTS, Frame
from armtd_safety import Robot, SafetyFilter, Scene
from armtd_safety.extend import Array, Box, Cylinder, Mesh, Shape, World, read_points
from benchmarks.measure import duration, figure, heading, in_turn, row

WIDTH, HEIGHT, FOCAL = 640, 480, 525.0
CAMERA = "head_camera_depth_optical_frame"
STATE = {"head_tilt_joint": 0.6, "torso_lift_joint": 0.2, "shoulder_pan_joint": 0.5, "elbow_flex_joint": -0.3}
ROOM, TABLE = np.array([[-2, -2, 0], [2.5, 2, 2.5]]), np.array([[0.45, -0.6, 0.66], [1.25, 0.6, 0.7]])
PERIOD = 10**9 // 30
PINHOLE = [FOCAL, 0, (WIDTH - 1) / 2, 0, FOCAL, (HEIGHT - 1) / 2, 0, 0, 1]


def surface(shape: Shape) -> Array:
    match geometry := shape.geometry:
        case Box():
            mesh = trimesh.creation.box(geometry.size)
        case Cylinder():
            mesh = trimesh.creation.cylinder(geometry.radius, geometry.length)
        case Mesh():
            mesh = trimesh.Trimesh(geometry.vertices, geometry.triangles)
        case _:
            mesh = trimesh.creation.icosphere(radius=geometry.radius)  # type: ignore[union-attr]
    points = trimesh.sample.sample_surface(mesh, int(min(mesh.area * 2e6, 3e5)) + 1, seed=0)[0]
    return np.asarray(points @ shape.pose[:3, :3].T + shape.pose[:3, 3])


def render(robot: Robot) -> Array:
    poses = robot.link_poses(STATE)
    pose, matrix = poses[CAMERA], np.reshape(PINHOLE, (3, 3))
    rows, columns = np.indices((HEIGHT, WIDTH))
    rays = np.stack([columns, rows, np.ones_like(rows)], axis=-1) @ np.linalg.inv(matrix).T @ pose[:3, :3].T
    room, table = ((box[:, None, None] - pose[:3, 3]) / rays for box in (ROOM, TABLE))
    enters, leaves = table.min(axis=0).max(axis=-1), table.max(axis=0).min(axis=-1)
    depth = np.where(enters < leaves, enters, room.max(axis=0).min(axis=-1))
    for name, shape in ((name, shape) for name, link in robot.links.items() for shape in link.shapes):
        seen = (surface(Shape(shape.geometry, poses[name] @ shape.pose)) - pose[:3, 3]) @ pose[:3, :3] @ matrix.T
        seen = seen[seen[:, 2] > 0.3]
        pixels = np.round(seen[:, :2] / seen[:, 2:]).astype(int)
        shown = ((pixels >= 0) & (pixels < [WIDTH, HEIGHT])).all(axis=1)
        np.minimum.at(depth, (pixels[shown, 1], pixels[shown, 0]), seen[shown, 2])
    return np.asarray(depth + np.random.default_rng(0).normal(0, 0.002, depth.shape))


def messages(robot: Robot) -> tuple[dict[str, Any], SimpleNamespace, SimpleNamespace]:
    """The same frame as a PointCloud2, and as an Image with its CameraInfo."""
    size, data = {"height": HEIGHT, "width": WIDTH}, np.round(render(robot) * 1e3).astype("<u2").tobytes()
    image = SimpleNamespace(**size, encoding="16UC1", is_bigendian=0, step=2 * WIDTH, data=data)
    whole = SimpleNamespace(x_offset=0, y_offset=0)
    info = SimpleNamespace(**size, k=PINHOLE, d=[], binning_x=0, binning_y=0, roi=whole)
    points = np.column_stack([depth_points(image, info, False), np.zeros(WIDTH * HEIGHT)]).astype("<f4")
    fields = [{"name": name, "offset": 4 * index, "datatype": 7, "count": 1} for index, name in enumerate("xyz")]
    layout = {"fields": fields, "point_step": 16, "row_step": 16 * WIDTH, "data": points.tobytes()}
    return {"header": {"frame_id": CAMERA}, **size, **layout}, image, info


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--robot", default="fetch", help="a folder with a Fetch")
    parser.add_argument("--frames", type=int, default=600, help="for the memory")
    args = parser.parse_args()
    robot, settings = Robot.load(args.robot), Settings(scene_source="topics")
    safety, (cloud, image, info) = SafetyFilter(robot), messages(robot)
    world, clock = LiveWorld(safety, settings, Scene()), itertools.count(PERIOD, PERIOD)
    state = dict.fromkeys(world.joints.relevant, 0.0) | STATE

    def every_point() -> int:
        scene = Scene().with_positions(state)
        scene = scene.with_points("all", cloud, settings.point_radius, remove_robot=settings.robot_padding)
        return balls_in(safety.with_scene(scene.settled(robot)).scene.resolve(robot))

    def node(points: Any) -> int:
        now = next(clock)
        world.joints.update(list(state), list(state.values()), [], now, now)
        world.apply_frame(POINTS, Frame(now, CAMERA, points), now)
        return balls_in(world.view(robot.groups["arm"], now).standing.world)

    works: dict[str, Callable[[], int]] = {
        "A ball for every point": every_point,
        "The node, a cloud": partial(node, partial(read_points, cloud)),
        "The node, a depth image": partial(node, partial(depth_points, image, info, False)),
    }
    results = in_turn(list(works.values()))
    heading("One VGA frame, up to a world that is ready to prove in", "Way", "Balls", "CPU time", "Times faster")
    for name, (seconds, balls) in zip(works, results, strict=True):
        row(name, figure(balls), duration(seconds), figure(results[0][0] / seconds))
    heading("The memory of the node's world", "After frames", "MB")
    for frame in range(1, args.frames + 1):
        works["The node, a cloud"]()
        if frame % max(args.frames // 5, 1) == 0:
            row(frame, f"{resident_megabytes():.1f}")


def balls_in(world: World) -> int:
    return len(world.obstacles[0].shapes[0].geometry.centres)  # type: ignore[union-attr]


if __name__ == "__main__":
    main()
