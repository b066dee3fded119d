"""The gate and the simulator as processes over real DDS, with this process as their client and as move_group."""

import json
import math
import signal
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from control_msgs.action import FollowJointTrajectory
from diagnostic_msgs.msg import DiagnosticArray
from moveit_msgs.msg import PlanningScene
from moveit_msgs.srv import GetPlanningScene
from rclpy.parameter import Parameter
from rclpy.parameter_client import AsyncParameterClient

from armtd_adapters.ros._clock import time_message
from armtd_adapters.ros._simulator.controller import PERIOD
from armtd_adapters.ros._simulator.sandbox import Sandbox
from armtd_msgs.msg import MovingObstacles
from armtd_safety import ArmtdError
from armtd_safety.extend import fill_message
from support.ros_judge import Record
from support.ros_scenarios import on_time, premise
from support.ros_virtual import load_robot

#: A busy machine is a slow network. The gate is told so, as a user would tell it.
BUSY = {"delivery_time": 0.3, "joint_state_timeout": 1.0, "controller_timeout": 4.0, "patience": 30.0}
#: This process is move_group too, and answers nothing while it judges a run.
BUSY["scene_timeout"] = 60.0
#: Nanoseconds after the arm passes a speed by which a script must have struck.
LATE_STRIKE = 500_000_000


class DdsRig(Sandbox):
    def __init__(self, behaviour, robot="fetch", group="arm", simulator=None, ros_arguments=(), **parameters):
        super().__init__()
        self.release = (simulator or {}).get("release", "jazzy")
        self.behaviour, self.results, self.dropped, self._delays = behaviour, [], [], {}
        self.names = list(load_robot(robot).groups[group])
        self.status, self.feedback, self.on_tick = None, [], None
        self._gate = (
            {"robot": str(robot), **BUSY, **{k: list(v) if isinstance(v, tuple) else v for k, v in parameters.items()}},
            *ros_arguments,
        )
        self._path, self._marks, self._scene, self._handles = self.folder / "record.jsonl", {}, None, []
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
        more = (simulator or {}).get("more_controllers", "").split()
        self._controllers = ["arm_controller", *(word.partition("=")[0] for word in more)]
        self._parameters = {name: AsyncParameterClient(self.node, name) for name in ["simulator", *self._controllers]}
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
        self._marks = {name: self._file(name).stat().st_size for name in self._controllers}
        self.results, self.dropped, self._delays = [], [], self._run_delays()

    @property
    def starved(self):
        """The most seconds since `reset` that one thread here, in the gate or in the simulator has waited for a CPU."""
        return max(delay - self._delays.get(thread, 0) for thread, delay in self._run_delays().items()) / 1e9

    def counter(self, key):
        """From the gate's next diagnostics."""
        self.wait_for_status("")
        return next(float(entry.value) for entry in self.status.values if entry.key == key)

    def slowest_delivery(self):
        return self.counter("slowest_delivery")

    def has_result(self):
        return any(result.done() for _, result in self._handles)

    def drop(self, crate, is_diff=True):
        crate.since = self.now()
        self.dropped.append(crate)
        self.show([crate], is_diff)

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

    def set_on_controller(self, **values):
        for name in self._controllers:
            self.set(name, **values)
        self.listen(0.3)

    def set(self, node="simulator", **values):
        """Setting is idempotent, and a new client's first call may go unanswered, so it is repeated until it is."""
        client = self._parameters[node]
        self.wait(client.services_are_ready, node)
        for _ in range(20):
            future = client.set_parameters([Parameter(name, value=value) for name, value in values.items()])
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
        self._submit_at_once(message) if isinstance(message, list) else self.submit(message)
        if strike:
            first = self._handles[0][1]
            self.wait(lambda: self._speed() > speed or first.done(), "the arm to get to speed")
            if first.done():
                on_time(self, self.verdict(first))
            premise(self, not first.done(), "the goal ended before the arm was seen at speed")
            record = self.record()
            steps = np.abs(np.diff(record.unwound, axis=0)).max(axis=1) / np.diff(record.times) * 1e9
            passed = record.times[np.argmax(np.r_[steps > speed, True])]
            premise(self, self.now() - passed < LATE_STRIKE, "the arm was seen at speed too late")
            strike(self)
        results = [self.verdict(result) for _, result in self._handles]
        self.results += results
        since = self.now()
        self.wait(lambda: self.listen(0.1) or self._rests_since(since), "the arm to rest")
        return results

    def finish(self):
        """Wait out the goals of a script that was cut short."""
        self.on_tick = None
        self.results += [self.verdict(result) for _, result in self._handles]

    def record(self, controller="arm_controller"):
        with self._file(controller).open() as file:
            file.seek(max(self._marks.get(controller, 0) - 1, 0))
            entries = [json.loads(line) for line in file.read().split("\n")[1:-1]]
        cycles = [entry for entry in entries if "command" in entry]
        return Record(
            self.names,
            np.array([entry["time"] for entry in cycles]),
            np.array([entry["command"] for entry in cycles]),
            [(entry["time"], entry["goal"]) for entry in entries if entry.get("accepted")],
            [entry["time"] for entry in entries if "cancel" in entry],
        )

    def _submit_at_once(self, messages):
        """As MoveIt does, each to the gate's action for its controller."""
        clients = [self.action(f"armtd/{name}") for name in self._controllers]
        goals = [fill_message(FollowJointTrajectory.Goal(), message) for message in messages]
        futures = [client.send_goal_async(goal) for client, goal in zip(clients, goals, strict=True)]
        self.wait(lambda: all(future.done() for future in futures), "the goals to be taken")
        self._handles += [(future.result(), future.result().get_result_async()) for future in futures]

    def _file(self, controller):
        return self._path if controller == "arm_controller" else Path(f"{self._path}.{controller}")

    def _run_delays(self):
        delays = {}
        for process in ["self", *(process.pid for process in self.processes.values())]:
            for path in Path(f"/proc/{process}/task").glob("*/schedstat"):
                with suppress(OSError):  # a thread may just have ended
                    delays[path] = int(path.read_text().split()[1])
        return delays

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
        """The controller manager reports on the same topic."""
        self.status = next((each for each in message.status if "armtd" in each.name), self.status)

    def _answer(self, request, response):
        assert request.components.components in (1, 1023)
        return fill_message(response, {"scene": {"world": {"collision_objects": list(self._scene.values())}}})
