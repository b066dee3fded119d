"""`armtd view`."""

from __future__ import annotations

import signal
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress

import viser

from armtd_safety._cli.filter import filter_or_plan
from armtd_safety._cli.inputs import load_inputs
from armtd_safety._cli.terminal import say, warn
from armtd_safety._cli.verdicts import show_certificate, show_result, show_warnings
from armtd_safety._errors import InputError
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._report.review import Review, Shown
from armtd_safety._viewer.demo import LiveDemo
from armtd_safety._viewer.server import is_local
from armtd_safety._viewer.view import View


def run(args: Namespace) -> int:
    serve(_shown(args), args)
    return 0


def serve(shown: Shown, args: Namespace, demo: Callable[[viser.ViserServer], LiveDemo] | None = None) -> None:
    """Until Ctrl-C or SIGTERM."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with View(shown, args.host, args.port, demo) as view, suppress(KeyboardInterrupt):
        if not is_local(args.host):
            warn(f"anyone who can reach {args.host} can see this robot and scene")
        say()
        say(f"Open {view.url} in a browser. Ctrl-C stops the viewer.")
        view.wait()


def _shown(args: Namespace) -> Shown:
    safety, upstream, request = load_inputs(args)
    if args.filtered is not None:
        filtered = Trajectory.load(args.filtered)
        certificate, *before = (
            safety.certify(trajectory, request=request, start_time=args.start_time)
            for trajectory in (filtered, upstream)
            if trajectory is not None
        )
        show_warnings(certificate.warnings, safety)
        show_certificate(certificate, filtered)
        return Review.of_certificate(certificate, *before)
    if upstream is None and request is None:
        raise InputError("there is nothing to show; give a TRAJECTORY to filter, or a --request to plan")
    result = filter_or_plan(safety, upstream, request, args.start_time)
    show_warnings(result.warnings, safety)
    show_result(result)
    return result
