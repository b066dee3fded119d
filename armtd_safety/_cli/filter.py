"""`armtd filter` and `armtd plan`."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import redirect_stdout

from armtd_safety._cli.inputs import load_inputs
from armtd_safety._cli.outputs import check_outputs, prepared
from armtd_safety._cli.terminal import print_json, say, warn
from armtd_safety._cli.verdicts import result_record, show_result
from armtd_safety._filter.result import Result
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.request import Request
from armtd_safety._model.trajectory import Trajectory


def filter_or_plan(
    safety: SafetyFilter, upstream: Trajectory | None, request: Request | None, start_time: float = 0.0
) -> Result:
    with redirect_stdout(sys.stderr):  # a plugin that prints must not spoil the JSON
        if upstream is not None:
            return safety.filter(upstream, request=request, start_time=start_time)
        assert request is not None
        return safety.plan(request, start_time=start_time)


def run(args: Namespace) -> int:
    check_outputs(args)
    with redirect_stdout(sys.stderr):
        safety, upstream, request = load_inputs(args)
    result = filter_or_plan(safety, upstream, request, args.start_time)

    if args.report:
        from armtd_safety._view.report import write_report
        from armtd_safety._view.story import Story

        write_report(Story.of_result(safety, upstream, result, request, args.start_time), prepared(args.report))
    if result.trajectory is not None and result.certificate is not None:
        if args.certificate:
            result.certificate.save(prepared(args.certificate))
        result.trajectory.save(prepared(args.output))  # last, so that no failure leaves a trajectory behind

    if args.json:
        print_json(result_record(result))
    else:
        show_result(result)
        say("  nothing was written" if result.trajectory is None else f"  wrote {args.output}")
    if result.trajectory is None:
        for path in filter(None, (args.output, args.certificate)):
            if os.path.exists(path):
                warn(f"{path} is not from this run, and was left as it was")
    return 0 if result else 1
