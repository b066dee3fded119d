"""Every command and flag."""

from __future__ import annotations

import argparse
from argparse import ArgumentParser
from typing import Any, NoReturn

from armtd_safety._cli import values
from armtd_safety._errors import InputError
from armtd_safety._version import __version__

_EXIT_STATUS = "Exit status: 0 if proven, 1 if refused or short of the goal, 2 for bad input."


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Once(argparse.Action):
    """Store a value, but not over an earlier one: a second --scene must not silently drop the first."""

    def __call__(self, parser: ArgumentParser, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if getattr(args, self.dest) is not None:
            parser.error(f"{flag} is given twice; give it once")
        setattr(args, self.dest, value)


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="armtd",
        description="Prove a robot arm's trajectory safe, or replace it with one that is.",
        epilog=f"{_EXIT_STATUS} Start with: armtd demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"armtd-safety {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, run: str, does: str, epilog: str | None = None) -> ArgumentParser:
        about = f"{does[0].upper()}{does[1:]}."
        added: ArgumentParser = commands.add_parser(
            name, help=does, description=about, epilog=epilog, allow_abbrev=False
        )
        added.set_defaults(run=run)
        return added

    _demo(command("demo", "demo:run", "refuse and then replace a plan on the built-in Fetch"))
    _certify(command("certify", "certify:run", "prove a trajectory, or refuse it", _EXIT_STATUS))
    _filter(command("filter", "filter:run", "make a trajectory safe, with the least change", _EXIT_STATUS))
    _plan(command("plan", "filter:run", "ask a planner for waypoints, then run ARMTD along them", _EXIT_STATUS))
    _bench(command("bench", "bench:run", "plan each problem in a folder, or filter its plan"))
    _view(command("view", "view:run", "show a trajectory and what the filter makes of it, in a browser"))
    _inspect(command("robot", "robot:run", "show what is read of a robot, what is missing, and which links touch"))
    listing = command("plugins", "plugins:run", "list the planners, solvers, costs and back ends")
    _json(listing, "the list")
    _traceback(listing)
    command("ros", "", "run the ROS 2 node")
    completion = command("completion", "completion:run", "print a script for tab completion")
    completion.add_argument("shell", choices=("bash", "zsh", "tcsh"))
    return parser


def _demo(parser: ArgumentParser) -> None:
    parser.add_argument("--view", action="store_true", help="then show it in a browser, with an obstacle to drag")
    _server(parser)
    _report(parser)
    _json(parser, "the result")


def _certify(parser: ArgumentParser) -> None:
    _trajectory(parser)
    parser.add_argument("--tight-clearance", action="store_true", help="work longer for a tighter clearance figure")
    _path(parser, "--against", help="also refuse if the inputs or settings differ from this stored certificate's")
    _records(parser, "the certificate")
    _cell(parser)


def _filter(parser: ArgumentParser) -> None:
    _trajectory(parser)
    _output(parser)
    _cell(parser)
    _planning(parser)


def _plan(parser: ArgumentParser) -> None:
    _path(parser, "request", metavar="REQUEST", help="a MotionPlanRequest, as YAML or JSON")
    _output(parser)
    _cell(parser)
    _planning(parser)


def _bench(parser: ArgumentParser) -> None:
    _path(parser, "problems", metavar="PROBLEMS", help="a folder of sceneNNNN.yaml and requestNNNN.yaml, at any depth")
    _path(parser, "--out", metavar="DIR", required=True, help="where the trajectories and results.json go")
    _path(parser, "--upstream", metavar="PLANS", help="filter this folder's trajectoryNNNN.json instead of planning")
    parser.add_argument("--jobs", metavar="N", type=values.whole(1, 1024), default=1, help="processes (default: 1)")
    _report(parser)
    _json(parser, "results.json")
    _robot(parser)
    _proof(parser)
    _planning(parser)


def _view(parser: ArgumentParser) -> None:
    _trajectory(parser, nargs="?")
    _path(parser, "--filtered", help="show this output of an earlier run, instead of filtering again")
    _server(parser)
    _cell(parser)
    _planning(parser)


def _inspect(parser: ArgumentParser) -> None:
    about = "where to look for links that touch: a named state of the SRDF, or a joint's position; may be repeated"
    parser.add_argument("--pose", metavar="STATE|JOINT=Q", nargs="+", action="extend", default=[], help=about)
    _path(parser, "--save-srdf", help="write an SRDF with the guessed pairs and those of --allow-collision")
    _json(parser, "it all")
    _robot(parser)


def _path(parser: argparse._ActionsContainer, *names: str, metavar: str = "FILE", **options: Any) -> None:
    options.setdefault("action", _Once if names[0].startswith("-") else "store")
    action = parser.add_argument(*names, metavar=metavar, **options)
    vars(action)["is_path"] = True  # for tab completion


def _trajectory(parser: ArgumentParser, **options: Any) -> None:
    about = "a JointTrajectory or RobotTrajectory: YAML, JSON, CSV or a ROS bag"
    _path(parser, "trajectory", metavar="TRAJECTORY", help=about, **options)
    parser.add_argument("--topic", help="the trajectory's topic, if TRAJECTORY is a bag with several")
    about = "which trajectory, from 0, if TRAJECTORY is a recording of several"
    parser.add_argument("--index", metavar="N", type=values.whole(0, 10**9), help=about)
    _path(parser, "--request", help="a MotionPlanRequest, for its start state, scaling factors and path constraints")


def _output(parser: ArgumentParser) -> None:
    _path(parser, "-o", "--output", metavar="OUT", required=True, help="the proven trajectory: .yaml, .json or .csv")
    parser.add_argument(
        "--rate", type=values.size, metavar="HZ", help="write a point each cycle, for a streaming driver"
    )
    _records(parser, "the result")


def _records(parser: ArgumentParser, printed: str) -> None:
    _path(parser, "--certificate", help="store the certificate as JSON")
    _report(parser)
    _json(parser, printed)


def _report(parser: ArgumentParser) -> None:
    _path(parser, "--report", metavar="FILE.html", help="write one self-contained page with the verdict and plots")


def _json(parser: ArgumentParser, printed: str) -> None:
    parser.add_argument("--json", action="store_true", help=f"print {printed} as JSON")


def _server(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to serve on (default: 127.0.0.1)")
    parser.add_argument("--port", type=values.whole(0, 65000), default=8080, help="default: 8080; 0 is any free one")


def _cell(parser: ArgumentParser) -> None:
    _robot(parser)
    _scene(parser)
    _proof(parser)


def _robot(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("robot")
    about = "'fetch', a URDF or xacro file, a MoveIt config package, or a folder with URDF, SRDF and joint_limits.yaml"
    _path(group, "--robot", metavar="ROBOT", required=True, help=about)
    about = "where to look for package:// files; may be repeated"
    _path(group, "--package-path", metavar="DIR", action="append", default=[], help=about)
    about = "an argument for a xacro file; may be repeated"
    group.add_argument(
        "--xacro-arg", metavar="NAME:=VALUE", type=values.assignment, action="append", default=[], help=about
    )
    about = "the SRDF or its xacro, by path or package://; 'none' guesses the links that always touch"
    _path(group, "--srdf", help=about)
    about = "a joint_limits.yaml, by path or package://; may be repeated, and each lies over those before it"
    _path(group, "--joint-limits", action="append", default=[], help=about)
    group.add_argument(
        "--max-acceleration",
        metavar="[JOINT=]A",
        type=values.size_with_or_without_name,
        action="append",
        default=[],
        help="for every joint, or this one, where the files give no limit; may be repeated",
    )
    about = "two more links that may touch; may be repeated"
    group.add_argument("--allow-collision", metavar="A:B", action="append", default=[], help=about)


def _scene(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("scene")
    _path(group, "--scene", metavar="SCENE", help="a PlanningScene (YAML, JSON, ROS bag), RViz's .scene, or 'empty'")
    group.add_argument("--scene-topic", metavar="TOPIC", help="the scene's topic, if SCENE is a bag with several")
    _path(group, "--octomap", help="add an octomap (.bt or .ot)")
    _path(group, "--points", action="append", default=[], help="add a point cloud (PCD or PLY); may be repeated")
    group.add_argument("--point-radius", metavar="M", type=values.size, help="if the clouds give no radii")
    about = "drop the points that are within M of the robot in its start state"
    group.add_argument("--remove-robot", metavar="M", type=values.size, help=about)
    about = "the frame of the octomap and the points (default: the planning frame)"
    group.add_argument("--sensor-frame", metavar="FRAME", default="", help=about)
    _path(group, "--moving", help="add moving obstacles")
    about = "when the motion starts, on the moving obstacles' clock (default: 0)"
    group.add_argument("--start-time", metavar="S", type=values.number, default=0.0, help=about)


def _proof(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what must be proven")
    about = "'default', 'paper' or a YAML file of settings; flags override it"
    _path(group, "--profile", metavar="NAME_OR_FILE", help=about)
    group.add_argument(
        "--tracking-error",
        metavar="[JOINT=]BOUND",
        type=values.size_with_or_without_name,
        action="append",
        default=[],
        help="how far (rad or m) every joint, or this one, may stray from its command; may be repeated",
    )
    about = "the distance to keep from every obstacle"
    group.add_argument("--clearance", metavar="M", type=values.size, action=_Once, help=about)
    about = "the distance to keep from this obstacle; may be repeated"
    group.add_argument(
        "--object-clearance", metavar="NAME=M", type=values.named_size, action="append", default=[], help=about
    )
    group.add_argument("--check-jerk", action="store_true", default=None, help="prove the jerk limits too")
    about = "prove the effort limits too, with the URDF's inertias and each carried object's weight"
    group.add_argument("--check-torque", action="store_true", default=None, help=about)
    about = "the fastest that this link or carried object may move; may be repeated"
    group.add_argument(
        "--tool-speed", metavar="LINK=M/S", type=values.named_size, action="append", default=[], help=about
    )
    about = "these two bodies may touch, and overlap by at most DEPTH metres; may be repeated"
    group.add_argument("--contact", metavar="A:B=DEPTH", type=values.contact, action="append", default=[], help=about)
    about = "what is inside a margin or past a limit at the start may come out, getting no worse"
    group.add_argument("--recover", action="store_true", default=None, help=about)


def _planning(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("what may change")
    about = "the farthest that the arm or its load may end up from the given path; 0 allows only a change of timing"
    group.add_argument("--max-deviation", metavar="M", type=values.size, action=_Once, help=about)
    about = "how far a noisy curve may be moved to keep its pace (default: 0.005)"
    group.add_argument("--smoothing", metavar="RAD", type=values.size, action=_Once, help=about)
    group = parser.add_argument_group("planning")
    about = "who gives ARMTD its waypoints (default: auto); 'armtd plugins' lists them"
    group.add_argument("--planner", metavar="NAME", default="auto", help=about)
    group.add_argument("--seed", metavar="N", type=values.whole(0, 2**32 - 1), default=0, help="default: 0")
    about = "if the goal is out of reach, give a proven motion that rests short of it"
    group.add_argument("--allow-stop", action="store_true", help=about)
    group.add_argument("--backend", metavar="NAME", default="auto", help="auto (the default), cpu or cuda")
    _traceback(group)


def _traceback(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--traceback", action="store_true", help="show where a plugin raised")
