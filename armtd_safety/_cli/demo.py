"""`armtd demo`."""

from __future__ import annotations

from argparse import Namespace

from armtd_safety._cli.outputs import check_outputs, prepared
from armtd_safety._cli.terminal import print_json, say
from armtd_safety._cli.verdicts import result_record, show_certificate, show_result
from armtd_safety._configs import CONFIGS
from armtd_safety._filter.result import Result
from armtd_safety._filter.safety_filter import SafetyFilter
from armtd_safety._model.robot import Robot
from armtd_safety._model.scene import Scene
from armtd_safety._model.trajectory import Trajectory

_FILES = CONFIGS / "demo"


def run(args: Namespace) -> int:
    check_outputs(args)
    safety = SafetyFilter(Robot.load("fetch"), Scene.load(_FILES / "scene.yaml"))
    plan = Trajectory.load(_FILES / "plan.yaml")
    result = safety.filter(plan)
    if args.json:
        print_json(result_record(result))
    else:
        _tell(safety, plan, result)
    if args.report:
        from armtd_safety._report.report import report  # trimesh is slow to import

        report(result, prepared(args.report))
    if args.view:
        from armtd_safety._cli.view import serve  # and so is viser
        from armtd_safety._viewer.demo import LiveDemo

        serve(result, args, lambda server: LiveDemo(server, safety, plan))
    elif not (args.json or args.report):
        say()
        say("See it, and drag an obstacle or a target about:  armtd demo --view")
    return 0 if result else 1


def _tell(safety: SafetyFilter, plan: Trajectory, result: Result) -> None:
    prover = safety.prover(plan.joint_names)
    clear = sum(prover.is_free(point) for point in plan.positions)
    say("A planner has swung the Fetch's arm past a shelf, and checked its plan point by point:")
    say(f"{clear} of the {len(plan.positions)} points are clear. But the controller also moves between them.")
    say()
    say("$ armtd certify --robot fetch --scene scene.yaml plan.yaml")
    show_certificate(safety.certify(plan), plan)
    say()
    say("$ armtd filter --robot fetch --scene scene.yaml plan.yaml -o safe.yaml")
    show_result(result)
    say()
    say(f"The two input files are in {_FILES}")
