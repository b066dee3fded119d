"""The public interface as lines of fact, one for each thing that a program may rely on.

A release's lines are kept in tests/released/interface.txt. To add those of a new one, run this file and merge.
"""

import ast
import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import armtd_adapters
import armtd_safety
from armtd_safety import Request, Robot, SafetyFilter, Scene, Trajectory
from armtd_safety._cli.parser import build_parser
from armtd_safety._plugins import hooks
from armtd_safety.extend import CONFIGS

MODULES = ("armtd_safety", "armtd_safety.extend", "armtd_adapters.ompl", "armtd_adapters.moveit_py")
ADAPTERS = Path(armtd_adapters.__file__).parent
ROS_NAME = re.compile(
    r"/?(armtd/\w+|diagnostics|joint_states|\w*planning_scene|\w*collision_object|robot_description\w*)"
)


def parameters(owner, function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, each in enumerate(each for each in listed if each.name != "self"):
        if each.name.startswith("_") or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        yield f"{owner}({each.name})"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{owner}({each.name}) is argument {place}"
        if each.default is each.empty:
            yield f"{owner}({each.name}) is required"
        elif isinstance(each.default, bool | int | float | str):
            yield f"{owner}({each.name}) defaults to {each.default!r}"
        else:
            yield f"{owner}({each.name}) is optional"


def members(owner, thing):
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    kind = thing if isinstance(thing, type) else type(thing)
    foreign = {name for base in kind.__mro__ if not base.__module__.startswith("armtd") for name in dir(base)}
    for name in {*dir(thing), *fields} - foreign:
        if not name.startswith("_"):
            yield f"{owner}.{name}"
            if inspect.isroutine(method := getattr(kind, name, None)):
                yield from parameters(f"{owner}.{name}", method)


def python_names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, owner = getattr(module, name), f"{module.__name__}.{name}"
            yield owner
            if getattr(thing, "__module__", "").startswith("armtd"):
                if name != "Follower":  # only SafetyFilter.follower can make one
                    yield from parameters(owner, thing)
                yield from members(owner, thing) if isinstance(thing, type) else ()
    for name, hook in vars(hooks).items():
        if name.startswith("armtd_"):
            yield f"hook {name}"
            yield from parameters(f"hook {name}", hook)


def returned_objects():
    """What the public calls hand back, whatever its class is called."""
    robot, demo = Robot.load("fetch"), CONFIGS / "demo"
    safety = SafetyFilter(robot, Scene.load(demo / "scene.yaml"))
    plan, request = Trajectory.load(demo / "plan.yaml"), Request.load(demo / "request.yaml")
    prover = safety.prover(plan.joint_names)
    things = {
        "a joint": robot.joints["elbow_flex_joint"],
        "a link": robot.links["gripper_link"],
        "robot.allowed": robot.allowed,
        "robot.description": robot.description,
        "a world": prover.world,
        "an obstacle": prover.world.obstacles[0],
        "a goal": request.goals[0],
        "a prover": prover,
        "prover.limits": prover.limits,
        "prover.chain[0]": prover.chain[0],
        "prover.bodies[0]": prover.bodies[0],
        "prover.owners[0]": prover.owners[0],
        "prover.distances()": prover.distances(plan.positions, 0.1),
        "prover.reach_sets()[0]": prover.reach_sets(plan)[0],
        "a follower": safety.follower(plan.joint_names, plan.positions),
    }
    for owner, thing in things.items():
        yield from members(owner, thing)


def flags():
    (commands,) = (action.choices for action in build_parser()._actions if action.choices)
    for command, parser in commands.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"armtd {command} {flag}"
                if action.required:
                    yield f"armtd {command} {flag} is required"


def ros_names():
    """Read from the source, so that this needs no ROS."""
    for path in (ADAPTERS / "ros").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and ROS_NAME.fullmatch(node.value):
                yield f"ROS name {node.value}"
    for setting in dataclasses.fields(importlib.import_module("armtd_adapters.ros._settings").Settings):
        yield f"ROS parameter {setting.name}"
    for path in (ADAPTERS.parent / "armtd_msgs").glob("*/*.[ms][sr][gv]"):
        for line in path.read_text().splitlines():
            if field := " ".join(line.partition("#")[0].split()):
                yield f"ROS {path.name}: {field}"


def facts():
    return {*python_names(), *returned_objects(), *flags(), *ros_names()}


if __name__ == "__main__":
    print(f"# armtd-safety {armtd_safety.__version__}", *sorted(facts()), sep="\n")
