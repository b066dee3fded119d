"""The gate and the simulator as processes over real DDS, with this process as their client and as move_group."""

import json
import math
import signal
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from moveit_msgs.msg import PlanningScene
from moveit_msgs.srv import GetPlanningScene
from rclpy.parameter import Parameter
from rclpy.parameter_client import AsyncParameterClient

from armtd_adapters.ros._motion import time_message
from armtd_adapters.ros._sandbox import Sandbox
from armtd_adapters.ros._simulator.controller import PERIOD
from armtd_msgs.msg import MovingObstacles
from armtd_safety import ArmtdError
from armtd_safety.extend import fill_message
from support.ros_judge import Record
from support.ros_virtual import load_robot

#: A busy machine is a slow network. The gate is told so, as a user would tell it.
BUSY = {"delivery_time": 0.3, "joint_state_timeout": 1.0, "controller_timeout": 4.0, "patience": 30.0}


class DdsRig(Sandbox):
    def __init__(self, behaviour, robot="fetch", group="arm", simulator=None, ros_arguments=(), **parameters):
        super().__init__()
        self.names = list(load_robot(robot).groups[group])
        self.status, self.feedback, self.on_tick = None, [], None
        self._gate = {"robot": str(robot), **BUSY, **parameters}, *ros_arguments
        self._path, self._mark, self._scene, self._handles = self.folder / "record.jsonl", 0, None, []
        arm = {
            "behaviour": behaviour,
            "robot": str(robot),
            "group": group,
            "record": str(self._path),
            "report_period": 0.05,
        }
        self.start("simulator", arm | (simulator or {}))
        self.start("gate", *self._gate)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 1)
        self._parameters = AsyncParameterClient(self.node, "simulator")
        self._diffs = self.node.create_publisher(PlanningScene, "monitored_planning_scene", 100)
        self._moving = self.node.create_publisher(MovingObstacles, "armtd/moving_obstacles", 1)
        self._service = None
        self.node.create_timer(0.1, lambda: self.on_tick and self.on_tick(self))

    def now(self):
        return time.time_ns()

    def reset(self, start, crates=(), others=None):
        if "gate" not in self.processes:
            self.start("gate", *self._gate)
        joints = dict(zip(self.names, start, strict=True)) | (others or {})
        self.set(fault="none", error="", positions=" ".join(f"{name}={float(q)!r}" for name, q in joints.items()))
        if self._gate[0].get("scene_source") != "topics":
            self.wait(self._diffs.get_subscription_count, "the gate to listen for scenes")
            self.show(crates, is_diff=False)
        self.wait_for_status("idle")
        self.listen(0.3)
        self._mark = self._path.stat().st_size

    def wait_for_status(self, text):
        self.status = None
        try:
            self.wait(lambda: self.status and text in self.status.message, f"the gate to report {text!r}")
        except ArmtdError as error:
            raise AssertionError(f"{error}; it reports {self.status and self.status.message!r}") from None

    def show(self, crates, is_diff=True):
        self.publish_scene({"is_diff": is_diff, "world": {"collision_objects": [crate.message() for crate in crates]}})

    def publish_scene(self, message):
        """Like move_group, it gives the same objects to whoever asks for the whole scene."""
        objects = {item["id"]: item for item in message["world"]["collision_objects"]}
        self._scene = (self._scene if message["is_diff"] else {}) | objects
        self._service = self._service or self.node.create_service(GetPlanningScene, "get_planning_scene", self._answer)
        self._diffs.publish(fill_message(PlanningScene(), message))

    def publish_moving(self, obstacles):
        self._moving.publish(
            fill_message(MovingObstacles(), {"stamp": time_message(self.now()), "obstacles": obstacles})
        )

    def set(self, **values):
        """Setting is idempotent, and a new client's first call may go unanswered, so it is repeated until it is."""
        self.wait(self._parameters.services_are_ready, "the simulator")
        for _ in range(20):
            future = self._parameters.set_parameters([Parameter(name, value=value) for name, value in values.items()])
            until = time.monotonic() + 3
            self.wait(lambda: future.done() or time.monotonic() > until, "the simulator")  # noqa: B023
            if future.done():
                break
        assert all(result.successful for result in future.result().results)

    def set_fault(self, fault):
        self.set(fault=fault)

    def set_error(self, joint, error):
        self.set(error=f"{joint}={error}")

    def submit(self, message):
        handle = self.send(message, on_feedback=lambda news: self.feedback.append(news.feedback))
        self._handles.append((handle, handle.get_result_async()))

    def cancel(self):
        self._handles[-1][0].cancel_goal_async()

    def kill(self):
        process = self.processes.pop("gate")
        process.kill()
        process.wait()
        self._handles, self.status = [], None

    def stall(self, seconds):
        """Between renewals. A freeze inside the call that sends one is a breach of the delivery time, tested apart."""
        count = len(self.record().goals)
        self.wait(lambda: len(self.record().goals) > count, "a renewal")
        self.processes["gate"].send_signal(signal.SIGSTOP)
        self.listen(seconds)
        self.processes["gate"].send_signal(signal.SIGCONT)

    def run(self, message, strike=None, speed=math.inf):
        self._handles, self.feedback = [], []
        self.submit(message)
        if strike:
            first = self._handles[0][1]
            self.wait(lambda: self._speed() > speed or first.done(), "the arm to get to speed")
            assert not first.done(), f"the arm never got to that speed: {self.verdict(first)}"
            strike(self)
        verdicts = [self.verdict(result) for _, result in self._handles]
        since = self.now()
        self.wait(lambda: self.listen(0.1) or self._rests_since(since), "the arm to rest")
        return verdicts

    def record(self):
        with self._path.open() as file:
            file.seek(max(self._mark - 1, 0))
            entries = [json.loads(line) for line in file.read().split("\n")[1:-1]]
        cycles = [entry for entry in entries if "command" in entry]
        return Record(
            self.names,
            np.array([entry["time"] for entry in cycles]),
            np.array([entry["command"] for entry in cycles]),
            [(entry["time"], entry["goal"]) for entry in entries if entry.get("accepted")],
            sum("cancel" in entry for entry in entries),
        )

    def _rests_since(self, since):
        record = self.record()
        return len(record.times) > 20 and record.times[-20] > since and not np.ptp(record.commands[-20:], axis=0).any()

    def _speed(self):
        """From the end of the simulator's record, which is fresher than feedback that waits in a queue."""
        with self._path.open("rb") as file:
            file.seek(max(self._path.stat().st_size - 2000, 0))
            lines = [line for line in file.read().split(b"\n")[1:-1] if b'"command"' in line]
        if len(lines) < 2:
            return 0.0
        before, after = np.unwrap([json.loads(line)["command"] for line in lines[-2:]], axis=0)
        return np.abs(after - before).max() / (PERIOD / 1e9)

    def _on_diagnostics(self, message):
        self.status = message.status[0]

    def _answer(self, request, response):
        assert request.components.components == 1023
        return fill_message(response, {"scene": {"world": {"collision_objects": list(self._scene.values())}}})
