"""`armtd ros measure` as a process beside a rig."""

import os
import subprocess
import sys

import yaml

from armtd_adapters.ros._settings import Settings


def measured(rig, *arguments):
    command = [sys.executable, "-m", "armtd_adapters.ros", "measure", *arguments]
    environment = os.environ | {"ROS_DOMAIN_ID": str(rig.domain)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            rig.wait(lambda: run.poll() is not None, "the measurement", 180)
        finally:
            run.kill()
        printed, errors = run.communicate()
    print(printed)
    assert run.returncode == 0, errors
    return Settings(**yaml.safe_load(printed)["/**"]["ros__parameters"])
