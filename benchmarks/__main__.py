"""python -m benchmarks [SECTION ...]"""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import sys
from pathlib import Path

SECTIONS = {
    "proof": "proving upstream plans, beside Pinocchio and Tesseract",
    "dynamics": "a proof with tool speed and torque, beside one without",
    "repair": "repairing the plans that collide, beside a proof",
    "steps": "planning time as a share of the motion, and the slowest steps",
    "paper": "a default step beside a paper step with IPOPT",
    "plans": "whole plans, beside OMPL, Pinocchio and TOPP-RA",
    "shield": "a shield step beside Pinocchio's computeDistances",
    "shield_episodes": "a reckless policy in MuJoCo, with the shield and without",
    "vamp": "proofs and whole plans beside VAMP, if it is installed",
    "boxes": "4 to 400 boxes",
    "scaling": "ten times the points, triangles or trajectory",
    "sensed_worlds": "planning among octomaps and point clouds, judged by the referee",
    "uncertainty": "tracking error, and a box that crosses the arm's way",
    "input_limits": "reading large maps and clouds, and refusing those past a limit",
    "simd": "each vector build beside the scalar one",
    "threads": "two threads beside one",
    "process": "`armtd certify` as a whole process, beside importing NumPy",
    "memory": "peak memory of a run, of a million points, and of inputs past a limit",
}
#: The other sections run on the built-in Fetch too.
NEED_PUBLIC_DATA = {"shield", "boxes", "scaling", "sensed_worlds", "uncertainty", "memory"}


def main() -> None:
    for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # before NumPy loads
        os.environ[pool] = "1"
    from armtd_safety import _kernel
    from benchmarks.problems import BUILT_IN, ROBOTS, Options

    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="sections:\n" + "\n".join(f"  {name:15}{about}" for name, about in SECTIONS.items()),
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--data", type=Path, help="holds robots/, problems/ and upstream/ (default: ../shared)")
    parser.add_argument("--limit", type=int, metavar="N", help="take N problems of each set, evenly spread")
    parser.add_argument("--set", action="append", choices=list(ROBOTS), help="only this set, where there are several")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the boxes section, as SVG or PNG")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section is named {unknown[0]!r}; the sections are {', '.join(SECTIONS)}")
    data, sections = args.data or Path("../shared"), args.sections or list(SECTIONS)
    sets = args.set or [name for name in ROBOTS if name != BUILT_IN]
    if sets == [BUILT_IN] or not (args.data or args.set or (data / "problems").is_dir()):
        if needy := NEED_PUBLIC_DATA.intersection(args.sections):
            parser.error(f"{needy.pop()} needs the public data; see benchmarks/README.md, and give --data")
        data, sets, sections = Path("out/built_in"), [BUILT_IN], [s for s in sections if s not in NEED_PUBLIC_DATA]
        print("These problems are made for the built-in Fetch. The published figures are for the public data.")
        importlib.import_module("benchmarks.built_in").write_set(data)
    elif BUILT_IN in sets:
        parser.error(f"--set {BUILT_IN} goes with no other set")
    elif not (data / "problems").is_dir():
        parser.error(f"{data} has no problems/ folder; give --data")
    if args.limit is not None and args.limit < 1:
        parser.error("--limit must be at least 1")

    options = Options(data.resolve(), args.limit, tuple(sets), args.plot)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores, {_kernel.builds()[0]}.")
    print("Medians, with quartiles in brackets. Ratios are taken problem by problem. CPU time unless said otherwise.")
    missing = []
    for name in sections:
        try:
            importlib.import_module(f"benchmarks.{name}").run(options)
        except ModuleNotFoundError as error:
            missing.append(f"{name} needs {error.name}")
    if missing:
        sys.exit(f"\nNot run: {'; '.join(missing)}. Install the extras: pip install '.[bench,gym,ipopt]'")


if __name__ == "__main__":
    main()
