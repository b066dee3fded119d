"""`armtd filter` and `armtd plan`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from armtd_safety._cli.inputs import load_inputs
from armtd_safety._cli.outputs import check_outputs, prepared
from armtd_safety._cli.terminal import print_json, say, warn
from armtd_safety._cli.verdicts import result_record, show_result, show_warnings
from armtd_safety._errors import InputError
from armtd_safety._filter.result import Result
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.request import Request
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._proof.certificate import Certificate

_OF_RATES = {"velocity", "acceleration", "jerk", "tool_speed", "torque", "no_velocities", "start_velocity"}


def filter_or_plan(
    safety: SafetyFilter, upstream: Trajectory | None, request: Request | None, start_time: float = 0.0
) -> Result:
    with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the JSON
        if upstream is not None:
            return safety.filter(upstream, request=request, start_time=start_time)
        assert request is not None
        return safety.plan(request, start_time=start_time)


def _at_rate(
    safety: SafetyFilter, proven: Trajectory, request: Request | None, args: Namespace
) -> tuple[Trajectory, Certificate]:
    """Points of the proven curve. A driver joins them by lines or by a spline, so both must be clear."""
    points = proven.resampled(args.rate)
    lines = Trajectory(points.joint_names, points.positions, points.times)
    spline, straight = (safety.certify(each, request=request, start_time=args.start_time) for each in (points, lines))
    found = [each for each in (*spline.violations, *straight.violations) if each.kind not in _OF_RATES]
    if found:
        raise InputError(f"--rate {args.rate:g} is too low to follow the proven curve ({found[0]}); raise it")
    if not spline:  # across a jump in acceleration, a spline overshoots however close its points are
        doubt = f"a spline through the points at {args.rate:g} Hz breaks a limit that they keep ({spline.reason})"
        if args.certificate:
            raise InputError(f"{doubt}; leave out --rate or --certificate")
        warn(f"{doubt}; stream them one a cycle, and leave out --rate for a trajectory controller")
    return points, spline


def run(args: Namespace) -> int:
    check_outputs(args)
    with redirect_stdout(sys.stderr):
        safety, upstream, request = load_inputs(args)
    result = filter_or_plan(safety, upstream, request, args.start_time)
    show_warnings(result.warnings, safety)
    written, certificate = result.trajectory, result.certificate
    if written is not None and args.rate is not None:
        written, certificate = _at_rate(safety, written, request, args)

    if args.report:
        from armtd_safety._report.report import report  # trimesh is slow to import

        report(result, prepared(args.report))
    if written is not None and certificate is not None:
        if args.certificate:
            certificate.save(prepared(args.certificate))
        written.save(prepared(args.output))  # last, so that no failure leaves a trajectory behind

    if args.json:
        print_json(result_record(result, upstream))
    else:
        show_result(result)
        say("  nothing was written" if result.trajectory is None else f"  wrote {args.output}")
    if result.trajectory is None:
        for path in filter(None, (args.output, args.certificate)):
            if os.path.exists(path):
                warn(f"{path} is not from this run, and was left as it was")
    return 0 if result else 1
