"""The gate before the real controller manager, joint_trajectory_controller and mock hardware."""

import json
import os
import signal
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from action_msgs.msg import GoalStatusArray
from ament_index_python import get_package_prefix
from control_msgs.msg import JointTrajectoryControllerState, SpeedScalingFactor
from controller_manager_msgs.srv import ConfigureController, LoadController, SwitchController
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64, String
from trajectory_msgs.msg import JointTrajectory

from armtd_adapters.ros._subscriptions import waiting
from armtd_safety.extend import fill_message
from support.ros_dds import DdsRig
from support.ros_judge import Judge
from support.ros_virtual import load_robot

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CONTROLLER, BROADCASTER = "arm_controller", "joint_state_broadcaster"
#: Rad by which a command may differ from where the last one was heading. A renewal on a slipped clock makes tens.
JUMP = 2e-3


class Cycle(NamedTuple):
    """What the controller's reference was at a time, and how far along its trajectory. Both are nanoseconds."""

    time: int
    positions: np.ndarray
    velocities: np.ndarray
    accelerations: np.ndarray
    factor: float
    along: int


def with_mock_hardware(robot, commanded):
    joints = "".join(
        f'<joint name="{name}">'
        + '<command_interface name="position"/>' * (name in commanded)
        + "".join(
            f'<state_interface name="{kind}"><param name="initial_value">0</param></state_interface>'
            for kind in ("position", "velocity")
        )
        + "</joint>"
        for name, joint in robot.joints.items()
        if joint.kind != "fixed" and not joint.mimic
    )
    hardware = "<hardware><plugin>mock_components/GenericSystem</plugin></hardware>"
    head, _, tail = robot.description.urdf.rpartition("</robot>")
    return f'{head}<ros2_control name="mock" type="system">{hardware}{joints}</ros2_control></robot>{tail}'


def start_manager(sandbox, robot, names, controller=CONTROLLER, update_rate=100, **controller_parameters):
    """It also publishes `robot_description`, as a robot's driver would."""
    manager = {
        "update_rate": update_rate,
        controller: {"type": "joint_trajectory_controller/JointTrajectoryController"},
        BROADCASTER: {"type": "joint_state_broadcaster/JointStateBroadcaster"},
    }
    arm = {"joints": list(names), "command_interfaces": ["position"], "state_interfaces": ["position", "velocity"]}
    arm |= controller_parameters
    file = sandbox.folder / "controllers.yaml"
    manager[controller]["params_file"] = str(file)
    file.write_text(
        yaml.safe_dump({"controller_manager": {"ros__parameters": manager}, controller: {"ros__parameters": arm}})
    )
    program = Path(get_package_prefix("controller_manager")) / "lib" / "controller_manager" / "ros2_control_node"
    environment = os.environ | {"ROS_DOMAIN_ID": str(sandbox.domain), "ROS_LOG_DIR": str(sandbox.folder)}
    with open(sandbox.folder / "manager.log", "ab") as log:
        command = [program, "--ros-args", "--params-file", file]
        sandbox.processes["manager"] = process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    sandbox._exits.callback(process.wait)
    sandbox._exits.callback(process.kill)
    description = sandbox.node.create_publisher(String, "robot_description", LATCHED)
    description.publish(String(data=with_mock_hardware(robot, names)))
    for name in (BROADCASTER, controller):
        assert call(sandbox, LoadController, "controller_manager/load_controller", name=name).ok
        assert call(sandbox, ConfigureController, "controller_manager/configure_controller", name=name).ok
    switch(sandbox, activate_controllers=[BROADCASTER, controller])


def switch(sandbox, **controllers):
    timeout = {"sec": 30}
    name = "controller_manager/switch_controller"
    assert call(sandbox, SwitchController, name, strictness=2, timeout=timeout, **controllers).ok


def call(sandbox, kind, service, **fields):
    client = sandbox.node.create_client(kind, service)
    sandbox.wait(client.service_is_ready, service)
    sandbox.listen(0.2)  # for the server to find the client too
    answer = client.call_async(fill_message(kind.Request(), fields))
    sandbox.wait(answer.done, service)
    sandbox.node.destroy_client(client)
    return answer.result()


class ManagerRig(DdsRig):
    """A DdsRig with the real controller in the simulator's place. Its record is the controller's own state topic."""

    def __init__(self, controller_parameters=None, **options):
        self._scaling_topic = options.get("speed_scaling_topic")
        self._given, self._has_states, self._goal_ids, self.cycles = controller_parameters or {}, True, set(), []
        super().__init__("ros2_control", **options)

    def start(self, name, parameters, *ros_arguments):
        if name != "simulator":
            return super().start(name, parameters, *ros_arguments)
        self._log = self._exits.enter_context(open(parameters["record"], "w", buffering=1))  # noqa: SIM115
        start_manager(self, load_robot(parameters["robot"]), self.names, **self._given)
        topic = self._given.get("controller", CONTROLLER) + "/{}"
        self._placer = self.node.create_publisher(JointTrajectory, topic.format("joint_trajectory"), 1)
        self._slider = self.node.create_publisher(SpeedScalingFactor, topic.format("speed_scaling_input"), LATCHED)
        self._states = self.node.create_subscription(
            JointTrajectoryControllerState, topic.format("controller_state"), self._on_state, 2000
        )
        statuses = topic.format("follow_joint_trajectory/_action/status")
        self.node.create_subscription(GoalStatusArray, statuses, self._on_goals, 10)
        if self._scaling_topic:  # in the place of UR's broadcaster
            percent = self.node.create_publisher(Float64, self._scaling_topic, 10)
            self.node.create_timer(
                0.01, lambda: self.cycles and percent.publish(Float64(data=100 * self.cycles[-1].factor))
            )
        return self.wait(lambda: self.cycles and self._placer.get_subscription_count(), "the controller's state")

    def set(self, fault="none", positions="", speed_factor=None, **unsupported):
        assert not any(unsupported.values()), unsupported
        if (has_states := fault != "no_joint_states") != self._has_states:
            switch(self, **{"activate_controllers" if has_states else "deactivate_controllers": [BROADCASTER]})
            self._has_states = has_states
        if speed_factor is not None:
            self._slider.publish(SpeedScalingFactor(factor=speed_factor))
            self.wait(lambda: self.cycles[-1].factor == speed_factor, "the controller to take the factor")
        if positions:
            given = dict(pair.split("=") for pair in positions.split())
            start = [float(given[name]) for name in self.names]
            self.set(speed_factor=1.0)
            point = {"positions": start, "time_from_start": {"nanosec": 1}}
            self._placer.publish(fill_message(JointTrajectory(), {"joint_names": self.names, "points": [point]}))
            self.wait(
                lambda: np.allclose(np.cos(self.cycles[-1].positions - start), 1, 0, 1e-14), "the arm to be in place"
            )

    def reset(self, *arguments):
        super().reset(*arguments)
        del self.cycles[:-1]

    def stall(self, seconds):
        """The goal's status reaches this process as soon as the answer reaches the gate, which must read it first."""
        count, gate = len(self._goal_ids), self.processes["gate"]
        self.wait(lambda: len(self._goal_ids) > count, "a renewal")
        self.listen(0.08)
        gate.send_signal(signal.SIGSTOP)
        self.listen(seconds)
        gate.send_signal(signal.SIGCONT)

    def columns(self):
        return Cycle(*map(np.array, zip(*self.cycles, strict=True)))

    def largest_jerk(self):
        """From one cycle to the next. The stamps jitter, and the trajectory's own time starts anew at each renewal."""
        cycles = self.columns()
        elapsed = np.maximum(np.diff(cycles.time), np.diff(cycles.along)) / 1e9
        return (np.abs(np.diff(cycles.accelerations, axis=0)).max(axis=1) / elapsed).max()

    def largest_jump(self):
        """The cycles are uneven, so a jump is a step that the controller's own velocities do not explain."""
        times, positions, velocities, _, factors, _ = self.columns()
        steps = np.diff(np.unwrap(positions, axis=0), axis=0)
        elapsed = (np.diff(times) / 1e9)[:, None]
        # The factor may have changed at any time between two cycles.
        travels = [
            rate[:, None] * elapsed * (velocities[1:] + velocities[:-1]) / 2 for rate in (factors[1:], factors[:-1])
        ]
        return np.maximum(steps - np.maximum(*travels), np.minimum(*travels) - steps).max()

    def faults(self, crates=()):
        """At a speed factor of 1."""
        times, positions, velocities, *_ = self.columns()
        faults = [f"a jump of {self.largest_jump():.4f}"] if self.largest_jump() > JUMP else []
        rates = {"max_velocity": np.abs(velocities), "max_acceleration": _accelerations(times, velocities)}
        for key, rate in rates.items():
            load = (rate / [Judge().limits[name][key] for name in self.names]).max()
            faults += [f"{load:.3f} of {key}"] if load > 1.02 else []
        faults += ["not at rest at the end"] if np.ptp(positions[-5:], axis=0).max() > 1e-9 else []
        return faults + Judge().collisions(self.record(), crates)

    def _speed(self):
        return np.abs(self.cycles[-1].velocities).max()

    def _on_state(self, first):
        for state in waiting(self._states, first, 2000):
            self._note(state)

    def _note(self, state):
        if len(state.reference.positions):
            time, reference = state.header.stamp.sec * 10**9 + state.header.stamp.nanosec, state.reference
            rates = (
                np.array(rate or [0.0] * len(self.names)) for rate in (reference.velocities, reference.accelerations)
            )
            along = reference.time_from_start.sec * 10**9 + reference.time_from_start.nanosec
            self.cycles.append(Cycle(time, np.array(reference.positions), *rates, state.speed_scaling_factor, along))
            self._log.write(json.dumps({"time": time, "command": list(reference.positions)}) + "\n")

    def _on_goals(self, message):
        for key in {bytes(status.goal_info.goal_id.uuid) for status in message.status_list} - self._goal_ids:
            self._goal_ids.add(key)
            self._log.write(json.dumps({"time": self.now(), "accepted": True, "goal": None}) + "\n")


def _accelerations(times, velocities, cycles=5):
    return np.abs(velocities[cycles:] - velocities[:-cycles]) / ((times[cycles:] - times[:-cycles]) / 1e9)[:, None]
