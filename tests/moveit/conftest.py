"""Tests marked `moveit` need MoveIt with moveit_py, and a workspace with armtd_moveit and the replay planner."""

import atexit
import importlib.util
import os
import subprocess
import sys
from functools import cache

import pytest


@cache
def missing():
    # This folder is called moveit too, so look for the bindings themselves.
    if not importlib.util.find_spec("moveit") or not importlib.util.find_spec("moveit.planning"):
        return "moveit_py"
    from ament_index_python import get_packages_with_prefixes

    return ", ".join(sorted({"armtd_moveit", "armtd_replay_planner"} - set(get_packages_with_prefixes())))


def pytest_runtest_setup(item):
    if item.get_closest_marker("moveit") and missing():
        pytest.skip(f"needs the ROS package {missing()}: see docs/moveit.md")


def pytest_sessionfinish(exitstatus):
    if "moveit.planning" in sys.modules:
        # The MoveItPy objects that the tests keep alive can crash the exit, which would hide the verdict.
        atexit.register(os._exit, int(exitstatus))
        atexit.register(sys.stdout.flush)


@pytest.fixture(scope="session")
def domain():
    """A ROS domain of our own, on loopback. MoveIt stays in the first that it joins, until the process ends."""
    from armtd_adapters.ros._simulator.sandbox import Sandbox

    with Sandbox() as sandbox:
        yield sandbox.domain


@pytest.fixture(scope="module")
def spawn(domain):
    """Start Python programs that end with the module."""
    children = []

    def start(*arguments, **options):
        # MoveIt can crash this process, so the kernel is asked to end the children with it.
        command = ["setpriv", "--pdeathsig", "KILL", sys.executable, *map(str, arguments)]
        children.append(subprocess.Popen(command, **options))
        return children[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROS_DOMAIN_ID", str(domain))
        yield start
    for child in children:
        child.kill()
        child.wait()
