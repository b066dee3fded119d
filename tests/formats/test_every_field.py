"""Every field of every message reaches the proof, is refused, is named in a warning, or is listed as unable to matter.

Each value of a full message is changed in turn. A field that a reader learns to accept must be added to its message.
"""

import copy
import inspect
import re
import struct

import numpy as np
import pytest

from armtd_safety import InputError, Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._io.fields import Fields
from armtd_safety._proof.hashes import request_hash, trajectory_hash, world_hash
from support.scene_messages import DOCKED, ONE_CELL, SRDF, URDF, octomap_message, pose

TURN = (0.1, 0.2, 0.3, 0.9)
XYZ = {"x": 0.1, "y": 0.2, "z": 0.3}
ZERO = {"x": 0.0, "y": 0.0, "z": 0.0}
TRANSFORM = {"translation": XYZ, "rotation": pose(turn=TURN)["orientation"]}
POSE = pose(1.1, 0.2, 0.3, TURN)
CORNERS = [{"x": x, "y": y, "z": 0.0} for x, y in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))]
VOLUME = {
    "primitives": [{"type": 5, "dimensions": [0.1], "polygon": {"points": CORNERS}}],
    "primitive_poses": [POSE],
    "meshes": [{"triangles": [{"vertex_indices": [0, 1, 2]}], "vertices": CORNERS}],
    "mesh_poses": [POSE],
}


def header(frame="world"):
    return {"seq": 1, "stamp": {"sec": 0, "nanosec": 0}, "frame_id": frame}


def thing(name, frame="world"):
    sphere = {"primitives": [{"type": 2, "dimensions": [0.1]}], "primitive_poses": [POSE]}
    return {"id": name, "header": header(frame), "pose": POSE, **sphere}


OBJECT = {
    **thing("table"),
    **VOLUME,
    "type": {"key": "table", "db": "furniture"},
    "planes": [{"coef": [0.1, 0.2, 0.3, 0.4]}],
    "plane_poses": [POSE],
    "clouds": [{"centres": [[1.0, 2.0, 3.0]], "radii": [0.1]}],
    "cloud_poses": [POSE],
    "voxels": [{"centres": [[1.0, 2.0, 3.0]], "sides": [0.1]}],
    "voxel_poses": [POSE],
    "subframe_names": ["corner"],
    "subframe_poses": [POSE],
    "operation": 0,
}
STATE = {
    "joint_state": {
        "header": header(),
        "name": ["lift", "wave"],
        "position": [0.1, 0.0],
        "velocity": [0.0, 0.0],
        "effort": [0.0, 0.0],
    },
    "multi_dof_joint_state": {
        "header": header(),
        "joint_names": ["dock"],
        "transforms": [TRANSFORM],
        "twist": [{"linear": ZERO, "angular": ZERO}],
        "wrench": [{"force": ZERO, "torque": ZERO}],
    },
    "attached_collision_objects": [
        {
            "link_name": "tool",
            "object": thing("cup", "tool"),
            "touch_links": ["stick"],
            "detach_posture": {"joint_names": ["finger"]},
            "weight": 1.0,
        }
    ],
    "is_diff": False,
}
MOVING = {
    "version": 1,
    "stamp": 7.0,
    "obstacles": [
        {"object": thing("cart"), "observed": 2.0, "velocity": XYZ, "speed_bound": 0.1},
        {"object": thing("person"), "speed_bound": 0.1},
    ],
}
SCENE = {
    "name": "cell",
    "robot_state": STATE,
    "robot_model_name": "stick",
    "fixed_frame_transforms": [{"header": header("bench"), "child_frame_id": "world", "transform": TRANSFORM}],
    "allowed_collision_matrix": {
        "entry_names": ["stick", "table"],
        "entry_values": [{"enabled": [False, True]}, {"enabled": [True, False]}],
        "default_entry_names": ["cup"],
        "default_entry_values": [True],
    },
    "link_padding": [{"link_name": "stick", "padding": 0.01}],
    "link_scale": [{"link_name": "stick", "scale": 1.1}],
    "object_colors": [{"id": "table", "color": {"r": 1.0}}],
    "world": {
        "collision_objects": [OBJECT],
        "octomap": {
            "header": header(),
            "origin": POSE,
            "octomap": octomap_message(ONE_CELL, True) | {"header": header()},
        },
    },
    "is_diff": False,
    "moving_obstacles": {"obstacles": MOVING["obstacles"][:1]},
}
CONSTRAINTS = {
    "name": "upright",
    "joint_constraints": [
        {"joint_name": "lift", "position": 0.1, "tolerance_above": 0.1, "tolerance_below": 0.1, "weight": 1.0}
    ],
    "position_constraints": [
        {
            "header": header(),
            "link_name": "tool",
            "target_point_offset": XYZ,
            "constraint_region": VOLUME,
            "weight": 1.0,
        }
    ],
    "orientation_constraints": [
        {
            "header": header(),
            "link_name": "tool",
            "orientation": POSE["orientation"],
            **{f"absolute_{axis}_axis_tolerance": 0.1 for axis in "xyz"},
            "parameterization": 0,
            "weight": 1.0,
        }
    ],
    "visibility_constraints": [],
}
REQUEST = {
    "workspace_parameters": {"header": header(), "min_corner": ZERO, "max_corner": ZERO},
    "start_state": STATE,
    "goal_constraints": [{"name": "home"}],
    "path_constraints": CONSTRAINTS,
    "trajectory_constraints": {"constraints": []},
    "reference_trajectories": [],
    "pipeline_id": "ompl",
    "planner_id": "RRTConnect",
    "group_name": "arm",
    "num_planning_attempts": 1,
    "allowed_planning_time": 1.0,
    "max_velocity_scaling_factor": 0.5,
    "max_acceleration_scaling_factor": 0.5,
    "cartesian_speed_limited_link": "tool",
    "cartesian_speed_end_effector_link": "",
    "max_cartesian_speed": 0.25,
    "smoothness_level": 0.0,
}
POINT = {"positions": [0.1], "velocities": [0.1], "accelerations": [0.1], "effort": [0.0]}
CARRIER = {
    "joint_trajectory": {
        "header": header(),
        "joint_names": ["lift"],
        "points": [
            POINT | {"time_from_start": {"sec": 1, "nanosec": 1}},
            POINT | {"time_from_start": {"secs": 5, "nsecs": 1}},
        ],
    },
    "multi_dof_joint_trajectory": {"points": []},
    "multi_dof_trajectory": {"points": []},
    "trajectory_start": {"attached_collision_objects": []},
    "path_tolerance": [{"name": "lift", "position": 0.0, "velocity": 0.0, "acceleration": 0.0}],
    **dict.fromkeys(["header", "goal_id", "model_id", "group_name", "planning_time", "error_code"], 0),
    **dict.fromkeys(["controller_names", "goal_tolerance", "goal_time_tolerance"], 0),
    **dict.fromkeys(["component_path_tolerance", "component_goal_tolerance"], 0),
}
CLOUD = {
    "header": header(),
    "height": 1,
    "width": 1,
    "fields": [{"name": name, "offset": 4 * n, "datatype": 7, "count": 1} for n, name in enumerate("xyz")],
    "is_bigendian": False,
    "point_step": 12,
    "row_step": 12,
    "data": list(struct.pack("<3f", 1.1, 2.2, 3.3)),
    "is_dense": True,
}

#: What cannot change whether a motion is safe, and why.
HARMLESS = {
    r"\.seq$": "a ROS 1 counter",
    r"(?<!joint_trajectory)(?<!obstacles\.1\.object)\.header\.stamp": "only moving obstacles have a clock",
    r"(?<!dof_)joint_state\.header|(joint_trajectory|workspace_parameters)\.header\.frame_id": "nothing is in it",
    r"^scene\.(name|object_colors)|objects\.0\.type\.|path_constraints\.name": "a label",
    r"\.effort\.\d$(?<!points\.\d\.effort\.\d)|\.wrench\.": "a measured force moves no body",
    r"^scene\.robot_state\.joint_state\.velocity": "a start velocity counts only where a request states it",
    r"^request\.start_state\.is_diff|^scene\.robot_state\.is_diff": "the scene that it is applied to is empty",
    r"\.detach_posture": "it is for a later release, which is a motion of its own",
    r"entry_values\.(\d)\.enabled\.\1": "a body against itself",
    r"_constraints\.0\.weight": "every constraint must hold, whatever its weight",
    r"^request\.(reference_traj|pipeline_id|planner_id|num_planning|smoothness)": "a hint to another planner",
    r"^trajectory\.(header|goal_id|model_id|group_name|planning_time|error_code|controller_names)": "a label",
    r"^trajectory\.(goal_|component_|path_tolerance\.0\.(name|vel|acc))": "it does not let a joint stray further",
    r"^cloud\.is_dense": "every point is tested for a return",
}


def of_world(scene, start_state=None):
    world = scene.resolve(DOCKED, start_state)
    return world_hash(world, ()), [held.weight for held in world.attachments], world.warnings


def of_request(message, _):
    request = Request.from_message(message)
    job = request.group, [goal.name for goal in request.goals], request.planning_time
    more = request.tool_speed, request.start_velocities, request.warnings
    return request_hash(request), of_world(Scene(), request.start_state), job, more


def of_trajectory(message, path):
    path.write_text(repr(message))
    trajectory = Trajectory.load(path)
    return trajectory_hash(trajectory), trajectory.warnings


MESSAGES = {
    "scene": (SCENE, lambda message, _: of_world(Scene.from_message(message))),
    "moving": (MOVING, lambda message, _: of_world(Scene().with_moving(message))),
    "cloud": (CLOUD, lambda message, _: of_world(Scene().with_points("cloud", message, 0.01))),
    "request": (REQUEST, of_request),
    "trajectory": (CARRIER, of_trajectory),
}
#: What an empty list is given instead.
ITEMS = {"constraints": CONSTRAINTS, "attached_collision_objects": STATE["attached_collision_objects"][0]}


def changes(value, key=""):
    """Each (path, the whole with that one value changed)."""
    if isinstance(value, dict | list) and value and key != "data":
        for inner in value if isinstance(value, dict) else range(len(value)):
            for path, changed in changes(value[inner], inner):
                whole = copy.copy(value)
                whole[inner] = changed
                yield f".{inner}{path}", whole
    elif isinstance(value, list):
        yield "", [*value[:-1], value[-1] + 2] if value else [ITEMS.get(key, {})]
    elif isinstance(value, bool):
        yield "", not value
    else:
        yield "", value + {str: "2", int: 1, float: 0.25}[type(value)]


@pytest.mark.parametrize("kind", MESSAGES)
def test_no_value_is_dropped_in_silence(kind, tmp_path):
    (message, read), file = MESSAGES[kind], tmp_path / "message.yaml"
    before, dropped, listed = read(message, file), set(), set()
    for path, changed in changes(message):
        if any(re.search(pattern, kind + path) for pattern in HARMLESS):
            listed.add(path)
        try:
            if read(changed, file) == before:
                dropped.add(path)
        except InputError:
            pass
    assert dropped == listed


def test_the_messages_hold_every_field_that_a_reader_accepts(monkeypatch, tmp_path):
    seen, check = {}, Fields.__init__

    def note(self, message, known, *others, **keywords):
        check(self, message, known, *others, **keywords)
        seen.setdefault(known, set()).update(self.values)

    monkeypatch.setattr(Fields, "__init__", note)
    for message, read in MESSAGES.values():
        read(message, tmp_path / "message.yaml")
    # These two are other names for the place of `joint_trajectory`.
    assert {key for known, given in seen.items() for key in known - given} == {"trajectory", "goal"}


#: A value for each keyword of the scene's methods, and another.
KEYWORDS = {
    "name": ("thing", "other"),
    "size": ([1, 2, 3], [1, 2, 4]),
    "radius": (0.1, 0.2),
    "length": (0.1, 0.2),
    "scale": (1, 2),
    "frame": ("", "carriage"),
    "pose": (None, [1, 0, 0, 0, 0, 0, 1]),
    "remove_robot": (None, 0.1),
    "link": ("tool", "stick"),
    "weight": (1, 2),
    "touch_links": ((), ["base"]),
    "points": ([[0.5, 0, 0.6]], [[2, 0, 0]]),
    "octomap": (octomap_message(ONE_CELL, True), octomap_message(ONE_CELL, True, 0.2)),
    "position": ([0, 0, 0], [1, 0, 0]),
    "orientation": ([0, 0, 0, 1], TURN),
    "carried_by": ("tool", "stick"),
}


@pytest.mark.parametrize("method", ["box", "sphere", "cylinder", "cone", "points", "octomap", "attached"])
def test_every_keyword_of_a_scene_changes_its_world(method):
    scene = Scene().with_positions({"lift": 0.1, "swing": 0}).with_sphere("thing", 0.3).with_sphere("other", 0.3)
    add = getattr(scene, f"with_{method}")
    names = list(inspect.signature(add).parameters)
    if names[-1] == "placement":
        names[-1:] = "position", "orientation", "frame", "carried_by", "weight", "touch_links"
    usual = {name: KEYWORDS[name][0] for name in names}
    for name in names:
        assert of_world(add(**usual | {name: KEYWORDS[name][1]}))[:2] != of_world(add(**usual))[:2], name


def test_every_keyword_of_a_filter_reaches_the_certificate_or_only_steers_the_search():
    search = {"planner", "seed", "allow_stop", "backend", "plugins", "max_deviation", "smoothing"}
    scene = Scene().with_positions({"lift": 0.1}).with_sphere("ball", 0.1, position=[3, 0, 0])

    def stick(most):
        limits = {"has_acceleration_limits": True, "max_acceleration": most}
        return Robot.from_strings(URDF, SRDF.format(""), {"swing": limits, "wave": limits})

    others = {
        "robot": stick(2.0),
        "scene": Scene(),
        "tracking_error": 0.01,
        "clearance": 0.01,
        "object_clearance": {"ball": 0.01},
        "check_jerk": True,
        "contacts": {"stick:ball": 0.001},
        "recover": True,
        "tool_speed": {"tool": 0.1},
        "check_torque": True,
    }
    assert {*others, *search, "profile"} == set(inspect.signature(SafetyFilter).parameters)

    def certified(**keywords):
        try:
            safety = SafetyFilter(**{"robot": stick(1.0), "scene": scene} | keywords)
            record = safety.certify(Trajectory(["swing"], np.eye(2, 1))).to_dict()
        except InputError as error:
            return str(error)
        return record["hashes"], record["settings"]

    assert not isinstance(usual := certified(), str)
    for name, value in others.items():
        assert certified(**{name: value}) != usual, name
