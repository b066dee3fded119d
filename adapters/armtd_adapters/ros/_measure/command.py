"""The command line of `armtd ros measure`, and reading a bag."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence

from armtd_adapters.ros._measure.estimate import Series, command_of, following_of, noise_of, reading_of, rests
from armtd_safety import InputError
from armtd_safety.extend import read_bag

CONTROLLER_STATE = "control_msgs/msg/JointTrajectoryControllerState"


def main(words: Sequence[str], ros_arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(
        "armtd ros measure", description="Print the gate's lag, tracking_error, position_noise and rest_speed."
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("bag", nargs="?", help="with joint_states and the controller's state, at rest and in motion")
    source.add_argument("--move", type=float, metavar="RAD", help="MOVE each joint so far and back, through the gate")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each way of that move (default: 2)")
    parser.add_argument("--joints", nargs="+", metavar="JOINT", help="default: those in the controller's state")
    parser.add_argument("--topic", help="the controller's state, if there are several")
    parser.add_argument("--joint-states", metavar="TOPIC", help="the bag's joint states, if there are several")
    args = parser.parse_args(words)
    if args.bag is not None:
        lines = _from_bag(args.bag, args.topic, args.joint_states, args.joints)
    else:
        if not (math.isfinite(args.move) and args.move and 0 < args.seconds < math.inf):
            raise InputError("give --move a distance other than 0, and --seconds a time above 0")
        from armtd_adapters.ros._measure.motion import from_motion  # needs ROS, which a bag does not

        lines = from_motion(args.move, args.seconds, args.joints, args.topic, ros_arguments)
    # What is known is printed at once: the gate may need the noise settings before it will move the arm.
    for number, line in enumerate(lines):
        print("" if number else "/**:\n  ros__parameters:\n", "    ", line, sep="", flush=True)
    return 0


def _from_bag(path: str, topic: str | None, joint_topic: str | None, joints: Sequence[str] | None) -> Iterator[str]:
    states, source = read_bag(path, [CONTROLLER_STATE], topic)
    rows = [command_of(state) for state in states]
    names = joints or list(rows[0][1])
    commands = Series.of(names, rows, source)
    heard, source = read_bag(path, ["sensor_msgs/msg/JointState"], joint_topic)
    readings = Series.of(names, map(reading_of, heard), source)
    yield from noise_of(rests(commands, readings)).settings()
    yield from following_of(commands, readings).settings()
