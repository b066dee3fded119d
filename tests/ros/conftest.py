import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import pytest

from armtd_adapters.ros._simulator.behaviours import BEHAVIOURS

ATTEMPTS = 3


@pytest.fixture(scope="session")
def dds_rig():
    """The class `DdsRig`, which cannot be imported without ROS."""
    for package in ("rclpy", "control_msgs", "moveit_msgs", "armtd_msgs"):
        if find_spec(package) is None:
            pytest.skip(f"needs the ROS 2 package {package}; run tools/setup_ros.py")
    from support.ros_dds import DdsRig

    return DdsRig


@pytest.fixture(scope="module")
def on_each_controller(dds_rig):
    """Runs a script on three rigs at once, as they mostly wait, and gives its results by behaviour.

    A script's premises are in real time: that an obstacle is heard of early, say. So one that fails while the machine
    is overloaded runs again on a new rig. What the judge finds in the results never gets a second chance.
    """
    rigs = {}

    def close(behaviour):
        rigs.pop(behaviour)[1].__exit__()

    def attempt(behaviour, script, parameters):
        for left in reversed(range(ATTEMPTS)):
            if behaviour in rigs and rigs[behaviour][0] != parameters:
                close(behaviour)
            if behaviour not in rigs:
                rigs[behaviour] = parameters, dds_rig(behaviour, **parameters)
            try:
                return script(rigs[behaviour][1])
            except Exception as error:
                print(f"--- {behaviour} failed; its gate said:\n{rigs[behaviour][1].log('gate')}")
                close(behaviour)
                if not left or os.getloadavg()[0] < 2 * os.cpu_count():
                    raise
                warnings.warn(f"{behaviour} runs again, as the machine is overloaded: {error}", stacklevel=1)

    def run(script, **parameters):
        with ThreadPoolExecutor(len(BEHAVIOURS)) as pool:
            futures = {behaviour: pool.submit(attempt, behaviour, script, parameters) for behaviour in BEHAVIOURS}
        return {behaviour: future.result() for behaviour, future in futures.items()}

    yield run
    for behaviour in list(rigs):
        close(behaviour)
