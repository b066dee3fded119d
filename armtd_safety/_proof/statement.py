"""What a stored certificate says of its subject: hashes, settings, and in words what was proven and assumed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from armtd_safety._model.profile import Profile
from armtd_safety._proof import hashes, tolerances
from armtd_safety._proof.subject import Subject
from armtd_safety._text import quoted
from armtd_safety._version import __version__


def described(subject: Subject, findings: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a stored certificate that follow its `findings`."""
    trajectory, with_masses = subject.trajectory, subject.profile.check_torque
    return {
        "made_by": f"armtd-safety {__version__}",
        "hashes": {
            "robot": hashes.robot_hash(subject.robot, with_masses),
            "scene": hashes.world_hash(subject.world, trajectory.joint_names, with_masses),
            "trajectory": hashes.trajectory_hash(trajectory),
            "request": hashes.request_hash(subject.request),
        },
        "motion": {
            "robot": subject.robot.name,
            "joint_names": list(trajectory.joint_names),
            "points": len(trajectory.times),
            "duration": trajectory.duration,
            "interpolation": _interpolation(subject),
        },
        "settings": _settings(subject),
        "proven": _proven(subject, findings),
        "assumptions": _assumptions(subject, findings),
    }


def _interpolation(subject: Subject) -> str:
    trajectory = subject.trajectory
    if trajectory.velocities is None or not trajectory.is_timed:
        return "linear"
    return "cubic" if trajectory.accelerations is None else "quintic"


def _tracking_error(subject: Subject) -> dict[str, float]:
    bound = subject.profile.tracking_error
    names = subject.trajectory.joint_names
    if not isinstance(bound, Mapping):
        return dict.fromkeys(names, bound)
    # A mimic joint's own bound counts where it is more than its source's gives it.
    mimics = {name: joint.mimic for name, joint in subject.robot.joints.items() if joint.kind != "fixed"}
    loose = [
        name
        for name, own in bound.items()
        if (mimic := mimics.get(name)) and mimic.source in names and own > abs(mimic.multiplier) * bound[mimic.source]
    ]
    return {name: bound.get(name, 0.0) for name in (*names, *loose)}


def _start_velocity(subject: Subject) -> dict[str, float]:
    return dict(subject.request.start_velocities) if subject.request and not subject.starts_moving else {}


def _contacts(profile: Profile) -> dict[str, float]:
    """A:B and B:A are one setting."""
    keys = sorted(profile.contacts, key=profile.contacts.__getitem__, reverse=True)
    return {":".join(sorted(key.split(":"))) if key.count(":") == 1 else key: profile.contacts[key] for key in keys}


def _is_moving(subject: Subject) -> bool:
    return subject.starts_moving or bool(_start_velocity(subject))


def _settings(subject: Subject) -> dict[str, Any]:
    profile, request = subject.profile, subject.request
    own, asked = profile.tool_speed, request.tool_speed if request else {}
    return {
        "tracking_error": _tracking_error(subject),
        "clearance": float(profile.clearance),
        "object_clearance": {name: float(metres) for name, metres in profile.object_clearance.items()},
        "check_jerk": bool(profile.check_jerk),
        "contacts": _contacts(profile),
        "recover": profile.recover,
        "tool_speed": {name: min(cap, own.get(name, cap)) for name, cap in {**own, **asked}.items()},
        "check_torque": profile.check_torque,
        "velocity_scale": float(request.velocity_scale) if request else 1.0,
        "acceleration_scale": float(request.acceleration_scale) if request else 1.0,
        "start_time": float(subject.start_time),
        "starts_moving": bool(subject.starts_moving),
        "start_velocity": _start_velocity(subject),
        "tolerances": {
            "position_noise": tolerances.POSITION_NOISE,
            "rate_excess": tolerances.RATE_EXCESS,
            "rest_speed": tolerances.REST_SPEED,
            "start_offset": tolerances.START_OFFSET,
            **({"recovery_slack": tolerances.RECOVERY_SLACK} if profile.recover else {}),
        },
    }


def _proven(subject: Subject, findings: Mapping[str, Any]) -> list[str]:
    claims, but = [], ", but for the pairs and joints named below" * bool(subject.notes.exceptions)
    if findings["collision_free"]:
        claims.append("At no instant does a moving body touch the scene or the robot, save where contact is allowed.")
        if any(_tracking_error(subject).values()):
            claims.append(f"That holds for every motion within the tracking error of the curve{but}.")
        if subject.profile.clearance or subject.profile.object_clearance:
            claims.append(f"The required clearances are kept throughout{but}.")
    if findings["within_limits"]:
        rates = "velocity, acceleration and jerk" if findings["jerk_checked"] else "velocity and acceleration"
        claims.append(f"Position, {rates} stay within their limits{but}.")
        claims.append(f"The motion {'ends' if _is_moving(subject) else 'starts and ends'} at rest.")
    if not findings["certified"]:
        return [] if subject.notes.exceptions else claims
    if subject.request and subject.request.path_constraints:
        claims.append("The request's path constraints hold throughout.")
    claims += subject.notes.exceptions
    if subject.profile.recover:
        claims.append(
            "It may end before it has recovered." if subject.unfinished else "It ends wholly within the rules."
        )
    return [*claims, *subject.notes.claims]


def _assumptions(subject: Subject, findings: Mapping[str, Any]) -> list[str]:
    tracking = "within the tracking error" if any(_tracking_error(subject).values()) else "exactly"
    start = "is in the first point's state" if _is_moving(subject) else "rests at the first point"
    assumed = [
        "The robot's model and the scene enclose the real ones.",
        f"The controller joins the points as given, by {_interpolation(subject)} interpolation.",
        f"The arm {start}, and follows the curve {tracking}.",
        "Joints that the trajectory does not name stay where they are.",
    ]
    if findings["assumed_zero"]:
        names = ", ".join(map(quoted, findings["assumed_zero"]))
        assumed.append(f"These joints were given nowhere, and are at 0: {names}.")
    if placed := subject.world.placed_at_start:
        names = ", ".join(map(quoted, placed))
        assumed.append(f"What the scene places by these joints was seen with them as they are at the start: {names}.")
    if any(obstacle.movement for obstacle in subject.world.obstacles):
        assumed.append("Moving obstacles keep to their stated velocity or speed bound, and the others stand still.")
    else:
        assumed.append("Obstacles stand still.")
    if not findings["jerk_checked"]:
        assumed.append("Jerk was not checked.")
    return [*assumed, *subject.notes.assumptions, *_not_proven(subject)]


def _not_proven(subject: Subject) -> list[str]:
    """What was given as a matter of routine, and is no part of this proof."""
    profile, joints, names = subject.profile, subject.robot.joints, subject.trajectory.joint_names
    moving = [j for j in joints.values() if j.kind != "fixed" and (j.mimic.source if j.mimic else j.name) in names]
    bounds = profile.tracking_error if isinstance(profile.tracking_error, Mapping) else {}
    lists = {
        "These joints have a jerk limit, which is not proven without check_jerk": [
            joint.name for joint in moving if joint.jerk is not None and not profile.check_jerk
        ],
        "These joints have no jerk limit to prove": [
            joint.name for joint in moving if joint.jerk is None and profile.check_jerk and not joint.mimic
        ],
        "These joints have an effort limit, which is not proven without check_torque": [
            joint.name for joint in moving if joint.effort is not None and not profile.check_torque
        ],
        "These joints have a tracking bound, which is not applied since the trajectory does not move them": [
            name for name, bound in bounds.items() if bound and joints[name] not in moving
        ],
    }
    return [f"{sentence}: {', '.join(map(quoted, found))}." for sentence, found in lists.items() if found]
