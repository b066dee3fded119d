"""The gate over real DDS: its memory over many goals, and its delay beside sending straight to the controller.

    python benchmarks/ros_gate.py [--goals 500] [--behaviour fetch_ros2] [--delivery-time 0.1]

Each goal is a small move of the wrist, and follows a change to the scene. Run tools/setup_ros.py first.
"""

from __future__ import annotations

import argparse
import json
import time
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from moveit_msgs.msg import CollisionObject

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._simulator.sandbox import Sandbox
from armtd_safety import Robot, Trajectory
from armtd_safety.extend import fill_message

MOVE, SECONDS = 0.01, 0.2
DIRECT_GOALS = 50
#: Longer than the gate needs to see that the arm rests, so that every goal finds it ready.
PAUSE = 0.1


def resident_megabytes(pid: int) -> float:
    line = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmRSS"))
    return int(line.split()[1]) / 1024


def goal(names: tuple[str, ...], at: float) -> dict:
    ends = np.zeros((2, len(names)))
    ends[:, -1] = at, MOVE - at
    return {"trajectory": Trajectory(names, ends, [0, SECONDS], np.zeros_like(ends)).to_message()}


def crate(number: int) -> CollisionObject:
    shape = {"primitives": [{"type": 1, "dimensions": [0.1, 0.1, 0.1 + number * 1e-4]}]}
    place = {"primitive_poses": [{"position": [0.8, 0.4, 0.3 + 0.05 * (number % 20)]}]}
    return fill_message(CollisionObject(), {"id": f"crate {number % 20}", **shape, **place})


def delays(record: Path, sent: dict[str, list[int]]) -> dict[str, np.ndarray]:
    """For each goal, the milliseconds until the controller had one, and until its command first changed."""
    entries = [json.loads(line) for line in record.read_text().splitlines()]
    arrivals = np.array([entry["time"] for entry in entries if "goal" in entry])
    cycles = [entry for entry in entries if "command" in entry]
    changed = np.abs(np.diff([entry["command"][-1] for entry in cycles])) > 1e-9
    changes = np.array([entry["time"] for entry in cycles[1:]])[changed]
    return {
        server: np.array([events[np.searchsorted(events, times)] - times for events in (arrivals, changes)]) / 1e6
        for server, times in sent.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--goals", type=int, default=500)
    parser.add_argument("--behaviour", choices=BEHAVIOURS, default="fetch_ros2")
    parser.add_argument("--delivery-time", type=float, default=0.1)
    args = parser.parse_args()
    names = Robot.load("fetch").groups["arm"]
    sent: dict[str, list[int]] = {"arm_controller": [], "armtd": []}
    memory, failures, at, states = [], [], 0.0, []
    with Sandbox() as sandbox:
        record = sandbox.folder / "record.jsonl"
        sandbox.start("simulator", {"behaviour": args.behaviour, "record": str(record)})
        sandbox.start("gate", {"robot": "fetch", "scene_source": "topics", "delivery_time": args.delivery_time})
        objects = sandbox.node.create_publisher(CollisionObject, "collision_object", 10)
        listener = sandbox.node.create_subscription(DiagnosticArray, "/diagnostics", states.append, 1)
        sandbox.wait(lambda: states and objects.get_subscription_count(), "the gate")
        objects.publish(crate(0))
        sandbox.wait(lambda: states[-1].status[0].message == "idle", "the gate to know the world")
        sandbox.node.destroy_subscription(listener)
        for number in range(args.goals):
            # The two kinds take turns, so that they meet the same load.
            for server in list(sent)[number >= DIRECT_GOALS :]:
                objects.publish(crate(number))
                sandbox.action(server)
                sandbox.listen(PAUSE)
                message = goal(names, at)
                sent[server].append(time.time_ns())
                verdict = sandbox.verdict(sandbox.send(message, server).get_result_async())
                at = MOVE - at
                if not verdict.succeeded:
                    sent[server].pop()
                    failures.append(verdict.text)
            memory.append(resident_megabytes(sandbox.processes["gate"].pid))
        sandbox.stop("simulator")
        measured = delays(record, sent)

    print(f"{len(sent['armtd'])} of {args.goals} goals through the gate succeeded", *failures[:5], sep="\n  ")
    marks = sorted({0, *(args.goals * fifth // 5 - 1 for fifth in range(1, 6))} - {-1})
    print("The gate's memory:", ", ".join(f"{memory[mark]:.1f} MB after goal {mark + 1}" for mark in marks))
    print(f"{'Milliseconds from a goal to':34}{'straight':>20}{'through the gate':>20}{'ratio':>8}")
    for row, label in enumerate(("the controller having one", "the first command that moves")):
        direct, gated = (np.percentile(measured[server][row], [50, 95]) for server in sent)
        cells = "".join(f"{f'{middle:.1f} (95%: {high:.0f})':>20}" for middle, high in (direct, gated))
        print(f"{label:34}{cells}{gated[0] / direct[0]:8.1f}")


if __name__ == "__main__":
    main()
