"""The gate over real DDS under VGA clouds at 30 Hz: how soon it acts on a scene change, and its memory.

    PYTHONPATH=tests python -m benchmarks.ros_stream [--minutes 10]

Again and again the arm starts a slow swing, and a crate is put far ahead in its way. It uses the tests' rig.
"""

from __future__ import annotations

import argparse
import time
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.measure import heading, row
from benchmarks.ros_gate import resident_megabytes

RENEWAL_PERIOD = 0.2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=10.0)
    seconds = 60 * parser.parse_args().minutes
    parts = ("dds", "camera", "judge", "patience", "scenarios")
    dds, camera, judge, patience, scenarios = (import_module(f"support.ros_{part}") for part in parts)
    settings = patience.UNHURRIED | {"mode": "retime", "required_sensors": ["points"], "renewal_period": RENEWAL_PERIOD}
    floor = np.stack(np.meshgrid(np.linspace(0.5, 2, 640), np.linspace(-1, 1, 480), [0.0]), axis=-1).reshape(-1, 3)
    memory: list[float] = []
    delays, others = [], []

    def strike(rig: Any) -> None:
        rig.drop(judge.Crate("crate", (0.3, 0.95, 0.72), (0.2, 0.2, 0.2)))

    with (
        dds.DdsRig("ros2_control", **settings) as rig,
        camera.Camera(rig, "armtd/points", camera.cloud(floor, "base_link")) as source,
    ):

        def frames() -> np.ndarray:
            return np.array([rig.counter("received on armtd/points"), source.sent])

        rig.reset(scenarios.RIGHT)
        before, began = frames(), time.monotonic()
        while time.monotonic() - began < seconds or len(memory) < 5:
            rig.reset(scenarios.RIGHT)
            result = patience.run_and_strike(rig, scenarios.plan(load=0.15), strike)
            memory.append(resident_megabytes(rig.processes["gate"].pid))
            if "crate" in result.text:
                # The last goal is the braking, or else a renewal that already ended in all the braking needed.
                delays.append(max(rig.record().goals[-1][0] - rig.dropped[0].since, 0) / 1e9 / RENEWAL_PERIOD)
            else:
                others.append(result.text)
        received, sent = (frames() - before) / (time.monotonic() - began)
    heading("Frames a second", "Sent", "Received by the gate")
    row(f"{sent:.1f}", f"{received:.1f}")
    heading("From a scene change to the controller's last goal, in renewal periods", "Changes", "Median", "Most")
    row(len(delays), *(f"{value:.2f}" for value in np.percentile(delays or [np.nan], [50, 100])))
    heading("The gate's memory", "Fifth of the run", "MB, median")
    for number, part in enumerate(np.array_split(memory, 5), 1):
        row(number, f"{np.median(part):.0f}")
    print(f"\n{len(others)} goals ended for another reason", *others[:5], sep="\n  ")


if __name__ == "__main__":
    main()
