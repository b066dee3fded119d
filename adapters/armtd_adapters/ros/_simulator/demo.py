"""`armtd ros demo`: the gate in front of a simulated Fetch, with a crate dropped in the arm's way."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from moveit_msgs.msg import CollisionObject

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._simulator.controller import PERIOD
from armtd_adapters.ros._simulator.sandbox import Sandbox
from armtd_safety import InputError, Robot, Trajectory
from armtd_safety.extend import fill_message

#: The outstretched arm sweeps from right to left, and the crate lands on the far side of the middle.
SWEEP, SECONDS = 1.3, 3.4
CRATE = {
    "id": "crate",
    "header": {"frame_id": "base_link"},
    "primitives": [{"type": 1, "dimensions": [0.2, 0.2, 0.2]}],
    "primitive_poses": [{"position": [0.85, 0.5, 0.72]}],
}


def main(words: Sequence[str]) -> int:
    behaviour = " ".join(words) or "fetch_ros2"
    if behaviour not in BEHAVIOURS:
        raise InputError(f"the demo's controller is {behaviour!r}; give one of {', '.join(BEHAVIOURS)}")
    robot = Robot.load("fetch")
    names = robot.groups["arm"]
    ends = np.zeros((2, len(names)))
    ends[:, 0] = -SWEEP, SWEEP
    plan = Trajectory(names, ends, [0, SECONDS], np.zeros_like(ends))
    with Sandbox() as sandbox:
        print(f"Starting the gate and a simulated {behaviour} controller, on loopback in ROS domain {sandbox.domain}.")
        record, scene = sandbox.folder / "commands.jsonl", sandbox.folder / "scene.yaml"
        scene.write_text("world: {collision_objects: []}")
        sandbox.start("simulator", {"behaviour": behaviour, "positions": f"{names[0]}={-SWEEP}", "record": str(record)})
        on_a_busy_computer = {"delivery_time": 0.2, "joint_state_timeout": 2.0, "patience": 60.0}
        sandbox.start("gate", {"robot": "fetch", "scene_file": str(scene), **on_a_busy_computer})
        states: list[Any] = []
        sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", lambda news: states.extend(news.status), 10)
        objects = sandbox.node.create_publisher(CollisionObject, "collision_object", 10)
        sandbox.wait(lambda: states and states[-1].message == "idle" and objects.get_subscription_count(), "the gate")

        print(f"Sending a plan that sweeps {names[0]} from {-SWEEP} to {SWEEP} rad through an empty room.")
        pans: list[float] = []
        goal = {"trajectory": plan.to_message()}
        handle = sandbox.send(goal, on_feedback=lambda news: pans.append(news.feedback.actual.positions[0]))
        result = handle.get_result_async()
        sandbox.wait(lambda: result.done() or (pans and pans[-1] > -0.9), "the arm to move")
        if not result.done():
            print(f"At {pans[-1]:.2f} rad, dropping a crate in its way.")
            objects.publish(fill_message(CollisionObject(), CRATE))
        verdict = sandbox.verdict(result)
        print(f"Result: {verdict.status.name.lower()} ({verdict.text}).")
        sandbox.stop("simulator")
        entries = [json.loads(line) for line in record.read_text().splitlines()]
    commands = np.array([entry["command"] for entry in entries if "command" in entry])
    limits = np.array([robot.joints[name].acceleration for name in names])
    load = (np.abs(np.diff(np.unwrap(commands, axis=0), 2, axis=0)) / (PERIOD / 1e9) ** 2 / limits).max()
    print(
        f"The controller got {sum('goal' in entry for entry in entries)} short goals, each proven and ending at rest. "
        f"Its commands left the plan by up to {np.abs(commands[:, 1:]).max():.2f} rad, "
        f"and used at most {load:.0%} of an acceleration limit."
    )
    return 0 if verdict.succeeded else 1
