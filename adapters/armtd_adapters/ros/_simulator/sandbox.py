"""The gate and the simulator as processes, with a client for them, on loopback and in a ROS domain of their own."""

from __future__ import annotations

import fcntl
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import rclpy
import yaml
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor

from armtd_adapters.ros._results import GoalResult, Status
from armtd_safety import ArmtdError
from armtd_safety.extend import CONFIGS, fill_message

#: Seconds after which something that should take a moment has failed, even on a busy machine.
PATIENCE = 60.0
#: Far from the usual 0, and with ports below those that Linux hands out by itself.
DOMAINS = range(100, 60, -1)


def keep_to_loopback() -> None:
    """For this process and its children. It must come before the first node."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "FASTDDS_BUILTIN_TRANSPORTS"):
        os.environ.pop(name, None)
    profile = str(CONFIGS / "ros" / "loopback.xml")
    os.environ.update(FASTRTPS_DEFAULT_PROFILES_FILE=profile, FASTDDS_DEFAULT_PROFILES_FILE=profile)
    os.environ.update(RMW_IMPLEMENTATION="rmw_fastrtps_cpp", ROS_AUTOMATIC_DISCOVERY_RANGE="SYSTEM_DEFAULT")


class Sandbox:
    """A context manager, for use from one thread. Its client hears nothing except inside `wait`."""

    def __init__(self) -> None:
        keep_to_loopback()
        self._exits = ExitStack()
        self.folder = Path(self._exits.enter_context(tempfile.TemporaryDirectory(prefix="armtd-")))
        self.domain = self._claim_domain()
        os.environ.setdefault("ROS_LOG_DIR", str(Path(tempfile.gettempdir()) / f"armtd-logs-{os.getuid()}"))
        context = rclpy.Context()
        context.init(args=[], domain_id=self.domain)
        self._exits.callback(context.try_shutdown)
        self.node = rclpy.create_node("client", context=context, start_parameter_services=False, enable_rosout=False)
        self._exits.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._exits.callback(self._executor.shutdown)
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._actions: dict[str, Any] = {}

    def __enter__(self) -> Sandbox:
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def start(self, name: str, parameters: Mapping[str, Any], *ros_arguments: str) -> None:
        """Start "gate" or "simulator"."""
        file = self.folder / f"{name}.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}))
        words = [*([] if name == "gate" else [name]), "--ros-args", "--params-file", str(file), *ros_arguments]
        environment = os.environ | {"ROS_DOMAIN_ID": str(self.domain), "ROS_LOG_DIR": str(self.folder)}
        with open(self.folder / f"{name}.log", "ab") as log:
            command = [sys.executable, "-m", "armtd_adapters.ros", *words]
            process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        self.processes[name] = process
        self._exits.callback(_end, process)

    def stop(self, name: str) -> int:
        return _end(self.processes.pop(name))

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def wait(self, condition: Callable[[], Any], what: str, seconds: float = PATIENCE) -> Any:
        """Listen until `condition` gives something true, and return that."""
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            for name, process in self.processes.items():
                if process.poll() is not None:
                    raise ArmtdError(f"the {name} ended with status {process.returncode}:\n{self.log(name)}")
            if time.monotonic() > deadline:
                raise ArmtdError(f"waited {seconds:g} s for {what}")
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() >= until, "time to pass", seconds + PATIENCE)

    def action(self, server: str = "armtd") -> Any:
        """The client of <server>/follow_joint_trajectory, once that is there."""
        if server not in self._actions:
            self._actions[server] = ActionClient(self.node, FollowJointTrajectory, f"{server}/follow_joint_trajectory")
            self._exits.callback(self._actions[server].destroy)
        self.wait(self._actions[server].server_is_ready, f"the action of {server}")
        return self._actions[server]

    def send(self, goal: Mapping[str, Any], server: str = "armtd", on_feedback: Any = None) -> Any:
        """The handle of a goal, given as dicts and lists."""
        future = self.action(server).send_goal_async(fill_message(FollowJointTrajectory.Goal(), goal), on_feedback)
        self.wait(future.done, "the goal to be taken")
        return future.result()

    def verdict(self, result: Any) -> GoalResult:
        """Wait for the future from a handle's `get_result_async`."""
        self.wait(result.done, "the goal's result")
        response = result.result()
        return GoalResult(Status(response.status), response.result.error_code, response.result.error_string)

    def _claim_domain(self) -> int:
        for domain in DOMAINS:
            path = Path(tempfile.gettempdir()) / f"armtd-domain-{domain}-{os.getuid()}.lock"
            lock: IO[str] = self._exits.enter_context(path.open("w"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            return domain
        raise ArmtdError("every ROS domain for demos and tests is in use")


def _end(process: subprocess.Popen[bytes]) -> int:
    process.send_signal(signal.SIGCONT)
    process.send_signal(signal.SIGINT)
    try:
        return process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()
