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
    "steps": "planning time as a share of the motion, and the slowest steps",
    "paper": "a default step beside a paper step with IPOPT",
    "plans": "whole plans, beside OMPL, Pinocchio and TOPP-RA",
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


def main() -> None:
    for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # before NumPy loads
        os.environ[pool] = "1"
    from armtd_safety import _kernel
    from benchmarks.problems import ROBOTS, Options

    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="sections:\n" + "\n".join(f"  {name:15}{about}" for name, about in SECTIONS.items()),
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="holds robots/, problems/ and upstream/")
    parser.add_argument("--limit", type=int, metavar="N", help="take N problems of each set, evenly spread")
    parser.add_argument("--set", action="append", choices=list(ROBOTS), help="only this set, for proof and plans")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the boxes section, as SVG or PNG")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section is named {unknown[0]!r}; the sections are {', '.join(SECTIONS)}")
    if not (args.data / "problems").is_dir():
        parser.error(f"{args.data} has no problems/ folder; give --data")
    if args.limit is not None and args.limit < 1:
        parser.error("--limit must be at least 1")

    options = Options(args.data.resolve(), args.limit, tuple(args.set or ROBOTS), args.plot)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores, {_kernel.builds()[0]}.")
    print("Medians, with quartiles in brackets. Ratios are taken problem by problem. CPU time unless said otherwise.")
    missing = []
    for name in args.sections or SECTIONS:
        try:
            importlib.import_module(f"benchmarks.{name}").run(options)
        except ModuleNotFoundError as error:
            missing.append(f"{name} needs {error.name}")
    if missing:
        sys.exit(f"\nNot run: {'; '.join(missing)}. Install the extras: pip install '.[bench,ipopt]'")


if __name__ == "__main__":
    main()
