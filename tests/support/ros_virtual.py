"""The gate and a simulated controller on a clock of their own: no ROS, no waiting, and the same run every time."""

import heapq
import itertools
import math
from functools import cache

import numpy as np

from armtd_adapters.ros._gate import Gate
from armtd_adapters.ros._goal import Goal
from armtd_adapters.ros._motion import time_message
from armtd_adapters.ros._ports import POLL, Delivery
from armtd_adapters.ros._results import Code, Status, Stop, Verdict
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._world import LiveWorld
from armtd_safety import Robot, SafetyFilter
from support.ros_judge import Record

load_robot = cache(Robot.load)


class Killed(BaseException):
    pass


class VirtualRig:
    """It is the gate's clock and its link. It offers what `support.ros_dds.DdsRig` does, and more."""

    name = "arm_controller/follow_joint_trajectory"

    def __init__(self, behaviour, robot="fetch", group="arm", **parameters):
        self.robot, settings = load_robot(robot), Settings(**parameters)
        self.names = list(self.robot.groups[group])
        self.time = 1_800_000_000 * 10**9
        continuous = [self.robot.joints[name].kind == "continuous" for name in self.names]
        self.controller = BEHAVIOURS[behaviour](self.names, continuous, np.zeros(len(self.names)), self.time)
        self.controller.on_command = lambda *command: self._commands.append(command)
        safety = SafetyFilter(
            self.robot,
            profile=settings.profile,
            tracking_error=settings.tracking_error or None,
            planner=settings.planner,
        )
        self.world = LiveWorld(safety, settings)
        self.gate = Gate(self.world, lambda names: self, self, settings)
        self.gate.on_fault = self._raise
        self.others = {name: 0.0 for name in self.world.joints.relevant if name not in self.names}
        self.fault = "none"
        #: Seconds that a goal takes to leave the gate, and from there to the controller.
        self.thinking, self.latency = 0.005, 0.002
        #: Called after every pause.
        self.hooks = []
        self._commands, self._goals, self._events, self._running = [], [], [], []
        self._queue, self._open, self._order = [], [], itertools.count()

    def now(self):
        return self.time

    def pause(self):
        self._pass(min([self.time + POLL, *(event[0] for event in self._events[:1])]))
        self._tell()
        for hook in list(self.hooks):
            hook(self)

    def is_ready(self):
        return self.fault != "absent"

    def send(self, goal, deadline):
        self._pass(self.time + round(self.thinking * 1e9))
        self._tell()
        delivery = Delivery("dropped" if self.time > deadline else "pending")
        if delivery.state == "pending":
            heapq.heappush(self._events, (self.time + round(self.latency * 1e9), next(self._order), goal, delivery))
        return delivery

    def reset(self, start, crates=(), others=None):
        self.controller.place(np.array(start, float))
        self.others |= others or {}
        self.show(crates, is_diff=False)
        self.idle(0.2)
        self._commands, self._goals = [], []
        self.idle(0.05)

    def show(self, crates, is_diff=True):
        self.publish_scene({"is_diff": is_diff, "world": {"collision_objects": [crate.message() for crate in crates]}})

    def publish_scene(self, message):
        self.world.apply_scenes([message], message.get("is_diff", False))

    def publish_moving(self, obstacles):
        self.world.apply_moving({"stamp": time_message(self.time), "obstacles": obstacles}, self.time)

    def set_fault(self, fault):
        self.fault = fault

    def set_error(self, joint, error):
        self.controller.error = np.array([error if name == joint else 0.0 for name in self.names])

    def submit(self, message):
        try:
            goal = Goal.read(message, self.robot)
        except Stop as stop:
            self._queue.append(Verdict(Status.ABORTED, stop.code, str(stop)))
            return
        for earlier in self._open:
            earlier.superseded = True
        self._open.append(goal)
        self._queue.append(goal)

    def cancel(self):
        self._open[-1].cancelled = True

    def kill(self):
        raise Killed

    def stall(self, seconds):
        self._pass(self.time + round(seconds * 1e9))
        self._tell()

    def idle(self, seconds):
        until = self.time + seconds * 1e9
        while self.time < until:
            self.pause()

    def run(self, message, strike=None, speed=math.inf):
        """The verdicts of this goal and of any that `strike` sends, which it does once a joint passes `speed`."""

        def watch(rig):
            if np.abs(self.controller.command.velocity).max() > speed:
                self.hooks.remove(watch)
                strike(rig)

        self.hooks += [watch] if strike else []
        self.submit(message)
        verdicts = []
        try:
            while self._queue:
                goal = self._queue.pop(0)
                verdicts.append(self.gate.run(goal) if isinstance(goal, Goal) else goal)
        except Killed:
            self.idle(4)
        assert watch not in self.hooks, f"the arm never got to that speed: {verdicts}"
        self._open = []
        self.idle(0.1)
        return verdicts

    def record(self):
        times, commands = zip(*self._commands, strict=True)
        return Record(self.names, np.array(times), np.array(commands), self._goals)

    def _pass(self, until):
        while self._events and self._events[0][0] <= until:
            self.time, _, message, delivery = heapq.heappop(self._events)
            goal = None if self.fault == "reject" else self.controller.submit(message, self.time)
            delivery.state, delivery.arrived = "accepted" if goal else "rejected", self.time
            if goal:
                self._goals.append((self.time, message))
                self._running.append((goal, delivery))
        self.time = until
        self.controller.advance(until)

    def _tell(self):
        arm = self.controller
        if self.fault == "abort":
            arm.end(Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED, "another controller took over")
        if self.fault != "no_joint_states":
            self.world.joints.update(self.names, arm.measured, arm.command.velocity, arm.cycle, self.time)
            self.world.joints.update(list(self.others), list(self.others.values()), [], arm.cycle, self.time)
        if self.fault != "silent":
            for goal, delivery in self._running:
                delivery.verdict = goal.verdict
            self._running = [entry for entry in self._running if entry[0].verdict is None]

    @staticmethod
    def _raise(error):
        raise error
