"""From flags to the robot, the scene and the filter."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from armtd_safety._cli.robot import load_robot
from armtd_safety._cli.terminal import warn
from armtd_safety._errors import InputError
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.profile import Profile
from armtd_safety._model.request import Request
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory


def load_inputs(args: Namespace) -> tuple[SafetyFilter, Trajectory | None, Request | None]:
    """The filter, and the trajectory and the request where the command has them."""
    _check_scene_flags(args)
    robot = load_robot(args)
    request = None if args.request is None else Request.load(args.request)
    trajectory = None
    if getattr(args, "trajectory", None) is not None:
        trajectory = Trajectory.load(args.trajectory, topic=args.topic, index=args.index)
    scene = _load_scene(args)
    if args.sensor_frame or args.moving or args.remove_robot is not None:
        scene = _at_start(scene, robot, trajectory, request)
    scene = _add_sensed(scene, args)
    for warning in scene.warnings:
        warn(warning)
    return SafetyFilter(robot, scene, **filter_options(args, robot)), trajectory, request


def _load_scene(args: Namespace) -> Scene:
    if args.scene is None or (args.scene == "empty" and not os.path.exists(args.scene)):
        return Scene()
    return Scene.load(args.scene, topic=args.scene_topic)


def _at_start(scene: Scene, robot: Robot, trajectory: Trajectory | None, request: Request | None) -> Scene:
    """The robot where it was as its sensors looked. Any other place would misplace or remove real obstacles."""
    state = request.start_state if request else {}
    first = {} if trajectory is None else dict(zip(trajectory.joint_names, trajectory.positions[0], strict=True))
    positions = {**first, **scene.resolve(robot, state).positions}
    scene = scene.settled(robot, positions)
    if base := state.get("multi_dof_joint_state"):
        scene = scene.apply({"is_diff": True, "robot_state": {"is_diff": True, "multi_dof_joint_state": base}})
    return scene.with_positions({name: float(value) for name, value in positions.items() if name in robot.joints})


def _add_sensed(scene: Scene, args: Namespace) -> Scene:
    # Each is named by its path, since it would replace another of the same name, such as the scene's own octomap.
    if args.octomap is not None:
        scene = scene.with_octomap(args.octomap, frame=args.sensor_frame, name=args.octomap)
    for path in args.points:
        scene = scene.with_points(path, path, args.point_radius, args.sensor_frame, remove_robot=args.remove_robot)
    return scene if args.moving is None else scene.with_moving(args.moving)


def filter_options(args: Namespace, robot: Robot) -> dict[str, Any]:
    """The keywords of `SafetyFilter`."""
    planning = {name: getattr(args, name) for name in ("planner", "seed", "allow_stop", "backend") if name in args}
    return {"profile": _profile(args, robot), **planning}


def _profile(args: Namespace, robot: Robot) -> Profile:
    profile = Profile() if args.profile is None else Profile.load(args.profile)
    single = "clearance", "check_jerk", "check_torque", "recover", "max_deviation", "smoothing"
    given = {key: value for key in single if (value := getattr(args, key, None)) is not None}
    return replace(
        profile,
        tracking_error=_tracking_error(profile.tracking_error, _by_name(args, "tracking_error"), robot),
        object_clearance={**profile.object_clearance, **_by_name(args, "object_clearance")},
        tool_speed={**profile.tool_speed, **_by_name(args, "tool_speed")},
        contacts={**profile.contacts, **_by_name(args, "contact")},
        **given,
    )


def _by_name(args: Namespace, key: str) -> dict[Any, float]:
    """The values of a repeated flag. Of two for one name the later holds, but not in silence."""
    values: dict[Any, float] = {}
    for name, value in getattr(args, key):
        if values.get(name, value) != value:
            whose = "" if name is None else f" for {name}"
            warn(f"--{key.replace('_', '-')} gives both {values[name]:g} and {value:g}{whose}; the later one holds")
        values[name] = value
    return values


def _tracking_error(
    standing: float | Mapping[str, float], flags: dict[str | None, float], robot: Robot
) -> float | Mapping[str, float]:
    """A bound for one joint leaves the other joints with theirs."""
    overall = flags.get(None, standing)
    named = {name: bound for name, bound in flags.items() if name is not None}
    if not named:
        return overall
    if not isinstance(overall, Mapping):
        overall = dict.fromkeys(robot.commanded_joints, overall)
    return {**overall, **named}


def _check_scene_flags(args: Namespace) -> None:
    """A forgotten scene would prove any motion clear, and a flag with nothing to act on is a mistake too."""
    if args.scene is None and not (args.octomap or args.points or args.moving):
        raise InputError("there are no obstacles to check against; give --scene FILE, or '--scene empty' if so")
    needs = {
        "--point-radius": (args.point_radius is not None, args.points, "--points"),
        "--remove-robot": (args.remove_robot is not None, args.points, "--points"),
        "--sensor-frame": (args.sensor_frame, args.points or args.octomap, "--points or --octomap"),
        "--scene-topic": (args.scene_topic, args.scene, "--scene"),
    }
    for flag, (given, met, other) in needs.items():
        if given and not met:
            raise InputError(f"{flag} has no effect without {other}")
