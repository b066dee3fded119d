"""The gate and a simulated controller on a clock of their own: no ROS, no waiting, and the same run every time."""

import heapq
import itertools
import math
import threading
from collections import deque
from concurrent.futures import Future
from functools import cache, partial

import numpy as np

from armtd_adapters.ros._clock import POLL, time_message
from armtd_adapters.ros._execution.controller_parameters import ControllerParameters
from armtd_adapters.ros._execution.goal import Goal
from armtd_adapters.ros._execution.ports import Delivery, Scaling
from armtd_adapters.ros._gate import Gate
from armtd_adapters.ros._results import Code, GoalResult, Status, Stop
from armtd_adapters.ros._settings import Settings
from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS
from armtd_adapters.ros._world.live import LiveWorld
from armtd_safety import Robot
from support.ros_judge import Record

load_robot = cache(Robot.load)


class Killed(BaseException):
    pass


class VirtualController:
    """A simulated controller as the gate sees it."""

    def __init__(self, rig, name, behaviour, names, release):
        self.rig, self.name = rig, f"{name}/follow_joint_trajectory"
        continuous = [rig.robot.joints[joint].kind == "continuous" for joint in names]
        self.arm = BEHAVIOURS[behaviour](names, continuous, np.zeros(len(names)), rig.time)
        if self.arm.parameters:
            self.arm.be_release(release)
        self.arm.on_command = lambda *command: self.commands.append(command)
        self.scaling, self.reference = deque(maxlen=500), {}
        self.commands, self.goals, self.cancels, self.running = [], [], [], []

    @property
    def parameters(self):
        return ControllerParameters(self.name.partition("/")[0], self.arm.parameters)

    def is_ready(self):
        return self.rig.fault != "absent"

    def send(self, goal, deadline, stamp_at):
        rig = self.rig
        rig.stall(rig.thinking)
        if rig.time > deadline:
            return Delivery("dropped")
        delivery = Delivery(sent=rig.time, stamp=stamp_at(rig.time))
        message = goal | {"trajectory": goal["trajectory"] | {"header": {"stamp": time_message(delivery.stamp)}}}
        rig.later(rig.latency, lambda: self._arrive(message, delivery))
        return delivery

    def cancel(self, delivery):
        def arrive():
            self.cancels.append(self.rig.time)
            if any(goal is self.arm.active and known is delivery for goal, known in self.running):
                self.arm.end(Status.CANCELED, Code.SUCCESSFUL)

        self.rig.later(self.rig.latency, arrive)

    def tell(self):
        arm, rig = self.arm, self.rig
        if rig.fault == "abort":
            arm.end(Status.ABORTED, Code.GOAL_TOLERANCE_VIOLATED, "another controller took over")
        if rig.fault != "no_joint_states":
            rig.world.joints.update(arm.names, *arm.reading(), arm.cycle, rig.time)
        if arm.parameters:
            self.reference = dict(zip(arm.names, arm.command.position, strict=True))
        if rig.settings.speed_scaling_topic:
            self.scaling.append(Scaling(rig.time, arm.factor))
        elif arm.scaling() and rig.fault != "no_controller_state":
            factor, elapsed, scaled = arm.scaling()
            self.scaling.append(Scaling(arm.cycle, factor, arm.cycle - elapsed, elapsed - scaled))
        if rig.fault != "silent":
            for goal, delivery in self.running:
                delivery.result = goal.result
            self.running = [entry for entry in self.running if entry[0].result is None]

    def record(self):
        times, commands = zip(*self.commands, strict=True)
        return Record(self.arm.names, np.array(times), np.array(commands), self.goals, self.cancels)

    def _arrive(self, message, delivery):
        goal = None if self.rig.fault == "reject" else self.arm.submit(message, self.rig.time)

        def answer():
            delivery.state, delivery.arrived = "accepted" if goal else "rejected", self.rig.time

        self.rig.later(self.rig.answering, answer)
        if goal:
            self.goals.append((self.rig.time, message))
            self.running.append((goal, delivery))


class VirtualRig:
    """It is the gate's clock. It offers what `support.ros_dds.DdsRig` does, and more.

    Each goal runs in a thread of its own, as in the node, but only one runs at a time: until its next pause.
    """

    #: Seconds for which the machine has kept the processes waiting.
    starved = 0.0

    def __init__(self, behaviour, robot="fetch", group="arm", simulator=None, **parameters):
        self.robot, self.settings = load_robot(robot), Settings(**parameters)
        if self.settings.joint_limits:
            self.robot = Robot.load(robot, joint_limits=self.settings.joint_limits)
        self.names = list(self.robot.groups[group])
        self.time = 1_800_000_000 * 10**9
        simulator = dict(simulator or {})
        release, joints = simulator.pop("release", "jazzy"), {"arm_controller": self.names}
        for word in simulator.pop("more_controllers", "").split():
            joints[word.partition("=")[0]] = word.partition("=")[2].split(",")
        self.release = release
        self.controllers = {name: VirtualController(self, name, behaviour, joints[name], release) for name in joints}
        self.controller = self.controllers["arm_controller"].arm
        self.world = LiveWorld(self.settings.safety_filter(self.robot), self.settings)
        self.gate = Gate(self.world, self._controller_for, self, self.settings)
        self.gate.on_fault = self._raise
        self.gate.expects_parts = lambda names: len(joints) > 1
        driven = {name for names in joints.values() for name in names}
        self.others = {name: 0.0 for name in self.world.joints.relevant if name not in driven}
        self.fault = "none"
        #: Seconds that a goal takes to leave the gate, and from there to the controller.
        self.thinking, self.latency = 0.005, 0.002
        #: Seconds that a plan takes to make while the arm moves.
        self.planning = 0.03
        #: Seconds until the gate hears that a goal was taken, from a controller that does not say when.
        self.answering = 0.0
        #: Called after every pause.
        self.hooks = []
        self._events, self._order = [], itertools.count()
        self._goals, self._results, self._threads = [], [], []
        self._own, self._yielded, self._is_killed, self._is_woken = (
            threading.local(),
            threading.Semaphore(0),
            False,
            False,
        )
        self.set(**simulator)

    def now(self):
        return self.time

    def pause(self):
        if turn := getattr(self._own, "turn", None):
            self._yielded.release()
            turn.acquire()
            if self._is_killed:
                raise Killed
            return
        if not self._is_woken:
            self._pass(min([self.time + POLL, *(event[0] for event in self._events[:1])]))
            self._tell()
            for hook in list(self.hooks):
                hook(self)
        self._is_woken = False
        for turn in list(self._threads):
            turn.release()
            self._yielded.acquire()

    def wake(self):
        self._is_woken = True

    def meanwhile(self, job):
        future = Future()
        try:
            end = partial(future.set_result, job())
        except Exception as error:
            end = partial(future.set_exception, error)
        self.later(self.planning, end)
        return future

    def later(self, seconds, action):
        heapq.heappush(self._events, (self.time + round(seconds * 1e9), next(self._order), action))

    def set(self, **values):
        for name, value in values.items():
            for controller in self.controllers.values():
                setattr(controller.arm, {"speed_factor": "factor"}.get(name, name), value)

    def set_on_controller(self, **values):
        for controller in self.controllers.values():
            controller.arm.parameters |= values

    def reset(self, start, crates=(), others=None):
        joints = dict(zip(self.names, start, strict=True)) | (others or {})
        for arm in (controller.arm for controller in self.controllers.values()):
            arm.place(np.array([joints.get(name, 0.0) for name in arm.names], float))
        self.others = {name: joints.get(name, position) for name, position in self.others.items()}
        self.show(crates, is_diff=False)
        self.idle(0.2)
        for controller in self.controllers.values():
            controller.commands, controller.goals, controller.cancels = [], [], []
        self.idle(0.05)

    def show(self, crates, is_diff=True):
        self.publish_scene({"is_diff": is_diff, "world": {"collision_objects": [crate.message() for crate in crates]}})

    def drop(self, crate, is_diff=True):
        crate.since = self.now()
        self.show([crate], is_diff)

    def publish_scene(self, message):
        self.world.apply_scenes([message], message.get("is_diff", False))

    def publish_moving(self, obstacles):
        self.world.apply_moving({"stamp": time_message(self.time), "obstacles": obstacles}, self.time)

    def set_fault(self, fault):
        self.fault = fault

    def set_error(self, joint, error):
        self.controller.error = np.array([error if name == joint else 0.0 for name in self.names])

    def submit(self, message):
        index, turn = len(self._results), threading.Semaphore(0)
        try:
            goal = Goal.read(message, self.robot)
        except Stop as stop:
            self._results.append(GoalResult(Status.ABORTED, stop.code, str(stop)))
            return

        def work():
            self._own.turn = turn
            turn.acquire()
            try:
                self._results[index] = self.gate.run(goal)
            except BaseException as error:
                self._results[index] = error
            self._threads.remove(turn)
            self._yielded.release()

        self.gate.submit(goal)
        self._goals.append(goal)
        self._results.append(None)
        self._threads.append(turn)
        threading.Thread(target=work, daemon=True).start()

    def cancel(self):
        self._goals[-1].cancelled = True

    def kill(self):
        self._is_killed = True

    def stall(self, seconds):
        self._pass(self.time + round(seconds * 1e9))
        self._tell()

    def idle(self, seconds):
        until = self.time + seconds * 1e9
        self.wait(lambda: self.time >= until, "time to pass")

    listen = idle

    def wait(self, condition, what):
        deadline = self.time + 600 * 10**9
        while not condition():
            assert self.time < deadline, f"waited in vain for {what}"
            self.pause()

    def wait_for_status(self, text):
        self.wait(lambda: text in self.gate.status.activity, f"the gate to report {text!r}")

    def has_result(self):
        return any(self._results)

    def slowest_delivery(self):
        return self.latency

    def run(self, message, strike=None, speed=math.inf):
        """The results of a goal or a list of them, and of any that `strike` sends once a joint passes `speed`."""

        def watch(rig):
            if np.abs(self.controller.command.velocity).max() > speed:
                self.hooks.remove(watch)
                strike(rig)

        self.hooks += [watch] if strike else []
        self._goals, self._results = [], []
        for each in message if isinstance(message, list) else [message]:
            self.submit(each)
        self.wait(lambda: not self._threads, "the results")
        for result in self._results:
            if isinstance(result, Exception):
                raise result
        assert watch not in self.hooks, f"the arm never got to that speed: {self._results}"
        self.idle(4 if self._is_killed else 0.1)
        return [] if self._is_killed else self._results

    def record(self, controller="arm_controller"):
        return self.controllers[controller].record()

    def _controller_for(self, names):
        known = list(self.controllers.values())
        return next((controller for controller in known if set(controller.arm.names) == set(names)), known[0])

    def _pass(self, until):
        while self._events and self._events[0][0] <= until:
            self.time, _, action = heapq.heappop(self._events)
            self._advance()
            action()
        self.time = until
        self._advance()

    def _advance(self):
        for controller in self.controllers.values():
            controller.arm.advance(self.time)

    def _tell(self):
        for controller in self.controllers.values():
            controller.tell()
        if self.fault != "no_joint_states":
            self.world.joints.update(
                list(self.others), list(self.others.values()), [], self.controller.cycle, self.time
            )

    @staticmethod
    def _raise(error):
        raise error
