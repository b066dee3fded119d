"""`armtd view`."""

from __future__ import annotations

import signal
from argparse import Namespace
from contextlib import suppress

from armtd_safety._cli.filter import filter_or_plan
from armtd_safety._cli.inputs import load_inputs
from armtd_safety._cli.terminal import say, warn
from armtd_safety._cli.verdicts import show_certificate, show_result
from armtd_safety._errors import InputError
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.trajectory import Trajectory
from armtd_safety._view.server import is_local, serving
from armtd_safety._view.story import Role, Story
from armtd_safety._view.viewer import Viewer


def run(args: Namespace) -> int:
    serve(_story(args), args)
    return 0


def serve(story: Story, args: Namespace, live: SafetyFilter | None = None) -> None:
    """Until Ctrl-C or SIGTERM. With `live`, the page also offers an obstacle to drag."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with serving(args.host, args.port) as (server, address), suppress(KeyboardInterrupt):
        viewer = Viewer(server, story, live)
        if not is_local(args.host):
            warn(f"anyone who can reach {args.host} can see this robot and scene")
        say()
        say(f"Open {address} in a browser. Ctrl-C stops the viewer.")
        viewer.run()


def _story(args: Namespace) -> Story:
    safety, upstream, request = load_inputs(args)
    if args.filtered is not None:
        given: dict[Role, Trajectory] = {} if upstream is None else {"upstream": upstream}
        given["filtered"] = Trajectory.load(args.filtered)
        story = Story.of_trajectories(safety, given, request, args.start_time)
        show_certificate(story.motions[-1].certificate, given["filtered"])
        return story
    if upstream is None and request is None:
        raise InputError("there is nothing to show; give a TRAJECTORY to filter, or a --request to plan")
    result = filter_or_plan(safety, upstream, request, args.start_time)
    show_result(result)
    return Story.of_result(safety, upstream, result, request, args.start_time)
